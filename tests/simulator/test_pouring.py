"""The limits and promises, each at its very edge. Expected figures are hand arithmetic."""

import pytest
from pytest import approx

from tests.simulator.bench import (
    codes,
    found,
    holdings,
    replay,
    solvent,
    transfer,
    trip,
    tube,
    well,
)

DILUTE, TRANSFER, TOPOFF = "1-dilute.gwl", "2-transfer.gwl", "3-topoff.gwl"
LOSSY = "[channels]\nloss_ul = 2\nloss_fraction = 0.1"


def test_a_tube_is_dissolved_drawn_from_and_topped_off(tmp_path):
    result = replay(
        tmp_path,
        [tube("B2", volume_ul=0, final_concentration=5, barcode="007")],
        [well("C3", final_concentration=2, final_ul=100)],
        {
            DILUTE: solvent(200, position=10),
            TRANSFER: transfer(20, 10, 19),
            TOPOFF: solvent(80, "Dest1", 19) + solvent(180, position=10),
        },
    )
    assert (result.faults, result.warnings, result.ok) == ((), (), True)
    assert (result.operations, result.files, result.batches) == (4, 3, 1)
    assert {name: values.tolist() for name, values in result.inventory.items()} == {
        "rack_or_plate": ["R1", "P1"],
        "well": ["B2", "C3"],
        "compound": ["CPD-B2", "CPD-B2"],
        "barcode": ["007", ""],
        "volume_ul": [360, 100],
        "amount": [1800, 200],
        "amount_unit": ["nmol", "nmol"],
        "concentration": [5, 2],
        "concentration_unit": ["mM", "mM"],
        "dry_down": [False, False],
    }


def test_a_dry_down_is_flagged_and_leaves_the_volume_as_poured(tmp_path):
    result = replay(tmp_path, [tube("A1")], [well("A1", dry_down=True)], {TRANSFER: transfer(20)})
    assert result.inventory["dry_down"].tolist() == [False, True]
    assert holdings(result)["P1 A1"] == (20, 200)


def test_loss_comes_out_of_the_tube_and_not_out_of_the_trough(tmp_path):
    result = replay(
        tmp_path,
        [tube("A1", volume_ul=0)],
        [well("A1")],
        {DILUTE: solvent(200), TRANSFER: transfer(20)},
        toml=LOSSY + "\n[labware.trough-100ml]\ndead_ul = 1000",
        fill_ul=1200,
    )
    assert result.ok
    assert holdings(result) == {"R1 A1": approx((176, 1760)), "P1 A1": (20, 200)}


@pytest.mark.parametrize(
    ("source", "target", "toml", "fault"),
    [
        ({"dead_ul": 180}, {}, "", None),
        ({"dead_ul": 180.00001}, {}, "", ("dead-volume", "2-transfer.gwl, line 1")),
        ({"dead_ul": 176}, {}, LOSSY, None),
        ({"dead_ul": 176.00001}, {}, LOSSY, ("dead-volume", "2-transfer.gwl, line 1")),
        ({}, {"max_ul": 30, "initial_ul": 10}, "", None),
        ({}, {"max_ul": 29.99999, "initial_ul": 10}, "", ("overflow", "2-transfer.gwl, line 2")),
        ({}, {"min_ul": 25, "initial_ul": 5}, "", None),
        ({}, {"min_ul": 25.001, "initial_ul": 5}, "", ("underfill", "P1 A1, CPD-A1")),
        ({}, {}, "[channels]\nmin_ul = 20", None),
        ({}, {}, "[channels]\nmin_ul = 20.01", ("out-of-range", "2-transfer.gwl, line 2")),
        ({}, {}, "[channels]\nmax_ul = 20", None),
        ({}, {}, "[channels]\nmax_ul = 19.99", ("out-of-range", "2-transfer.gwl, line 2")),
        ({}, {}, "[channels]\nstep_ul = 0.3", ("off-step", "2-transfer.gwl, line 2")),
        ({}, {"amount": 200 / 1.01}, "", None),
        ({}, {"amount": 200 / 0.99}, "", None),
        ({}, {"amount": 200 / 1.010001}, "", ("wrong-amount", "P1 A1, CPD-A1")),
        ({}, {"amount": 200 / 0.989999}, "", ("wrong-amount", "P1 A1, CPD-A1")),
        ({"target": 10.1}, {}, "", None),
        ({"target": 10.11}, {}, "", ("wrong-concentration", "R1 A1, CPD-A1")),
        ({"max_concentration": 10}, {}, "", None),
        ({"max_concentration": 9.9999}, {}, "", ("over-solubility", "R1 A1, CPD-A1")),
        ({"final_concentration": 9.95}, {}, "", None),
        ({"final_concentration": 9.8}, {}, "", ("wrong-concentration", "R1 A1, CPD-A1")),
        ({}, {"initial_ul": 30, "initial_amount": 50, "final_concentration": 5}, "", None),
        ({}, {"final_concentration": 5}, "", ("wrong-concentration", "P1 A1, CPD-A1")),
    ],
)
def test_a_limit_may_be_met_but_not_passed(tmp_path, source, target, toml, fault):
    files = {TRANSFER: transfer(20)}
    result = replay(tmp_path, [tube("A1", **source)], [well("A1", **target)], files, toml=toml)
    assert found(result) == ([fault] if fault else [])


def test_the_line_that_reaches_the_dead_volume_is_the_one_named(tmp_path):
    wells = [well(f"{row}1", amount=700) for row in "ABCD"]
    lines = [line for n in (1, 2, 3, 4) for line in transfer(70, target=n)]
    result = replay(tmp_path, [tube("A1")], wells, {TRANSFER: lines})
    assert found(result) == [("dead-volume", "2-transfer.gwl, line 7")]
    assert "210 µL is drawn from R1 A1" in result.faults[0].message


def test_min_volume_is_judged_before_the_top_off(tmp_path):
    wells = [well("A1", final_concentration=2, final_ul=100, min_ul=50)]
    files = {TRANSFER: transfer(20), TOPOFF: solvent(80, "Dest1")}
    assert codes(replay(tmp_path, [tube("A1")], wells, files)) == {"underfill"}


def test_solvent_has_its_own_range_and_step(tmp_path):
    toml = "[solvent]\nmin_ul = 5\nmax_ul = 120\nstep_ul = 0.5"
    lines = solvent(120) + solvent(4) + solvent(120.5) + solvent(55.25)
    tubes = [tube("A1", amount=3000, volume_ul=0)]
    assert found(replay(tmp_path, tubes, [], {DILUTE: lines}, toml=toml)) == [
        ("out-of-range", "1-dilute.gwl, line 5"),
        ("out-of-range", "1-dilute.gwl, line 8"),
        ("off-step", "1-dilute.gwl, line 11"),
    ]


@pytest.mark.parametrize(("fill_ul", "expected"), [(1100, set()), (1099.99, {"empty-trough"})])
def test_troughs_are_refilled_and_tubes_carry_over_between_batches(tmp_path, fill_ul, expected):
    result = replay(
        tmp_path,
        [tube("A1", volume_ul=0)],
        [well("A1")],
        {DILUTE: solvent(100)},
        {DILUTE: solvent(100), TRANSFER: transfer(20)},
        toml="[labware.trough-100ml]\ndead_ul = 1000",
        fill_ul=fill_ul,
    )
    assert codes(result) == expected
    assert holdings(result)["R1 A1"] == (180, 1800)


def test_a_trough_cannot_be_filled_past_its_capacity(tmp_path):
    result = replay(tmp_path, [tube("A1")], [], {DILUTE: []}, fill_ul=1e6)
    assert found(result) == [("overflow", "b1, DMSO at Trough1")]


def test_swapped_compounds_fail_although_every_amount_is_right(tmp_path):
    tubes, wells = [tube("A1"), tube("B1")], [well("A1"), well("B1", source=1)]
    result = replay(tmp_path, tubes, wells, {TRANSFER: transfer(20, 1, 2) + transfer(20, 2, 1)})
    assert found(result) == [
        ("wrong-well", "2-transfer.gwl, line 2"),
        ("wrong-well", "2-transfer.gwl, line 5"),
        ("not-delivered", "P1 A1, CPD-A1"),
        ("not-delivered", "P1 B1, CPD-B1"),
    ]


@pytest.mark.parametrize(
    ("name", "lines", "code", "line"),
    [
        (TRANSFER, transfer(20, target=5), "wrong-well", 2),
        (TRANSFER, trip("Source1", 1, "Source1", 2, 20), "wrong-well", 2),
        (TRANSFER, trip("Source1", 1, "Trough1", 1, 20), "wrong-well", 2),
        (TRANSFER, transfer(20, source=2, target=2), "not-ordered", 1),
        (TRANSFER, transfer(20, source=3), "not-ordered", 1),
        (TRANSFER, transfer(20, source=96), "dry-source", 1),
        (TRANSFER, trip("Dest1", 1, "Dest1", 2, 5), "not-ordered", 1),
        (TRANSFER, transfer(20, source=97), "unknown-position", 1),
        (TRANSFER, transfer(20, target=0), "unknown-position", 2),
        (TRANSFER, trip("Source2", 1, "Dest1", 1, 20), "unknown-label", 1),
        (TRANSFER, solvent(2), "wrong-order", 2),
        (DILUTE, solvent(2), "wrong-order", 2),
        (DILUTE, solvent(2, position=2), "not-ordered", 2),
        (TOPOFF, transfer(2), "wrong-order", 1),
        (TOPOFF, solvent(2), "not-ordered", 2),
        (TOPOFF, solvent(2, "Dest1"), "not-ordered", 2),
        (TOPOFF, solvent(2, "Dest1", 2), "not-ordered", 2),
        (TOPOFF, solvent(2, "Dest1", 50), "not-ordered", 2),
        (TOPOFF, trip("Trough1", 9, "Dest1", 1, 5), "unknown-position", 1),
    ],
)
def test_a_stray_trip_after_a_good_batch_is_named(tmp_path, name, lines, code, line):
    tubes = [tube("A1"), tube("B1", target=None)]
    wells = [well("A1"), well("B1", source=1, final_concentration=2, final_ul=100)]
    options = {"status": "partial", "rack": {"empty_wells": [[7, 11]]}}
    assert replay(tmp_path, tubes, wells, {TRANSFER: transfer(20)}, **options).ok
    result = replay(tmp_path, tubes, wells, {TRANSFER: transfer(20)}, {name: lines}, **options)
    assert found(result)[0] == (code, f"{name}, line {line}")


def test_a_whole_run_may_not_leave_a_delivery_out(tmp_path):
    result = replay(tmp_path, [tube("A1", target=None)], [well("A1")], {TRANSFER: []})
    assert found(result) == [("not-delivered", "P1 A1, CPD-A1")]


def test_a_dry_tube_gives_nothing(tmp_path):
    result = replay(tmp_path, [tube("A1", volume_ul=0)], [well("A1")], {TRANSFER: transfer(20)})
    assert found(result)[0] == ("dry-source", "2-transfer.gwl, line 1")


@pytest.mark.parametrize("name", [DILUTE, TRANSFER])
def test_a_tube_cannot_be_drawn_from_in_the_stage_that_dilutes_it(tmp_path, name):
    files = {name: [*solvent(100), "B;", *transfer(20)]}
    assert "wrong-order" in codes(
        replay(tmp_path, [tube("A1", volume_ul=100)], [well("A1")], files)
    )


def contents_run(folder, *batches, toml="", **contents):
    wells = [well("A1"), well("B1", amount=None, **contents)]
    return replay(folder, [tube("A1")], wells, *batches, toml=toml)


@pytest.mark.parametrize(
    ("toml", "volume", "expected"),
    [
        ("", 160, set()),
        ("", 159.99, {"contents-left"}),
        ("", 160.01, {"dead-volume"}),
        # 156 µL is left above the dead volume, and (156 - 2.001) / 1.1 = 139.999.
        (LOSSY.replace("= 2", "= 2.0005"), 139.99, set()),
        (LOSSY.replace("= 2", "= 2.0005"), 139.98, {"contents-left"}),
    ],
)
def test_contents_leave_less_than_one_step(tmp_path, toml, volume, expected):
    files = {TRANSFER: [*transfer(20), "B;", *transfer(volume, target=2)]}
    assert codes(contents_run(tmp_path, files, toml=toml)) == expected


@pytest.mark.parametrize(
    "batches",
    [
        [transfer(20) + transfer(160, target=2)],
        [[*transfer(160, target=2), "B;", *transfer(20)]],
        [transfer(160, target=2), transfer(20)],
    ],
)
def test_contents_come_last_and_are_fenced(tmp_path, batches):
    assert "wrong-order" in codes(contents_run(tmp_path, *({TRANSFER: b} for b in batches)))


@pytest.mark.parametrize(("added", "expected"), [(42, set()), (42.01, {"wrong-volume"})])
def test_contents_with_a_final_volume_end_near_it(tmp_path, added, expected):
    files = {
        TRANSFER: [*transfer(20), "B;", *transfer(160, target=2)],
        TOPOFF: solvent(added, "Dest1", 2),
    }
    assert codes(contents_run(tmp_path, files, final_ul=200)) == expected


def test_an_emptied_tube_needs_no_final_concentration(tmp_path):
    tubes = [tube("A1", dead_ul=0, final_concentration=1)]
    result = replay(tmp_path, tubes, [well("A1", amount=None)], {TRANSFER: transfer(200)})
    assert result.ok
    assert holdings(result)["R1 A1"] == (0, 0)


def test_faults_are_capped_and_counted(tmp_path):
    wells = [well(f"{row}{column}") for row in "ABCDEFGH" for column in range(1, 13)]
    result = replay(tmp_path, [tube("A1")], wells, {TRANSFER: []})
    assert (len(result.faults), result.fault_count) == (10, 96)


@pytest.mark.parametrize(
    ("status", "faults"), [("planned", {"wrong-concentration"}), ("partial", set())]
)
def test_only_a_partial_run_may_pass_over_an_ordered_top_off(tmp_path, status, faults):
    tubes = [tube("A1", target=None, final_concentration=5)]
    assert codes(replay(tmp_path, tubes, [], {}, status=status)) == faults
