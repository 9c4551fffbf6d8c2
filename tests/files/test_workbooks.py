"""Every workbook format gives the same cells."""

import struct
import subprocess
import sys
from datetime import date, datetime, time, timedelta
from io import BytesIO

import olefile
import openpyxl
import pytest

from planner.intake.files.values import UNCALCULATED
from planner.intake.inputs import BadCell, Merge, ShownNumber
from tests.files.building import (
    FIXTURES,
    HTML,
    XML_2003,
    fixture,
    ods,
    ods_block,
    ods_xml,
    read,
    saved,
)
from tests.files.make_fixtures import workbook

SAVED_BY_LIBREOFFICE = ["cells.xlsx", "cells.xls", "cells.ods"]
EXPECTED = {
    "text": " 5 µL  <&> ",
    "digits as text": "0012345",
    "two lines": "Mass\n(mg)",
    "two fonts": "H2O",
    "whole": 4051125822,
    "rounded": 354.874,
    "true": True,
    "formula": 4.5,
    "formula of 0": 0,
    "formula of text": "R1",
    "formula of nothing": None,
    "not available": BadCell("the error #N/A"),
    "division by 0": BadCell("the error #DIV/0!"),
    "leading zeros": ShownNumber(12345, "0012345"),
    "prefix": ShownNumber(12, "CPD-0012"),
    "dashes": ShownNumber(50782, "50-78-2"),
    "percent": ShownNumber(0.0125, "1.25%"),
    "unit": ShownNumber(1.286, "1.286 mg"),
    "general unit": ShownNumber(10, "10 mM"),
    "small of two units": ShownNumber(250, "250 µL"),
    "large of two units": ShownNumber(1.5, "1.5 mL"),
    "exponent": ShownNumber(100000, "1.00E+05"),
    "date": date(2024, 3, 1),
    "moment": datetime(2024, 3, 1, 9, 30),
    "time": time(9, 30),
}


def by_label(sheet):
    return {row[0]: row[1] if len(row) > 1 else None for row in sheet.rows}


@pytest.mark.parametrize("name", SAVED_BY_LIBREOFFICE)
def test_values_and_their_types(name):
    cells = by_label(read(fixture(name), "misnamed.csv")[0])
    assert cells == EXPECTED
    assert list(map(type, cells.values())) == list(map(type, EXPECTED.values()))


@pytest.mark.parametrize("name", SAVED_BY_LIBREOFFICE)
def test_positions_merges_and_what_is_hidden(name):
    sheets = read(fixture(name), name)
    assert [(s.file, s.name, s.hidden) for s in sheets] == [
        (name, "Cells", False),
        (name, "Shape", False),
        (name, "Old", True),
    ]
    shape = sheets[1]
    assert dict(zip(shape.row_numbers, shape.rows, strict=True)) == {
        3: [None, "R1", "A1"],
        4: [None, None, "B1"],
        5: [None, None, "C1"],
        6: [None, "R2", "A1"],
        9: [7, 7, 7],
        10: [7, 7, 7],
    }
    assert shape.hidden_rows == {4}
    assert shape.merges == (Merge(3, 2, 5, 2),)


def test_formulas_that_openpyxl_left_uncalculated():
    formulas = [label for label in EXPECTED if label.startswith(("formula", "not av", "division"))]
    assert by_label(read(saved(workbook()))[0]) == EXPECTED | dict.fromkeys(formulas, UNCALCULATED)


def test_formulas_left_uncalculated_in_an_xls():
    stream = bytearray(
        olefile.OleFileIO(BytesIO(fixture("cells.xls"))).openstream("Workbook").read()
    )
    offset = 0
    while offset + 4 < len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == 0x06:  # what xlwt stores as every formula's result
            stream[offset + 10 : offset + 18] = b"\x03\0\0\0\0\0\xff\xff"
        offset += 4 + length
    cells = by_label(read(bytes(stream))[0])
    assert cells["formula"] == cells["formula of 0"] == UNCALCULATED
    assert cells["formula of nothing"] is None


def test_the_bare_records_that_instrument_software_writes():
    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    content = (
        record(0x09, struct.pack("<HH", 2, 0x10))
        + record(0x04, struct.pack("<HH3xB", 0, 0, 2) + b"A1")
        + record(0x03, struct.pack("<HH3xd", 0, 1, 3.2))
        + record(0x0A, b"")
    )
    assert read(content)[0].rows == [["A1", 3.2]]


@pytest.mark.parametrize("form", [ods, ods_xml])
def test_ods_cells_that_libreoffice_does_not_write(form):
    rows = """<table:table-column table:number-columns-repeated="2"/>
    <table:table-column table:default-cell-style-name="child"/>
    <table:table-row table:visibility="filter" table:number-rows-repeated="2">
      <table:table-cell table:formula="of:=1+1"/>
      <table:table-cell table:formula="of:=NA()" office:value-type="float" office:value="0">
        <text:p>#N/A</text:p></table:table-cell>
      <table:table-cell office:value-type="float" office:value="7"/>
      <table:table-cell office:value-type="time" office:time-value="PT36H00M00S"/>
      <table:table-cell office:value-type="boolean" office:boolean-value="false"/>
      <table:table-cell>
        <text:p>a<text:s text:c="2"/>b</text:p>
      </table:table-cell>
    </table:table-row>"""
    styles = """<number:number-style style:name="N"><number:number number:min-integer-digits="3"/>
    </number:number-style>
    <style:style style:name="parent" style:family="table-cell" style:data-style-name="N"/>
    <style:style style:name="child" style:family="table-cell" style:parent-style-name="parent"/>"""
    (sheet,) = read(form(rows, styles))
    error = BadCell("the error #N/A")
    row = [UNCALCULATED, error, ShownNumber(7, "007"), timedelta(hours=36), False, "a  b"]
    assert sheet.rows == [row, row]
    assert sheet.hidden_rows == {1, 2}


def test_empty_repeats_in_an_ods_cost_nothing():
    (sheet,) = read(ods(ods_block(1, 1) + ods_block(10**12, 10**12, value="")))
    assert sheet.rows == [[1]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_spreadsheet_named_xls(encoding):
    sheet, old = read(XML_2003.encode(encoding), "export.xls")
    zeros, percent = ShownNumber(12, "00012"), ShownNumber(0.01, "1%")
    assert sheet.rows == [
        ["5 µL", None, 3.2],
        [None, zeros, percent, UNCALCULATED, BadCell("the error #N/A"), date(2024, 3, 1)],
    ]
    assert (sheet.row_numbers, sheet.hidden_rows) == ([1, 4], {4})
    assert sheet.merges == (Merge(1, 1, 1, 2),)
    assert (sheet.hidden, old.hidden) == (False, True)


def test_html_named_xls():
    (sheet,) = read(HTML, "export.xls")
    assert sheet.rows == [
        ["Tube", None, "Volume\n(µL)"],
        ["R1", "0012", "3.25"],
        [None, "A&B"],
        ["Total"],
    ]
    assert (sheet.row_numbers, sheet.hidden_rows) == ([1, 2, 3, 5], {3})
    assert sheet.merges == (Merge(1, 1, 1, 2), Merge(2, 1, 3, 1))


@pytest.mark.filterwarnings("ignore:Cannot parse header or footer")
def test_vendor_workbooks_read_as_openpyxl_reads_them(reference_data):
    paths = sorted((reference_data / "real-files").glob("*.xlsx"))
    assert paths
    for path in paths:
        book = openpyxl.load_workbook(path, data_only=True)
        for ours, theirs in zip(read(path.read_bytes()), book.worksheets, strict=True):
            cells = {
                (number, column): value.value if isinstance(value, ShownNumber) else value
                for number, row in zip(ours.row_numbers, ours.rows, strict=True)
                for column, value in enumerate(row, 1)
                if value is not None
            }
            filled = (c for row in theirs.iter_rows() for c in row if c.value not in (None, ""))
            assert cells == {(c.row, c.column): c.value for c in filled}, path.name


def test_an_xlsx_is_read_without_the_heavy_libraries():
    program = (
        "import sys, pathlib; from planner.intake.files import load, read_sheets;"
        "read_sheets(load(pathlib.Path(sys.argv[1])));"
        "print(*{'openpyxl', 'pandas', 'xlrd'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", program, FIXTURES / "cells.xlsx"]
    assert subprocess.check_output(command, cwd=FIXTURES.parents[2], text=True).strip() == ""


def test_hidden_columns_of_opendocument_and_xml_2003():
    columns = (
        "<table:table-column/>"
        '<table:table-column table:visibility="collapse" table:number-columns-repeated="2"/>'
    )
    assert read(ods(columns + ods_block(1, 4)))[0].hidden_columns == {2, 3}
    hidden = XML_2003.replace('<Column ss:Index="2"', '<Column ss:Hidden="1" ss:Index="2"')
    assert read(hidden)[0].hidden_columns == {2}
