"""A head draws from every tube under a tip."""

import pytest

from tests.solver.orders import dry_rack, moves, order, plate, profile, solution, tube, wells

PARTIAL = profile(head={"partial_tips": True})
LAST_COLUMN = tuple((row, 11) for row in range(8))
ASSAY = plate("{rack}-assay", amount=200, final_volume=100)


def quadrants(racks, **cells):
    return [
        plate("P", "plate-384", source_rack=r, well=f"Q{n}", **cells)
        for n, r in enumerate(racks, 1)
    ]


def with_strays():
    """88 tubes soluble to 12 mM, and 8 that overflow below 25 mM."""
    outliers = [tube(well, amount=30_000, max_volume=1200) for well in wells()[88:]]
    return dry_rack(count=88, max_concentration=12) + outliers


def test_a_full_rack_is_one_stamp_and_one_topoff_for_each_plate():
    (batch,) = order(dry_rack(), [{**ASSAY, "Copies": 2}]).replayed().batches
    assert [(s.volume_ul, s.tips) for s in moves(batch, "2-stamp")] == [(20, None)] * 2
    assert [s.volume_ul for s in moves(batch, "3-topoff-head")] == [80] * 2
    assert len(moves(batch, "2-transfer")) == len(moves(batch, "3-topoff")) == 0


def test_strays_are_lifted_out_and_the_rest_stamped():
    plan = order(with_strays(), [ASSAY]).replayed()
    assert plan.transfers.by_head.tolist() == [True] * 88 + [False] * 8
    assert len(plan.racks[0].targets) == 2
    assert plan.batches[0].by_hand("lift_out") == {0: LAST_COLUMN}


def test_in_a_deep_well_plate_the_same_contents_go_by_the_channels():
    plan = order(with_strays(), [ASSAY], source_labware="plate-96-deep").replayed()
    assert plan.status == "planned"
    assert not plan.transfers.by_head.any()


def test_with_partial_tips_each_concentration_is_stamped():
    sheets = order(with_strays(), [ASSAY], source_labware="plate-96-deep", profile=PARTIAL)
    (batch,) = sheets.replayed().batches
    assert sorted(len(stamp.tips) for stamp in moves(batch, "2-stamp")) == [8, 88]
    assert not batch.by_hand("lift_out")


def test_idle_tips_never_enter_a_prefilled_well():
    plan = order(with_strays(), [{**ASSAY, "Initial volume": 10}]).replayed()
    assert not plan.transfers.by_head.any()


def test_a_skipped_tube_is_lifted_out():
    rack = [*dry_rack(count=95), tube("H12", amount=10)]
    plan = order(rack, [ASSAY], if_infeasible="skip").replayed()
    assert plan.status == "partial"
    assert plan.transfers.by_head.tolist() == [True] * 95
    assert plan.batches[0].by_hand("lift_out") == {0: ((7, 11),)}


def test_the_largest_group_gets_the_head_whichever_end_the_strays_are_at():
    # The two middle tubes could join either group; the greedy choice gives them to the strays.
    limits = [(2, 3)] * 2 + [(2, 50)] * 2 + [(20, 50)] * 5
    rack = [
        tube(well, amount=low * 1200, max_concentration=high)
        for well, (low, high) in zip(wells(), limits, strict=False)
    ]
    plan = order(rack, [plate(amount=200)], unlisted_positions="empty").replayed()
    assert plan.transfers.by_head.tolist() == [False] * 2 + [True] * 7


@pytest.mark.parametrize(
    ("extra", "settings", "by_head"),
    [
        ([], {}, False),
        ([], {"unlisted_positions": "empty"}, True),
        ([tube(well, compound="Empty") for well in wells()[40:]], {}, True),
        ([], {"profile": PARTIAL}, True),
    ],
)
def test_unlisted_positions_count_as_occupied(extra, settings, by_head):
    plan = order(dry_rack(count=40) + extra, [ASSAY], **settings).replayed()
    assert plan.transfers.by_head.tolist() == [by_head] * 40
    assert ("head-not-used" in [problem.code for problem in plan.problems]) != by_head


def test_vials_are_not_on_the_heads_pitch():
    rack = dry_rack(rows=4, columns=6)
    plan = order(rack, [ASSAY], source_labware="vials-24-4000", strategy="shared").replayed()
    assert plan.transfers.volume_ul.tolist() == [20] * 24
    assert not plan.transfers.by_head.any()


def test_a_volume_past_the_heads_range_goes_by_the_channels_under_auto_only():
    rack = [solution(well, volume=900) for well in wells()]
    destinations = [plate("Big", amount=3000), plate("Small", amount=100)]
    plan = order(rack, destinations).replayed()
    ways = set(zip(plan.transfers.volume_ul.tolist(), plan.transfers.by_head.tolist(), strict=True))
    assert ways == {(300, False), (10, True)}
    refused = order(rack, destinations, strategy="shared").plan()
    assert "more than the head's 200 µL" in refused.problems[0].message


def test_four_racks_share_a_target_so_that_their_plate_has_one_topoff():
    # Alone, three racks would take 10 mM; the fourth overflows below 3950 / 320 = 12.3 mM.
    racks = [t for n in range(1, 4) for t in dry_rack(f"R{n}")] + dry_rack("R4", max_volume=320)
    destinations = [
        plate("P", "plate-384", source_rack=f"R{n}", well=f"Q{n}", amount=200, final_volume=50)
        for n in range(1, 5)
    ]
    plan = order(racks, destinations).replayed()
    assert set(plan.wells.topoff_ul.tolist()) == {40}
    corners = [stamp.to_corner for batch in plan.batches for stamp in moves(batch, "2-stamp")]
    assert corners == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_a_96_head_takes_a_384_source_into_1536_in_four_stamps():
    source = [solution(well, volume=50) for well in wells(16, 24)]
    wanted = plate("P", "plate-1536", well="Q4", amount=20)
    (batch,) = order(source, [wanted], source_labware="plate-384").replayed().batches
    assert [(s.from_corner, s.to_corner) for s in moves(batch, "2-stamp")] == [
        ((0, 0), (1, 1)),
        ((0, 1), (1, 3)),
        ((1, 0), (3, 1)),
        ((1, 1), (3, 3)),
    ]


def test_under_fixed_dilution_the_head_adds_the_solvent():
    # The mean tube, 3,475 nmol, is at 10 mM in 347.5 µL; the nearest round volume is 400.
    plan = order(dry_rack(), [plate(amount=150)], strategy="fixed-dilution").replayed()
    (batch,) = plan.batches
    assert [stamp.volume_ul for stamp in moves(batch, "1-dilute-head")] == [200, 200]
    assert moves(batch, "2-transfer").volume_ul[:2].tolist() == [
        20,
        19.93,
    ]  # 150 × 400 / 3000, and / 3010


def test_the_head_adds_no_solvent_over_a_gap():
    sheets = order(dry_rack(count=95), strategy="fixed-dilution", unlisted_positions="empty")
    assert not sheets.replayed().sources.dilution_by_head.any()


def test_a_skipped_tube_does_not_cost_a_plate_its_one_topoff():
    racks = [
        tube("A1", "R1", amount=15_000),
        tube("A1", "R2", amount=5000),
        tube("B1", "R2", amount=50),
    ]
    destinations = quadrants(["R1", "R2"], amount=100, final_volume=50)
    plan = order(racks, destinations, if_infeasible="skip").replayed()
    assert plan.wells.topoff_ul[plan.wells.made].tolist() == [45, 45]


def test_idle_tips_may_enter_an_empty_quadrant_beside_a_prefilled_one():
    destinations = quadrants(["R1", "R2"], amount=200)
    destinations[1]["Initial volume"] = 10
    plan = order(with_strays() + dry_rack("R2"), destinations).replayed()
    assert plan.transfers.by_head.sum() == 88 + 96


def test_fixed_dilution_adds_more_rather_than_lose_the_head():
    # 4 µL would do, but the head starts at 10.
    rack = [solution(well, volume=300, max_concentration=9.9) for well in wells()]
    coarse = profile(head={"min_ul": 10})
    plan = order(rack, [plate(amount=200)], strategy="fixed-dilution", profile=coarse).replayed()
    assert [stamp.volume_ul for stamp in moves(plan.batches[0], "1-dilute-head")] == [10]


def test_no_scan_is_asked_for_where_the_head_could_not_serve_the_rack_anyway():
    def codes(*strengths):
        stocks = [solution(well, each) for well, each in zip(wells(), strengths, strict=False)]
        plan = order(stocks, [plate(amount=100)], dilute_sources="no").plan()
        return [problem.code for problem in plan.problems]

    assert (codes(10, 10), codes(10, 20)) == (["head-not-used"], [])
