import math

import pytest

from tests.intake.orders import cell, routes, the_error, valid, warnings

TWO_RACKS = "Rack,Well,nmol\nR1,A1,900\nR1,H12,900\nR2,B1,900\n"
ONE_TUBE = "Rack,Well,nmol\nR1,B2,900\n"
PLACES = "Plate,Labware,Source rack,Source well,Well,Copies,Amount (nmol)"
DOSES = "Amount (nmol),Final vol (uL),Final conc (mM),Initial vol (uL),Initial amount (nmol)"


def placed(*rows, sources=TWO_RACKS):
    return f"{sources}[Destinations]\n{PLACES}\n" + "".join(f"{row},10\n" for row in rows)


def dosed(row):
    return f"{ONE_TUBE}[Destinations]\nPlate,Labware,{DOSES}\nP,plate-96-v,{row}"


def test_a_plate_for_each_rack_and_copy():
    order = valid(placed("{rack}-x,plate-96-v,,,,2"))
    assert sorted(routes(order)) == [
        *("R1 A1 > R1-x-1 A1", "R1 A1 > R1-x-2 A1", "R1 H12 > R1-x-1 H12", "R1 H12 > R1-x-2 H12"),
        *("R2 B1 > R2-x-1 B1", "R2 B1 > R2-x-2 B1"),
    ]
    assert order.deliveries.copy.tolist() == [0, 0, 0, 1, 1, 1]
    assert order.requests.copies.tolist() == [2]


@pytest.mark.parametrize(
    ("quadrant", "first", "last"),
    [("Q1", "A1", "O23"), ("q2", "A2", "O24"), ("Q3", "B1", "P23"), ("Quadrant 4", "B2", "P24")],
)
def test_quadrants_of_a_384(quadrant, first, last):
    order = valid(placed(f"P,plate-384,R1,,{quadrant},"))
    assert routes(order) == [f"R1 A1 > P {first}", f"R1 H12 > P {last}"]


@pytest.mark.parametrize(
    ("labware", "plate", "last", "expected"),
    [("plate-384", "plate-1536", "P24", "AF48"), ("vials-24-4000", "plate-96-v", "D6", "H12")],
)
def test_quadrants_of_other_sizes(labware, plate, last, expected):
    order = placed(f"P,{plate},,,Q4,", sources=f"Rack,Well,nmol\nR,{last},900\n")
    assert routes(valid(order, labware=labware)) == [f"R {last} > P {expected}"]


def test_q1_on_a_1536_plate_is_a_well_among_wells_and_otherwise_must_be_spelt_out():
    def read(*wells):
        return placed(*(f"P,plate-1536,R1,B2,{well}," for well in wells), sources=ONE_TUBE)

    assert routes(valid(read("P1", "Q1"), labware="plate-384"))[1] == "R1 B2 > P Q1"
    assert routes(valid(read("Q01"), labware="plate-384")) == ["R1 B2 > P Q1"]
    assert routes(valid(read("Quadrant 1"), labware="plate-384")) == ["R1 B2 > P C3"]
    assert "may be a quadrant" in the_error(read("Q1"), labware="plate-384").message


@pytest.mark.parametrize("other", ["HITS", "Hits."])
def test_plates_spelt_almost_alike_are_told(other):
    (problem,) = warnings(placed("Hits,plate-96-v,R1,,,", f"{other},plate-96-v,R2,,,") + "```")
    assert "two plates" in problem.message


def test_cherry_picks():
    order = valid(placed("P,plate-384,r2,b01,P24,", "P,,R1,96,17,", "P,,,A1,C3,", "P,,R2,B1,,"))
    assert routes(order) == ["R2 B1 > P P24", "R1 H12 > P A2", "R1 A1 > P C3", "R2 B1 > P B1"]
    assert order.requests.sheet_row.tolist() == [7, 8, 9, 10]


@pytest.mark.parametrize(
    ("rows", "code", "at"),
    [
        (["P,plate-96-v,,,A1,"], "pooling", "A7"),
        (["P,plate-96-v,R1,,,", "P,plate-96-v,R2,B1,A1,"], "pooling", "A8"),
        (["P,plate-96-v,R1,,,2", "P-2,plate-96-v,R1,,,"], "pooling", "A8"),
        (["P,plate-96-v,R3,,,"], "unknown-source", "C7"),
        (["P,plate-96-v,R1,B1,,"], "unknown-source", "D7"),
        (["P,plate-96-v,,C1,,"], "unknown-source", "D7"),
        (["P,plate-96-v,R1,A1,I1,"], "bad-well", "E7"),
        (["P,plate-96-v,R1,A1,left,"], "bad-well", "E7"),
        (["P,vials-24-4000,R1,,,"], "bad-well", "E7"),
        (["P,plate-96-v,R1,,Q1,"], "bad-well", "E7"),
        (["{rack},plate-96-v,,,,"], "duplicate-name", "A7"),
        (["P,plate-96-v,R1,,,", "P,plate-384,R2,,,"], "conflicting-labware", "B8"),
        (["P,,,,,"], "missing-labware", "B7"),
        (["{rak}-x,plate-96-v,,,,"], "bad-value", "A7"),
        (["P,plate-96-v,R2,,,", ",plate-96-v,R1,,,"], "missing-value", "A8"),
        (["P,plate-96-v,,,,0"], "bad-value", "F7"),
        (["P,plate-96-v,,,,1.5"], "bad-value", "F7"),
        (["P,plate-96-v,,,,1000000000"], "over-limit", "F7"),
    ],
)
def test_layouts_that_are_refused(rows, code, at):
    problem = the_error(placed(*rows))
    assert (problem.code, cell(problem)) == (code, at)


@pytest.mark.parametrize(
    ("row", "amount", "volume", "concentration", "is_dried"),
    [
        ("200,100,,,", 200, 100, 2, False),
        ("200,,2,,", 200, 100, 2, False),
        (",100,2,,", 200, 100, 2, False),
        ("200,100,2,,", 200, 100, 2, False),
        (",100,2,20,50", 150, 100, 2, False),
        ("150,,2,20,50", 150, 100, 2, False),
        ("200,,,,", 200, None, None, False),
        ("200,,dry,,", 200, None, None, True),
        ("Contents,,2,,", None, None, 2, False),
        ("contents,100,,,", None, 100, None, False),
    ],
)
def test_any_two_fix_the_third(row, amount, volume, concentration, is_dried):
    order = valid(dosed(row))
    d, w = order.deliveries, order.wells
    read = [
        None if math.isnan(a[0]) else a[0] for a in (d.amount, w.final_ul, d.final_concentration)
    ]
    assert (read, w.dry_down[0]) == ([amount, volume, concentration], is_dried)


def test_a_request_remembers_which_two_it_gave():
    requests = valid(dosed("200,,2,,")).requests
    assert (requests.states_amount, requests.states_concentration, requests.states_volume) == (
        [True],
        [True],
        [False],
    )


@pytest.mark.parametrize(
    "row",
    [
        ",100,,,",
        ",,2,,",
        ",,dry,,",
        "300,100,2,,",
        "200,100,dry,,",
        "contents,100,2,,",
        ",100,2,50,200",
        "0,,,,",
    ],
)
def test_doses_that_are_open_or_contradictory(row):
    assert the_error(dosed(row)).place.row == 5


def test_contents_are_taken_once():
    order = f"{ONE_TUBE}[Destinations]\nPlate,Labware,Amount,Copies\nP,plate-96-v,contents,2"
    assert "more than once" in the_error(order).message


def test_limits_of_a_well():
    order = valid(f"""{ONE_TUBE}[Destinations]
        Plate,Labware,Amount (nmol),Max volume (uL),Min volume (uL),Initial volume (mL),Notes
        P,plate-96-v,10,150,5,0.02,for the assay
        Q,plate-96-v,10,,,,
    """)
    d = order.wells
    assert d.max_ul.tolist() == [150, order.plates[1].labware.max_ul]
    assert (d.min_ul.tolist(), d.initial_ul.tolist()) == ([5, 0], [20, 0])


def test_a_misspelt_column_is_an_error():
    order = dosed("10,50,,,").replace("Final vol ", "Finl volume ")
    assert 'Did you mean "Final volume"' in the_error(order).message


def test_a_value_under_no_header_is_an_error():
    order = f"{ONE_TUBE}[Destinations]\nPlate,Labware,Amount (nmol)\nP,plate-96-v,2,5"
    assert cell(the_error(order)) == "D5"


def test_an_initial_volume_past_the_wells_capacity_is_an_error_on_that_cell():
    problem = the_error(dosed("10,,,400,"))
    assert (cell(problem), problem.code) == ("F5", "conflicting-values")
    assert "400 µL, but the well may hold 350 µL" in problem.message


@pytest.mark.parametrize("name", ["{rak}-a", "{rack-a", "rack}-a", "{Rack ID}", "{plate}"])
def test_a_misspelt_rack_field_is_an_error(name):
    assert "{rack}" in the_error(placed(f"{name},plate-96-v,,,,1", sources=ONE_TUBE)).message


@pytest.mark.parametrize("name", ["P{1}", "{{7*7}}", "a{%b%}"])
def test_other_braces_in_a_plate_name_are_text(name):
    assert valid(placed(f"{name},plate-96-v,,,,1", sources=ONE_TUBE)).plates[0].name == name
