"""How a unit is put together from words, and found in a header."""

import pytest
from pytest import approx

from planner.intake.cells.units import glued_splits, read_unit, splits


@pytest.mark.parametrize(
    ("text", "dimension", "size"),
    [
        ("nM", "molarity", 1 / 1000 / 1000),
        ("nL", "volume", 1 / 1000),
        ("%", "percent", 1),
        ("u L", "volume", 1),
        ("nmol/well", "moles", 1),
        ("µg/mL", "mass-concentration", 1),
        ("(mg/mL)", "mass-concentration", 1000),
        ("ng per mL", "mass-concentration", 1 / 1000),
        ("µmol/L", "molarity", 1 / 1000),
        ("pmol/nL", "molarity", 1),
        ("g mol-1", "molar-mass", 1),
        ("kg/mol", "molar-mass", 1000),
    ],
)
def test_a_unit_in_nmol_ng_and_ul(text, dimension, size):
    unit = read_unit(text)
    assert (unit.dimension, unit.size) == (dimension, approx(size, rel=1e-12))


@pytest.mark.parametrize(
    "text", ["", "5 mg", "mL-1", "mL per well-1", "per mL", "mL/mg", "mg/mL/mL", "mg/rack", "u M"]
)
def test_what_is_no_unit(text):
    assert read_unit(text) is None


def named(found):
    return [(key, unit.name) for key, unit in found]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("mg", [("", "mg")]),
        ("Net weight in mg", [("netweight", "mg")]),
        ("The net weight of it in mg", [("thenetweightofit", "mg")]),
        ("Weight in tube (mg)", [("weightintube", "mg")]),
        ("in mg", [("", "mg")]),
        ("uL added", [("added", "µL")]),
        ("Volume (L)", [("volume", "L")]),
        ("Mol weight", []),
        ("Conc mg/mL", [("conc", "mg/mL"), ("concmg", "mL"), ("concml", "mg")]),
    ],
)
def test_every_way_to_read_a_header_the_likeliest_first(header, expected):
    assert named(splits(header)) == expected


def test_a_unit_has_four_words_at_most():
    assert named(splits("Stock conc mg per mL well"))[0] == ("stockconc", "mg/mL")
    assert named(splits("Conc mg per mL per well"))[0] == ("concmgper", "mL")


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("VolUL", [("vol", "µL")]),
        ("StockSolutionConcentrationUM", [("stocksolutionconcentration", "µM")]),
        ("QtUL", [("qt", "µL")]),
        ("VuL", []),  # a name has two letters at least
        ("Bag", []),  # and so has a unit
        ("Position", []),
        ("ConcNGUL", [("conc", "ng/µL"), ("concn", "g/µL"), ("concng", "µL")]),
        ("QtyNanomole", [("qty", "nmol"), ("qtynano", "mol")]),
    ],
)
def test_a_unit_that_nothing_sets_apart(header, expected):
    assert list(dict.fromkeys(named(glued_splits(header)))) == expected
