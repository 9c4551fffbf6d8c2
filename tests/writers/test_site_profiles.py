"""Profiles as sites write them plan an order and pass its replay."""

import re

import pytest

import rackplan
from device_profiles import profile_names
from tests.writers.orders import ROOT, copy_plate, examples_in, order, written

PIPETTING = [name for name in profile_names() if not name.startswith(("echo", "opentrons"))]
HEAD = "head = { rows = 8, columns = 12, min_ul = 0.5, max_ul = 1100, step_ul = 0.005 }\n"
RANGES = """
channels = { min_ul = 0.2, max_ul = 1100, step_ul = 0.001, loss_ul = 1 }
solvent = { min_ul = 5, max_ul = 1200, step_ul = 0.125 }
"""
ORDER = order([11000 + 3 * n for n in range(96)], copy_plate("100.05", 100))


@pytest.mark.parametrize("parent", PIPETTING)
@pytest.mark.parametrize("head", [HEAD, "head = false\n"], ids=["head", "no-head"])
def test_any_shipped_profile_with_other_ranges(run, parent, head):
    planned = run(ORDER, f'extends = "{parent}"\n{head}{RANGES}')
    assert planned.status == "planned"
    stems = {path.stem for path in planned.batch.iterdir()} - {"schema"}
    head_files = {"1-dilute-head", "2-stamp", "3-topoff-head"} if head == HEAD else set()
    assert stems == {"1-dilute", "2-transfer", "3-topoff"} | head_files


def test_ranges_alone(run):
    assert run(ORDER, HEAD + RANGES).column("2-stamp.csv", "Volume_uL") == ["10.005"]


@pytest.mark.parametrize(("parent", "writer"), [("hamilton-star-96", "gwl"), ("tecan-evo", "csv")])
def test_the_writer_can_be_changed(run, parent, writer):
    profile = f"""
        extends = "{parent}"
        worklist.writer = "{writer}"
        channels.bands = [{{ liquid_class = "Own" }}]
    """
    assert "Source" in run(ORDER, profile).lines(f"1-dilute.{writer}")[2]


def test_files_are_in_running_order_and_empty_ones_are_written():
    files = written(order([3000]), "tecan-fluent-mca96").files
    assert [(file.path.split("/")[-1], file.by_head, file.operations) for file in files] == [
        ("1-dilute-head.csv", True, 0),
        ("1-dilute.gwl", False, 1),
        ("2-stamp.csv", True, 0),
        ("2-transfer.gwl", False, 0),
        ("3-topoff-head.csv", True, 0),
        ("3-topoff.gwl", False, 0),
    ]


@pytest.mark.parametrize("profile", examples_in("profiles.md", "toml"))
def test_the_profiles_in_the_docs(run, profile):
    assert run(order([3000], copy_plate(100, 50)), profile).status == "planned"


def test_the_first_run_in_the_docs_ends_as_its_table_says(run):
    [text] = examples_in("instruments/first-run.md", "csv")
    page = (ROOT / "docs/instruments/first-run.md").read_text(encoding="utf-8")
    stated = [int(volume) for volume in re.findall(r"\| [A-H]\d+ \| (\d+) ", page)]
    inventory = rackplan.simulate(run(text, "tecan-evo").folder).inventory
    assert sorted(inventory["volume_ul"]) == pytest.approx(sorted(stated))
