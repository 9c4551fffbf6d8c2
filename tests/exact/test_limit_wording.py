"""A refusal must give the figures of the limit that was passed."""

import numpy as np
import pytest

from planner.solver.limits import LIMITS
from planner.solver.mass_balance import LimitWording, MassBalance
from planner.solver.pipettes import PipetteRules
from planner.solver.tubes import Tubes
from tests.exact.bench import draw, one_tube
from tests.solver.orders import order, plate, profile, solution, tube


def explain(name, wording):
    return next(limit for limit in LIMITS if limit.name == name).otherwise(wording)


def said(name, sheets, by_head=False):
    read = sheets.read()
    tubes = Tubes.of(read).with_head(np.array([by_head]))
    wording = LimitWording(read, MassBalance(tubes, PipetteRules.of(read)), 0, 0)
    return explain(name, wording)


def dosing(amount=200, **well):
    return order([tube(amount=3000)], [plate(amount=amount, **well)])


@pytest.mark.parametrize(
    ("name", "well", "ending"),
    [
        ("destination-overflow", {}, "would fill the well past 350 µL"),
        ("destination-overflow", {"initial_volume": 30}, "would fill the well past 350 µL in all"),
        ("destination-overflow", {"final_volume": 80}, "would fill the well past 80 µL"),
        ("destination-underfill", {"min_volume": 25}, "under its least 25 µL"),
        ("destination-too-dilute", {"final_volume": 80}, "would not reach 2.5 mM in the well"),
        (
            "destination-too-dilute",
            {"final_volume": 80, "initial_volume": 30},
            "would not reach 2.5 mM in the well, which already holds 30 µL",
        ),
        (
            "destination-final-overflow",
            {"final_volume": 80},
            "topped off to 80 µL at 2.5 mM, would overflow the 350 µL well",
        ),
    ],
)
def test_a_wells_limit(name, well, ending):
    sentence = said(name, dosing(**well))
    assert sentence.startswith("200 nmol for plate P1")
    assert sentence.endswith(ending)


@pytest.mark.parametrize(
    ("well", "final"), [({"final_volume": 80}, "80 µL"), ({"final_concentration": 2}, "2 mM")]
)
def test_contents_are_topped_off_to_the_one_figure_that_was_ordered(well, final):
    assert said("destination-final-overflow", dosing("contents", **well)) == (
        f"its contents for plate P1, topped off to {final}, would overflow the 350 µL well"
    )


@pytest.mark.parametrize(
    ("max_ul", "ending"),
    [(350, "more than the 12 µL that Max solvent allows"), (40, "past 40 µL in all")],
)
def test_max_solvent_is_blamed_only_where_it_is_the_tighter(max_ul, ending):
    read = dosing(initial_volume=30, max_solvent="12%", assay_volume="100 uL").read()
    tubes = one_tube(3000, draw(200, initial_ul=30, max_ul=min(max_ul, 30 + 12)))
    wording = LimitWording(read, MassBalance(tubes, PipetteRules.of(read)), 0, 0)
    assert explain("destination-overflow", wording).endswith(ending)


@pytest.mark.parametrize(
    ("amount", "loss_ul", "ending"),
    [
        (3001, 0, "is less than the 3,001 nmol that the transfers take"),
        (3000, 0, "not cover the 3,000 nmol that the transfers take and 20 µL of dead volume"),
        (2900, 2, "the 2,900 nmol that the transfers take and 22 µL of dead volume and loss"),
    ],
)
def test_a_shortage(amount, loss_ul, ending):
    site = profile(head=False, channels={"loss_ul": loss_ul})
    sheets = order([tube(amount=3000)], [plate(amount=amount)], profile=site)
    assert said("not-enough-compound", sheets).endswith(ending)


@pytest.mark.parametrize(("amount", "blank"), [(0, True), (0.5, False)])
def test_only_a_blank_is_said_to_hold_nothing(amount, blank):
    read = dosing().read()
    balance = MassBalance(one_tube(amount, draw(200)), PipetteRules.of(read))
    sentence = explain("not-enough-compound", LimitWording(read, balance, 0, 0))
    assert (sentence == "the tube holds no compound") == blank


@pytest.mark.parametrize(("by_head", "most"), [(False, "channels' 1,000"), (True, "head's 200")])
def test_the_pipette_is_named(by_head, most):
    assert said("transfer-too-large", dosing(), by_head).endswith(f"more than the {most} µL")
    owner = most.split()[0]  # both go down to 1 µL
    assert said("transfer-too-small", dosing(), by_head).endswith(f"less than the {owner} 1 µL")


@pytest.mark.parametrize(
    ("labware", "vessel"),
    [("tubes-96-1400", "1,200 µL tube"), ("plate-96-v", "350 µL source well")],
)
def test_the_vessel_is_named(labware, vessel):
    sheets = order([tube(amount=3000)], [plate(amount=200)], source_labware=labware)
    assert said("source-overflow", sheets) == f"its 3,000 nmol would overflow the {vessel}"


@pytest.mark.parametrize(
    ("setting", "ending"),
    [("no", "Dilute sources is no"), ("yes", "as it is"), ("if needed", "as it is")],
)
def test_why_a_solution_may_not_be_diluted(setting, ending):
    sheets = order([solution()], [plate(amount="20 uL")], dilute_sources=setting)
    assert said("not-diluted", sheets).endswith(ending)
