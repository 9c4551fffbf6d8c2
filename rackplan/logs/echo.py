"""An Echo's transfer report and its survey, as CSV."""

import re
from collections import Counter
from pathlib import PurePath

from rackplan.logs.cells import delimiter_of, rows_of
from rackplan.logs.record import Log, Row, Spot, barcode_in, figure_in, unreadable

TOO_LOW = "MM0202001"
SIGNS = re.compile(r'^"?\[(EXCEPTIONS|DETAILS)\]|\ARun ID.*\nRun Date/Time', re.MULTILINE)
_NEEDED = ("Source Well", "Destination Well", "Transfer Volume")
_GRID_HEADER = re.compile(r"^[,;\t]1[,;\t]2[,;\t]3[,;\t].*\s+A[,;\t]", re.MULTILINE)
# A date, a time and a blank line. An order may be a plate map too, and must not be taken for one.
_SURVEY_START = re.compile(
    r"\A.{0,20}\d[-/.]\d\d?[-/.]\d.{0,40}\n?.{0,20}\d:\d\d.{0,40}\n[,;\t\r ]*\n(?=[,;\t]1[,;\t])"
)


def read_report(name: str, text: str) -> Log:
    header = next((line for line in text.splitlines() if "Source Well" in line), text[:200])
    lines = rows_of(name, text, delimiter_of(header))
    has_footer = bool(lines) and lines[-1][1][0].startswith("Instrument")
    if not has_footer and not text.endswith("\n"):
        lines = lines[:-1]  # it may lack the end of a figure, or its status
    sections: dict[str, list[dict[str, str]]] = {"[EXCEPTIONS]": [], "[DETAILS]": []}
    section, headers, run_id = "", None, ""
    for line, cells in lines:
        if cells[0] in sections:
            section, headers = cells[0], None
        elif not section:
            run_id = cells[1] if cells[0] == "Run ID" and len(cells) > 1 else run_id
        elif cells[0].startswith("Instrument") and not any(cells[2:]):
            continue
        elif headers is None:
            headers = cells
            if absent := [column for column in _NEEDED if column not in headers]:
                raise unreadable(name, f"{section} has no column {absent[0]}.", line)
        else:
            sections[section].append(dict(zip(headers, cells, strict=False)) | {"": str(line)})
    failed = [_row(name, cells, failed=True) for cells in sections["[EXCEPTIONS]"]]
    details = [_row(name, cells, failed=False) for cells in sections["[DETAILS]"]]
    stated = [bool(cells.get("Actual Volume")) for cells in sections["[DETAILS]"]]
    return Log(
        name,
        "Echo transfer report",
        tuple(failed + _without_repeats(details, stated, failed)),
        run_id=run_id and f"Echo {run_id}",
        cut_short=not has_footer,
        only_failures=not details,
    )


def _row(name: str, cells: dict[str, str], *, failed: bool) -> Row:
    line = int(cells[""])

    def spot(side: str) -> Spot:
        barcode = barcode_in(cells.get(f"{side} Plate Barcode", ""))
        return Spot(cells.get(f"{side} Plate Name", ""), barcode, cells.get(f"{side} Well", ""))

    def volume(column: str) -> float:
        return figure_in(cells.get(column, ""), name, line, column)

    status = cells.get("Transfer Status", "")
    status = "" if status.casefold() == "ok" else status
    status = status or ("listed under [EXCEPTIONS]" if failed else "")
    asked_ul = volume("Transfer Volume") / 1000
    moved_ul = None if status else asked_ul
    if cells.get("Actual Volume"):
        moved_ul = volume("Actual Volume") / 1000
    # A well that could not be measured is given as 0.
    left_ul = volume("Current Fluid Volume") or None if cells.get("Current Fluid Volume") else None
    ends = spot("Source"), spot("Destination")
    return Row(line, *ends, asked_ul, moved_ul, status, TOO_LOW in status, left_ul)


def _without_repeats(details: list[Row], stated: list[bool], failed: list[Row]) -> list[Row]:
    """A failure may be listed in both sections, the second time perhaps with no actual volume."""
    unpaired = Counter(row[1:4] for row in failed)
    kept = []
    for row, has_actual in zip(details, stated, strict=True):
        is_doubtful = row.status or not has_actual or row.moved_ul != row.asked_ul
        if is_doubtful and unpaired[row[1:4]]:
            unpaired[row[1:4]] -= 1
        else:
            kept.append(row)
    return kept


def is_survey_grid(text: str) -> bool:
    return bool(_SURVEY_START.match(text) and _GRID_HEADER.search(text[:2000]))


def read_survey_grid(name: str, text: str) -> Log:
    """It names no plate, so the file's name stands for the barcode."""
    header = _GRID_HEADER.search(text)
    assert header
    lines = rows_of(name, text, header[0][0])
    first = next(n for n, (_, cells) in enumerate(lines) if cells[:3] == ["", "1", "2"])
    found = []
    for line, (row, *cells) in lines[first + 1 :]:
        for column, cell in zip(lines[first][1][1:], cells, strict=False):
            if cell and (volume_ul := figure_in(cell, name, line, f"Well {row}{column}")):
                found.append((Spot("", PurePath(name).stem, row + column), volume_ul))
    return Log(name, "Echo survey", survey=tuple(found), is_survey=True)
