from datetime import datetime

import pytest

from planner.intake.inputs import BadCell, InputFile, ShownNumber
from tests.intake.orders import (
    amounts,
    cell,
    errors,
    read,
    sheet,
    the_error,
    tubes,
    valid,
    warnings,
)


def with_amounts(*cells, header="Amount (nmol)"):
    rows = ([f"A{n}", f"C{n}", value] for n, value in enumerate(cells, start=1))
    return [sheet("Sources", ["Well", "Compound", header], *rows)]


@pytest.mark.parametrize(
    ("written", "nmol"),
    [
        (12.5, 12.5),
        (" 12.5 ", 12.5),
        ("12,5", 12.5),
        (".5", 0.5),
        ("0,286", 0.286),
        ("1.286", 1.286),
        ("1.25E+03", 1250),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1\u00a0234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        ("１２．５", 12.5),
        ("12.5nmol", 12.5),
        ("2 µmol", 2000),
        ("2 \u03bcmol", 2000),
        ("2\u00a0umoles", 2000),
        ("2 Âµmol", 2000),
        ("500 pmol", 0.5),
        ("10mM * 50uL", 500),
        ("50 µL x 10 mM", 500),
        ("10 mM/0.1 mL", 1000),
        (ShownNumber(2, "2 µmol"), 2000),
        (ShownNumber(123456, "1.23E+05"), 123456),
    ],
)
def test_a_number_is_read_however_it_is_written(written, nmol):
    assert amounts(valid(with_amounts(written))) == [nmol]


@pytest.mark.parametrize(
    "written",
    [
        *("#N/A", "#DIV/0!", "<0.1", "~5", "-1", "\u22121", "nan", "inf", "1e999", "1_000", "10³"),
        *("5 or so", "about 5", "5-10", "5 nmol?", "3 x 5 nmol", "1,2,3", "1.2.3", "12 34", "5 mM"),
        *("5 ?mol", "5 \ufffdmol", "200µM in 132µLIDTE Buffer pH 8.0", "10 mM * -5 uL"),
        *(BadCell("a formula with no stored value"), True, -2.0, float("inf"), float("nan")),
        *(datetime(2024, 2, 3), 10**400, ShownNumber(0.1, "<0.1")),
    ],
    ids=lambda written: ascii(written)[:30],
)
def test_anything_else_is_an_error_on_its_cell(written):
    assert cell(the_error(with_amounts(1, written))) == "C3"


def test_decimal_commas_mix_with_true_numbers():
    assert amounts(valid(with_amounts(3.5, "2,5", "1,286"))) == [3.5, 2.5, 1.286]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(("1,286", "2.5"), 1286), (("1.286", "2,5"), 1286), (("1,286", "1,234.5"), 1286)],
)
def test_thousands_are_settled_by_the_column_and_told(cells, expected):
    assert amounts(valid(with_amounts(*cells)))[0] == expected
    assert "read as 1286" in warnings(with_amounts(*cells))[0].message


@pytest.mark.parametrize("others", [(), (3.5,), ("900",), ("2,5", "1,234.5")])
def test_an_unsettled_number_is_refused(others):
    problem = the_error(with_amounts("1,286", *others))
    assert (problem.code, cell(problem)) == ("ambiguous-number", "C2")


@pytest.mark.parametrize(("mark", "expected"), [("comma", 1.286), ("point", 1286)])
def test_a_setting_settles_it(mark, expected):
    assert amounts(valid(with_amounts("1,286"), decimal_mark=mark)) == [expected]


def test_another_column_settles_it():
    assert amounts(valid("Well;Mass (mg);MW\nA1;1,286;643,0")) == [2000]
    assert amounts(valid('Well,Mass (ug),MW\nA1,"1,286",643.0')) == [2000]


def test_one_colleagues_comma_does_not_make_a_vendors_mw_a_thousand_times_larger():
    problem = the_error([sheet("S", ["Well", "Mass (mg)", "MW"], ["A1", "3,2", "354.874"])])
    assert (problem.code, cell(problem)) == ("ambiguous-number", "C2")


def test_a_quantity_with_no_unit_is_refused_once_at_its_header():
    problem = the_error(with_amounts(1, 2, header="Amount"), if_infeasible="skip")
    assert (problem.code, cell(problem)) == ("no-unit", "C1")


def test_a_bare_number_does_not_borrow_its_neighbours_unit():
    assert cell(the_error(with_amounts("1 nmol", 2, header="Amount"))) == "C3"


def test_a_unit_column_gives_each_row_its_unit():
    order = """
        Well,Amount,Unit,MW,Vol,Vol unit
        A1,2,mg,400,,
        B1,3,umol,,1.1,mL
    """
    assert [tube[3:] for tube in tubes(valid(order))] == [(5000, 0), (3000, 1100)]


def test_a_unit_column_may_not_contradict_the_header():
    assert the_error("Well,Amount (nmol),Unit\nA1,2,umol").code == "bad-unit"


def test_zero_and_dashes_are_dry():
    order = """
        Well,Amount (nmol),Volume (uL),Concentration (mM)
        A1,5,0,0
        B1,6,-,-
        C1,7,dry,
    """
    assert [tube[3:] for tube in tubes(valid(order))] == [(5, 0), (6, 0), (7, 0)]


def test_an_error_value_is_not_a_dry_tube():
    assert cell(the_error("Well,Amount (nmol),Volume (uL)\nA1,5,#N/A")) == "C2"


def test_many_cells_with_one_fault_are_one_problem_that_names_them():
    problem = the_error(with_amounts("x", 1, "y", "x"))
    assert [place.row for place in (problem.place, *problem.also_at)] == [2, 4, 5]
    assert 'C4 ("y")' in problem.message


def test_all_problems_are_told_at_once():
    order = """
        [Settings]
        Stratgy,auto
        [Sources]
        Well,Amount (nmol)
        A1,x
        Z99,5
        [Destinations]
        Plate,Labware,Amount (nmol),Copis
        P,plate-69,-5,2
    """
    assert {(problem.code, cell(problem)) for problem in errors(order)} == {
        ("unknown-setting", "A2"),
        ("bad-value", "B5"),
        ("bad-well", "A6"),
        ("unknown-column", "D8"),
        ("unknown-labware", "B9"),
        ("bad-value", "C9"),
    }


def test_identifiers_stay_text():
    names = ["0012345", "1E05", "NA", "nan", ShownNumber(42, "000042"), 7, 8.0, '="007"', " x "]
    rows = ([f"A{n}", name, 1] for n, name in enumerate(names, start=1))
    reading = read([sheet("S", ["Well", "Barcode", "nmol"], *rows)])
    assert reading.order.sources.barcode.tolist() == [
        *("0012345", "1E05", "NA", "nan", "000042", "7", "8", "007", "x")
    ]
    assert not reading.problems


@pytest.mark.parametrize(
    "name", ["4.7E+12", "1-Mar", datetime(2024, 3, 1), 4.7e12, ShownNumber(1e5, "1.00E+05")]
)
def test_an_identifier_that_excel_changed_gets_a_warning(name):
    (problem,) = warnings([sheet("S", ["Well", "Compound", "nmol"], ["A1", name, 1])])
    assert (problem.code, cell(problem)) == ("changed-by-excel", "B2")


SKIPPABLE = """
    Well,Compound,Amount (nmol),Volume (uL)
    A1,Empty,,
    B1,good,500,50
    C1,bad,#N/A,50
    [Destinations]
    Plate,Labware,Amount (nmol)
    P,plate-96-v,10
"""


def test_a_skipped_row_stays_in_its_rack_and_gets_no_delivery():
    reading = read(SKIPPABLE, if_infeasible="skip")
    assert str(tubes(reading.order)[1]) == "('Rack1', 'C1', 'bad', nan, 0.0)"
    assert reading.order.deliveries.source.tolist() == [0]
    (problem,) = reading.problems
    assert (problem.severity, problem.sources, cell(problem)) == ("warning", (1,), "C4")


def test_a_row_with_no_position_cannot_be_skipped():
    assert the_error("Well,nmol\nA1,5\nA0,5", if_infeasible="skip").code == "bad-well"


def test_an_order_of_only_bad_rows_is_invalid_even_with_skip():
    assert the_error("Well,nmol\nA1,x", if_infeasible="skip").code == "bad-value"


@pytest.mark.parametrize(("name", "is_told"), [("Серин", True), ("Größe", False)])
def test_a_name_from_another_code_page_gets_a_warning(name, is_told):
    content = f"Well,Compound,nmol\nA1,{name},5".encode("cp1251" if is_told else "cp1252")
    assert [p.code for p in warnings(InputFile("o.csv", content))] == ["garbled-text"] * is_told
