"""An input workbook as one that openpyxl can write: the file itself, or its values."""

import math
import re
import warnings
from datetime import date, time, timedelta
from io import BytesIO
from zipfile import ZipFile

from openpyxl import Workbook, load_workbook
from openpyxl.cell.cell import ERROR_CODES
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange, MultiCellRange
from openpyxl.worksheet.worksheet import Worksheet

from planner.intake.inputs import BadCell, Cell, Sheet, ShownNumber
from planner.intake.size_limits import MAX_COLUMNS, MAX_ROWS

# openpyxl makes an object of every cell, also of each that is only merged or formatted.
MAX_COPIED_CELLS = 300_000
MAX_KEPT_BYTES = 15_000_000
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
EXPANDED_RANGE = re.compile(rb"""(?:mergeCell|hyperlink)\s[^<>]*?ref=["']([^"']*:[^"']*)""")


def opened(content: bytes, sheets: list[Sheet]) -> Workbook:
    """The .xlsx itself. Raises whatever openpyxl does for one that it cannot carry over."""
    _check_is_small(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = load_workbook(BytesIO(content))
    if [sheet.title for sheet in book.worksheets] != [sheet.name for sheet in sheets]:
        raise ValueError("the sheets differ")
    book.template = False
    return book


def _check_is_small(content: bytes) -> None:
    with ZipFile(BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_KEPT_BYTES:
            raise ValueError("too much to keep")
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    cells = 0
    for reference in (found for part in parts for found in EXPANDED_RANGE.findall(part)):
        left, top, right, bottom = range_boundaries(reference.decode())
        cells += ((right or MAX_COLUMNS) - (left or 1) + 1) * (
            (bottom or MAX_ROWS) - (top or 1) + 1
        )
    if cells > MAX_COPIED_CELLS:
        raise ValueError("too much is merged")


def rebuilt(sheets: list[Sheet]) -> Workbook:
    book = Workbook()
    book.remove(book.worksheets[0])
    for sheet in sheets:
        title = re.sub(r"[\\/?*:\[\]']", " ", storable(sheet.name))[:31].strip()
        copy = book.create_sheet(title or "Sheet")
        copy.sheet_state = "hidden" if sheet.hidden else "visible"
        copy.sheet_format.defaultColWidth = 16
        for number, row in zip(sheet.row_numbers, sheet.rows, strict=True):
            for column, value in enumerate(row, 1):
                if value is not None:
                    _write(copy, number, column, value)
        for number in sheet.hidden_rows:
            copy.row_dimensions[number].hidden = True
        # Not merge_cells, which makes an object of every covered cell.
        copy.merged_cells = MultiCellRange(
            {
                CellRange(None, m.first_column, m.first_row, m.last_column, m.last_row)
                for m in sheet.merges
            }
        )
    return book


def _write(sheet: Worksheet, row: int, column: int, value: Cell) -> None:
    """So that intake reads the same from the copy, and a bad cell stays bad."""
    cell = sheet.cell(row, column)
    match value:
        case BadCell(cause):
            cell.value = next((code for code in ERROR_CODES if cause.endswith(code)), "#N/A")
        case ShownNumber(number, shown):
            cell.value, cell.number_format = number, _format_that_shows(number, shown)
        case str():
            cell.value, cell.number_format = storable(value), "@"
            cell.data_type = "s"  # not a formula or an error, whatever it starts with
        case bool() | int() | float() | date() | time() | timedelta():
            cell.value = value


def _format_that_shows(number: float, shown: str) -> str:
    shown = storable(shown).replace('"', "").removeprefix("-" if number < 0 else "")
    if re.fullmatch(r"\d\.\d\dE\+\d+", shown):
        return "0.00E+00"
    percent = re.fullmatch(r"(\d+(?:\.\d+)?) ?%", shown)
    if percent and math.isclose(float(percent[1]), 100 * abs(number)):
        return "0.0#####%"
    digits = f"{abs(number):.15g}"
    if padded := re.fullmatch(rf"(.*?)(0*){re.escape(digits)}(.*)", shown):
        places = "0" * len(padded[2] + digits) if padded[2] and "." not in digits else "General"
        return f'"{padded[1]}"{places}"{padded[3]}"'.replace('""', "")
    return re.sub(r"\d|(\D+)", lambda part: f'"{part[1]}"' if part[1] else "0", shown)


def storable(text: str) -> str:
    return NOT_IN_XML.sub("\ufffd", text)
