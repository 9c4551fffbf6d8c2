"""Series, assay volumes, pools, and doses by volume."""

import numpy as np
import pytest

import rackplan
from planner.intake.files import load
from planner.intake.read import read_order
from planner.order import BY_MASS, TO_THE_LARGEST
from tests.intake.layouts import layout, order_of, places, wells_of
from tests.intake.orders import cell, errors, read, the_error, valid

SERIES = "Plate,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent,Backfill"
LIQUIDS = (
    "Well,ID,Volume (uL),Conc (ng/uL)\nA1,a,80,{}\nB1,b,80,20\n"
    "[Destinations]\nPlate,Labware,Source well,Amount\n"
)


@pytest.mark.parametrize(
    ("cells", "micromolar"),
    [
        ("9,3,3", [9, 3, 1]),
        ("10,3,half-log", [10, 10**0.5, 1]),
        ("10; 3; 1,,", [10, 3, 1]),
        ("10; 3; 1 uM,3,", [10, 3, 1]),
        ("1 uM; 30 nM,,", [1, 0.03]),
    ],
)
def test_a_series(cells, micromolar):
    order = valid(order_of(SERIES, f"P,A1:H12,{cells},50,0.5%,yes", names="a"))
    deliveries, wells = order.deliveries, order.wells
    assert deliveries.final_concentration * 1000 == pytest.approx(micromolar)
    assert deliveries.amount == pytest.approx(np.array(micromolar) * 0.05)
    assert deliveries.point.tolist() == list(range(len(micromolar)))
    assert (wells.max_added_ul[0], wells.backfill_ul[0]) == (0.25, TO_THE_LARGEST)
    assert np.isnan(wells.final_ul).all()


def test_a_series_keeps_to_one_line_if_it_can_and_always_to_one_plate():
    order = valid(order_of(SERIES, "P,A1:H8,9,3,3,50,,"))
    assert wells_of(order, "c") == ["P B1", "P B2", "P B3"]
    assert order.deliveries.series.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    order = valid(order_of(SERIES, "P{n},A1:D2,9,3,3,50,,"))
    assert wells_of(order, "b") == ["P1 B2", "P1 C1", "P1 C2"]
    assert wells_of(order, "c") == ["P2 A1", "P2 A2", "P2 B1"]


def test_a_series_takes_tubes_of_one_name_as_one_compound():
    order = valid(order_of(SERIES, "P,,9,2,3,50,,", names="aba"))
    assert list(layout(order).values()) == ["a", "a", "b", "b"]
    assert order.deliveries.stock.tolist() == [0, 0, -1, -1]
    assert order.stocks[0].tolist() == [0, 2]


def test_defaults_for_samples_pass_over_the_solvent():
    defaults = {"final concentration": "8; 2 uM", "assay volume": "50 uL", "backfill": "100 nL"}
    text = order_of("Plate,Compound,Well", "P,,next", "P,DMSO,A1", names="a")
    order = valid(text, **{f"destination {name}": value for name, value in defaults.items()})
    assert layout(order) == {"P A2": "a", "P A3": "a", "P A1": "solvent"}
    assert order.deliveries.amount.tolist() == [0.4, 0.1]
    assert order.wells.backfill_ul.tolist() == [0.1] * 3


@pytest.mark.parametrize(
    ("cells", "code", "at"),
    [
        ("9,3,,50,,", "missing-value", "E5"),
        ("9,,3,50,,", "missing-value", "D5"),
        ("9,3,0.5,50,,", "bad-value", "E5"),
        ("9,30,1e9,50,,", "bad-value", "E5"),
        ("9,1e6,3,50,,", "over-limit", "D5"),
        ("9;3,3,,50,,", "conflicting-values", "D5"),
        ("9;3,,3,50,,", "conflicting-values", "E5"),
        ("9;x,,,50,,", "bad-value", "C5"),
        ("9;0,,,50,,", "bad-value", "C5"),
        ("9;;3,,,50,,", "bad-value", "C5"),
        ("9;3 nM,,,50,,", "bad-unit", "C5"),
        ("9,,,50,0.5,", "no-unit", "G5"),
        ("9,,,50,0.1%,1 uL", "conflicting-values", "H5"),
        ("9,,,50,,maybe", "bad-value", "H5"),
        ("9,,,5000,,", "conflicting-values", "F5"),
    ],
)
def test_series_that_are_refused(cells, code, at):
    problem = the_error(order_of(SERIES, f"P,next,{cells}"))
    assert (problem.code, cell(problem)) == (code, at)


@pytest.mark.parametrize(
    ("header", "cells", "amount", "concentration"),
    [
        ("Amount (nmol),Assay volume (uL)", "1,50", 1, 0.02),
        ("Final conc (mM),Assay volume (uL),Initial amount (nmol)", "0.1,50,2", 3, 0.1),
        ("Final conc (mM),Initial volume (uL),Initial amount (nmol)", "0.1,40,1", 3, 0.1),
        ("Amount (uL),Assay volume (uL)", "2,50", 20, 0.4),
    ],
)
def test_doses_with_no_top_off(header, cells, amount, concentration):
    order = valid(order_of(f"Plate,{header}", f"P,{cells}", names="a"))
    deliveries = order.deliveries
    assert (deliveries.amount[0], deliveries.final_concentration[0]) == (amount, concentration)
    assert np.isnan(order.wells.final_ul[0])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Amount (nmol),Final volume (uL),Backfill", "1,50,yes"),
        ("Amount (nmol),Notes,Max solvent", "1,,1%"),
        ("Amount (uL),Notes,Final volume (uL)", "60,,50"),
        ("Amount (nmol),Assay volume (uL),Final volume (uL)", "1,40,50"),
    ],
)
def test_figures_that_contradict_one_another(header, cells):
    assert cell(the_error(order_of(f"Plate,{header}", f"P,{cells}"))) == "D5"


POOL = "Plate,Compound,Well,Final concentration (mM),Final volume (uL),Pool"


def test_a_pool_is_one_well_whose_volume_any_row_may_give():
    order = valid(order_of(POOL, "P,a,A1,1,,m", "P,b,A1,2,50,M"))
    assert (layout(order), order.wells.final_ul.tolist()) == ({"P A1": "a+b"}, [50])
    assert order.deliveries.amount.tolist() == [50, 100]


def test_a_pooled_compound_joins_each_well_of_an_area():
    order = valid(order_of(POOL, "P,,A1:C1,1,50,m", "P,c,A1:B1,2,50,m"))
    assert layout(order) == {"P A1": "a+c", "P B1": "b+c", "P C1": "c"}


@pytest.mark.parametrize(
    ("rows", "at"),
    [
        (["P,a,A1,1,40,m", "P,b,A1,2,50,m"], "E6"),
        (["P,a,A1,1,50,m", "P,b,A1,2,50,k"], "C6"),
        (["P,a,A1,1,50,no", "P,b,A1,2,50,no"], "C6"),
    ],
)
def test_pools_that_are_refused(rows, at):
    assert cell(the_error(order_of(POOL, *rows))) == at


def test_a_pool_needs_a_volume_from_some_row():
    assert the_error(order_of(POOL, "P,,A1,1,,m")).code == "missing-value"


def test_crossed_series():
    header = "Plate,Compound,Well,Fill,Final conc (mM),Replicates,Final volume (uL),Pool"
    order = valid(order_of(header, "P,a,A1:B2,across,2;1,2,50,m", "P,b,A1:B2,down,4;3,2,50,m"))
    held = {place: [] for place in places(order)}
    for well, dose in zip(order.deliveries.well, order.deliveries.final_concentration, strict=True):
        held[places(order)[well]].append(dose)
    assert held == {"P A1": [2, 4], "P A2": [1, 4], "P B1": [2, 3], "P B2": [1, 3]}


@pytest.mark.parametrize(("reading", "is_unknown"), [("", True), ("0", False)])
def test_by_volume_needs_no_concentration(reading, is_unknown):
    order = valid(LIQUIDS.format(reading) + "P,plate-96-v,,35 uL\nQ,plate-96-v,B1,40 ng")
    assert order.sources.amount_unknown.tolist() == [is_unknown, False]
    assert (order.units, order.deliveries.amount.tolist()) == (BY_MASS, [0, 700, 40])
    assert order.deliveries.volume_ul[:2].tolist() == [35, 35]


def test_a_source_with_no_concentration_cannot_be_ordered_by_amount():
    text = LIQUIDS.format("") + "P,plate-96-v,,35 uL\nQ,plate-96-v,,40 ng"
    assert cell(the_error(text)) == "D2"
    assert valid(text, if_infeasible="skip").deliveries.source.tolist() == [1, 1]


def test_a_dry_tube_by_volume_needs_a_target():
    text = "Well,nmol\nA1,900\n[Destinations]\nPlate,Labware,Amount\nP,plate-96-v,5 uL"
    assert "Target" in the_error(text).remedies[0].text
    deliveries = valid(text, target="4 mM").deliveries
    assert deliveries.amount[0] == 20 and np.isnan(deliveries.volume_ul[0])


def test_a_mass_of_a_compound_with_two_mws_is_refused():
    text = "Well,ID,nmol,MW\nA1,a,900,300\nB1,a,900,336\n[Destinations]\nPlate,Compound,Amount\n"
    assert valid(text + "P,a,1 nmol", destination_labware="plate-384").deliveries.stock[0] == 0
    assert "MW" in the_error(text + "P,a,1 ug", destination_labware="plate-384").message


def test_solvent_by_volume_is_its_final_volume():
    header = "Plate,Compound,Well,Amount,Initial volume (uL),Final volume"
    assert valid(order_of(header, "P,DMSO,A1,5 uL,20,")).wells.final_ul.tolist() == [25]
    assert cell(the_error(order_of(header, "P,DMSO,A1,5 uL,,dry"))) == "F5"


def test_a_volume_of_a_compound_at_two_strengths_is_refused():
    text = order_of("Plate,Compound,Well,Amount", "P,a,A1,5 uL", names="a") + "R,2,a,100,1"
    assert cell(the_error(text)) == "B5"


@pytest.mark.parametrize("reading", ["0", "-0.03"])
def test_nearest_takes_a_reading_of_0_or_less_as_0(reading):
    text = LIQUIDS.format(reading) + "P,plate-96-v,,40 ng"
    order = valid(text, if_infeasible="nearest")
    assert (order.sources.amount[0], order.sources.amount_unknown[0]) == (0, False)
    assert order.deliveries.amount.tolist() == [40, 40]
    assert cell(errors(text)[0]) == "D2"


def test_solvent_is_a_source_only_in_an_order_that_needs_it():
    def text(backfill):
        return (
            order_of("Plate,Amount (nmol),Backfill", f"P,1,{backfill}", names="a") + "R,2,DMSO,50,"
        )

    order = valid(text("yes"))
    assert (order.sources.is_solvent.tolist(), layout(order)) == ([False, True], {"P A1": "a"})
    assert "solvent-only" in [problem.code for problem in read(text("no")).problems]


def test_iplaids_files_are_read_as_they_stand(reference_data):
    settings = {
        "Source labware": "echo-384ldv",
        "Source volume": "10 uL",
        "Destination labware": "plate-384",
        "Destination assay volume": "50 uL",
        "Destination max solvent": "0.1%",
        "Destination backfill": "yes",
    }
    stocks, wells = (load(reference_data / f"designs/iplaid-{n}.csv") for n in ("stocks", "layout"))
    order = read_order(stocks, destinations=wells, overrides=list(settings.items())).order
    assert (len(order.deliveries), len(wells_of(order, "solvent"))) == (84, 21)
    assert (layout(order)["plate_1 D6"], order.deliveries.amount[2]) == ("Etoposide", 1.5)


def test_a_run_keeps_its_layout(tmp_path):
    (tmp_path / "tubes.csv").write_text("Well,ID,nmol,Labware\nA1,a,5000,tubes-96-1400")
    wells = tmp_path / "layout.csv"
    wells.write_text("Plate,Labware,Well,Compound,Amount (nmol),Colour\nP,plate-96-v,C2,a,200,red")
    result = rackplan.plan(tmp_path / "tubes.csv", wells, out=tmp_path / "run")
    assert result.status == "planned"
    assert (tmp_path / "run" / "layout.csv").read_bytes() == wells.read_bytes()
