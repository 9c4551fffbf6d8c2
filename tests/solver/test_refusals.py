"""What a refusal says, and what it offers."""

import json

import pytest

import rackplan
from planner.remedies.headroom import headroom
from planner.solver import individual
from tests.solver.by_hand import as_order
from tests.solver.orders import dry_rack, order, plate, profile, solution, tube, wells
from tests.solver.test_properties import follow_every_remedy

NEAREST = (
    "Set If infeasible to nearest, which gives {} the closest that can be had, and flags each."
)


def remedies(sheets):
    return [remedy.text for problem in follow_every_remedy(sheets) for remedy in problem.remedies]


def test_a_refusal_names_the_two_limits_that_cross():
    sheets = order([tube("E2", amount=14_880)], [plate(amount=10)])
    (problem,) = sheets.plan().problems
    assert problem.where == "order.csv, row 6 (R1 E2, C-R1-E2)"
    assert problem.message.splitlines() == [
        "No concentration works for this tube.",
        "It must be at least 12.4 mM, or its 14,880 nmol would overflow the 1,200 µL tube.",
        "It must be at most 10 mM, or 10 nmol for plate P1 would be less than the channels' 1 µL.",
    ]
    assert remedies(sheets) == [
        "Order at least 12.4 nmol a well for P1.",
        "Set Intermediate labware to plate-96-v.",
        "Move R1 to plate-96-deep (1,800 µL, 50 µL dead).",
    ]


def test_where_no_labware_fits_the_size_that_would_is_given():
    sheets = order([tube(amount=24_000)], [plate(amount=10)])
    assert (
        "Use a container of 2,400 µL or more for R1 A1, and give that as the Max volume."
        in remedies(sheets)
    )


def test_too_much_is_met_with_the_most_and_with_fewer_copies():
    wanted = plate(copies=3, final_volume=20, final_concentration=10)
    assert remedies(order([solution(volume=50, dead_volume=0)], [wanted])) == [
        "Order at most 166 nmol a well for P1, which makes its Final volume 16.6 µL.",
        "Give P1 a Final concentration of at most 8.33 mM.",  # 500 nmol / 60 µL
        "Order 2 copies of P1.",
        NEAREST.format("1 well"),
    ]


def test_an_overflowing_well_is_met_with_a_larger_plate():
    sheets = order([tube(amount=9000)], [plate(amount=1000, final_concentration=2)])
    assert "Use plate-96-deep (1,800 µL) for P1." in remedies(sheets)


def test_ninety_tubes_failing_for_one_reason_make_one_message():
    rack = [tube(well, amount=50 if n < 90 else 5000) for n, well in enumerate(wells())]
    (problem,) = follow_every_remedy(order(rack, [plate(amount=100)]))
    assert len(problem.sources) == 90
    assert "90 tubes: R1 A1-H1, A2-H2" in problem.message
    assert "A11-H11, A12, B12." in problem.message


def test_each_reason_has_its_message_and_remedies_that_cover_the_whole_order():
    rack = [tube("A1", amount=14_880), tube("B1", amount=5), tube("C1", amount=3000)]
    assert len(follow_every_remedy(order(rack, [plate(amount=10)]))) == 2


@pytest.mark.parametrize(
    ("strategy", "lines"),
    [
        ("shared", ["H12 (C-R1-H12) must be at least 25 mM", "A1 (C-R1-A1) must be at most 12 mM"]),
        ("fixed-dilution", ["needs at least 1,000 µL of solvent", "can take at most 600 µL"]),
    ],
)
def test_a_rack_with_nothing_to_share_names_the_strays(strategy, lines):
    stray = tube("H12", amount=30_000, max_concentration=30)
    rack = [*dry_rack(count=95, max_concentration=12, max_volume=600), stray]
    sheets = order(rack, [plate(amount=200)], strategy=strategy)
    (problem,) = sheets.plan().problems
    assert (problem.code, problem.sources) == ("no-shared-window", (95,))
    assert all(line in problem.message for line in lines)
    offered = remedies(sheets)
    assert offered[0] == "Set Strategy to auto."
    assert offered[-1].startswith("Take R1 H12 out of the rack")


def test_shared_skips_a_rack_whole():
    racks = [*dry_rack("R1", count=2), *dry_rack("R2", count=2), tube("H12", "R2", amount=5)]
    sheets = order(racks, [plate("{rack}-p", amount=100)], strategy="shared", if_infeasible="skip")
    plan = sheets.replayed()
    assert plan.status == "partial"
    assert plan.sources.refused.tolist() == [False, False, True, True, True]


def test_a_stated_target_outside_the_window_is_refused():
    assert remedies(order([solution()], target="20 mM"))[0] == "Set Target to auto."


def test_contents_too_large_for_one_trip_are_met_with_a_measured_amount():
    sheets = order([solution(volume=300)], [plate(amount="contents")], profile="dummy-narrow")
    assert remedies(sheets) == [
        "Instead of the contents, order at most 500 nmol a well for P1.",
        "Set Split transfers to yes.",
        NEAREST.format("1 well"),
    ]


def test_where_no_one_change_is_enough_several_are_offered():
    destinations = [plate("A", amount=100, final_concentration=20), plate("B", amount=0.2)]
    remedy, last = remedies(order([solution(max_volume=100)], destinations))
    assert last == NEAREST.format("2 wells")
    assert remedy == (
        "Order at least 10 nmol a well for B; and give A a Final concentration of at most 10 mM."
    )


def test_a_search_that_is_cut_short_does_not_claim_a_proof(monkeypatch):
    monkeypatch.setattr(individual, "RANGES_PER_ORDER", 0)
    monkeypatch.setattr(individual, "RANGES_PER_TUBE", 1)
    sheets = order([tube(amount=3001.7)], [plate(amount=97.13)], tolerance="0%")
    assert sheets.plan().problems[0].code == "search-limit"


def test_what_could_be_ordered():
    # Neither tube has room for solvent: 80 and 280 usable µL at 10 mM.
    racks = [solution(max_volume=100), solution(rack="R2", volume=300, max_volume=300)]
    wanted = plate("{rack}-p", copies=2, amount=150)
    found = headroom(order(racks, [wanted]).read())
    assert [(h.rack, h.max_amount, h.max_copies) for h in found] == [(0, 400, 5), (1, 1400, 18)]


def test_what_could_be_ordered_when_the_order_cannot_be_filled():
    (found,) = headroom(order([solution(max_volume=100)], [plate(amount=5000)]).read())
    assert (found.max_amount, found.max_copies) == (800, 0)


def test_what_could_be_ordered_with_no_destinations():
    narrow = profile(channels={"max_ul": 60})
    (found,) = headroom(order([solution()], profile=narrow).read())
    assert (found.plate, found.max_amount) == ("", 600)


def test_every_refused_reference_case_gets_a_remedy(reference_data):
    lines = (reference_data / "windows.jsonl").read_text(encoding="utf-8").splitlines()
    for case in map(json.loads, lines):
        assert bool(remedies(as_order(case))) == (case["window"] is None), case


def test_a_tube_that_only_an_unusable_head_could_serve_is_refused_by_the_channels():
    # 2 µL is within the head's range, but one stray keeps the head off a deep-well plate.
    rack = [solution(well, max_volume=100) for well in wells()[:95]] + [solution("H12", 1)]
    sheets = order(
        rack,
        [plate(amount=20)],
        source_labware="plate-96-deep",
        profile=profile(channels={"min_ul": 5}),
    )
    (problem,) = follow_every_remedy(sheets)
    assert len(problem.sources) == 95
    assert "less than the channels' 5 µL.\nThe head could move that volume" in problem.message
    assert problem.remedies[0].text == "Order at least 50 nmol a well for P1."


def test_a_tube_too_small_for_its_compound_gets_a_remedy_beside_another_fault():
    source = tube(amount=10_000, max_concentration=4)
    (remedy,) = remedies(order([source], [plate(amount=100, final_concentration=5)]))
    assert remedy.startswith("Use a container of 2,750 µL or more for R1 A1")
    assert remedy.endswith("; and give P1 a Final concentration of at most 4 mM.")


def test_no_container_is_suggested_that_no_labware_matches():
    offered = remedies(order([tube(amount=240_000)], [plate(amount=10)]))
    assert offered == [
        "Order at least 200 nmol a well for P1.",
        "Set Intermediate labware to plate-96-v.",
    ]


def test_a_max_volume_far_past_the_labware_is_pointed_out():
    (problem,) = order([tube(amount=24_000, max_volume=2400)]).plan().problems
    assert problem.code == "past-labware"
    assert "2,400 µL is taken on trust, though tubes-96-1400 holds 1,200 µL" in problem.message


def test_a_row_that_states_its_final_volume_is_told_the_volume():
    sheets = order([tube(amount=5000)], [plate(amount=200, final_volume=500)])
    assert remedies(sheets)[0] == "Give P1 a Final volume of at most 350 µL."


def test_a_shortage_in_an_order_by_mass_is_met_with_less():
    # B1 has 500 nmol and must be 5 mM, so 100 nmol stay in its 20 µL of dead volume.
    rack = [tube("A1", mass="2 mg", mw=400), tube("B1", mass="0.1 mg", mw=200)]
    sheets = order(rack, [plate(amount="100 ug", final_concentration="1 mg/mL")])
    assert remedies(sheets)[0] == "Order at most 400 nmol a well for P1."


def test_where_drops_decide_the_remedy_is_the_nearest_exact_figure():
    # 2.5 nL drops of 10 mM: 0.05 nmol is two, and 0.0505 the nearest to 0.06 within 1% of that.
    source = solution(volume=40, labware="echo-384pp")
    sheets = order([source], [plate(amount=0.06)], profile="echo-550")
    assert remedies(sheets)[0] == "Order 0.0505 nmol a well for P1."


def test_without_solvent_the_remedy_is_no_topoff():
    source = solution(volume=40, labware="echo-384pp")
    wanted = plate(final_concentration=0.05, final_volume=20)
    offered = remedies(order([source], [wanted], profile="echo-550"))
    assert "Do without the top-off of P1, stating its Amount instead." in offered


def test_a_shortage_is_one_message_however_short():
    rack = [solution("A1", volume=299), solution("B1", volume=305)]
    assert len(order(rack, [plate(amount=3000, final_concentration=10)]).plan().problems) == 1


def test_a_skipped_tube_does_not_limit_what_could_be_ordered():
    rack = [solution(max_volume=100), tube("B1", amount=5)]
    (found,) = headroom(order(rack, [plate(amount=200)], if_infeasible="skip").read())
    assert (found.max_amount, found.max_copies) == (800, 4)


def test_the_inventory_claims_no_volume_for_a_tube_that_could_not_be_read(tmp_path):
    rack = [solution(), solution("B1", volume="#N/A")]
    path = tmp_path / "order.csv"
    path.write_text(order(rack, if_infeasible="skip").text(), encoding="utf-8")
    result = rackplan.plan(path, out=tmp_path / "run")
    assert result.status == "partial"
    assert rackplan.simulate(result.folder).inventory.volume_ul.isna().tolist() == [False, True]


def test_a_comma_in_a_racks_name_stays_where_it_is():
    name = "Box 3, left"
    rack = [tube("A1", name, amount=30_000, compound="X"), solution("B1", rack=name, compound="Y")]
    (problem,) = order(rack, [plate(amount=200)], strategy="shared").plan().problems
    assert "Box 3, left A1 (X) must be at least 25 mM" in problem.message


def test_a_plates_name_does_not_decide_the_problems_code():
    source = solution(volume=40, labware="echo-384pp")
    plan = order([source], [plate("cannot add", amount=0.06)], profile="echo-550").plan()
    assert plan.problems[0].code == "not-pipettable"
