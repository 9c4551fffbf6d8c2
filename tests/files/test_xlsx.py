"""The XML of an .xlsx, as the many programs that write it spell it."""

import re
from datetime import date
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.intake.files import xlsx_sheet
from planner.intake.files.values import NOT_FINITE, UNCALCULATED, UNREADABLE
from planner.intake.inputs import BadCell, ShownNumber
from tests.files.building import FIRST_ROW, fixture, read, refusal, xlsx, xlsx_parts, zipped

TEXTS = (
    "<si><t>zero</t></si><si><t>a &amp;lt; b_x000D_&#181;</t></si>"
    "<si><r><t>H</t></r><r><t>2</t></r><rPh><t>guide</t></rPh></si><si><t/></si>"
)
CELLS = [
    ("><v>3.2000000000000002</v>", 3.2),
    ("><v>4.7E+12</v>", 4_700_000_000_000),
    ("><v>NaN</v>", NOT_FINITE),
    ("><v>1e999</v>", NOT_FINITE),
    ("><v>3,2</v>", UNREADABLE),
    ("><v></v>", None),
    (">", None),
    (' s="1"><v>7</v>', ShownNumber(7, "007")),
    (' s="2"><v>45352</v>', date(2024, 3, 1)),
    (' s="99"><v>7</v>', 7),
    (' t="s"><v>0</v>', "zero"),
    (' t="s"><v>1</v>', "a &lt; b\rµ"),
    (' t="s"><v>2</v>', "H2"),
    (' t="s"><v>3</v>', None),
    (" t='s' s='1'><v>0</v>", "zero"),
    (' t="inlineStr"><is><t xml:space="preserve"> 1E05 </t></is>', " 1E05 "),
    (' t="inlineStr"><is><t>a\r\nb &#x3BC;&gt;</t></is>', "a\nb μ>"),
    (' t="inlineStr"><is><t><![CDATA[<0.1]]></t></is>', "<0.1"),
    (' t="inlineStr"><is><t>_x005F_x000D_</t></is>', "_x000D_"),
    (' t="inlineStr"><is><t></t></is>', None),
    (' t="b"><v>0</v>', False),
    (' t="d"><v>2024-03-01T00:00:00Z</v>', date(2024, 3, 1)),
    (' t="e"><v>#REF!</v>', BadCell("the error #REF!")),
    (' t="e" vm="1"><f>A1</f><v>#VALUE!</v>', BadCell("the error #VALUE!")),
    (' t="e">', BadCell("an error")),
    ("><f>1-1</f><v>0</v>", 0),
    ('><f t="shared" si="0"/><v>2</v>', 2),
    ("><f>A1&gt;1</f>", UNCALCULATED),
    ("><f>A1</f><v/>", UNCALCULATED),
    ("><f>A1</f><v></v>", UNCALCULATED),
    (' t="str"><f>A1</f>', UNCALCULATED),
    (' t="str"><f>""</f><v/>', None),
    (' t="str"><f>""</f><v></v>', None),
]


def between_two(cell):
    return f'<row r="2"><c r="A2"><v>1</v></c><c r="B2"{cell}</c><c r="C2"><v>1</v></c></row>'


@pytest.mark.parametrize("above", ["", FIRST_ROW], ids=["parsed", "quick"])
@pytest.mark.parametrize(("cell", "expected"), CELLS)
def test_cell(above, cell, expected):
    (sheet,) = read(xlsx(above + between_two(cell), texts=TEXTS, formats=["000", 14]))
    assert sheet.rows[-1] == [1, expected, 1]
    assert type(sheet.rows[-1][1]) is type(expected)


@pytest.mark.parametrize("above", ["", FIRST_ROW], ids=["parsed", "quick"])
def test_the_zero_that_xlsxwriter_stores_for_every_formula_is_not_believed(above):
    rows = above + between_two("><f>A2*2</f><v>0</v>")
    (sheet,) = read(xlsx(rows, settings='<calcPr fullCalcOnLoad="1"/>'))
    assert sheet.rows[-1] == [1, UNCALCULATED, 1]


@pytest.mark.parametrize("above", ["", FIRST_ROW], ids=["parsed", "quick"])
def test_a_zero_is_believed_in_a_column_whose_formulas_were_given_their_results(above):
    cells = '<row r="{0}"><c r="A{0}"><f>1</f><v>{1}</v></c><c r="B{0}"><f>1</f><v>0</v></c></row>'
    rows = above + cells.format(2, 0) + cells.format(3, 4)
    (sheet,) = read(xlsx(rows, settings='<calcPr fullCalcOnLoad="1"/>'))
    assert sheet.rows[-2:] == [[0, UNCALCULATED], [4, UNCALCULATED]]


def test_hidden_columns():
    columns = '<col min="2" max="3" hidden="1"/><col min="4" max="4" width="9"/>'
    columns += '<col min="5" max="5" width="0"/>'
    assert read(xlsx(FIRST_ROW, before=f"<cols>{columns}</cols>"))[0].hidden_columns == {2, 3, 5}


def test_dates_from_1904():
    rows = between_two(' s="1"><v>43890</v>')
    (sheet,) = read(xlsx(rows, formats=[14], settings='<workbookPr date1904="1"/>'))
    assert sheet.rows[0][1] == date(2024, 3, 1)


def test_cells_with_no_position_follow_the_last_and_a_wrong_size_is_ignored():
    rows = FIRST_ROW + '<row r="5"><c r="A5"><v>1</v></c></row>' + "<row><c/><c><v>2</v></c></row>"
    (sheet,) = read(xlsx(rows, before='<dimension ref="A1"/>'))
    assert (sheet.row_numbers, sheet.rows) == ([1, 5, 6], [["first"], [1], [None, 2]])


def test_rows_and_cells_out_of_order():
    rows = '<row r="3"><c r="C3"><v>3</v></c><c r="A3"><v>1</v></c></row>' + between_two(
        "><v>2</v>"
    )
    assert read(xlsx(FIRST_ROW + rows))[0].rows == [["first"], [1, 2, 1], [1, None, 3]]


@pytest.mark.parametrize(
    "rows",
    [
        FIRST_ROW * 2,
        FIRST_ROW + between_two(' t="s"><v>9</v>'),
        FIRST_ROW + between_two(' t="s"><v>-1</v>'),
        FIRST_ROW + between_two("><v>1</w>"),
    ],
)
def test_what_cannot_be_trusted_is_refused(rows):
    assert refusal(xlsx(rows, texts=TEXTS)).code == "damaged-file"


def test_rows_in_a_comment_are_not_read():
    rows = f"<!--{FIRST_ROW}{between_two('><v>2</v>')}-->"
    assert read(xlsx(rows))[0].rows == []


def test_a_value_left_under_a_merge_is_dropped():
    merge = '<mergeCells><mergeCell ref="A2:B1048576"/></mergeCells>'
    assert read(xlsx(between_two("><v>2</v>"), after=merge))[0].rows == [[1, None, 1]]


@pytest.mark.parametrize("hiding", ['hidden="1"', 'hidden="true"', "hidden='1'", 'ht="0"'])
def test_hidden_rows(hiding):
    rows = f'<row r="2" {hiding}><c r="A2"><v>1</v></c></row><row r="3" hidden="1"></row>'
    rows += '<row r="4" hidden="false" ht="0.5"><c r="A4"><v>1</v></c></row>'
    assert read(xlsx(FIRST_ROW + rows))[0].hidden_rows == {2}


def test_entities_are_never_expanded():
    parts = xlsx_parts(between_two("><v>&e;</v>"))
    parts["xl/sheet.xml"] = '<!DOCTYPE worksheet [<!ENTITY e "1">]>' + parts["xl/sheet.xml"]
    assert "document type" in refusal(zipped(parts)).message


def test_the_usual_programs_rows_do_not_go_through_the_parser(monkeypatch):
    parsed = []
    start = xlsx_sheet._Worksheet.start
    monkeypatch.setattr(xlsx_sheet._Worksheet, "start", lambda *a: (parsed.append(a[1]), start(*a)))
    sheets = read(fixture("cells.xlsx"))
    assert parsed.count("row") == len(sheets)


VALUES = st.one_of(
    st.none(),
    st.integers(-(10**12), 10**12),
    st.floats(-1e9, 1e9),
    st.text("ab<>&\"' \nµ/=", min_size=1, max_size=6),
)
SPELLINGS = {
    "plain": lambda xml: xml.encode(),
    "prefixed": lambda xml: re.sub(r"<(/?)", r"<\1x:", xml).encode(),
    "indented": lambda xml: re.sub(r"(<(?:row|c|v|is)\b|</c>)", r"\n  \1", xml).encode(),
    "UTF-16": lambda xml: xml.encode("utf-16"),
    "Latin-1": lambda xml: f'<?xml version="1.0" encoding="ISO-8859-1"?>{xml}'.encode("latin-1"),
}


@settings(max_examples=60)
@given(st.lists(st.lists(VALUES, max_size=4), max_size=6))
def test_any_table_comes_back_however_its_xml_is_spelt(table):
    def cell(reference, value):
        if isinstance(value, str):
            return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{reference}"' + ("/>" if value is None else f"><v>{value!r}</v></c>")

    parts = xlsx_parts(
        "".join(
            f'<row r="{n}">{"".join(cell("ABCD"[i] + str(n), v) for i, v in enumerate(row))}</row>'
            for n, row in enumerate(table, 1)
        )
    )
    expected = {
        (n, i): v for n, row in enumerate(table, 1) for i, v in enumerate(row) if v is not None
    }
    for spell in SPELLINGS.values():
        (sheet,) = read(zipped(parts | {"xl/sheet.xml": spell(parts["xl/sheet.xml"])}))
        rows = zip(sheet.row_numbers, sheet.rows, strict=True)
        assert {
            (n, i): v for n, row in rows for i, v in enumerate(row) if v is not None
        } == expected


def test_a_long_sheet_with_a_few_odd_rows():
    def row(n):
        text = f"<r><t>µ{n}</t></r>" if n % 5000 == 0 else f"<t>µ{n}</t>"
        inline = f'<c r="A{n}" t="inlineStr"><is>{text}</is></c>'
        return f'<row r="{n}">{inline}<c r="C{n}" t="s"><v>{n - 1}</v></c></row>'

    numbers = range(1, 16_001)
    texts = "".join(f"<si><t>compound {n}</t></si>" for n in numbers)
    (sheet,) = read(xlsx("".join(map(row, numbers)), texts=texts))
    assert sheet.rows == [[f"µ{n}", None, f"compound {n}"] for n in numbers]
