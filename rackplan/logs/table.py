"""A report with a row for each transfer, in the columns that a profile's [log] names."""

from pathlib import PurePath

from device_profiles.schema import LogColumns
from rackplan.logs.cells import delimiter_of, rows_of
from rackplan.logs.record import Log, Row, Spot, barcode_in, figure_in, unreadable

_MOST_LINES_ABOVE = 30


def header_line(text: str, columns: LogColumns) -> str | None:
    needed = (columns.source_well, columns.destination_well, columns.volume)
    lines = text[:20_000].splitlines()[:_MOST_LINES_ABOVE]
    cells = ({cell.strip(' "') for cell in line.split(delimiter_of(line))} for line in lines)
    return next((line for line, own in zip(lines, cells, strict=True) if own >= {*needed}), None)


def read_table(name: str, text: str, columns: LogColumns) -> Log:
    header = header_line(text, columns) or ""
    lines = rows_of(name, text, delimiter_of(header))
    first = next((n for n, (_, cells) in enumerate(lines) if columns.volume in cells), 0)
    (header_at, headers), body = lines[first], lines[first + 1 :]
    if absent := [column for column in columns.headers if column not in headers]:
        message = f"It has no column {absent[0]}, which the profile's [log] names."
        raise unreadable(name, message, header_at)
    cut_short = not text.endswith("\n")
    rows = []
    for line, cells in body[: len(body) - cut_short]:
        if len(cells) < len(headers):
            raise unreadable(name, f"The row has {len(cells)} of {len(headers)} columns.", line)
        found = dict(zip(headers, cells, strict=False)) | {"": ""}
        # A report may list the labware itself, and the wells that got nothing.
        if found[columns.source_well] and found[columns.volume]:
            rows.append(_row(name, line, found, columns))
    kept = tuple(row for row in rows if row.asked_ul or row.status)
    return Log(name, "table", kept, "", cut_short, by_plate=True, numbering=columns.positions)


def _row(name: str, line: int, cells: dict[str, str], columns: LogColumns) -> Row:
    def volume_ul(column: str) -> float:
        per_ul = 1000 if columns.volume_unit == "nL" else 1
        return figure_in(cells[column], name, line, column) / per_ul

    def spot(label: str, barcode: str, well: str) -> Spot:
        return Spot(cells[label], barcode_in(cells[barcode]), cells[well])

    source = spot(columns.source_label, columns.source_barcode, columns.source_well)
    target = spot(columns.destination_label, columns.destination_barcode, columns.destination_well)
    if not (columns.destination_label or columns.destination_barcode):
        target = target._replace(label=PurePath(name).stem)  # one file for each piece of labware
    status, asked_ul = cells[columns.status], volume_ul(columns.volume)
    is_done = not columns.status or status in columns.done
    moved_ul = asked_ul if is_done else 0.0 if status in columns.not_done else None
    if cells[columns.actual_volume]:
        moved_ul = volume_ul(columns.actual_volume)
    failure = "" if is_done else f"{columns.status} {status}"
    return Row(line, source, target, asked_ul, moved_ul, failure, status in columns.too_low)
