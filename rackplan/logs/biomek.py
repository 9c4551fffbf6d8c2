"""A Biomek's pipetting log, unified pipetting log and unified transfer log."""

import re

from rackplan.logs.cells import rows_of
from rackplan.logs.record import Log, Row, Spot, barcode_in, figure_in, unreadable
from rackplan.logs.tips import Tips

PREAMBLE = re.compile(r"\AMethod =.*\n(?:.*\n){0,3}Started ([^,\r\n]*)")
_TIME = re.compile(r"(\d\d?)/(\d\d?)/(\d{2,4}) (\d\d?):(\d\d)(?::(\d\d))?(?: ?([AP])M)?")
_PIPETTING, _UNIFIED, _TRANSFER = 9, 11, 14  # fields in a row


def read_biomek(name: str, text: str, started: str) -> Log:
    lines = [(line, cells) for line, cells in rows_of(name, text, ",") if cells[0][:1].isdigit()]
    width = len(lines[0][1]) if lines else _PIPETTING
    # It has no mark at its end, so only a broken row shows that some of it is missing.
    cut_short = bool(lines) and _is_broken(lines, width, text)
    lines = lines[: len(lines) - cut_short]
    for line, cells in lines:
        if len(cells) != width or width not in (_PIPETTING, _UNIFIED, _TRANSFER):
            message = f"The row has {len(cells)} fields. Those of one log all have 9, 11 or 14."
            raise unreadable(name, message, line)
    if width == _TRANSFER:
        rows = tuple(_transfer(name, line, cells) for line, cells in lines)
    else:
        rows = _paired(name, sorted(lines, key=lambda row: _moment(name, *row)))
    run_id = started.strip() and f"Biomek {started.strip()}"
    return Log(name, "Biomek log", rows, run_id, cut_short, numbering="across")


def _is_broken(lines: list[tuple[int, list[str]]], width: int, text: str) -> bool:
    *others, (_, last) = lines
    if text.endswith("\n"):
        return False
    if len(last) < max(width, _PIPETTING) or not last[-1]:
        return True
    ends = {cells[-1] for _, cells in others}
    return last[-1] not in ends and any(end.startswith(last[-1]) for end in ends)


def _moment(name: str, line: int, cells: list[str]) -> tuple[int, ...]:
    if not (match := _TIME.match(cells[0])):
        raise unreadable(name, f"{cells[0][:40]!r} is not a time, month first.", line)
    month, day, year, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    hour = hour % 12 + 12 * (match[7] == "P") if match[7] else hour
    return year % 100, month, day, hour, minute, second


def _spot(cells: list[str]) -> Spot:
    label, barcode, well = cells[:3]
    return Spot(label, barcode_in(barcode), well)


def _transfer(name: str, line: int, cells: list[str]) -> Row:
    volume_ul = figure_in(cells[13], name, line, "The amount")
    return Row(line, _spot(cells[3:]), _spot(cells[8:]), volume_ul, volume_ul)


def _paired(name: str, lines: list[tuple[int, list[str]]]) -> tuple[Row, ...]:
    tips = Tips(name)
    for line, cells in lines:
        probe = cells[8] if len(cells) == _UNIFIED else ""
        tip, volume_ul = (cells[1], probe), figure_in(cells[-2], name, line, "The amount")
        if cells[2] == "Aspirate":
            if probe:
                tips.discard(tip)
            tips.aspirate(tip, line, _spot(cells[4:]), volume_ul)
        elif cells[2] == "Dispense":
            tips.dispense(tip, line, _spot(cells[4:]), volume_ul)
        else:
            raise unreadable(name, f"{cells[2][:40]!r} is neither Aspirate nor Dispense.", line)
    return tips.rows()
