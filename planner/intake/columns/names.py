"""Names and barcodes, kept as text, with a warning where Excel has made one a date or number."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Texts
from planner.intake.cells.text import did_you_mean, key_of, quoted, text_of, why_bad
from planner.intake.inputs import Cell, ShownNumber
from planner.intake.row_problems import Fault, Findings, rows_where
from planner.intake.tables.table import Column

LIST_LABWARE = "The blank order workbook and `rackplan labware` both list the names."

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MANGLED = re.compile(rf"\d(?:[.,]\d+)?E\+\d\d+|\d\d?-{_MONTH}(?:-\d\d)?|{_MONTH}-\d\d")
# Cyrillic, Chinese or UTF-8, read as cp1252: no language has such runs of accents and signs.
_ABOVE_ASCII = "[\x80-\x9f\xa1-\xff\u0152-\u0192\u02c6\u02dc\u2013-\u2122]"
_GARBLED = re.compile(f"{_ABOVE_ASCII}{{4}}|[ÂÃ]{_ABOVE_ASCII}|\ufffd")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200b\u202f\u2060\ufeff]")
# In cells joined by line ends: anything that needs a closer look than being taken as it is.
_SPECIAL_MARKS = ("\n ", " \n", "\n#", "\nErr:", '\n="', "E+", "\t", "\r", "\0")
_MONTH_IN = re.compile(_MONTH)
_DIGITS_EXCEL_KEEPS = 15
_SHOWN_ROUNDED_FROM = 10**11


def read_texts(column: Column, findings: Findings) -> tuple[Texts, list[Fault]]:
    """The column's text, and the faults of single cells. Warnings go to `findings`."""
    if ordinary := _ordinary_texts(column.cells):
        return np.array(ordinary, dtype=object), []
    cells, of_row = column.distinct
    bad = [index for index, cell in enumerate(cells) if why_bad(cell)]
    mangled = [index for index, cell in enumerate(cells) if _is_mangled(cell)]
    findings.warnings(
        Fault(
            "changed-by-excel",
            rows_where(np.isin(of_row, mangled)),
            column.locate,
            lambda row: (
                f"{column.header}: {quoted(column.text(row))} looks like a name that "
                "Excel has turned into a date or a rounded number."
            ),
            ("Format the column as Text, and enter the values again from their source.",),
            column.text,
        )
    )
    garbled = [i for i, cell in enumerate(cells) if type(cell) is str and _GARBLED.search(cell)]
    findings.warnings(
        Fault(
            "garbled-text",
            rows_where(np.isin(of_row, garbled)),
            column.locate,
            lambda row: (
                f"{column.header}: {quoted(column.text(row))} looks like text from "
                "another code page."
            ),
            ('Save the file as a workbook, or as "CSV UTF-8".',),
        )
    )
    if column.spec.name == "Rack":
        _warn_of_odd_spaces(column, findings)
    fault = Fault(
        "bad-value",
        rows_where(np.isin(of_row, bad)),
        column.locate,
        lambda row: f"{column.header}: the cell holds {why_bad(column.cells[row])}.",
    )
    texts = np.array([text_of(cell) for cell in cells], dtype=object)
    texts[bad] = ""
    return texts[of_row], [fault] if bad else []


def _warn_of_odd_spaces(column: Column, findings: Findings) -> None:
    """The name is kept as it is, since stored orders and stock records know the rack by it."""
    cells, of_row = column.distinct
    odd = [index for index, cell in enumerate(cells) if _ODD_SPACE.search(text_of(cell))]
    findings.warnings(
        Fault(
            "garbled-text",
            rows_where(np.isin(of_row, odd)),
            column.locate,
            lambda row: (
                f"{column.header}: {quoted(column.text(row))} has a no-break or invisible space "
                "in it, so it differs from the same name typed by hand."
            ),
            ("Type the name again.",),
            column.text,
        )
    )


def find_labware(name: str, catalogue: Mapping[str, Labware]) -> Labware | None:
    """The rack or plate of this name, in any case and punctuation."""
    alike = [catalogue[name]] if name in catalogue else _alike(name, catalogue)
    return alike[0] if len(alike) == 1 and alike[0].kind != "trough" else None


def why_no_labware(name: str, catalogue: Mapping[str, Labware]) -> str:
    if any(labware.kind == "trough" for labware in _alike(name, catalogue)):
        return f"{quoted(name)} is a trough, which has no wells."
    return f"{quoted(name)} is not in the labware catalogue.{did_you_mean(name, catalogue)}"


def _alike(name: str, catalogue: Mapping[str, Labware]) -> list[Labware]:
    key = key_of(name)
    return [labware for own, labware in catalogue.items() if key_of(own) == key]


def _ordinary_texts(cells: Sequence[Cell]) -> list[str] | None:
    """The cells' text, if all of it is trimmed ASCII that no spreadsheet has rewritten."""
    texts = [cell if type(cell) is str else _ordinary_text(cell) for cell in cells]
    joined = "\n".join(["", *texts, ""])
    is_ordinary = (
        joined.isascii()
        and joined.count("\n") == len(texts) + 1
        and not any(mark in joined for mark in _SPECIAL_MARKS)
        and not ("-" in joined and _MONTH_IN.search(joined))
    )
    return texts if is_ordinary else None


def _ordinary_text(cell: Cell) -> str:
    """NUL for a cell that needs a closer look."""
    if type(cell) is ShownNumber:
        return cell.shown
    if type(cell) is int and 0 <= cell < _SHOWN_ROUNDED_FROM:
        return str(cell)
    return "" if cell is None else "\0"


def _is_mangled(cell: Cell) -> bool:
    if isinstance(cell, str | ShownNumber):
        return bool(_MANGLED.fullmatch(text_of(cell)))
    if isinstance(cell, int | float):
        is_rounded = abs(cell) >= _SHOWN_ROUNDED_FROM and cell % 1_000_000 == 0
        return is_rounded or abs(cell) >= 10**_DIGITS_EXCEL_KEEPS
    return isinstance(cell, date | time | timedelta)
