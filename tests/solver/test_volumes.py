"""Single racks whose volumes can be worked out by hand."""

import math

import pytest

from tests.solver.orders import dry_rack, order, plate, profile, solution, tube, wells

COARSE = profile(head=False, channels={"step_ul": 0.1}, solvent={"min_ul": 5, "step_ul": 0.1})


def all_volumes(plan):
    stages = [step.moves for b in plan.batches for step in b.worklists if not step.by_head]
    return [volume for moves in stages for volume in moves.volume_ul.tolist()]


@pytest.mark.parametrize("dead_ul", [0, 10])
def test_a_demand_equal_to_the_usable_volume_is_feasible(dead_ul):
    source = solution(concentration=0.3, volume=60 + dead_ul, dead_volume=dead_ul)
    plan = order([source], [plate(copies=3, final_volume=20, final_concentration=0.3)]).replayed()
    assert all_volumes(plan) == [20, 20, 20]


def test_thirds_that_round_up_past_the_usable_volume_are_rounded_down():
    source = solution(volume=50, dead_volume=0)
    plan = order([source], [plate(copies=3, amount=166.66, final_concentration=10)]).replayed()
    assert all_volumes(plan) == [16.66] * 3


@pytest.mark.parametrize("step_ul", [0.01, 0.1, 0.5])
def test_049_never_passes_a_minimum_of_05(step_ul):
    fine = profile(head=False, channels={"min_ul": 0.5, "step_ul": step_ul})
    plan = order([solution(max_volume=100)], [plate(amount=4.9)], profile=fine).plan()
    assert plan.status == "infeasible"
    assert "less than the channels' 0.5 µL" in plan.problems[0].message


def test_201_of_solvent_with_200_tips_is_two_similar_trips():
    plan = order([tube(amount=2010)], profile="dummy-narrow").replayed()
    assert all_volumes(plan) == [100.5, 100.5]


def test_trips_differ_by_one_step_at_most():
    plan = order([tube(amount=4001)], profile="dummy-narrow").replayed()
    assert all_volumes(plan) == [133.4, 133.4, 133.3]


def test_49_plus_1_with_a_solvent_minimum_of_5_writes_no_1():
    # 490 nmol in 50 µL: the 10 mM tube is diluted to 9.8 mM instead, and 50 µL of that is moved.
    sheets = order([solution(volume=490)], [plate(amount=490, final_volume=50)], profile=COARSE)
    plan = sheets.replayed()
    assert plan.sources.dilution_ul[0] == pytest.approx(10, abs=5)
    assert plan.wells.topoff_ul[0] == 0
    assert min(all_volumes(plan)) >= 5


def test_49_plus_1_is_refused_where_the_tube_has_no_room_for_solvent():
    source = solution(volume=100, max_volume=100)
    plan = order([source], [plate(amount=490, final_volume=50)], profile=COARSE).plan()
    assert plan.problems[0].code == "not-pipettable"
    assert "top-off of 1 µL, and the least that can be added is 5 µL" in plan.problems[0].message


def test_three_copies_of_20_from_a_tube_of_50_are_refused():
    wanted = plate(copies=3, final_volume=20, final_concentration=10)
    plan = order([solution(volume=50, dead_volume=0)], [wanted]).plan()
    assert plan.status == "infeasible"
    assert "its 500 nmol is less than the 600 nmol" in plan.problems[0].message
    assert not plan.batches


@pytest.mark.parametrize("strategy", ["auto", "shared", "individual", "fixed-dilution"])
def test_a_rack_measured_near_10_is_delivered_as_it_is(strategy):
    measured = [round(9.97 + 0.01 * (n % 7), 2) for n in range(96)]
    rack = [solution(well, c, 800) for well, c in zip(wells(), measured, strict=True)]
    wanted = plate(final_volume=20, final_concentration=10)
    plan = order(rack, [wanted], strategy=strategy).replayed()
    assert not plan.sources.dilution_ul.any()
    assert not plan.wells.topoff_ul.any()
    assert math.isnan(plan.sources.low[0])  # 9.97 mM cannot become 10 mM exactly
    if strategy in ("auto", "shared"):
        assert plan.racks[0].targets == (10,)
        assert plan.transfers.amount.tolist() == pytest.approx([20 * c for c in measured])


def test_a_well_that_holds_liquid_and_compound_is_topped_off_for_both():
    # (40 + 60 nmol) / 2 mM = 50 µL, less the 15 there and the 6 moved.
    wanted = plate(amount=60, initial_amount=40, initial_volume=15, final_concentration=2)
    plan = order([tube(amount=3000)], [wanted]).replayed()
    assert all_volumes(plan) == [300, 6, 29]


def test_a_well_already_past_its_final_volume_is_refused_at_any_concentration():
    wanted = plate(amount=20, initial_volume=30, final_concentration=1)
    reading = order([tube(amount=3000)], [wanted])
    assert "At any concentration" in reading.plan().problems[0].message


def test_contents_with_loss_leave_only_the_dead_volume():
    # 300 µL, less 10 × 1.1 + 2 for the measured transfer, 20 dead and 2 lost: 265 / 1.1.
    lossy = profile(channels={"loss_ul": 2, "loss_fraction": 0.1})
    destinations = [plate("Rest", amount="contents"), plate(amount=100)]
    plan = order([tube(amount=3000)], destinations, profile=lossy).replayed()
    assert all_volumes(plan) == [300, 10, 240.9]


def test_contents_are_topped_off_to_a_final_volume():
    plan = order([solution()], [plate(amount="contents", final_volume=200)]).replayed()
    assert all_volumes(plan) == [80, 120]


def test_what_is_left_in_a_tube_is_topped_off_to_its_final_concentration():
    # As it is, 10 µL leave 90 µL at 20 mM, which is 360 µL at 5 mM.
    source = solution(concentration=20, final_concentration=5)
    assert all_volumes(order([source], [plate(amount=200)]).replayed()) == [10, 270]


@pytest.mark.parametrize(
    ("cells", "settings", "target", "reason"),
    [
        ({}, {}, 10, "preferred"),
        ({}, {"preferred_concentration": "20 mM"}, 20, "preferred"),
        ({"final_concentration": 8}, {}, 8, "own final"),
        ({"max_volume": 320}, {}, 20, "round"),  # from 3950 / 320 = 12.3; 200 nmol is 10 µL
        ({}, {"target": "7 mM"}, 7, "Target"),
        ({}, {"target": "highest"}, 140, "highest"),  # (3000 - 200) / 20 dead
        ({}, {"target": "lowest"}, 3950 / 1200, "lowest"),
    ],
)
def test_the_choice_of_target(cells, settings, target, reason):
    rack = order(dry_rack(**cells), [plate(amount=200)], **settings).replayed().racks[0]
    assert rack.targets == (pytest.approx(target),)
    assert reason in rack.reason


def test_a_plain_dilution_goes_straight_to_the_final_concentration():
    plan = order([solution(concentration=20, final_concentration=5)]).replayed()
    assert (plan.sources.dilution_ul[0], plan.sources.topoff_ul[0]) == (300, 0)


def test_a_tube_that_nothing_is_picked_from_is_left_alone():
    pick = plate(source_well="B1", well="H12", amount=100)
    plan = order(dry_rack(count=3), [pick]).replayed()
    assert plan.status == "planned"
    assert plan.sources.dilution_ul.tolist() == [0, 301, 0]
    assert "R1 A1, C1" in plan.problems[0].message


def test_dna_is_normalised_by_mass():
    stocks = [solution(w, f"{c} ng/uL", 40, dead_volume=5) for w, c in (("A1", 50), ("B1", 12.5))]
    wanted = plate(amount="100 ng", final_volume=20)
    plan = order(stocks, [wanted], strategy="individual").replayed()
    assert all_volumes(plan) == [2, 8, 18, 12]


def test_a_coarse_step_is_met_by_a_target_that_makes_the_transfer_exact():
    # 13 nmol in whole microlitres, from a window of 4.2 to 4.5 mM: only 3 µL will do.
    whole = profile(head=False, channels={"step_ul": 1})
    rack = [
        tube(well, amount=4200, max_volume=1000, max_concentration=4.5) for well in ("A1", "B1")
    ]
    plan = order(rack, [plate(amount=13)], profile=whole, strategy="shared").replayed()
    assert plan.transfers.volume_ul.tolist() == [3, 3]


def test_holes_in_windows_can_cost_a_second_concentration():
    # Both windows hold 9.5 to 10 mM, but either tube would need under 5 µL to get there.
    rack = [solution("A1", 10, 40, max_volume=44), solution("B1", 10.5, 40, max_volume=44.5)]
    plan = order(rack, [plate(amount=100)], profile=COARSE).replayed()
    assert plan.racks[0].window == pytest.approx((420 / 44.5, 10))
    assert plan.racks[0].targets == (10, 10.5)


def test_an_order_that_needs_solvent_is_refused_where_nothing_adds_it():
    source = tube(amount=300, labware="echo-384pp")
    plan = order([source], [plate(amount=1)], profile="echo-550").plan()
    assert plan.problems[0].code == "no-solvent"
    assert "profile echo-550 cannot add" in plan.problems[0].message


def test_with_a_coarse_step_the_fewest_concentrations_are_among_the_exact_ones():
    # 33.2 nmol in half microlitres needs 22.1, 16.6, 13.3 or 11.1 mM. Only the first suits C1, and
    # only the last suits both B1 and D1.
    held = [(5340, 178), (4439.2, 358), (9835, 281), (240, 0)]
    rack = [tube(well, amount=a, volume=v) for well, (a, v) in zip(wells(), held, strict=False)]
    coarse = profile(head=False, channels={"step_ul": 0.5}, solvent={"min_ul": 5, "step_ul": 0.5})
    plan = order(
        rack, [plate(amount=33.2)], profile=coarse, source_labware="tubes-96-500"
    ).replayed()
    assert plan.racks[0].targets == pytest.approx((33.2 / 3, 33.2 / 1.5), rel=0.01)


def test_a_tube_filled_to_the_brim_may_miss_its_target_within_tolerance():
    plan = order([tube(amount=12_012)], target="10 mM").replayed()
    assert plan.sources.dilution_ul.tolist() == [1200]  # 10.01 mM
    assert order([tube(amount=12_200)], target="10 mM").plan().status == "infeasible"
    limited = tube(amount=12_012, max_concentration=10)
    assert order([limited], target="10 mM").plan().status == "infeasible"


def test_a_concentration_that_the_solver_chose_is_held_to_what_compounds_reach():
    # 60,000 nmol must fill the 20 µL dead volume, so the highest is 3,000 mM.
    plan = order([tube(amount=60_000)], target="highest").plan()
    assert [problem.code for problem in plan.problems] == ["high-concentration"]
    assert (
        order([tube(amount=60_000, max_concentration=900)], target="highest").plan().problems == ()
    )
