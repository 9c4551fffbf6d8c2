"""The limits as they are checked again on rounded volumes, each at its edge and one step past."""

from math import inf

import numpy as np
import pytest

from planner.solver.rounded_volumes import (
    DOWN,
    NEAREST,
    UP,
    Volumes,
    common_transfers,
    own_transfers,
    round_volumes,
)
from tests.exact.bench import CONTENTS, column, draw, one_tube, rules

WHOLE_UL = {"step_ul": 1}


def poured(tubes, *measured_ul, dilution_ul=300, target=10, using=None):
    return round_volumes(
        tubes, using or rules(), column(target), column(dilution_ul), column(*measured_ul)
    )


def works(*args, **kwargs):
    return bool(poured(*args, **kwargs).tube.works[0])


def test_solubility_has_no_tolerance():
    # 3,000 nmol in 299.99 µL are 10.0003 mM: near enough to the target, but over the limit.
    tubes = one_tube(3000, max_concentration=10)
    assert works(tubes, dilution_ul=300)
    assert works(tubes, dilution_ul=300.01)
    assert not works(tubes, dilution_ul=299.99)


@pytest.mark.parametrize(("amount", "volume_ul", "limit"), [(2.1, 0.3, 7), (2.1, 3, 0.7)])
def test_float_error_does_not_pass_the_solubility_limit(amount, volume_ul, limit):
    assert amount / volume_ul > limit
    tubes = one_tube(amount, max_concentration=limit, dead_ul=0)
    assert works(tubes, dilution_ul=volume_ul, target=limit)


@pytest.mark.parametrize(
    ("max_ul", "topoff_ul"), [(101, 80), (100, 80), (99.5, 79.5), (99.01, 79.01), (99, inf)]
)
def test_a_wells_top_off_stops_at_its_capacity(max_ul, topoff_ul):
    # 200 nmol at 2 mM are 100 µL, and 2.02 mM is reached at 99.0099 µL.
    result = poured(one_tube(3000, draw(200, final_concentration=2, max_ul=max_ul)), 20)
    assert result.draw.topoff_ul.tolist() == [topoff_ul]
    assert result.tube.works[0] == (topoff_ul < inf)


@pytest.mark.parametrize(
    ("max_ul", "topoff_ul"), [(1500, 1120), (1390, 1110), (1386.14, 1106.14), (1386.13, inf)]
)
def test_a_tubes_top_off_stops_at_its_capacity(max_ul, topoff_ul):
    # 280 µL are left. Their 2,800 nmol at 2 mM are 1,400 µL, and at 2.02 mM 1,386.139 µL.
    result = poured(one_tube(3000, draw(200), final_concentration=2, max_ul=max_ul), 20)
    assert result.tube.topoff_ul.tolist() == [topoff_ul]
    assert result.tube.works[0] == (topoff_ul < inf)


@pytest.mark.parametrize(
    ("well", "topoff_ul"),
    [
        ({}, 0),
        ({"final_ul": 75}, 55),
        ({"final_concentration": 2.5, "initial_ul": 13, "initial_amount": 30}, 230 / 2.5 - 33),
        # The ordered volume is the aim, as long as the concentration is within tolerance.
        ({"final_concentration": 2, "final_ul": 100.5}, 80.5),
        ({"final_concentration": 2, "final_ul": 110}, 81.01),  # 200 / 1.98 = 101.0101
        ({"final_ul": 100, "max_ul": 99}, 79),
        ({"final_ul": 100, "max_ul": 98.99}, inf),
        # The least addition is 1 µL.
        ({"final_ul": 20}, 0),
        ({"final_ul": 20.2}, 0),  # 20 µL are 0.99% short
        ({"final_ul": 20.21}, inf),
        ({"final_ul": 20.79}, inf),
        ({"final_ul": 20.8}, 1),  # 21 µL are 0.96% over
        ({"final_ul": 19.81}, 0),
        ({"final_ul": 19.8}, inf),  # 20 µL are 1.01% over
        ({"final_concentration": 10.1}, 0),  # 10 mM is 0.99% short
        ({"final_concentration": 10.11}, inf),
        # Where both would do, the nearer of no addition and the least one is taken.
        ({"initial_ul": 180, "final_ul": 200.4}, 0),
        ({"initial_ul": 180, "final_ul": 200.5}, 1),
        ({"initial_ul": 180, "final_ul": 200.6}, 1),
    ],
)
def test_the_top_off_after_20_ul_of_10_mm(well, topoff_ul):
    assert poured(one_tube(3000, draw(200, **well)), 20).draw.topoff_ul.tolist() == [topoff_ul]


def test_a_well_with_no_final_volume_gets_nothing_beside_one_that_has():
    result = poured(one_tube(3000, draw(200), draw(100, final_ul=45)), 20, 10)
    assert result.draw.topoff_ul.tolist() == [0, 35]


@pytest.mark.parametrize(
    ("dose", "good_ul", "bad_ul"),
    [
        (draw(200), 20.2, 20.21),
        (draw(200), 19.8, 19.79),
        (draw(10), 1, 0.99),  # the pipette's least
        (draw(1500), 150, 150.01),  # and its most
        (draw(200, initial_ul=13, max_ul=33), 20, 20.01),
        (draw(200, initial_ul=13, min_ul=33), 20, 19.99),
        (draw(200, offset=2), 25.25, 25.26),  # each µL brings 10 − 2 nmol that the liquid lacks
    ],
)
def test_a_transfer_at_its_limit_and_one_step_past(dose, good_ul, bad_ul):
    tubes, using = one_tube(3000, dose), rules({"max_ul": 150})
    assert works(tubes, good_ul, using=using)
    assert not works(tubes, bad_ul, using=using)


def test_each_trip_of_a_split_transfer_is_at_least_the_pipettes_least():
    using = rules({"min_ul": 15, "max_ul": 25}, split_transfers=True)
    assert works(one_tube(3000, draw(300)), 30, using=using)
    assert not works(one_tube(3000, draw(300)), 29.99, using=using)


@pytest.mark.parametrize(
    ("tube", "good_ul", "bad_ul"),
    [
        ({}, 297.03, 297.02),  # 3,000 / 10.1 = 297.0297
        ({}, 303.03, 303.04),  # 3,000 / 9.9 = 303.0303
        ({"volume_ul": 110, "max_ul": 300}, 190, 190.01),
        ({"dead_ul": 280}, 300, 299.99),
        ({"volume_ul": 299.5, "undiluted": True}, 0, 0.5),
    ],
)
def test_a_dilution_at_its_limit_and_one_step_past(tube, good_ul, bad_ul):
    tubes = one_tube(3000, draw(200), **tube)
    volume_ul = {297.03: 19.9, 303.03: 20.1}.get(good_ul, 20)  # keeps the dose within tolerance
    assert works(tubes, volume_ul, dilution_ul=good_ul)
    assert not works(tubes, volume_ul, dilution_ul=bad_ul)


def test_contents_are_what_the_doses_the_losses_and_the_dead_volume_leave():
    # 20 µL take 26.5, which leaves 251.5 above the dead 22. Of those (251.5 − 1.5) / 1.25 arrive.
    using = rules({"loss_ul": 1.5, "loss_fraction": 0.25})
    result = poured(one_tube(3000, draw(200), draw(CONTENTS), dead_ul=22), 20, 0, using=using)
    assert result.draw.volume_ul.tolist() == [20, 200]
    assert result.tube.works[0]


def test_a_tube_that_is_left_empty_is_not_topped_off():
    # In floats, 100.1 + 200.2 − 300.3 is not quite 0.
    tubes = one_tube(3003, draw(CONTENTS), volume_ul=100.1, dead_ul=0, final_concentration=2)
    result = poured(tubes, 0, dilution_ul=200.2)
    assert (result.tube.works[0], result.tube.topoff_ul[0]) == (True, 0)


@pytest.mark.parametrize(
    ("direction", "expected"),
    [(NEAREST, [12, 13, 3, 150]), (DOWN, [12, 12, 3, 150]), (UP, [13, 13, 3, 150])],
)
def test_a_common_transfer_is_on_the_step_and_in_range(direction, expected):
    tubes = one_tube(9000, *map(draw, [124, 126, 4, 2000]))
    using = rules({"min_ul": 2.5, "max_ul": 150.5} | WHOLE_UL)
    assert common_transfers(tubes, using, column(10), np.array([direction])).tolist() == expected


@pytest.mark.parametrize(("direction", "expected"), [(NEAREST, 16), (DOWN, 15.84), (UP, 16.16)])
def test_a_tubes_own_transfer_follows_its_real_concentration(direction, expected):
    tubes = one_tube(3000, draw(200), volume_ul=90)  # in 240 µL: 12.5 mM
    assert own_transfers(tubes, rules(), column(150), direction).tolist() == [expected]


@pytest.mark.parametrize(("max_ul", "expected"), [(350, 20), (19.9, 19.9), (19.7, inf)])
def test_a_tubes_own_transfer_gives_way_to_the_well_within_tolerance(max_ul, expected):
    tubes = one_tube(3000, draw(200, max_ul=max_ul))
    assert own_transfers(tubes, rules(), column(300), NEAREST).tolist() == [expected]


@pytest.mark.parametrize(
    ("final", "direction", "expected"),
    [
        (2.01, NEAREST, 20),  # with no top-off from 19.88 µL, with one from 20.13
        (2.01, DOWN, 19.88),
        (1.97, NEAREST, 20),  # with no top-off up to 19.87 µL, with one up to 20.2
        (1.97, UP, 20.2),
    ],
)
def test_a_tubes_own_transfer_is_the_nearer_of_with_and_without_a_top_off(
    final, direction, expected
):
    # v µL of 10 mM end at 10 v / (80 + v), or at most 10 v / (81 + v) after a top-off.
    tubes = one_tube(3000, draw(200, initial_ul=80, final_concentration=final))
    assert own_transfers(tubes, rules(), column(300), direction).tolist() == [expected]


def test_the_greatest_transfer_under_a_microlitre():
    using = rules({"min_ul": 0.1, "step_ul": 0.001})
    assert own_transfers(one_tube(3000, draw(5)), using, column(300), UP).tolist() == [0.505]


def test_each_tube_is_rounded_its_own_way():
    tubes = one_tube(9000, draw(124), draw(126)).take(np.array([0, 0, 0]))
    ways = np.array([DOWN, NEAREST, UP])
    rounded = common_transfers(tubes, rules(WHOLE_UL), column(10, 10, 10), ways)
    assert rounded.tolist() == [12, 12, 12, 13, 13, 13]


def test_only_the_chosen_tubes_are_adopted():
    tubes, rows = one_tube(3000, draw(200)).take(np.array([0, 0, 0])), np.array([2, 0])
    part = round_volumes(tubes.take(rows), rules(), column(10, 5), column(300, 600), column(20, 40))
    whole = Volumes.unsolved(tubes)
    whole.adopt(tubes, rows, part, np.array([True, False]))
    assert whole.tube.works.tolist() == [False, False, True]
    assert whole.tube.dilution_ul.tolist() == [0, 0, 300]
    assert whole.draw.volume_ul.tolist() == [0, 0, 20]


def test_a_tubes_top_off_is_rounded_to_the_step_and_no_further():
    result = poured(one_tube(3000, draw(200), final_concentration=3), 20)
    assert result.tube.topoff_ul.tolist() == [653.33]  # 2,800 / 3 − 280
