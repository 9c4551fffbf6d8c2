"""Each limit of docs/model.md alone, on numbers of which no two are alike."""

from math import inf, isnan, nan

import pytest
from pytest import approx

from planner.solver.limits import LIMITS
from planner.solver.mass_balance import MassBalance
from planner.solver.pipettes import PipetteRules
from planner.solver.tubes import Tubes
from planner.solver.windows import exact_windows
from tests.exact.bench import CONTENTS, draw, one_tube, rules
from tests.solver.orders import order, plate, tube

# A transfer of t µL takes 1.25 t + 1.5 µL from its tube.
LOSSY = {"min_ul": 3, "max_ul": 150, "loss_ul": 1.5, "loss_fraction": 0.25}
TUBE = {"volume_ul": 90, "final_concentration": 0.7, "max_concentration": 45, "dead_ul": 22}
WELL = {"initial_ul": 12, "initial_amount": 18, "max_ul": 170, "min_ul": 35}
LAST_WELL = {"initial_ul": 7, "initial_amount": 11, "max_ul": 310, "min_ul": 40}
DOSE = draw(130, final_concentration=2.5, **WELL)
# R = 5,000 − 1.25 × 130 = 4,837.5 nmol, and E = 22 + 1.5 = 23.5 µL.
MEASURED = one_tube(5000, DOSE, **TUBE)


def emptied(**well):
    """r = 4,837.5 / 1.25 = 3,870 nmol, and e = (22 + 2 × 1.5) / 1.25 = 20 µL."""
    return one_tube(5000, DOSE, draw(CONTENTS, **LAST_WELL | well), **TUBE)


def bound(tubes, name, side, using=None, slack=0.0):
    """That of the tube, or of its last draw."""
    kinds = ("tube", "contents" if tubes.contents[-1:].any() else "measured")
    [limit] = [x for x in LIMITS if (x.name, x.side) == (name, side) and x.per in kinds]
    return limit.bound(MassBalance(tubes, using or rules(LOSSY), slack))[-1]


def exactly(value):
    return approx(value, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "side", "expected"),
    [
        ("source-final-overflow", "low", (4837.5 - 1200 * 0.7) / 1.5),
        ("source-final-overflow", "high", nan),
        ("source-overflow", "low", 5000 / 1200),
        ("source-underfill", "high", nan),
        ("cannot-concentrate", "high", 5000 / 90),
        ("source-too-dilute", "low", 0.7),
        ("not-enough-compound", "high", 4837.5 / 23.5),
        ("transfer-too-large", "low", 130 / 150),
        ("transfer-too-small", "high", 130 / 3),
        ("destination-too-dilute", "low", 130 / ((18 + 130) / 2.5 - 12)),
        ("destination-overflow", "low", 130 / (170 - 12)),
        ("destination-underfill", "high", 130 / (35 - 12)),
        ("solubility", "high", 45),
    ],
)
def test_with_a_measured_transfer(name, side, expected):
    assert bound(MEASURED, name, side) == exactly(expected)


@pytest.mark.parametrize(
    ("name", "side", "expected"),
    [
        ("source-final-overflow", "low", nan),
        ("source-final-overflow", "high", 1200 * 0.7 / 22),
        ("destination-final-overflow", "low", (11 + 3870 - 310 * 9) / 20),
        ("not-enough-compound", "high", 4837.5 / 25),
        ("transfer-too-large", "low", 3870 / (150 + 20)),
        ("transfer-too-small", "high", 3870 / (3 + 20)),
        ("destination-overflow", "low", 3870 / (310 - 7 + 20)),
        ("destination-underfill", "high", 3870 / (40 - 7 + 20)),
    ],
)
def test_with_a_contents_transfer(name, side, expected):
    assert bound(emptied(final_concentration=9), name, side) == exactly(expected)


def test_a_prefill_takes_up_room_in_the_well():
    # 350 µL less the 300 that are there leave 50, so 1,000 nmol must come at 20 mM or more.
    read = order([tube(amount=3000)], [plate(amount=1000, initial_volume=300)]).read()
    assert exact_windows(Tubes.of(read), PipetteRules.of(read)).low == exactly([20])


@pytest.mark.parametrize("initial_ul", [170, 171])
def test_a_full_well_takes_nothing(initial_ul):
    tubes = one_tube(5000, DOSE | {"initial_ul": initial_ul})
    assert bound(tubes, "destination-overflow", "low") == inf


def test_a_dose_into_liquid_brings_its_own_volume_up_too():
    # 100 µL lack 200 nmol of 2 mM. The 25 µL that fit must bring 250 nmol.
    tubes = one_tube(5000, draw(200, offset=2, initial_ul=100, max_ul=125))
    assert bound(tubes, "destination-overflow", "low") == exactly(250 / 25)


@pytest.mark.parametrize(("max_ul", "expected"), [(60, 0), (59.2, 0), (59.199, inf)])
def test_a_topped_off_well_fits_at_every_concentration_or_at_none(max_ul, expected):
    tubes = one_tube(5000, DOSE | {"max_ul": max_ul})  # 148 nmol at 2.5 mM are 59.2 µL
    assert bound(tubes, "destination-final-overflow", "low") == expected


@pytest.mark.parametrize(("final_ul", "expected"), [(200, 0), (310, 0), (310.5, inf)])
def test_so_does_a_final_volume_for_contents(final_ul, expected):
    assert bound(emptied(final_ul=final_ul), "destination-final-overflow", "low") == expected


def test_contents_must_fit_in_their_final_volume():
    low = bound(emptied(final_ul=200), "destination-overflow", "low")
    assert low == exactly(3870 / (200 - 7 + 20))


@pytest.mark.parametrize("min_ul", [0, 7])
def test_a_well_that_holds_its_least_already_asks_nothing_of_contents(min_ul):
    assert isnan(bound(emptied(min_ul=min_ul), "destination-underfill", "high"))


def test_contents_just_reach_the_final_concentration_at_both_ends():
    tubes = emptied(final_concentration=9)
    low, high = (bound(tubes, "destination-too-dilute", side) for side in ("low", "high"))
    assert 9 < low < 10 < 190 < high < 191
    for c in (low, high):
        moved_ul = 3870 / c - 20
        assert (11 + moved_ul * c) / (7 + moved_ul) == approx(9, rel=1e-9)


@pytest.mark.parametrize(
    ("well", "expected"),
    [
        ({}, [nan, nan]),
        # The well holds 20 µL and gets 2,000/C − 20, so it ends at C − C²/100: 25 mM at best.
        ({"initial_ul": 20, "final_concentration": 16}, [20, 80]),
        ({"initial_ul": 20, "final_concentration": 25}, [50, 50]),
        ({"initial_ul": 20, "final_concentration": 25.001}, [inf, 0]),
        ({"initial_ul": 320, "final_concentration": 1000}, [inf, 0]),  # both roots are negative
    ],
)
def test_contents_into_a_prefill_can_be_too_strong_as_well_as_too_weak(well, expected):
    tubes = one_tube(2000, draw(CONTENTS, **well))
    ends = [bound(tubes, "destination-too-dilute", side, rules()) for side in ("low", "high")]
    assert ends == exactly(expected)


@pytest.mark.parametrize(
    ("amount", "doses", "dead_ul", "expected"),
    [
        (0.3, [0.1, 0.2], 0, inf),  # 0.1 + 0.2 is over 0.3 in floats
        (0.3, [0.1, 0.200001], 0, 0),
        (300, [299.5], 0.25, 2),
        (300, [300], 20, 0),
        (0, [], 0, 0),
    ],
)
def test_the_last_nanomole_can_be_drawn_only_with_no_dead_volume(amount, doses, dead_ul, expected):
    tubes = one_tube(amount, *map(draw, doses), dead_ul=dead_ul)
    assert bound(tubes, "not-enough-compound", "high", rules()) == expected


def test_a_tube_that_gives_nothing_must_still_fill_its_dead_volume():
    assert bound(one_tube(5000, **TUBE), "source-underfill", "high") == exactly(5000 / 22)


@pytest.mark.parametrize(
    ("name", "side", "expected"),
    [
        ("cannot-concentrate", "high", 5000 / (90 * 0.96)),
        ("source-too-dilute", "low", 0.7 * 0.96),
        ("destination-too-dilute", "low", 130 / (148 / (2.5 * 0.96) - 12)),
        ("no-solvent", "low", 5000 / (90 * 1.04)),
        ("not-diluted", "low", 5000 / (90 * 1.04)),
    ],
)
def test_a_tolerance_widens_the_limits_that_leaving_out_an_addition_can_meet(name, side, expected):
    tubes = one_tube(5000, DOSE, undiluted=True, **TUBE)
    assert bound(tubes, name, side, rules(LOSSY, solvent=False), slack=0.04) == exactly(expected)


@pytest.mark.parametrize("name", ["no-solvent", "not-diluted", "target"])
def test_nothing_is_imposed_by_default(name):
    assert isnan(bound(MEASURED, name, "low"))


@pytest.mark.parametrize("side", ["low", "high"])
def test_a_stated_target_binds_only_a_tube_that_may_be_diluted(side):
    assert bound(MEASURED, "target", side, rules(target=12.5)) == 12.5
    assert isnan(bound(one_tube(5000, undiluted=True), "target", side, rules(target=12.5)))


def test_there_is_no_slack_unless_it_is_asked_for():
    assert MassBalance(MEASURED, rules()).least_final.tolist() == [2.5]


@pytest.mark.parametrize(("dose", "rest"), [(79.5, 0.5), (80, 0), (80.5, 0)])
def test_contents_get_what_is_spare_less_its_loss_and_never_a_debt(dose, rest):
    # The dose takes 1.25 times itself from 100 nmol. What is left delivers 1 / 1.25 of itself.
    balance = MassBalance(one_tube(100, draw(dose), draw(CONTENTS), dead_ul=20), rules(LOSSY))
    assert balance.rest[-1] == exactly(rest)
    assert balance.rest_unusable_ul[-1] == exactly(18.4)  # (20 + 2 × 1.5) / 1.25


@pytest.mark.parametrize("scale", [1e-6, 1e-4, 0.07, 1.1, 3.3, 110.1, 1234.567])
def test_the_roots_scale_with_the_order_and_float_error_loses_no_double_one(scale):
    def roots(final, initial_ul=20):
        last = draw(CONTENTS, initial_ul=initial_ul, final_concentration=final * scale)
        return [end[0] for end in MassBalance(one_tube(2000 * scale, last), rules()).contents_roots]

    assert roots(16) == approx([20 * scale, 80 * scale], rel=1e-9)
    assert roots(25) == approx([50 * scale, 50 * scale], rel=1e-6)
    assert roots(25.001) == roots(1000, initial_ul=320) == [inf, 0]


def test_float_error_is_judged_against_the_size_of_the_amounts():
    # In ng, a few milligrams are millions, where floats are 0.000000004 apart.
    doses = [10_000_000.1, 20_000_000.1]
    assert sum(doses) > 30_000_000.2
    tubes = one_tube(30_000_000.2, *map(draw, doses), dead_ul=0)
    assert bound(tubes, "not-enough-compound", "high", rules()) == inf
    well = draw(doses[0], initial_amount=doses[1], final_concentration=30_000_000.2, max_ul=1)
    assert bound(one_tube(1e8, well), "destination-final-overflow", "low") == 0
