from datetime import date, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.intake.files.number_formats import number_reader
from planner.intake.inputs import ShownNumber


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("0000000000", 363132553, "0363132553"),
        ("00.0", 1.25, "01.25"),
        ("000", -5, "-005"),
        ("000\\-000", 1234, "001-234"),
        ("\\A00", 1, "A01"),
        ("0.0%", 0.07, "7%"),
        ('0" %"', 95, "95 %"),
        ('#,##0.0" mg"', 1234.567, "1234.567 mg"),
        ("0.0\\ \\m\\M", 10, "10 mM"),
        ("0.0 mg", 3.2, "3.2 mg"),
        ("General\\ \\µ\\L", 50, "50 µL"),
        ("0.00\\ [$µL]", 50, "50 µL"),
        ("0.00\\ [$mM-409]", 10, "10 mM"),
        ('[Blue]0" a;b"_)', 2, "2 a;b"),
        ('0.0" mg";[Red]\\-0.0" mg"', -1.5, "-1.5 mg"),
        ('0.0" mg";(0.0" mg")', -1.5, "-(1.5 mg)"),
        ('0.0;-0.0;"dry"', 0, "dry"),
        ('"<"0.0', 0.1, "<0.1"),
        ('0.0E+00" M"', 1e-7, "0.0000001 M"),
        ('0.0" mg"', 0.1 + 0.2, "0.3 mg"),
    ],
)
def test_formats_that_add_meaning(code, value, shown):
    assert number_reader(code)(value) == ShownNumber(value, shown)


@pytest.mark.parametrize(
    "code",
    [
        *("General", "", "@", "0", "0.0", "#,##0.00", "00", "# ?/?", "0.00E+00", ";;;", "0.0,"),
        *("[Red]0.0", '"$"#,##0.00', "#,##0.00\\ [$€-407]", "0.00_ ;[Red]\\-0.00\\ "),
        '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)',
        *("#\\ ##0.00", "#\\'##0", "[$-409]General", "Standard", "G/標準"),
    ],
)
@pytest.mark.parametrize("value", [1234.5, 4051125822, 12.25])
def test_formats_that_add_none(code, value):
    assert number_reader(code)(value) == value


@pytest.mark.parametrize(
    ("code", "value", "expected"),
    [
        ("[$-409]d\\-mmm;@", 45352, date(2024, 3, 1)),
        ("yyyy-mm-dd", 1, date(1900, 1, 1)),
        ("yyyy-mm-dd", 61, date(1900, 3, 1)),
        ("mm:ss.0", 0.5, time(12)),
        ("[h]:mm", 1.5, timedelta(hours=36)),
        ("d/m/yy", 4051125822, 4051125822),
    ],
)
def test_dates(code, value, expected):
    assert number_reader(code)(value) == expected


PIECES = [*'0#?.,;%"\\[]_*@/ -md', "E+", "General", "[<10]", '" mg"', "[h]", "[$"]


@given(st.lists(st.sampled_from(PIECES), max_size=12), st.floats())
def test_no_format_makes_a_number_blank(pieces, value):
    assert number_reader("".join(pieces))(value) not in (None, "")
