"""An order that has been saved again, in any way, is the same order."""

import csv
import io
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import rackplan
from planner.intake.files import load
from planner.intake.inputs import InputFile
from tests.intake.make_fixtures import FIXTURES, FORMATS, workbook
from tests.intake.orders import errors, valid

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.csv"))
DECIMAL = re.compile(r"\d+\.\d+")
CLEAN = """[Settings]
Source labware,tubes-96-1400
Tolerance,2%
[Sources]
Rack,Well,Barcode,Mass (mg),MW,Volume (uL)
R1,A1,0012345,3.2,400,
R1,B1,0012346,1.5,250,100
[Destinations]
Plate,Labware,Amount (nmol),Final volume (uL)
{rack}-assay,plate-96-v,200,100
"""


def as_text(rows, delimiter=",", encoding="utf-8", end="\n", first="", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return (first + text.getvalue()).encode(encoding)


def as_workbook(rows, sheet_per_table):
    book = Workbook()
    sheet = book.active
    for row in rows:
        if sheet_per_table and row and row[0].startswith("["):
            sheet = book.create_sheet(row[0].strip("[]"))
        else:
            sheet.append(row)
    return saved(book)


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def each(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def with_commas(rows):
    return each(rows, lambda cell: cell.replace(".", ",") if DECIMAL.fullmatch(cell) else cell)


def with_numbers(rows):
    return each(rows, lambda cell: float(cell) if DECIMAL.fullmatch(cell) else cell)


def with_micro(rows, micro):
    return each(rows, lambda cell: cell.replace("uL", f"{micro}L"))


WAYS = {
    "UTF-8 with a mark": lambda rows: as_text(with_micro(rows, "\u03bc"), encoding="utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, "\t", "utf-16", "\r\n"),
    "cp1252": lambda rows: as_text(with_micro(rows, "µ"), encoding="cp1252", end="\r"),
    "semicolons": lambda rows: as_text(with_commas(rows), ";", first="sep=;\n"),
    "quoted decimal commas": lambda rows: as_text(with_commas(rows), quoting=csv.QUOTE_ALL),
    "padded": lambda rows: as_text([["", *row, *[""] * (12 - len(row))] for row in rows]),
    "spaced": lambda rows: as_text(
        [r for row in each(rows, "\u00a0{} ".format) for r in (row, [])], ";"
    ),
    "three sheets": lambda rows: as_workbook(with_numbers(rows), sheet_per_table=True),
    "one sheet of text": lambda rows: as_workbook(with_commas(rows), sheet_per_table=False),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_examples_saved_again(way):
    assert EXAMPLES
    for path in EXAMPLES:
        rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        clean, again = (valid(f, labware="") for f in (load(path), InputFile("x", WAYS[way](rows))))
        for part in ("profile", "settings", "units", "racks", "plates"):
            assert getattr(again, part) == getattr(clean, part), path.name
        for table, other in (
            (clean.sources, again.sources),
            (clean.wells, again.wells),
            (clean.deliveries, again.deliveries),
        ):
            for name in {field.name for field in fields(table)} - {"sheet", "sheet_row"}:
                np.testing.assert_array_equal(getattr(other, name), getattr(table, name), path.name)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_spreadsheet_program_s_file_with_formulas_gives_the_same_plan(extension, tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, encoding="utf-8")
    clean, untidy = map(rackplan.check, (tmp_path / "clean.csv", FIXTURES / f"untidy.{extension}"))
    assert untidy.status == "planned"
    assert untidy.sources["amount"].tolist() == [8000, 6000]
    assert untidy.sources.equals(clean.sources)
    assert untidy.transfers.equals(clean.transfers)


def test_the_same_file_before_it_was_calculated_is_refused():
    found = errors(InputFile("untidy.xlsx", saved(workbook())), labware="")
    assert {"Sources", "Destinations", "Settings"} == {problem.place.sheet for problem in found}
