"""How worklists name wells. A cell is a well's number from 0, counted down the columns."""

import re
from functools import cache
from string import ascii_uppercase

_ROW_NAMES = [first + last for first in ("", *ascii_uppercase) for last in ascii_uppercase]
_SELECTION = re.compile("([0-9A-F]{2})([0-9A-F]{2})([\x30-\xaf]*)")
_WELLS_PER_BYTE = 7


def well_name(row: int, column: int) -> str:
    return f"{_ROW_NAMES[row]}{column + 1}"


@cache
def cells_by_position(rows: int, columns: int, style: str) -> dict[str, int]:
    """Every position that one labware has, as a worklist of that style spells it."""
    cells = {}
    for cell in range(rows * columns):
        column, row = divmod(cell, rows)
        spellings = {
            "A1": well_name(row, column),
            "A01": f"{_ROW_NAMES[row]}{column + 1:02}",
            "down": str(cell + 1),
            "across": str(row * columns + column + 1),
        }
        cells[spellings[style]] = cell
    return cells


def read_selection(text: str) -> tuple[int, int, list[int]] | None:
    """The rows, columns and selected cells of an EVO well selection; None if it is not one."""
    match = _SELECTION.fullmatch(text)
    if not match:
        return None
    columns, rows, codes = int(match[1], 16), int(match[2], 16), match[3]
    bits = "".join(f"{ord(code) - 48:07b}"[::-1] for code in codes)
    spare_bits = bits[rows * columns :]
    if len(bits) < rows * columns or len(spare_bits) >= _WELLS_PER_BYTE or "1" in spare_bits:
        return None
    cells = [cell for cell, bit in enumerate(bits) if bit == "1"]
    return (rows, columns, cells) if cells else None
