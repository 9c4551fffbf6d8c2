import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from writers.safe_text import FieldText, safe_file_name, spreadsheet_text

ODD_TEXT = st.text(st.sampled_from("aA1 ,;|\"'=+-@_~2.\\/\t\r\n\x85µé日"), max_size=12) | st.text()


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("order-12.xlsx", "order-12.xlsx"),
        ("../../etc/passwd", "etc_passwd"),
        ("C:\\runs\\a", "C_runs_a"),
        ("Müller 5 µL.csv", "Muller_5_uL.csv"),
        ("nul.csv", "_nul.csv"),
        ("COM1", "_COM1"),
        ("..", "unnamed"),
        ("x" * 200 + ".xlsx", "x" * 75 + ".xlsx"),
    ],
)
def test_file_names(name, safe):
    assert safe_file_name(name) == safe


def test_a_taken_file_name_is_numbered_whatever_its_case():
    assert safe_file_name("a b.csv", taken=["A_B.csv", "a_b-2.csv"]) == "a_b-3.csv"


@given(ODD_TEXT)
def test_a_file_name_is_one_plain_component(name):
    assert re.fullmatch(r"\w([\w.-]{0,78}[\w-])?", safe_file_name(name), re.ASCII)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\tx", "\r=1", "'=1"])
def test_a_formula_gets_an_apostrophe(text):
    assert spreadsheet_text(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "CPD-1", "0012", "5'-AMP", "'a"])
def test_other_text_is_left_for_a_spreadsheet(text):
    assert spreadsheet_text(text) == text


def test_a_name_that_can_be_written_keeps_its_spelling():
    names = ["a;b", "a_b", "a\nb", "=cmd", "é 1", "x,=1", "abcdefghij", "abcdefghik"]
    assert FieldText(";", 8).made_safe(names) == [
        "a_b~2",
        "a_b",
        "a_b~3",
        "_=cmd",
        "e 1",
        "x,_=1",
        "abcdefgh",
        "abcdef~2",
    ]


@given(st.lists(ODD_TEXT, max_size=8), st.sampled_from(",;\t|"))
def test_safe_names_are_one_field_each_and_stay_apart(names, separator):
    safe = FieldText(separator, 8).made_safe(names)
    assert len(set(safe)) == len(set(names)) == len(set(zip(names, safe, strict=True)))
    for name in safe:
        assert name.isascii()
        assert name.isprintable()
        assert len(name) <= 8
        assert not {separator, '"'} & set(name)
        assert not any(cell.strip().startswith(tuple("=+-@")) for cell in re.split("[,;]", name))
