"""Wells of solvent only."""

import pytest

from tests.intake.orders import cell, the_error, tubes, valid, warnings

HEADER = "Rack,Well,Compound,Barcode,Conc (mM),Volume (uL)\nR,A1,x,00011,10,100\n"
CONTROL = HEADER + "R,B1,DMSO,00012,,100"


@pytest.mark.parametrize("cells", ["DMSO,,,100", "dmso,,0,100", "DMSO,,100%,100", "Vehicle,,,"])
def test_a_control_is_left_out_with_a_warning(cells):
    order = f"{HEADER}R,B1,{cells}"
    assert tubes(valid(order)) == [("R", "A1", "x", 1000, 100)]
    assert [(told.code, cell(told)) for told in warnings(order)] == [("solvent-only", "C3")]


@pytest.mark.parametrize("cells", ["y,,,100", ",,,100", "DMSO,,10,"])
def test_a_row_that_has_lost_a_figure_is_no_control(cells):
    assert the_error(f"{HEADER}R,B1,{cells}").code == "missing-value"


def test_a_control_with_a_concentration_is_a_source():
    order = valid("Well,ID\nA1,DMSO", source_volume="50 uL", source_concentration="10 mM")
    assert tubes(order) == [("Rack1", "A1", "DMSO", 500, 50)]


def test_a_control_takes_up_its_position():
    order = valid("ID,Conc (mM),Volume (uL)\nDMSO,,100\nx,10,100")
    assert tubes(order) == [("Rack1", "B1", "x", 1000, 100)]
    assert the_error(HEADER + "R,A1,DMSO,,,100").code == "duplicate-well"


@pytest.mark.parametrize(
    "options", [{"unlisted_positions": "empty"}, {"scans": ["A1,00011\nB1,00012\nC1,No Tube"]}]
)
def test_a_head_may_not_pass_over_a_control(options):
    (rack,) = valid(CONTROL, **options).racks
    assert (rack.rest_is_empty, len(rack.empty_wells)) == (False, 94)
    assert rack.empty_wells.isdisjoint({(0, 0), (1, 0)})
