import pandas as pd
import pytest

from planner.intake.dataframes import sheet_from_frame
from planner.intake.inputs import Merge
from tests.intake.orders import cell, errors, read, sheet, the_error, tubes, valid, warnings

HEADER = ["Rack", "Well", "Compound", "Mass (mg)", "MW"]
ROWS = [["R1", "A1", "a", 2, 400], ["R1", "B1", "b", 3, 300], ["R2", "A1", "c", 1, 250]]
EXPECTED = [("R1", "A1", "a", 5000, 0), ("R1", "B1", "b", 10000, 0), ("R2", "A1", "c", 4000, 0)]
NO_RACK = [row[1:] for row in (HEADER, *ROWS)]
NOTES = sheet("Read me", ["Thank you for your order"], ["Volume", "50 uL"], ["Plate", "96 wells"])


def grid(corner, a1, b1=None):
    return [[corner, 1, 2, 3], ["A", a1], ["B", b1]]


SHAPES = {
    "titles": [
        sheet("S", ["Delivery 7"], ["Date:", "May"], ["Mass", "2 mg", "MW", 3], [], HEADER, *ROWS)
    ],
    "offset": [sheet("S", [], *([None, None, *row] for row in (HEADER, *ROWS)))],
    "blank rows and columns": [
        sheet("S", *([*r[:2], None, *r[2:]] for r in (HEADER, *ROWS)), [" "])
    ],
    "dividers": [sheet("S", HEADER, ["---"] * 5, *ROWS[:2], ["=====", ""], ROWS[2])],
    "totals": [
        sheet(
            "S",
            HEADER,
            *ROWS[:2],
            ["R1 total", None, None, 5],
            ROWS[2],
            [None, None, "Total:", 6, 950],
        )
    ],
    "repeated header": [sheet("S", HEADER, *ROWS[:2], HEADER, ROWS[2])],
    "another header": [
        sheet(
            "S", HEADER, *ROWS[:2], ["MW", "ug", "ID", "Pos", "Box"], [250, 1000, "c", "A1", "R2"]
        )
    ],
    "unit row": [
        sheet("S", [*HEADER[:3], "Mass", "MW"], [None, None, "-", "[mg]", "g/mol"], *ROWS)
    ],
    "group row": [sheet("S", ["Position", None, "Sample", "Figures"], HEADER, *ROWS)],
    "merged racks": [
        sheet("S", HEADER, ROWS[0], [None, *ROWS[1][1:]], ROWS[2], merges=(Merge(2, 1, 3, 1),))
    ],
    "rack dividers": [
        sheet("S", ["Rack: R1"], *NO_RACK[:3], ["Rack ID", "R2"], NO_RACK[0], NO_RACK[3])
    ],
    "racks on rows of their own": [
        sheet(
            "S",
            HEADER,
            ["R1"],
            [None, *NO_RACK[1]],
            [None, *NO_RACK[2]],
            ["R2"],
            [None, *NO_RACK[3]],
        )
    ],
    "later sheet": [NOTES, sheet("Data", HEADER, *ROWS)],
    "sheet per rack": [sheet("R1", *NO_RACK[:3]), NOTES, sheet("R2", NO_RACK[0], NO_RACK[3])],
    "example sheet": [
        sheet("Example", HEADER, ["R9", "A1", "z", "1,5", 1]),
        sheet("Data", HEADER, *ROWS),
    ],
    "pasted beside a blank Sources": [sheet("Sources", HEADER), sheet("Sheet1", HEADER, *ROWS)],
    "row and column": [
        sheet("S", ["Rack", "Row", "Col", *HEADER[2:]], *([r[0], r[1][0], 1, *r[2:]] for r in ROWS))
    ],
    "picture beside the list": [sheet("S", HEADER, *ROWS), sheet("Map", *grid(None, "a", "b"))],
    "stacked grids": [
        sheet(
            "S",
            *(
                ["Rack: R1"],
                *grid("Compound", "a", "b"),
                ["Mass (mg)"],
                *grid(None, 2, 3),
                *grid("MW", 400, 300),
            ),
            *(["Rack: R2"], *grid("Compound", "c"), *grid("Mass (mg)", 1, 0), *grid("MW", 250)),
        )
    ],
    "grids on a sheet per rack": [
        sheet("R1", *grid(None, "a", "b"), [], *grid("umol", 5, 10)),
        sheet("R2", *grid(None, "c"), [], *grid("umol", 4)),
    ],
    "a grid on each sheet": [
        sheet("R1 compounds", *grid(None, "a", "b")),
        sheet("R1 amount (umol)", *grid(None, 5, 10)),
        sheet("R2 compounds", *grid(None, "c")),
        sheet("R2 amount (umol)", *grid(None, 4)),
    ],
    "frame": [sheet_from_frame("Sources", pd.DataFrame(ROWS, columns=HEADER).set_index("Rack"))],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_tubes_and_no_warning(shape):
    assert tubes(valid(SHAPES[shape])) == EXPECTED
    assert warnings(SHAPES[shape]) == []


TOLD = {
    "bare sum": ([sheet("S", HEADER, *ROWS, [None, None, None, 6])], "not-read"),
    "note": ([sheet("S", HEADER, *ROWS, ["Store at -20", " in the dark"])], "not-read"),
    "hidden rows": ([sheet("S", HEADER, *ROWS, hidden_rows=frozenset({3}))], "hidden-rows"),
    "merge saved as text": ([sheet("S", HEADER, ROWS[0], ["", *NO_RACK[2]], ROWS[2])], "assumed"),
    "hidden sheet": (
        [sheet("Old", HEADER, ROWS[0], hidden=True), sheet("New", HEADER, *ROWS)],
        "not-read",
    ),
    "summary": ([sheet("Sum", ["ID", "mg"], ["a", 2]), sheet("Data", HEADER, *ROWS)], "not-read"),
    "beside Sources": (
        [sheet("Sources", HEADER, *ROWS), sheet("Sources old", HEADER, ROWS[0])],
        "not-read",
    ),
}


@pytest.mark.parametrize("shape", TOLD)
def test_these_shapes_give_the_same_tubes_with_a_warning(shape):
    sheets, code = TOLD[shape]
    assert tubes(valid(sheets)) == EXPECTED
    assert [problem.code for problem in warnings(sheets)] == [code]


def test_a_fault_in_a_grid_names_its_own_cell():
    problem = the_error(
        [sheet("mM", *grid(None, 10, 10)), sheet("Volume (uL)", *grid(None, 5, "x"))]
    )
    assert (problem.place.sheet, cell(problem)) == ("Volume (uL)", "B3")


def test_a_group_name_over_a_header_is_part_of_it():
    rows = [[None, None, "Final"], ["Well", "nmol", "concentration (mM)"], ["A1", 500, 2]]
    assert valid([sheet("S", *rows)]).sources.final_concentration.tolist() == [2]


def test_a_sample_named_like_a_total_is_a_sample():
    order = "Compound,ng\nliver,5\nbrain,6\nTotal RNA,7\nTotal,18"
    assert [tube[2] for tube in tubes(valid(order))] == ["liver", "brain", "Total RNA"]


def test_a_row_with_an_amount_and_no_well_is_not_dropped():
    assert cell(the_error("Well,Compound,nmol\nA1,a,5\nB1,b,6\n,,7")) == "A4"


def test_without_wells_a_row_with_no_amount_does_not_move_the_later_tubes():
    order = "Compound,nmol\na,5\nb,\nEmpty,\nc,7"
    assert cell(the_error(order)) == "B3"
    assert [tube[1] for tube in tubes(valid(order, if_infeasible="skip"))] == ["A1", "B1", "D1"]


@pytest.mark.parametrize("row", ["B1,3,2,354,,", "B1,3,2,354,50,10"])
def test_an_unquoted_decimal_comma_is_refused(row):
    order = f"Well,Mass (mg),MW,Volume (uL),Conc (mM)\nA1,2,400,,\n{row}"
    assert "stray-cells" in [problem.code for problem in errors(order)]


def test_a_remark_past_the_last_column_is_harmless():
    assert len(tubes(valid("Well,Mass (mg),MW\nA1,2.5,400,cloudy\nB1,2,400"))) == 2


def test_a_blank_rack_among_named_ones_is_refused():
    assert cell(the_error("Rack,Well,nmol\nR1,A1,5\nR1,B1,5\n,C1,5")) == "A4"


def test_a_second_rack_column_that_splits_a_rack_is_told():
    assert cell(the_error("Rack,Plate,Well,nmol\nshelf,P1,A1,5\nshelf,P2,B1,5")) == "B1"
    assert warnings("Plate,Box,Well,nmol\nP1,parcel,A1,5\nP2,parcel,A1,5") == []


def test_one_fault_on_every_sheet_is_one_problem():
    problem = the_error([sheet(f"R{n}", ["Well", "Amount"], ["A1", 5]) for n in range(5)])
    assert [place.sheet for place in problem.also_at] == ["R1", "R2", "R3", "R4"]


def test_tables_side_by_side_are_refused_and_not_half_read():
    problems = errors("Well,nmol,,Well,nmol\nA1,5,,A2,5")
    assert [problem.code for problem in problems] == ["ambiguous-column"]


@pytest.mark.parametrize(
    "order",
    [
        "Well,nmol\nA1,5\n[Setings]\nStrategy,shared",
        "Strategy,shared\nWell,nmol\nA1,5",
        "Well,Compound,nmol\nA1,x,5\n\nProfile,tecan-evo",
        "Well,nmol\nA1,5\n\nPlate,Labware,Amount (nmol)\nP,plate-96-v,10",
        [sheet("Sources", ["Well", "nmol"], ["A1", 5]), sheet("Destinatons", ["Plate", "Labware"])],
        [
            sheet("Sources", ["Well", "nmol"], ["A1", 5]),
            sheet("Plates", ["Plate", "Labware", "Copies"]),
        ],
    ],
)
def test_a_table_with_a_wrong_marker_or_none_is_refused(order):
    assert the_error(order).code == "unknown-table"


@pytest.mark.parametrize(
    "order", ["Well,nmol", "hello\nworld", "Well,Compound,nmol\nA1,Empty,", []]
)
def test_an_order_with_no_sources_says_so(order):
    assert the_error(order).code == "no-sources"


def test_a_frame_keeps_text_and_takes_missing_values_for_blanks():
    frame = pd.DataFrame(
        {
            "Well": ["A1", "B1"],
            "Barcode": ["007", None],
            "Amount (nmol)": pd.array([3.2, 4], dtype="float32"),
            "Volume (uL)": pd.array([pd.NA, 50], dtype="Int64"),
        }
    )
    sources = read([sheet_from_frame("Sources", frame)]).order.sources
    assert sources.barcode.tolist() == ["007", ""]
    assert (sources.amount.tolist(), sources.volume_ul.tolist()) == ([3.2, 4], [0, 50])


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([["Strategy", "shared"], ["Solvent", "water"]]),
        pd.DataFrame({"k": ["Strategy", "Solvent"], "v": ["shared", "water"]}),
        pd.DataFrame([{"Strategy": "shared", "Solvent": "water"}]),
        pd.Series({"Strategy": "shared", "Solvent": "water"}).to_frame(),
    ],
)
def test_settings_frames(frame):
    settings = valid(
        [sheet("Sources", HEADER, *ROWS), sheet_from_frame("Settings", frame)]
    ).settings
    assert (settings.strategy, settings.solvent) == ("shared", "water")
