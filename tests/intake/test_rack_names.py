"""Tubes of several racks are never taken for one rack in silence."""

import pytest

from tests.intake.orders import cell, errors, the_error, tubes, valid, warnings


def places(order):
    return [f"{rack} {well}" for rack, well, *_ in tubes(valid(order))]


def two_racks(header, first="X1", second="X2"):
    return f"{header},Well,nmol\n{first},A1,1\n{first},A2,1\n{second},B1,1\n{second},B2,1"


@pytest.mark.parametrize("header", ["Container", "Container barcode", "Parent Barcode"])
def test_a_container_that_repeats_is_the_rack(header):
    assert places(two_racks(header)) == ["X1 A1", "X1 A2", "X2 B1", "X2 B2"]
    assert [(p.code, cell(p)) for p in warnings(two_racks(header))] == [("assumed", "A1")]


@pytest.mark.parametrize("header", ["Gestell", "Location", "Barcode", "Vendor plate"])
def test_another_column_that_may_name_racks_is_pointed_out(header):
    told = warnings(two_racks(header))[0]
    assert f'"Column Rack" = "{header}"' in told.remedies[0].text
    assert [rack.name for rack in valid(two_racks(header), column_rack=header).racks] == [
        "X1",
        "X2",
    ]
    assert "one rack" not in str(warnings(two_racks(header), column_rack="none"))


@pytest.mark.parametrize(
    "order",
    [
        two_racks("Container", "glass vial", "plastic vial"),
        two_racks("Plate type", "96", "384"),
        two_racks("Container", "X1", "X1"),
        "Container barcode,Well,nmol\nT1,A1,1\nT2,A2,1",
    ],
)
def test_what_cannot_name_racks_is_left_alone(order):
    assert ([rack.name for rack in valid(order).racks], warnings(order)) == (["Rack1"], [])


def test_a_code_above_each_header_names_its_rack():
    order = "P77\nWell,nmol\nA1,1\n\nP78\nWell,nmol\nA2,2\nB2,3"
    assert places(order) == ["P77 A1", "P78 A2", "P78 B2"]


def test_a_title_above_each_page_does_not():
    assert places("EX-1\nWell,nmol\nA1,1\nEX-1\nWell,nmol\nA2,2") == ["Rack1 A1", "Rack1 A2"]


def test_a_rack_name_that_passes_for_a_blank_well_is_told_of():
    (told,) = warnings("Well,nmol\nA1,1\nR2\nA2,2")
    assert (cell(told), "Rack: " in told.remedies[0].text) == ("A3", True)


def test_ditto_marks_repeat_the_rack():
    order = 'Rack,Well,nmol\nR1,A1,1\n"""",A2,1\nR2,A3,1\nditto,A4,1'
    assert places(order) == ["R1 A1", "R1 A2", "R2 A3", "R2 A4"]


def test_box_rows_and_columns_are_wells():
    assert places("Box,Box Row,Box Column,nmol\nB,A,2,1\nB,C,7,1") == ["B A2", "B C7"]


def test_tubes_are_not_filled_down_when_their_positions_are_unread():
    assert cell(the_error("Stored,ID,nmol\nX1:A01,a,1\nX1:C02,b,1\nX2:B01,c,1")) == "A1"
    crossed = "X,Y,ID,nmol\n2,A,a,1\n12,H,b,1"
    assert [cell(problem) for problem in errors(crossed)] == ["B1"]
    assert [t[1] for t in tubes(valid(crossed, column_row="Y", column_column="X"))] == ["A2", "H12"]


def test_a_no_break_space_in_a_racks_name_is_kept_and_told():
    order = "Rack,Well,nmol\nR\xa01,A1,5\nR2\xa0,A1,5"
    assert places(order) == ["R\xa01 A1", "R2 A1"]
    assert [(problem.code, cell(problem)) for problem in warnings(order)] == [
        ("garbled-text", "A2")
    ]
