"""The search for intermediates, against brute force and against pouring its answer forward."""

import math
import random
from collections import Counter
from itertools import product

import pytest

from device_profiles.schema import Labware, Pipette, Solvent
from planner.routes.intermediates import prefills
from planner.routes.intermediates.finder import Finder
from planner.routes.intermediates.model import Dose, Equipment, NoRoute, Route, StockSolution

LDV = Labware(name="ldv", kind="plate", rows=16, columns=24, max_ul=12, dead_ul=3)
V96 = Labware(name="v", kind="plate", rows=8, columns=12, max_ul=350, dead_ul=20)
DROPS = Equipment(Pipette(min_ul=0.0025, max_ul=10, step_ul=0.0025), 12, 3, prefills.by_hand(LDV))
BIG_DROPS = Equipment(Pipette(min_ul=0.025, max_ul=10, step_ul=0.025), 12, 3, prefills.by_hand(LDV))
TIPS = Equipment(
    Pipette(min_ul=2, max_ul=950, step_ul=0.01, loss_ul=0.5, loss_fraction=0.02),
    350,
    20,
    prefills.by_instrument(V96, Solvent(min_ul=2, max_ul=950, step_ul=0.01), 2),
)
SLACK = 1e-9


def series(top_um, points, fold, assay_ul, solvent, replicates=1):
    amounts = (top_um / 1000 * assay_ul / fold**point for point in range(points))
    return tuple(Dose(amount, assay_ul * solvent, replicates) for amount in amounts)


def pour(route, stocks, doses, equipment, tolerance):
    assert isinstance(route, Route), route
    pipette = equipment.pipette
    strength = [stock.concentration for stock in stocks]
    left = [stock.usable_ul for stock in stocks]

    def draw(vessel, volume, times=1):
        assert pipette.min_ul - SLACK <= volume <= pipette.max_ul + SLACK
        assert volume / pipette.step_ul == pytest.approx(round(volume / pipette.step_ul), abs=1e-6)
        left[vessel] -= times * (volume * (1 + pipette.loss_fraction) + pipette.loss_ul)
        assert left[vessel] >= -SLACK
        return volume * strength[vessel]

    for well in route.intermediates:
        total = well.transfer_ul + well.prefill_ul
        assert well.prefill_ul in equipment.prefills_ul
        assert total <= equipment.well_max_ul + SLACK
        strength.append(draw(well.parent, well.transfer_ul) / total)
        left.append(total - equipment.well_dead_ul)
    made = Counter()
    for entry in route.draws:
        dose = doses[entry.dose]
        amount = draw(entry.origin, entry.volume_ul, entry.replicates)
        assert abs(amount / dose.amount - 1) <= tolerance + SLACK
        assert entry.volume_ul <= dose.most_ul + SLACK
        made[entry.dose] += entry.replicates
    assert made == {index: dose.replicates for index, dose in enumerate(doses)}


def brute_force(stocks, doses, equipment, tolerance, most_wells):
    """The least (wells, levels) over every tree of wells. The pipette's step is 1 µL."""
    volumes = range(int(equipment.pipette.min_ul), int(equipment.pipette.max_ul) + 1)
    mixtures = [
        (transfer, prefill)
        for transfer, prefill in product(volumes, equipment.prefills_ul)
        if transfer + prefill <= equipment.well_max_ul
    ]

    def gives(strength):
        return frozenset(
            index
            for index, dose in enumerate(doses)
            for volume in volumes
            if volume <= dose.most_ul
            and abs(volume * strength / dose.amount - 1) <= tolerance + 1e-10
        )

    trees = {frozenset((stock.concentration, 0) for stock in stocks)}
    known = {}
    for wells in range(most_wells + 1):
        if wells:
            trees = {
                tree | {(strength * transfer / (transfer + prefill), level + 1)}
                for tree in trees
                for strength, level in tree
                for transfer, prefill in mixtures
            }
        known |= {s: gives(s) for s in {s for tree in trees for s, _ in tree} - known.keys()}
        levels = [
            max(level for _, level in tree)
            for tree in trees
            if len(frozenset().union(*(known[strength] for strength, _ in tree))) == len(doses)
        ]
        if levels:
            return wells, min(levels)
    return None


def test_small_problems_take_the_brute_force_least_wells_and_levels():
    equipment = Equipment(Pipette(min_ul=1, max_ul=5, step_ul=1), 60, 0, (30.0, 45.0))
    seen = Counter()
    for seed in range(70):
        chance = random.Random(seed)
        stocks = tuple(
            StockSolution(chance.uniform(2, 10), 500) for _ in range(chance.choice([1, 1, 2]))
        )
        top = stocks[0].concentration
        amounts = [top * 10 ** chance.uniform(-2.6, 0) for _ in range(chance.randint(1, 4))]
        doses = tuple(Dose(amount, chance.randint(2, 5)) for amount in amounts)
        tolerance = chance.choice([0.03, 0.06, 0.12])
        least = brute_force(stocks, doses, equipment, tolerance, 3)
        route = Finder(equipment, tolerance).route(stocks, doses)
        seen[least] += 1
        if least is None:
            assert isinstance(route, NoRoute) or len(route.intermediates) > 3, seed
        else:
            pour(route, stocks, doses, equipment, tolerance)
            assert (len(route.intermediates), route.levels) == least, seed
    assert {(1, 1), (2, 1), (2, 2), (3, 2), (3, 3), None} <= set(seen)


@pytest.mark.parametrize(
    ("doses", "tolerance", "most"),
    [
        (series(10, 10, 3, 25, 0.005), 0.02, 3),
        (series(100, 12, math.sqrt(10), 12, 0.01), 0.05, 3),
        (series(10, 9, math.sqrt(10), 60, 0.002), 0.05, 2),
        (series(10, 6, 3, 50, 0.001), 0.1, 1),
        (series(57.5, 7, 5, 4, 0.00575), 0.1, 3),
    ],
)
def test_published_designs(doses, tolerance, most):
    stocks = (StockSolution(10, 7),)
    route = Finder(DROPS, tolerance).route(stocks, doses)
    pour(route, stocks, doses, DROPS, tolerance)
    assert len(route.intermediates) <= most


@pytest.mark.parametrize(
    ("equipment", "usable_ul", "assay_ul", "solvent"),
    [(DROPS, 30, 25, 0.005), (BIG_DROPS, 30, 50, 0.02), (TIPS, 900, 100, 0.5)],
)
def test_random_series_pour_as_ordered(equipment, usable_ul, assay_ul, solvent):
    for seed in range(15):
        chance = random.Random(seed)
        stocks = tuple(
            StockSolution(chance.uniform(5, 20) / 30**i, usable_ul) for i in range(1 + seed % 2)
        )
        points, fold = chance.randint(1, 9), chance.choice([2, 3, 4])
        doses = series(chance.uniform(1, 20), points, fold, assay_ul, solvent, chance.randint(1, 4))
        route = Finder(equipment, 0.05, compounds=200).route(stocks, doses)
        pour(route, stocks, doses, equipment, 0.05)


def test_the_error_is_brought_down_where_that_costs_no_well():
    # 1 drop of 0.4 mM is exact: 1 part of the stock in 25 is 375 nL into 9 µL.
    route = Finder(DROPS, 0.1).route((StockSolution(10, 7),), (Dose(0.001, 0.0025),))
    assert len(route.intermediates) == 1
    assert route.error < 0.003


def test_a_well_that_would_run_dry_gets_a_twin():
    # 200 doses of 50 nL are 10 µL, and a well gives 9 at most.
    stocks, doses = (StockSolution(10, 7),), (Dose(0.005, 0.05, 200, least_ul=0.05),)
    route = Finder(DROPS, 0.05).route(stocks, doses)
    pour(route, stocks, doses, DROPS, 0.05)
    assert (len(route.intermediates), route.levels) == (2, 1)


def test_a_weaker_stock_saves_the_intermediate():
    stocks, doses = (
        (StockSolution(10, 7), StockSolution(0.01, 7)),
        (Dose(0.25, 0.1), Dose(0.00025, 0.1)),
    )
    route = Finder(DROPS, 0.01).route(stocks, doses)
    assert not route.intermediates
    assert [(draw.origin, draw.volume_ul) for draw in route.draws] == [(0, 0.025), (1, 0.025)]


def test_a_scarce_stock_makes_a_smaller_intermediate():
    # About 1 part in 10, from 0.5 µL: only a prefill of 3 or 4 µL will do.
    stocks, doses = (StockSolution(10, 0.5),), (Dose(0.0025, 0.0025),)
    pour(Finder(DROPS, 0.02).route(stocks, doses), stocks, doses, DROPS, 0.02)


def test_five_levels():
    # Each level dilutes 175-fold at most, and 175⁴ is under 10⁹.
    stocks, doses = (StockSolution(10, 500),), (Dose(2e-8, 50),)
    route = Finder(TIPS, 0.01).route(stocks, doses)
    pour(route, stocks, doses, TIPS, 0.01)
    assert (len(route.intermediates), route.levels) == (5, 5)


@pytest.mark.parametrize(
    ("stock", "doses", "tolerance", "expected"),
    [
        (StockSolution(10, 7), [Dose(0.01, 1), Dose(2, 0.125)], 0.05, ("too-strong", 1, True)),
        (StockSolution(10, 7), [Dose(0.01, 0.002)], 0.05, ("no-room", 0, True)),
        (StockSolution(10, 1), [Dose(1, 0.125, 11)], 0.05, ("too-little-stock", 0, True)),
        (StockSolution(10, 0.2), [Dose(0.0025, 0.0025)], 0.02, ("too-little-stock", 0, False)),
        (StockSolution(10, 7), [Dose(1e-30, 0.125)], 0.05, ("too-weak", 0, True)),
        # One drop is 11% too much, and no well can be as strong as 90% of the stock.
        (StockSolution(10, 50), [Dose(0.0225, 0.0025)], 0.02, ("too-coarse", 0, False)),
    ],
)
def test_a_refusal_names_what_is_in_the_way(stock, doses, tolerance, expected):
    assert Finder(DROPS, tolerance).route((stock,), tuple(doses)) == expected


def test_a_person_gets_whole_microlitres():
    assert prefills.by_hand(LDV)[0] == 10
    assert sorted(prefills.by_hand(LDV)) == list(range(2, 13))
