"""Invented rows under the kinds of header that suppliers and instruments write."""

import pytest

from planner.intake import size_limits
from tests.intake.orders import (
    amounts,
    cell,
    errors,
    sheet,
    the_error,
    tubes,
    valid,
    warnings,
)

FLUOROMETER = (
    "Test Name,Well,Qubit® tube conc.,Units,Original sample conc.,Units,Sample Volume (µL)\n"
    "LibA,A1,123,ng/mL,24.6,ng/µL,1"
)


def test_a_fluorometer_gives_the_samples_concentration_and_not_its_volume():
    assert tubes(valid(FLUOROMETER, source_volume="50 uL")) == [("Rack1", "A1", "LibA", 1230, 50)]
    assert the_error(FLUOROMETER).code == "missing-value"


def test_the_unit_of_an_unread_column_is_not_given_to_the_next():
    assert amounts(valid("Well,Price per,Unit,Amount,Unit\nA1,5,mmol,2,umol")) == [2000]
    assert amounts(valid("Well,Supplier,Unit,Amount\nA1,Acme,umol,2")) == [2000]


@pytest.mark.parametrize(
    ("order", "nmol"),
    [
        ("Position,Batch Molecular Weight,Molecular Weight,Pack size\nA2,250,200,10 mg", 40_000),
        ("Platte;Position;Substanz;Einwaage [mg];Molmasse [g/mol]\nP;A1;x;1,5;250", 6000),
        ("Plaque;Puits;Composé;Masse (mg);Masse molaire\nP;A1;x;1,5;250", 6000),
        ("Well,Volume (uL),Volume left (uL),Conc (mM)\nA1,100,40,10", 400),
        ("Well,Tare (g),Weight (mg),MW\nA1,1.2,2,250", 8000),
        (",Stock,,Assay,\nWell,Conc (mM),Volume (uL),Conc (uM),Volume (uL)\nA1,10,100,5,50", 1000),
    ],
)
def test_headers(order, nmol):
    assert amounts(valid(order)) == [nmol]


def test_a_volume_under_another_groups_name_is_not_the_tubes():
    assert the_error(",Stock,Assay\nWell,Conc (mM),Volume (uL)\nA1,10,50").code == "missing-value"


def test_a_weight_that_may_include_the_tube_is_refused():
    order = "Well,Tare (g),Weight (mg),MW\nA1,0.010,12,250"
    assert the_error(order).code == "ambiguous-column"
    assert amounts(valid(order, column_mass="Weight (mg)")) == [48_000]


@pytest.mark.parametrize("title", ["10 mM in DMSO; 50 µL each", "Volume (uL):,50"])
def test_a_volume_in_a_title_does_not_leave_the_tubes_dry_in_silence(title):
    order = f"{title}\n\nWell,ID,nmol\nA1,x,500"
    assert [told.place.row for told in warnings(order)] == [1]
    assert warnings(order, source_volume="50 uL") == []


def test_a_hidden_column_is_told_of_only_if_it_is_read():
    rows = ["Well", "nmol", "Price"], ["A1", 5, 9]
    (told,) = warnings([sheet("S", *rows, hidden_columns=frozenset({2, 3}))])
    assert (told.code, cell(told)) == ("hidden-columns", "B1")


def test_barcodes_that_do_not_apply_are_no_duplicates():
    assert warnings("Well,Barcode,nmol\nA1,n/a,1\nA2,n/a,1") == []


def test_compounds_named_like_rows_start_no_second_grid():
    grid = ",1,2,3,4\nA,X,Y,,\nB,Z,,,"
    order = valid(grid, source_amount="5 nmol")
    assert [tube[1:3] for tube in tubes(order)] == [("A1", "X"), ("B1", "Z"), ("A2", "Y")]


def test_a_destination_volume_is_not_hinted_to_be_the_minimum():
    order = "Well,nmol\nA1,5\n[Destinations]\nPlate,Labware,Volume (uL)\nP,plate-96-v,10"
    assert '"Final volume"' in errors(order)[0].message


@pytest.mark.parametrize(
    "scan",
    [
        "R1,A,1,0011\nR1,B,3,0012\nR1,C,1,No TrakMate",
        "R1,1,1,0011\nR1,1,3,EMPTY\nR1,2,1,EMPTY\nR1,2,3,0012",
        "Rack Base Name: R1\nA01; 0011\nB03; 0012",
        "A01;0011;R1;20260101\nB03;0012;R1;20260101",
        "Rack: R1\nA01 0011\nB03 0012",
        "Rack Id\tCavity Id\tPosition\nR1\t0011\tA01\nR1\t0012\tB03",
    ],
)
def test_scans(scan):
    order = valid("Barcode,nmol\n0011,1\n0012,2", scans=[scan])
    assert [tube[:2] for tube in tubes(order)] == [("R1", "A1"), ("R1", "B3")]


def test_too_many_sources(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_SOURCES", 2)
    assert amounts(valid("Well,nmol\nA1,1\nA2,2")) == [1, 2]
    assert the_error("Well,nmol\nA1,1\nA2,2\nA3,3").code == "over-limit"


def test_running_out_of_memory_is_a_refusal(monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("planner.intake.read.place_tubes", exhaust)
    assert the_error("Well,nmol\nA1,1").code == "over-limit"


@pytest.mark.parametrize("header", ["Lot MW", "MW_with_salts", "Batch MW¹"])
def test_the_mw_of_what_was_weighed_wins(header):
    assert amounts(valid(f"Well,mg,MW,{header}\nA1,1,200,250")) == [4000]


@pytest.mark.parametrize("header", ["Molecular weight (salt)", "MW (hydrate)", "SaltMolWeight"])
def test_a_higher_mw_that_is_not_read_is_told_of(header):
    assert [cell(told) for told in warnings(f"Well,mg,MW,{header}\nA1,1,200,250")] == ["D1"]
    assert warnings(f"Well,mg,MW,{header}\nA1,1,200,36.5") == []


def test_the_only_mw_is_not_passed_over_in_silence():
    assert [cell(told) for told in warnings("Well,mg,Vendor MW\nA1,1,250")] == ["C1"]


def test_the_subtotal_of_a_rack_with_one_tube():
    order = "Rack,Well,nmol\nR1,A1,1\nR1,A2,2\nR1 Total,,3\nR2,A1,4\nR2 Total,,4"
    assert amounts(valid(order)) == [1, 2, 4]


def test_a_row_that_is_cut_short_is_told_of():
    (told,) = warnings("Well,nmol,Vol (uL)\nA1,500,100\nA2,500,100\nA3,50")
    assert told.place.row == 4
    assert warnings("Well,nmol,Vol (uL)\nA1,500,100\nA2,500\nA3,500") == []


def test_a_decimal_mark_that_excel_took_for_thousands():
    def order(first):
        return [sheet("S", ["Well", "nmol"], ["A1", first], ["A2", "2,5"], ["A3", "1,75"])]

    problem = the_error(order(1286))
    assert (problem.code, cell(problem)) == ("ambiguous-number", "B2")
    assert amounts(valid(order(3))) == [3, 2.5, 1.75]
    assert amounts(valid(order("1286 nmol"))) == [1286, 2.5, 1.75]
