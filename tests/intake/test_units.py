"""Every unit's factor, held against an independent library."""

from itertools import product

import pint
import pytest

from planner.intake.cells.units import UNITS, read_unit
from tests.intake.orders import tubes, valid

PLANNERS = {
    "moles": "nmol",
    "mass": "ng",
    "volume": "uL",
    "molarity": "mmol/L",
    "mass-concentration": "ng/uL",
    "molar-mass": "g/mol",
    "percent": "percent",
}
# pint's dalton is the mass of one molecule.
IN_PINT = {"Da": "g/mol", "kDa": "kg/mol", "%": "percent"}
# Spellings that pint lacks, each as one that it has.
FOREIGN = {
    **dict.fromkeys(["dalton", "daltons", "amu"], "g/mol"),
    **dict.fromkeys(["mgs", "milligramme", "milligrammes", "Milligramm"], "milligram"),
    **dict.fromkeys(["mcg", "microgramme", "microgrammes", "Mikrogramm"], "microgram"),
    **dict.fromkeys(["mcL", "mkL", "Mikroliter"], "microliter"),
    "mkmol": "micromole",
    "pct": "percent",
}
NAMED = UNITS["dimensions"]


@pytest.fixture(scope="module")
def size_of():
    registry = pint.UnitRegistry()

    def size(unit, dimension):
        quantity = registry.Quantity(1, (IN_PINT | FOREIGN).get(unit, unit))
        return pytest.approx(quantity.to(PLANNERS[dimension]).magnitude, rel=1e-12, abs=0)

    return size


def test_every_spelling_of_every_unit(size_of):
    for dimension, units in NAMED.items():
        for name, entry in units.items():
            for spelling in (name, *entry.get("also", ())):
                unit = read_unit(spelling)
                assert (unit.dimension, unit.size) == (dimension, size_of(spelling, dimension))


@pytest.mark.parametrize(
    ("top", "bottom", "dimension"),
    [
        ("moles", "volume", "molarity"),
        ("mass", "volume", "mass-concentration"),
        ("mass", "moles", "molar-mass"),
    ],
)
def test_every_ratio(top, bottom, dimension, size_of):
    for ratio in map("/".join, product(NAMED[top], NAMED[bottom])):
        unit = read_unit(ratio)
        assert (unit.dimension, unit.size) == (dimension, size_of(ratio, dimension))


def test_the_factors_reach_the_order():
    order = valid("Well,Volume (nL),Conc (nM)\nA1,40000,500000")
    assert tubes(order)[0][3:] == (20, 40)
