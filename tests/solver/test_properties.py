import itertools
import json
import math

import pytest
from hypothesis import assume, given, settings

from tests.solver.by_hand import as_order, passes_rounded, serves_at, works_exactly
from tests.solver.chance import any_case, any_order, between, dice, narrow_case
from tests.solver.orders import order, plate, profile, tube, wells


def window_of(case):
    sources = as_order(case).plan().sources
    return None if math.isnan(sources.low[0]) else [sources.low[0], sources.high[0]]


def test_reference_windows(reference_data):
    lines = (reference_data / "windows.jsonl").read_text(encoding="utf-8").splitlines()
    assert len(lines) == 48
    for case in map(json.loads, lines):
        assert window_of(case) == (case["window"] and pytest.approx(case["window"], rel=1e-6)), case


@settings(max_examples=120)
@given(dice)
def test_a_concentration_works_exactly_when_it_is_inside_the_window(rng):
    case = any_case(rng)
    low, high = window_of(case) or (math.inf, -math.inf)
    edges = [edge * shift for edge in (low, high) for shift in (1 - 1e-6, 1 + 1e-6)]
    anywhere = [0.05 * 1.3 ** (step + rng.random()) for step in range(40)]
    for concentration in filter(math.isfinite, edges + anywhere):
        assert works_exactly(case, concentration) == (low <= concentration <= high)


@pytest.mark.parametrize("strategy", ["auto", "shared", "fixed-dilution", "individual"])
@pytest.mark.parametrize("profile", ["dummy", "dummy-narrow", None])
@settings(max_examples=10)
@given(rng=dice)
def test_every_plan_passes_its_replay(strategy, profile, rng):
    sheets = any_order(rng, profile, strategy)
    sheets.settings["If infeasible"] = "skip"
    plan = sheets.replayed()
    assert (plan.status == "planned") == (not plan.sources.refused.any())


@pytest.mark.parametrize("strategy", ["auto", "shared", "fixed-dilution", "individual"])
@settings(max_examples=150)
@given(rng=dice)
def test_nothing_is_refused_that_brute_force_can_pipette(strategy, rng):
    case = narrow_case(rng)
    source = case["source"]
    room = int((source["max_ul"] - source["volume_ul"]) * 10)
    if any(
        passes_rounded(case, tenths / 10)
        and works_exactly(case, source["amount"] / (source["volume_ul"] + tenths / 10))
        for tenths in [0, *range(50, room + 1)]
    ):
        assert as_order(case, 0.1, 5, strategy=strategy).plan().status == "planned"


@settings(max_examples=40)
@given(dice)
def test_the_number_of_concentrations_is_the_least_possible(rng):
    # A dry tube of A nmol in 100 µL, soluble to `limit`, has the window A/100 to `limit`.
    lows = [between(rng, 2, 60) for _ in range(rng.randint(2, 7))]
    windows = [(low, round(low * rng.uniform(1.05, 3), 2)) for low in lows]
    sheets = order(
        [
            tube(
                well, amount=round(low * 100), max_volume=100, dead_volume=1, max_concentration=high
            )
            for well, (low, high) in zip(wells(), windows, strict=False)
        ],
        [plate(amount=180)] if rng.random() < 0.5 and min(lows) > 2.5 else [],
        unlisted_positions="empty",
    )
    fewest = next(
        count
        for count in itertools.count(1)
        for points in itertools.combinations([high for _, high in windows], count)
        if all(any(low <= point <= high for point in points) for low, high in windows)
    )
    assert len(sheets.plan().racks[0].targets) == fewest


@settings(max_examples=60)
@given(dice)
def test_holes_cost_no_more_concentrations_than_brute_force_needs(rng):
    amount, final = between(rng, 12, 120), rng.choice([None, between(rng, 2, 6)])
    volumes = [between(rng, 30, 70) for _ in range(rng.randint(2, 5))]
    held = [
        (round(v * rng.uniform(8.5, 12), 1), v, round(v + between(rng, 2, 50), 1)) for v in volumes
    ]
    served = {
        frozenset(n for n, each in enumerate(held) if serves_at(*each, amount, final, target))
        for target in (4 * 1.002**step for step in range(560))
    }
    covers = (c for count in range(1, 6) for c in itertools.combinations(served, count))
    fewest = next((len(c) for c in covers if len(frozenset().union(*c)) == len(held)), None)
    assume(fewest)
    plan = order(
        [
            tube(well, amount=a, volume=v, max_volume=room, dead_volume=5)
            for well, (a, v, room) in zip(wells(), held, strict=False)
        ],
        [plate(amount=amount, final_concentration=final)],
        profile=profile(
            head=False, channels={"step_ul": 0.1}, solvent={"min_ul": 5, "step_ul": 0.1}
        ),
        strategy="shared" if fewest == 1 else "auto",
    ).plan()
    assert plan.status == "planned"
    assert len(plan.racks[0].targets) <= fewest


def follow_every_remedy(sheets):
    plan = sheets.plan()
    refusals = [problem for problem in plan.problems if problem.sources]
    assert bool(refusals) == (plan.status != "planned")
    for remedy in {remedy for problem in refusals for remedy in problem.remedies}:
        skips = remedy.changes[0].column == "If infeasible"
        after = sheets.changed(remedy.changes).plan()
        assert after.status == ("partial" if skips else "planned"), remedy.text
    return refusals


@settings(max_examples=40)
@given(dice)
def test_every_remedy_gives_a_feasible_order(rng):
    follow_every_remedy(any_order(rng))


@settings(max_examples=40)
@given(dice)
def test_every_remedy_for_one_tube_gives_a_feasible_order(rng):
    follow_every_remedy(as_order(rng.choice([any_case, narrow_case])(rng), 0.1, 5))
