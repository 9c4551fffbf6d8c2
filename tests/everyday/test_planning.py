"""How everyday orders are planned, with figures worked out by hand."""

import pytest

from rackplan.pipeline import write_run
from tests.solver.orders import dry_rack, moves, order, plate, profile, solution, tube, wells

ECHO = {"profile": "echo-550", "source_labware": "echo-384pp"}


def codes(plan):
    return [problem.code for problem in plan.problems]


def remedies(plan):
    return [remedy.text for remedy in plan.problems[0].remedies]


def test_if_needed_dilutes_only_the_stock_that_is_too_strong():
    stocks = [solution("A1", 10), solution("B1", 400)]
    plan = order(stocks, [plate(amount=100)], dilute_sources="if needed").replayed()
    assert (plan.sources.dilution_ul > 0).tolist() == [False, True]
    assert plan.transfers.volume_ul[0] == 10


def test_the_default_warns_of_a_dilution_from_which_no_head_gains():
    stocks = [solution("A1", 10), solution("B1", 25)]
    plan = order(stocks, [plate(amount=100)], profile="tecan-evo").replayed()
    assert plan.sources.dilution_ul.tolist() == [0, 150]
    assert codes(plan) == ["needless-dilution"]
    assert "Dilute sources" in remedies(plan)[0]
    stamped = order(stocks, [plate(amount=100)], unlisted_positions="empty").replayed()
    assert stamped.transfers.by_head.all() and codes(stamped) == []


def test_a_rack_is_not_said_to_need_no_dilution_while_a_tube_gets_solvent():
    stocks = [solution("A1", 10), solution("B1", 10), solution("C1", 200, 20)]
    plan = order(stocks, [plate(amount=100)], strategy="individual").replayed()
    assert plan.racks[0].reason == "2 as they are, and 1 diluted"


def test_no_dilution_is_a_limit_with_its_own_words_and_remedy():
    plan = order([solution("A1", 400)], [plate(amount=100)], dilute_sources="no").plan()
    assert "it would have to be diluted, and Dilute sources is no" in plan.problems[0].message
    assert "Set Dilute sources to if needed." in remedies(plan)


def test_a_weak_and_a_strong_sample_of_one_row_get_one_remedy_of_two_changes():
    stocks = [solution("A1", 4, 300), solution("B1", 900)]
    rows = [plate(final_concentration=10, final_volume=50)]
    sheets = order(stocks, rows, dilute_sources="no")
    remedy = sheets.plan().problems[0].remedies[0]
    assert {change.column for change in remedy.changes} == {"Dilute sources", "Final concentration"}
    assert sheets.changed(remedy.changes).replayed().status == "planned"


def test_one_volume_of_a_whole_rack_of_unlike_solutions_is_stamped():
    stocks = [solution(well, 1 + n) for n, well in enumerate(wells())]
    plan = order(stocks, [plate(amount="35 uL")]).replayed()
    assert [stamp.volume_ul for stamp in moves(plan.batches[0], "2-stamp")] == [35]
    assert plan.transfers.amount[:3].tolist() == [35, 70, 105]


def test_a_volume_that_is_not_there_is_refused_in_microlitres():
    plan = order([tube(volume=50)], [plate(amount="35 uL")]).plan()
    assert "its 50 µL would not cover the 35 µL" in plan.problems[0].message
    assert "Give P1 an Amount of 30 µL." in remedies(plan)


@pytest.mark.parametrize(("strength", "volume_ul"), [(10, 25), (4, 100)])
def test_a_dose_into_liquid_counts_its_own_volume(strength, volume_ul):
    # 2 mM × (100 µL + v) = strength × v
    well = plate(initial_volume=100, final_concentration=2)
    plan = order([solution("A1", strength, 500)], [well]).replayed()
    assert (plan.transfers.volume_ul.tolist(), plan.wells.topoff_ul.tolist()) == ([volume_ul], [0])
    assert list(plan.batches[0].by_hand("mix")) == [1]


def test_dry_tubes_are_made_strong_enough_to_share_a_small_pool():
    # At the preferred 10 mM, eight times 200 nmol would be 160 µL.
    pool = plate(well="A1", amount=200, final_volume=50, pool="yes")
    plan = order(dry_rack(count=8), [pool]).replayed()
    assert plan.status == "planned"
    assert plan.wells.volume_ul.tolist() == pytest.approx([50])


def test_a_pool_that_cannot_fit_says_by_how_much():
    pool = plate(well="A1", amount=300, final_volume=50, pool="yes")
    plan = order([solution("A1"), solution("B1")], [pool]).plan()
    assert codes(plan) == ["well-overflow"]
    assert (
        "Its sources come to 60 µL, too much for its Final volume of 50 µL."
        in plan.problems[0].message
    )


def test_nearest_cuts_the_weakest_library_of_a_pool_down_to_the_room_that_is_left():
    stocks = [solution("A1", 10, 400), solution("B1", 5, 400), solution("C1", 0.5, 400)]
    pool = plate(well="A1", amount=50, final_volume=100, pool="yes")
    plan = order(stocks, [pool], if_infeasible="nearest", dilute_sources="no").replayed()
    assert plan.transfers.volume_ul.tolist() == [5, 10, 85]
    assert plan.deliveries.nearest.tolist() == [False, False, True]


def test_nearest_dissolves_a_dry_tube_as_far_as_it_can():
    # 60,000 nmol in a full 1,200 µL tube is 50 mM, and the least transfer is 1 µL.
    plan = order([tube(amount=60_000)], [plate(amount=10)], if_infeasible="nearest").replayed()
    assert (plan.sources.dilution_ul[0], plan.transfers.amount[0]) == (1200, 50)


def test_skip_leaves_out_only_the_pool_that_does_not_fit():
    pools = [
        plate(well=w, amount=a, final_volume=50, pool="yes") for w, a in (("A1", 300), ("B1", 100))
    ]
    plan = order([solution("A1"), solution("B1")], pools, if_infeasible="skip").replayed()
    assert (plan.status, plan.wells.made.tolist()) == ("partial", [False, True])


def test_the_fewest_tubes_of_a_compound_are_opened():
    stocks = [solution(w, 10, v, compound="ash") for w, v in (("A1", 45), ("B1", 200), ("C1", 45))]
    rows = [plate(compound="ash", well="A1:F1", amount=200)]
    assert set(order(stocks, rows, dilute_sources="no").replayed().transfers.source) == {1}


def test_one_well_is_drawn_from_two_tubes_where_neither_has_enough():
    stocks = [solution(well, 10, 60, compound="ash") for well in ("A1", "B1")]
    rows = [plate(compound="ash", well="A1", amount=700)]
    plan = order(stocks, rows, dilute_sources="no").replayed()
    assert plan.transfers.volume_ul.tolist() == [40, 30]
    rows[0]["Amount"] = 900
    assert codes(order(stocks, rows, dilute_sources="no").plan()) == ["not-enough-compound"]


def test_each_dose_takes_the_stock_that_can_give_it():
    stocks = [solution("A1", 10, 500, compound="ash"), solution("B1", 0.1, 500, compound="ash")]
    rows = [plate(compound="ash", well=w, amount=a) for w, a in (("A1", 1), ("B1", 1000))]
    assert order(stocks, rows, dilute_sources="no").replayed().transfers.source.tolist() == [1, 0]


def test_each_trip_of_a_split_transfer_has_its_loss():
    lossy = profile(head=False, channels={"max_ul": 100, "loss_ul": 2})
    rows = [plate(amount="contents")]
    plan = order([solution(volume=266)], rows, profile=lossy, split_transfers="yes").replayed()
    assert moves(plan.batches[0], "2-transfer").volume_ul.tolist() == [80] * 3  # 266 − 20 − 3 × 2


def backfilled(**cells):
    dose = {"labware": "plate-384", "backfill": "2 uL"}
    return [plate(compound="ash", well="A1:P2", amount=5, **dose | cells)]


def test_an_echo_spreads_its_backfill_over_the_solvent_wells():
    listed = [tube(well, compound="DMSO", volume=40) for well in ("P1", "P2", "P3")]
    plan = order([solution(volume=50, compound="ash"), *listed], backfilled(), **ECHO).replayed()
    given = [plan.transfers.volume_ul[plan.transfers.from_vessel == n].sum() for n in (1, 2, 3)]
    assert given == pytest.approx([25, 23, 0])  # 32 × 1.5 µL, and 15 µL is dead
    short = order([solution(volume=50, compound="ash"), listed[0]], backfilled(), **ECHO).plan()
    assert codes(short) == ["not-enough-solvent"]


def test_an_echo_with_no_solvent_listed_asks_for_a_plate_of_it():
    plan = order([solution(volume=50, compound="ash")], backfilled(), **ECHO).replayed()
    assert plan.wells.prefill_ul[32:].tolist() == [63.5]  # 48 + 15, and a little to spare
    assert plan.batches[0].steps[0].action == "prefill"


def test_max_solvent_is_a_limit_with_its_own_words():
    row = plate(
        labware="plate-384", final_concentration=0.1, assay_volume="40 uL", max_solvent="0.5%"
    )
    plan = order([solution(volume=50)], [row], **ECHO).plan()
    assert "more than the 0.2 µL that Max solvent allows" in plan.problems[0].message
    assert "Give P1 a Max solvent of 1%." in remedies(plan)  # 4 nmol at 10 mM is 0.4 µL of 40


def test_a_plate_of_nothing_but_solvent():
    rows = [plate(amount=100), plate("Blank", compound="DMSO", well="A1:H12", final_volume=50)]
    plan = order([solution()], rows).replayed()
    assert [stamp.volume_ul for stamp in moves(plan.batches[0], "3-topoff-head")] == [50]


def test_controls_come_with_each_plate_and_the_head_still_stamps_the_racks():
    small = profile(deck={"racks": ["S1", "S2"], "plates": ["D1"]})
    racks = [each for name in "AB" for each in dry_rack(name, count=88)]
    rows = [
        plate("{rack}-p", amount=100),
        plate("{rack}-p", compound="blocker", well="A12:H12", amount=50),
    ]
    control = solution(rack="0-controls", volume=500, compound="blocker")
    plan = order([control, *racks], rows, profile=small, unlisted_positions="empty").replayed()
    work = [(len(moves(b, "2-stamp")), len(moves(b, "2-transfer"))) for b in plan.batches]
    assert work == [(1, 8), (1, 8)]


@pytest.mark.parametrize(("other_row", "stamps"), [([], 1), ([{"well": "H12"}], 0)])
def test_with_solvent_first_no_idle_tip_enters_a_well_that_has_its_solvent(other_row, stamps):
    rows = [plate(amount=100, final_volume=50)]
    rows += [plate(compound="DMSO", final_volume=50, **cells) for cells in other_row]
    plan = order(
        dry_rack(count=88), rows, solvent_first="yes", unlisted_positions="empty"
    ).replayed()
    assert len(moves(plan.batches[0], "2-stamp")) == stamps


def test_only_a_plate_with_liquid_enough_is_to_be_mixed():
    def mixed(backfill):
        rows = backfilled(backfill=backfill)
        plan = order([solution(volume=50, compound="ash")], rows, **ECHO).plan()
        return bool(plan.batches[0].by_hand("mix"))

    assert (mixed("0.6 uL"), mixed("2 uL")) == (False, True)


def test_an_intermediate_labware_that_an_echo_cannot_draw_from_is_named(tmp_path):
    stock = [solution(volume=50, compound="ash")]
    sheets = order(stock, backfilled(), intermediate_labware="plate-384", **ECHO)
    (problem,) = write_run(sheets.file(), tmp_path).problems
    assert problem.remedies[0].text.startswith("Set Intermediate labware to one of echo-384pp")
