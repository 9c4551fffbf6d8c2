"""Delimited text: encodings, delimiters, line ends and quotes."""

import csv
from io import StringIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.building import read, refusal

TABLE = [["Well", "Volume (µL)", "Name"], ["A1", "1\xa0200", "Müller"]]


def rows(content):
    (sheet,) = read(content)
    return sheet.rows


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "mac-roman",
        "cp437",
        "cp850",
    ],
)
def test_encodings_and_line_ends(encoding, line_end):
    (sheet,) = read("".join("\t".join(row) + line_end for row in TABLE).encode(encoding))
    assert (sheet.rows, sheet.row_numbers, sheet.name) == (TABLE, [1, 2], "")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp932", "容量 (μL)"),
        ("gbk", "体积 (μL)"),
        ("cp949", "부피 (μL)"),
        ("cp850", "50µM"),
        ("cp1252", "Mængde væg æg-hvide"),
        ("cp1252", "Škoda 5 µL ± 1 °C Straße"),
    ],
)
def test_the_micro_sign_tells_the_code_page(encoding, text):
    assert rows(f"{text},b".encode(encoding)) == [[text, "b"]]


def test_two_exports_joined():
    assert rows("µL,a\n".encode() + "µM,b\n\x1a".encode("cp1252")) == [["µL", "a"], ["µM", "b"]]


@pytest.mark.parametrize(
    ("delimiter", "text"),
    [
        (";", "Well;Mass (mg);MW\nA1;3,2;354,87\nB1;2,5;298,3"),
        (";", "Mass, mg;V,uL\n3,2;1,5\n2,5;1,5"),
        (";", "Shipment 7, box 2, of 1 March\n\nWell;Mass\nA1;3,2\nB1;2,5"),
        (";", "Rack 1, plate 2, tube list\nWell;Mass\nA1;3,2\nB1;2,5"),
        (";", "[Settings]\nTolerance;0,5%\n[Sources]\nWell;Mass (mg)\nA1;3,2"),
        (";", "[Settings];;\nProfile;dummy;\n"),
        (";", "Tolerance;0,5%"),
        (";", "Name;Mass\n2,4,6-tribromo-1,3,5-triazine;3,2\n1,2,3,4,5-pentaol;1,5"),
        (";", "A01;0012\nB01;0013"),
        (";", "1,5;2,5\n3,5;4,5"),
        (",", "Well,Notes\nA1,a; b; c\nB1,d; e; f"),
        (",", 'Well,Notes\nA1,"rack; well; tube"\nB1,"rack; well; tube"'),
        (",", "Order; urgent; by Friday\nWell,Mass\nA1,3.2\nB1,2.5"),
        (",", "[Settings]\nOrder ID,a;b\nProfile,dummy"),
        (",", "Well, Mass, MW\nA1, 3.2, 300"),
        (",", "1,1,0012\n1,2,0013"),
        (",", "A01,0012\nB01,0013"),
        (",", "Scan of rack 7\nA01,0012\nB01,0013"),
        (",", "Well,SMILES\nA1,C |a:1;2|\nB1,N |a:1;2|"),
        ("\t", "Well\tV,uL\tName\nA1\t1,5\ta, b; c\nB1\t2,5\td, e; f"),
        ("|", "Well|Mass\nA1|3,2"),
        ("", "Mass (mg)\n3,2\n4,1"),
        ("", "Barcode\n0012"),
    ],
)
def test_delimiter(delimiter, text):
    assert read(text)[0].delimiter == delimiter


@pytest.mark.parametrize("first", ["sep=;", '"sep=;"', "\ufeffSEP=;", "sep=;;;"])
def test_a_sep_line_decides_and_is_not_a_row(first):
    (sheet,) = read(f"{first}\r\nRack,Well\r\n1,2;3")
    assert (sheet.rows, sheet.row_numbers) == ([["Rack,Well"], ["1,2", "3"]], [1, 2])


def test_rows_are_numbered_as_in_excel_and_keep_their_empty_cells():
    (sheet,) = read('Well,"Mass,\n(mg)",Note\n\n,,\n A1 ,NA,\n,,\n')
    assert sheet.rows == [["Well", "Mass,\n(mg)", "Note"], [" A1 ", "NA", ""]]
    assert sheet.row_numbers == [1, 4]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('A1,5" tube,x', ["A1", '5" tube', "x"]),
        ('A1,"say ""no""",x', ["A1", 'say "no"', "x"]),
        ('A1, "1,2-diol", x', ["A1", "1,2-diol", "x"]),
        ('A1,="0012","=""0013"""', ["A1", "0012", "0013"]),
        ('A1,"one, two\n\nthree",x', ["A1", "one, two\n\nthree", "x"]),
        ("A1,a\x85b\u2028c\x0cd,x", ["A1", "a\x85b\u2028c\x0cd", "x"]),
    ],
)
def test_quotes(line, expected):
    assert rows(f"Well,Name,Note\n{line}\n")[1:] == [expected]


@pytest.mark.parametrize(
    "rest",
    [
        'A1,"abc,1\nB1,def,2\n',
        'A1,"abc',
        'A1,"abc,1\nB1,def,2\nC1,"ghi",3\n',
        'A1,",1\nB1,",2\nC1,x,3\n',
        'A1,"abc,1\nB1,def,2\nC1,5",3\n',
        'A1,"abc,1\nB1,def,2"\n',
    ],
)
def test_a_stray_quote_never_swallows_rows(rest):
    problem = refusal("Well,Name,Mass\n" + rest)
    assert (problem.code, problem.place.row, problem.place.column) == ("unclosed-quote", 2, 2)


def test_a_stray_quote_in_a_long_file():
    problem = refusal('Well,Name\nA1,"abc\n' + "B1,def\n" * 30_000)
    assert (problem.code, problem.place.row) == ("unclosed-quote", 2)


@given(
    st.lists(
        st.lists(st.text('ab1 ,;\t"µ', min_size=1, max_size=8), min_size=3, max_size=3), min_size=1
    ),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(body, delimiter, quoting):
    table = [["Rack", "Well", "Compound"], *body]
    text = StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(table)
    assert rows(text.getvalue()) == table
