from io import BytesIO

import openpyxl
import pytest

from planner.intake.files.values import UNCALCULATED
from planner.intake.inputs import BadCell, InputFile
from planner.problems import Place, Problem, error, warning
from tests.files.building import HTML, XML_2003, fixture, read, saved, unzipped, zipped
from writers.marked_order import marked_order

RED, YELLOW = "FFFFB3B3", "FFFFE699"


def at(sheet, row=None, column=None):
    return Place("order", sheet, row, column)


def fault(*place):
    return error("bad", at(*place), "It is wrong.", "Mend it.")


def marked(content, *problems):
    return marked_order(InputFile("order", content), problems)


def opened(content):
    return openpyxl.load_workbook(BytesIO(content))


def colours(sheet):
    cells = (cell for row in sheet.iter_rows() for cell in row)
    return {cell.coordinate: cell.fill.fgColor.rgb for cell in cells if cell.fill.fill_type}


@pytest.mark.parametrize("name", ["cells.xlsx", "cells.xls", "cells.ods"])
def test_cells_and_rows_are_marked(name):
    book = opened(
        marked(
            fixture(name),
            warning("odd", at("Shape", 9), "It is odd."),
            Problem("error", "twice", at("Shape", 4, 3), "Twice.", also_at=(at("Shape", 6, 3),)),
            fault("Shape", 5, 2),
            fault("Shape", 9, 2),
            error("bad", Place("recipe.csv", "", 1, 1), "Another file's."),
        )
    )
    shape = book["Shape"]
    assert colours(shape) == dict.fromkeys(["C4", "C6", "B3", "B9"], RED) | {
        "A9": YELLOW,
        "C9": YELLOW,
    }
    assert shape["B3"].comment.text == "rackplan found:\nError: It is wrong.\n- Mend it."
    assert "Twice." in shape["C6"].comment.text
    assert "Warning: It is odd." in shape["A9"].comment.text
    assert not shape.row_dimensions[4].hidden
    assert colours(book["Cells"]) == {}
    assert book.active is shape
    assert [sheet.sheet_view.tabSelected for sheet in book] == [False, True, False]


@pytest.mark.parametrize("name", ["cells.xls", "cells.ods"])
def test_a_rebuilt_copy_reads_as_the_original(name):
    assert read(marked(fixture(name), fault("Cells", 1, 1))) == read(fixture(name))


def test_a_formula_with_no_value_stays_an_error_in_a_rebuilt_copy():
    assert read(XML_2003)[0].rows[1][3] == UNCALCULATED
    copy = marked(XML_2003.encode(), fault("Sources", 4, 4))
    assert read(copy)[0].rows[1][3] == BadCell("the error #N/A")


def test_an_xlsx_keeps_its_formulas_formats_and_notes():
    cells = opened(marked(fixture("cells.xlsx"), fault("Cells", 1, 2)))["Cells"]
    assert (cells["B8"].value, cells["B14"].number_format) == ("=1.5*3", "0000000")
    assert cells["B1"].comment.text.startswith("A note is not a value\n\nrackplan found:")


def test_the_marks_of_an_earlier_refusal_go():
    first = marked(fixture("cells.xlsx"), fault("Cells", 1, 2), fault("Cells", 2, 2))
    cells = opened(marked(first, fault("Cells", 3, 2)))["Cells"]
    assert colours(cells) == {"B3": RED}
    assert (cells["B1"].comment.text, cells["B2"].comment) == ("A note is not a value", None)


def test_text_never_becomes_a_formula():
    texts = ["=1+1", '=HYPERLINK("x")', "#N/A", "+1", "@A1"]
    book = openpyxl.Workbook()
    for column, text in enumerate(texts, 1):
        book.active.cell(1, column, text).data_type = "s"
    page = f"<table><tr><td>{'<td>'.join(texts)}</table>".encode()
    for content, sheet in ((saved(book), "Sheet"), (page, "")):
        copy = marked(content, error("bad", at(sheet, 1, 1), "=2+2 \x01 <b>&"))
        row = opened(copy).active[1]
        assert [(cell.value, cell.data_type) for cell in row] == [(text, "s") for text in texts]
        assert row[0].comment.text.endswith("=2+2 \ufffd <b>&")


@pytest.mark.parametrize("place", [Place("order"), Place(), Place(about="R1")])
def test_a_problem_with_no_cell_goes_to_the_first(place):
    copy = marked(HTML.encode(), error("bad", place, "No labware."))
    assert "No labware." in opened(copy).active["A1"].comment.text


def test_a_far_cell_and_a_vast_merge_are_not_filled_in():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["CQ1048576"] = 1
    parts = unzipped(saved(book))
    name, merge = (
        "xl/worksheets/sheet1.xml",
        b'<mergeCells><mergeCell ref="A1:Z1000000"/></mergeCells>',
    )
    merged = parts | {name: parts[name].replace(b"</sheetData>", b"</sheetData>" + merge)}
    for content in (zipped(parts), zipped(merged)):
        assert read(marked(content, fault("Sheet", 1048576, 95))) == read(content)


def test_no_copy():
    assert marked(b"Well,Mass\nA1,x", fault("", 2, 2)) is None
    assert marked(fixture("protected.xlsx"), fault("")) is None
    assert marked(fixture("cells.xlsx"), error("bad", Place("scan.csv"), "Not here.")) is None
