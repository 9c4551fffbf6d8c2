"""What the instruments' own classes, plates and records allow."""

from pathlib import Path

import msgspec
import pytest

from device_profiles import load_profile, profile_names
from device_profiles.stored import stored_profile
from simulator import check_worklist, replay_run
from tests.writers.orders import copy_plate, order

CASES = Path(__file__).parent / "cases"


def codes(planned):
    return [problem["code"] for problem in planned.problems]


def test_the_tip_type_is_set_again_after_every_break(run):
    planned = run(CASES / "tip-type.csv", (CASES / "tip-type.toml").read_text())
    lines = planned.lines("2-transfer.gwl")
    assert [line for line in lines if line[0] in "BS"] == ["B;", "S;1"] * 2
    del lines[len(lines) - 1 - lines[::-1].index("S;1")]
    (planned.batch / "2-transfer.gwl").write_bytes("\r\n".join([*lines, ""]).encode())
    assert "wrong-tip" in {fault.code for fault in replay_run(planned.folder).faults}


@pytest.mark.parametrize("solvent", ["DMSO", "Water"])
def test_the_evo_writes_a_class_that_its_liha_has_and_says_where_that_starts(run, solvent):
    planned = run(CASES / f"evo-{solvent.lower()}.csv", "tecan-evo")
    assert f";2.50;{solvent} free dispense;" in planned.lines("2-transfer.gwl")[2]
    assert "starts at 3 µL" in planned.problem("below-class")["message"]


@pytest.mark.parametrize(
    ("amount", "warnings"),
    [(29.9, ["below-class", "large-tip"]), (30, ["large-tip"]), (99.9, ["large-tip"]), (100, [])],
)
def test_the_warnings_start_just_below_the_class_and_a_hundredth_of_the_tip(run, amount, warnings):
    assert codes(run(order([3000], copy_plate(amount)), "tecan-evo")) == warnings


def test_large_tips_into_a_1536_plate_are_warned_of(run):
    assert "wide-tip" in codes(run(CASES / "large-tips-1536.csv", "tecan-evo"))
    assert "wide-tip" not in codes(run(CASES / "large-tips-1536.csv", "hamilton-star"))


def test_an_echo_525_works_from_20_ul(run):
    assert run(CASES / "echo-525-low-well.csv", "echo-525").status == "infeasible"


def test_an_echo_525_gives_5000_nl_from_its_own_low_volume_plate(run):
    text = (CASES / "echo-525-ldv.csv").read_text().replace(",12,", ",15,")
    assert run(text, "echo-525").status == "infeasible"
    split = run(text.replace("[Settings]", "[Settings]\nSplit transfers,yes"), "echo-525")
    assert split.column("2-transfer.csv", "Transfer Volume") == ["4400.0"] * 2
    planned = run(text.replace(",88", ",50"), "echo-525")
    assert planned.lines("2-transfer.csv")[1].startswith("Source[1],384LDV_Plus_AQ_GP,A1,")


def test_that_limit_holds_beside_a_plate_that_gives_more(run):
    text = """[Settings]\nSolvent,Water\n[Destinations]\nPlate,Labware,Amount (nmol)
{rack}-copy,plate-384,88\n[Sources]\nRack,Labware,Well,Compound,Volume (uL),Concentration (mM)
E1,echo-384ldv,A1,C1,15,10\nE2,echo-384pp,A1,C2,50,10"""
    refused = run(text, "echo-525")
    assert "at most 5,000 nL" in refused.problem("unsupported-labware")["message"]
    assert not refused.batch.exists()


@pytest.mark.parametrize(
    ("name", "profile", "warning"),
    [("six-decimals.gwl", "tecan-evo", "off-step"), ("echo-tabs.txt", "echo-550", "wrong-format")],
)
def test_another_tools_file_is_read(name, profile, warning):
    check = check_worklist(name, (CASES / name).read_bytes(), load_profile(profile))
    assert (check.ok, check.operations) == (True, 1)
    assert [found.code for found in check.warnings] == [warning]


def test_a_gwl_numbers_down_the_columns_whatever_the_positions(run):
    site = 'extends = "tecan-evo"\nworklist.positions = "across"'
    lines = run(order([3000] * 9, copy_plate(100)), site).lines("2-transfer.gwl")
    for letter in "AD":  # across, B1 would be 13 and A2 would be 2
        assert [int(x.split(";")[4]) for x in lines if x[0] == letter] == list(range(1, 10))


@pytest.mark.parametrize("name", profile_names())
def test_a_plain_run_stores_only_keys_that_the_first_version_knows(name):
    stored = msgspec.json.encode(stored_profile(load_profile(name), keeps_tips=False)).decode()
    later = "timings working spacing_mm multi_dispense excess_ul max_ul_from class_min_ul "
    later += "cv_percent cv_from kept_tip_columns channel"
    assert [key for key in later.split() if f'"{key}"' in stored] == []
