import csv
import shutil

import pytest

from simulator import replay_run
from tests.simulator.real_runs import CHANNELS, document, plan_run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    order = CHANNELS.replace("Strategy,individual", "Target,10 mM")
    return plan_run(tmp_path_factory.mktemp("run"), order, "tecan-evo")


def test_it_holds_the_start_state_and_the_promises(run):
    order = document(run, "order.json")
    sources, deliveries = order["sources"], order["deliveries"]
    assert (order["format"], order["tolerance"], order["solvent"]) == (1, 0.01, "DMSO")
    assert sources["amount"] == [3000 + 170 * n for n in range(10)]
    assert (sources["volume_ul"], sources["target"], sources["max_concentration"]) == (0, 10, None)
    assert sorted(deliveries["amount"], key=str) == [150] * 10 + [200] * 10 + [None] * 10


def test_it_holds_none_of_the_planners_volumes(run):
    planned = document(run, "plan.json")
    volumes = {row["dilution_ul"] for row in planned["sources"]}
    volumes |= {row[key] for row in planned["transfers"] for key in ("volume_ul", "topoff_ul")}
    order = document(run, "order.json")
    for table in (order["sources"], order["deliveries"]):
        for name in (name for name in table if name.endswith("_ul")):
            values = table[name] if isinstance(table[name], list) else [table[name]]
            assert name in ("dead_ul", "max_ul") or volumes & set(values) <= {0}


def test_a_replay_needs_only_it_and_the_worklists(run, tmp_path):
    shutil.copy(run / "order.json", tmp_path)
    shutil.copytree(run / "worklists", tmp_path / "worklists")
    assert replay_run(tmp_path).ok


def test_the_inventory_accounts_for_every_nanomole(run):
    with (run / "inventory.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["compound"] == "CPD-1"]
    assert sum(float(row["amount"]) for row in rows) == pytest.approx(3170)
    assert [(row["rack_or_plate"], row["well"], row["barcode"]) for row in rows] == [
        ("R1", "B1", "000001"),
        ("assay", "B1", ""),
        ("dense", "D2", ""),
        ("store", "B1", ""),
    ]
    assert (rows[1]["volume_ul"], rows[1]["concentration"]) == ("100", "2")
