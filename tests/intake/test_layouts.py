"""Names, ranges, areas and controls."""

import random

import pytest

from planner.intake.read import read_order
from tests.intake.layouts import layout, order_of, places, wells_of
from tests.intake.orders import LABWARE, cell, errors, file, read, the_error, valid

HEADER = "Plate,Compound,Well,Fill,Replicates,Copies,Amount (nmol),Final volume (uL)"


def laid(*rows, names="abc"):
    """Each row is its first six cells."""
    full = [
        row + "," * (5 - row.count(",")) + (",,50" if "DMSO" in row else ",10,50") for row in rows
    ]
    return order_of(HEADER, *full, names=names)


@pytest.mark.parametrize(
    ("well", "expected"),
    [
        ("A1:B2", "A1 B1 A2 B2"),
        ("b2 : a01", "A1 B1 A2 B2"),
        ("A1; C1", "A1 C1"),
        ("A1 A3-A4", "A1 A3 A4"),
        ("A1:B1;B1:B2", "A1 B1 B2"),
        ("A:1", "A1"),
    ],
)
def test_a_named_compound_goes_into_each_well(well, expected):
    assert layout(valid(laid(f"P,b,{well}"))) == {f"P {name}": "b" for name in expected.split()}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("P,,A1:B2", "A1 B1 A2"),
        ("P,,A1:B2,across", "A1 A2 B1"),
        ("P,,next", "A1 B1 C1"),
        ("P,,G1:H3,,2", "G1 H1 G2 H2 G3 H3"),
    ],
)
def test_an_area_is_filled_in_order(row, expected):
    order = valid(laid(row))
    assert places(order) == [f"P {name}" for name in expected.split()]
    assert order.deliveries.source.tolist() == sorted(order.deliveries.source)


def test_an_area_follows_the_file_where_racks_alternate():
    order = "Rack,Well,ID,nmol\nR,A1,a,9\nS,A1,b,9\nR,B1,c,9\n"
    order += "[Destinations]\nPlate,Labware,Well,Amount\nP,plate-384,next,1 nmol"
    assert layout(valid(order)) == {"P A1": "a", "P B1": "b", "P C1": "c"}


def test_controls_repeat_on_each_plate_and_areas_pass_over_them():
    text = laid("P{n},,A1:D1", "P{n},d,B1", "P{n},DMSO,D1", names="abcd")
    order = valid(text)
    assert layout(order) == {
        **{"P1 A1": "a", "P1 B1": "d", "P1 C1": "b", "P1 D1": "solvent"},
        **{"P2 A1": "c", "P2 B1": "d", "P2 D1": "solvent"},
    }
    assert order.deliveries.is_control.tolist() == [False] * 3 + [True] * 2
    assert order.wells.request.tolist() == [-1] * 5 + [2] * 2
    assert "control-left-out" in [problem.code for problem in read(text).problems]


def test_controls_follow_copies_and_racks():
    assert wells_of(valid(laid("P,,next,,,2", "P,c,H12")), "c") == ["P-1 H12", "P-2 H12"]
    text = laid("{rack}x", "{rack}x,k,H12", names="a") + "S,1,b,100,10\nK,1,k,100,10"
    assert layout(valid(text)) == {"Rx A1": "a", "Sx A1": "b", "Rx H12": "k", "Sx H12": "k"}


def test_next_and_rest_take_what_other_rows_leave():
    order = valid(laid("P,DMSO,rest", "P,c,next,,2", "P,,A1:D1", "P,a,next"))
    assert list(layout(order).items())[-6:] == [
        *(("P D1", "c"), ("P E1", "c"), ("P A1", "a"), ("P B1", "b"), ("P C1", "c"), ("P F1", "a"))
    ]
    assert len(wells_of(order, "solvent")) == 90


def test_replicates_stay_on_one_plate():
    order = valid(laid("P{n},,A1:E1,,2"))
    assert wells_of(order, "c") == ["P2 A1", "P2 B1"]


def test_replicates_are_copies_in_a_row_that_copies_a_rack():
    order = valid(
        order_of("Plate,Well,Replicates,Amount (nmol)", "P,,2,1", "Q,next,2,1", names="a")
    )
    assert places(order) == ["P-1 A1", "P-2 A1", "Q A1", "Q B1"]


def test_random_depends_on_the_order_alone():
    text = laid("P,,A1:H6,random,4")
    wells = places(valid(text))
    assert wells == places(valid(file(text, "other.csv"))) != places(valid(text, order_id="2"))
    assert len(set(wells)) == 12 and all(int(well[3:]) <= 6 for well in wells)
    assert len({well[3:] for well in wells}) > 2


def test_kept_wells_are_passed_over_and_never_entered():
    header = "Plate,Well,Amount (nmol),Initial volume (uL)"
    order = valid(order_of(header, "P{n},A1:C1,1,", "P1,A1:B1,,20"))
    assert layout(order) == {
        "P1 A1": "kept",
        "P1 B1": "kept",
        "P1 C1": "a",
        "P2 A1": "b",
        "P2 B1": "c",
    }
    assert cell(the_error(order_of(header, "P,,1,", "P,C1,,20"))) == "B6"


@pytest.mark.parametrize(
    ("asked", "names", "found"),
    [
        ("cpd 7", ["CPD 007", "CPD 70"], "CPD 007"),
        ("Ab", ["AB", "Ab"], "Ab"),
        ("(-)-X", ["(+)-x", "(-)-x"], "(-)-x"),
        ("X 1.5", ["x 1.05", "x 1.5"], "x 1.5"),
    ],
)
def test_a_name_is_matched_exactly_and_then_loosely(asked, names, found):
    assert layout(valid(laid(f"P,{asked},A1", names=names))) == {"P A1": found}


def test_a_name_in_doubt_is_refused():
    assert "may be" in the_error(laid("P,ab,A1", names=["AB", "Ab"])).message
    assert 'mean "aspirin"' in the_error(laid("P,asprin,A1", names=["aspirin"])).message


def test_the_tubes_of_one_compound_are_a_stock():
    sources = "Rack,Well,ID,Barcode,nmol\nR,A1,x,011,9\nS,A1,x,012,9\nS,B1,x,013,9\n"
    rows = "P,x,,A1\nP,x,S,A2\nP,12,,A3"
    text = f"{sources}[Destinations]\nPlate,Compound,Source rack,Well\n{rows}"
    order = valid(text, destination_labware="plate-384", destination_amount="1 nmol")
    assert [stock.tolist() for stock in order.stocks] == [[0, 1, 2], [1, 2]]
    assert order.deliveries.source.tolist() == [0, 1, 1]
    assert order.deliveries.stock.tolist() == [0, 1, -1]


@pytest.mark.parametrize(
    ("rows", "code", "at"),
    [
        (["P,a,A1:I1"], "bad-well", "C5"),
        (["P,a,A1:AZ9999"], "bad-well", "C5"),
        (["P,a,A1:ZZ99999"], "bad-well", "C5"),
        (["P,a,A1-B3"], "bad-well", "C5"),
        (["P,a,A1:B1:C1"], "bad-well", "C5"),
        (["P,DMSO,I1"], "bad-well", "C5"),
        (["P,,A1:B1"], "area-too-small", "C5"),
        (["P,,A1:D1", "P,,A1:D1"], "area-too-small", "C6"),
        (["P{n},,A1:B1,,3"], "area-too-small", "C5"),
        (["P{n},,A1", "P{n},DMSO,A1"], "area-too-small", "C5"),
        (["P,,A1:D1", "P,,A1:H1"], "pooling", "C6"),
        (["P,a,A1:B1", "P,b,B1:C1"], "pooling", "C6"),
        (["P,a,A1", "P,DMSO,A1"], "pooling", "C6"),
        (["P,z,A1"], "unknown-source", "B5"),
        (["P,,next,sideways"], "bad-value", "D5"),
        (["P,,next,,2.5"], "bad-value", "E5"),
        (["P{n},,next,,1000000"], "over-limit", "E5"),
        (["P,a,A1,,3"], "conflicting-values", "E5"),
        (["P,a,A1:H12,,,100000"], "over-limit", "F5"),
        (["{rack}x,DMSO,next"], "bad-well", "C5"),
        (["P,DMSO"], "missing-value", "C5"),
        (["{rack}x,DMSO,A1"], "bad-value", "A5"),
    ],
)
def test_layouts_that_are_refused(rows, code, at):
    problem = the_error(laid(*rows))
    assert (problem.code, cell(problem)) == (code, at)


MAPS = """
    [Destinations]
    Plate: Assay
    Compound,1,2,3
    A,a,b,DMSO
    B,b,Empty,

    Amount (nmol),1,2,3
    A,10,1,0
    B,5,,{}
    [Sources]
    Well,ID,nmol
    A1,a,900
    B1,b,900
"""
MAP_SETTINGS = {"destination_labware": "plate-96-v", "destination_final_volume": "50 uL"}


def test_plate_maps():
    order = valid(MAPS.format(""), **MAP_SETTINGS)
    assert layout(order) == {
        "Assay A1": "a",
        "Assay B1": "b",
        "Assay A2": "b",
        "Assay A3": "solvent",
    }
    assert order.deliveries.amount.tolist() == [10, 5, 1]
    assert cell(errors(MAPS.format(7), **MAP_SETTINGS)[0]) == "D9"


def test_a_map_of_figures_draws_on_each_wells_own_position():
    text = "Well,ID,nmol\nA1,a,900\nB1,b,900\n[Destinations]\nAmount (nmol),1,2\nA,0,\nB,4,"
    assert layout(valid(text, destination_plate="P", **MAP_SETTINGS)) == {"P B1": "b"}


def test_another_tools_layout():
    stocks = file("cmpdname,highest_stock_mM,solvent\nash,100,DMSO\nDMSO,0,DMSO")
    wells = file(
        "\ufeffplateID,well,cmpdname,CONCuM,cmpdnum\np,D04,ash,3,ash_3\np,D05,DMSO,0,x", "l.csv"
    )
    settings = [
        *(("Source labware", LABWARE), ("Source volume", "40 uL")),
        *(("Destination labware", "plate-384"), ("Destination assay volume", "50 uL")),
    ]
    (problem, *_) = read_order(stocks, destinations=wells, overrides=settings).problems
    assert any("Destination backfill" in remedy.text for remedy in problem.remedies)

    settings.append(("Destination backfill", "yes"))
    reading = read_order(stocks, destinations=wells, overrides=settings)
    assert layout(reading.order) == {"p D4": "ash", "p D5": "solvent"}
    assert reading.order.deliveries.amount.tolist() == [0.15]
    assert reading.order.sources.is_solvent.tolist() == [False, True]
    assert any('"cmpdnum"' in problem.message for problem in reading.problems)


@pytest.mark.parametrize("seed", range(25))
def test_areas_fill_as_counting_off_the_free_wells_does(seed):
    pick = random.Random(seed)
    names = [f"s{n}" for n in range(pick.randint(1, 40))]
    height, width, times = pick.randint(3, 8), pick.randint(3, 12), pick.randint(1, 3)
    fill = pick.choice(["down", "across"])
    area = [(r, c) for r in "ABCDEFGH"[:height] for c in range(1, width + 1)]
    area = [f"{r}{c}" for r, c in sorted(area, key=lambda w: w[::-1] if fill == "down" else w)]
    controls = pick.sample(area, 3)
    free = [well for well in area if well not in controls]

    expected, plate, left = {}, 0, []
    for name in names:
        if len(left) < times:
            plate, left = plate + 1, list(free)
            expected |= {f"P{plate} {well}": "k" for well in controls}
        expected |= {f"P{plate} {left.pop(0)}": name for _ in range(times)}
    rows = f"P{{n}},,A1:{area[-1]},{fill},{times}", f"P{{n}},k,{';'.join(controls)}"
    assert layout(valid(laid(*rows, names=["k", *names]))) == expected
