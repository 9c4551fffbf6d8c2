import pytest

from tests.intake.orders import cell, sheet, the_error, tubes, valid, warnings


def at(well):
    return [sheet("S", ["Well", "nmol"], [well, 5])]


@pytest.mark.parametrize(
    "written",
    ["B3", "b03", "B003", "03_B", "3B", "B:3", "B-03", " B 3 ", "r02c03", "Ｂ３", 18, "18.0"],
)
def test_well_spellings(written):
    assert tubes(valid(at(written)))[0][1] == "B3"


def test_numbers_count_down_the_columns_of_the_labware_with_a_warning():
    assert tubes(valid(at(18), labware="plate-384"))[0][1] == "B2"
    assert "down the columns" in warnings(at(18))[0].message


def test_rows_past_z():
    sources = valid(at("AA5"), labware="plate-1536").sources
    assert (sources.row[0], sources.column[0]) == (26, 4)


@pytest.mark.parametrize("written", ["A0", "I1", "A13", 97, 0, 1.5, "A1-A3", "Aa1", "A", "#REF!"])
def test_a_well_that_is_none_or_is_off_the_rack(written):
    problem = the_error(at(written))
    assert (problem.code, cell(problem)) == ("bad-well", "A2")


def test_a_well_given_twice_names_both_rows():
    problem = the_error("Rack,Well,nmol\nR,A1,5\nR,B1,5\nR,a01,5")
    assert (problem.code, cell(problem)) == ("duplicate-well", "B4")
    assert "row 2" in problem.message


def test_a_well_cannot_be_both_empty_and_full():
    assert the_error("Well,Compound,nmol\nA1,x,5\nA1,Empty,").code == "duplicate-well"


def test_empty_positions_are_left_out_and_only_the_word_vouches_for_one():
    order = valid("Well,Compound,nmol\nA1,x,5\nB1,EMPTY,0\nC1,,\nD1,,empty\nE1,,0\nF1,Blank,-")
    assert [tube[1] for tube in tubes(order)] == ["A1"]
    assert order.racks[0].empty_wells == {(1, 0), (3, 0)}
    assert not order.racks[0].rest_is_empty


def test_a_rack_of_empty_positions_is_no_rack():
    order = valid("Rack,Well,Compound,nmol\nR1,A1,Empty,\nR2,A1,x,5")
    assert [rack.name for rack in order.racks] == ["R2"]
    assert tubes(order) == [("R2", "A1", "x", 5, 0)]


def test_an_empty_row_with_an_amount_is_refused():
    assert the_error("Well,Compound,nmol\nA1,x,5\nB1,Empty,5").place.row == 3


def test_without_wells_each_rack_fills_down_its_columns():
    rows = "".join(f"{rack},5\n" for rack in "PPPQPP")
    order = valid(f"Rack,nmol\n{rows}", labware="vials-24-4000")
    assert [" ".join(t[:2]) for t in tubes(order)] == [
        "P A1",
        "P B1",
        "P C1",
        "Q A1",
        "P D1",
        "P A2",
    ]


def test_more_tubes_than_fit_are_refused():
    assert the_error("Compound,nmol\n" + "x,5\n" * 25, labware="vials-24-4000").place.row == 26


def test_a_bare_list_of_wells_is_filled_by_the_settings():
    order = valid("Rack,Well\nR,A1\nR,B1", source_volume="50 uL", source_concentration="10 mM")
    assert [tube[3:] for tube in tubes(order)] == [(500, 50)] * 2


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [
        ("", "", "missing-labware"),
        ("tubes-96-140", "", "unknown-labware"),
        ("trough-100ml", "", "unknown-labware"),
        ("tubes-96-1400", "tubes-96-500", "conflicting-labware"),
    ],
)
def test_a_rack_has_one_known_labware(first, second, code):
    order = f"Well,nmol,Labware\nA1,5,{first}\nB1,5,{second}"
    assert the_error(order, labware="").code == code


def test_labware_is_named_once_for_a_rack_in_any_case():
    order = valid("Well,nmol,Labware\nA1,5,\nB1,5,Tubes 96 500", labware="")
    assert order.racks[0].labware.name == "tubes-96-500"


@pytest.mark.parametrize(
    ("order", "code"),
    [
        ("Rack,Well,nmol\nR1,A1,5\nr1,B1,5", "assumed"),
        ("Well,Barcode,nmol\nA1,77,5\nB1,77,5", "duplicate-barcode"),
    ],
)
def test_likely_slips_are_told(order, code):
    assert [problem.code for problem in warnings(order)] == [code]
