import pytest

from planner.intake.cells.spellings import COLUMNS
from planner.intake.tables.header_names import meaning_of
from tests.intake.orders import amounts, cell, errors, read, the_error, tubes, valid, warnings


@pytest.mark.parametrize(
    ("header", "column", "unit"),
    [
        ("Amount_mg", "Mass", "mg"),
        ("AMOUNT, UMOL", "Amount", "µmol"),
        ("Amount (uL)", "Volume", "µL"),
        ("V,uL", "Volume", "µL"),
        ("V,U L", "Volume", "µL"),
        ("VolumeUL", "Volume", "µL"),
        ("Volume..uL.", "Volume", "µL"),
        ("Volume\n[μl]", "Volume", "µL"),
        ("Volume（mL）", "Volume", "mL"),
        ("Weight in mg", "Mass", "mg"),
        ("Net weight, mg", "Mass", "mg"),
        ("mg shipped", "Mass", "mg"),
        ("Conc mM", "Concentration", "mM"),
        ("Conc. (mmol/L)", "Concentration", "mmol/L"),
        ("Stock conc (mM in DMSO)", "Concentration", "mM"),
        ("concentration (ng-uL)", "Concentration", "ng/µL"),
        ("ng per ul", "Concentration", "ng/µL"),
        ("nmoles", "Amount", "nmol"),
        ("Amount (nmol/well)", "Amount", "nmol"),
        ("M.Wt", "MW", None),
        ("Mol weight (g mol⁻¹)", "MW", "g/mol"),
        ("Mass (Da)", "MW", "Da"),
        ("Box_ID", "Rack", None),
        ("Plate Barcode", "Rack", None),
        ("Plate well", "Well", None),
        ("Rack position", "Well", None),
        ("Location in plate", "Well", None),
        ("Tube ID", "Barcode", None),
        ("Cat. No.", "Compound", None),
    ],
)
def test_usual_spellings(header, column, unit):
    meaning = meaning_of(header, "Sources", {})
    assert (meaning.spec.name, meaning.unit and meaning.unit.name) == (column, unit)


@pytest.mark.parametrize(
    "header",
    [
        *("MW_salt", "Amount stock, mg", "Conc. Factor", "nmoles/OD", "ug/OD", "Tube weight (mg)"),
        *("IC50 (uM)", "Mol", "Molar volume", "nm", "Destination well", "Volume (?L)", "Yield (%)"),
        *(
            "Conc (\ufffdM)",
            "Conc (U/mL)",
            "Volume to add (uL)",
            "Unit Size",
            "Stock (uL)",
            "Target concentration (mM)",
        ),
    ],
)
def test_decoys(header):
    assert meaning_of(header, "Sources", {}) is None


def test_every_listed_spelling_means_its_own_column():
    for table, columns in COLUMNS.items():
        for spec in columns.values():
            for spelling in (spec.name, spec.header, *spec.spellings, *spec.with_unit):
                for written in (spelling, spelling.upper(), spelling.lower().replace(" ", "_")):
                    assert meaning_of(written, table, {}).spec is spec, written


def test_the_columns_and_units_used_are_reported():
    reading = read("Box_ID,Well,Amount_mg,MW,MW_salt,Price\nB,A1,2,400,36.5,9")
    assert [(c.meaning, c.header, c.unit) for c in reading.columns] == [
        ("Rack", "Box_ID", ""),
        ("Well", "Well", ""),
        ("Mass", "Amount_mg", "mg"),
        ("MW", "MW", "g/mol"),
    ]
    assert (amounts(reading.order), reading.problems) == ([5000], ())


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Measured Molecular Weight,Calculated Molecular Weight", "0,400"),
        ("MW_parent,MW", "363.5,400"),
        ("MW,MW with salt", "363.5,400"),
        ("MW,MW with salt", "400,"),
        ("MW,Mol weight", "400,400.01"),
    ],
)
def test_of_two_mw_columns_the_one_that_was_weighed_is_used(headers, cells):
    assert amounts(valid(f"Well,Mass (mg),{headers}\nA1,2,{cells}")) == [5000]


def test_two_equally_good_columns_that_differ_need_a_setting():
    order = "Well,Mass (mg),MW,Formula weight\nA1,2,363.5,400"
    assert the_error(order).code == "ambiguous-column"
    assert amounts(valid(order, column_MW="Formula weight")) == [5000]


def test_a_salt_weight_above_the_mw_is_told():
    assert cell(warnings("Well,Mass (mg),MW,MW (salt)\nA1,2,400,436.5")[0]) == "D1"


def test_a_measured_column_beats_a_plain_one_and_says_so():
    order = "Well,Volume (uL),Conc (mM),Measured conc (mM)\nA1,100,10,9.2"
    assert amounts(valid(order)) == [920]
    assert cell(warnings(order)[0]) == "C2"


def test_a_used_up_tube_is_not_given_its_initial_volume():
    order = "Well,Compound,Initial volume (uL),Current volume (uL),mM\nA1,x,50,0,10\nB1,y,50,40,10"
    assert the_error(order).place.row == 2


def test_a_column_setting_names_any_header_and_may_give_its_unit():
    assert amounts(valid("Well,Einwaage [mg],MW\nA1,2,400", column_mass="Einwaage [mg]")) == [5000]
    order = "[Settings]\nColumn Mass (mg),Einwaage\n[Sources]\nWell,Einwaage,MW\nA1,2,400"
    assert amounts(valid(order)) == [5000]


def test_a_column_setting_that_matches_nothing_is_an_error():
    problem = the_error("Well,nmol,Einwaage\nA1,2,3", column_mass="Einwage")
    assert 'Did you mean "Einwaage"' in problem.message


@pytest.mark.parametrize(
    ("header", "value", "column"),
    [
        ("Volme (uL)", "50", "Volume"),
        ("Volume (?L)", "50", "Volume"),
        ("DMSO volume (uL)", "50", "Volume"),
        ("Final volume (uL)", "50", "Volume"),
        ("Final concentraton (mM)", "5", "Final concentration"),
        ("Rakc", "R1", "Rack"),
    ],
)
def test_a_header_that_may_change_the_dose_is_never_passed_over(header, value, column):
    order = f"Well,nmol,{header}\nA1,500,{value}"
    problem = the_error(order)
    assert cell(problem) == "C1"
    assert f'"Column {column}"' in problem.remedies[0].text
    assert tubes(valid(order, **{f"column {column}": "none"})) == [("Rack1", "A1", "", 500, 0)]


def test_unrelated_columns_are_ignored():
    order = "Well,nmol,Rank,Quantity,Size,IC50 (uM),Formula,Yield\nA1,500,1,1,20 bp,3.5,CH4,85%"
    assert warnings(order) == []


def test_wells_under_an_unknown_header_are_not_replaced_by_a_guess():
    assert cell(the_error("Spot,Compound,nmol\nC3,x,5\nD4,y,5")) == "A1"
    assert [t[1] for t in tubes(valid("Shipping position,nmol,ID\nC3,5,x\nD4,5,y"))] == ["C3", "D4"]


def test_with_no_amount_column_the_headers_are_listed():
    problems = errors("Well,Compound,Menge\nA1,x,5")
    assert '"Menge"' in problems[0].message
