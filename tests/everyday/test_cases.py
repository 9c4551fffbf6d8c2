"""Small orders whose results were worked out by hand. fixtures/expected.json has them."""

import csv
import json
from collections import Counter
from pathlib import Path

import pytest

import rackplan

FIXTURES = Path(__file__).parent / "fixtures"
CASES = json.loads((FIXTURES / "expected.json").read_text(encoding="utf-8"))


def inventory(folder):
    with (folder / "inventory.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_it_ends_as_worked_out(case, tmp_path):
    result = rackplan.plan(FIXTURES / case["file"], out=tmp_path)
    assert result.status == ("partial" if case.get("exit") == 3 else "planned")
    rows = inventory(tmp_path)
    for place, (volume_ul, amount, *compound) in case["ends"].items():
        own = [row for row in rows if f"{row['rack_or_plate']} {row['well']}" == place]
        assert float(own[0]["volume_ul"]) == pytest.approx(volume_ul, rel=0.01), place
        if amount is not None:
            assert sum(float(row["amount"]) for row in own) == pytest.approx(amount, rel=0.01), (
                place
            )
        assert [row["compound"] for row in own][: len(compound)] == compound
    operations = Counter()
    for file in (file for files in result.batches.worklists for file in files):
        operations[Path(file["path"]).stem] += file["operations"]
    assert {name: operations[name] for name in case.get("operations", {})} == case.get(
        "operations", {}
    )


def test_a_real_pool_is_within_half_a_drop_of_the_labs_own_pick_list(reference_data, tmp_path):
    result = rackplan.plan(reference_data / "cases/orders/real-pool.csv", out=tmp_path)
    with (reference_data / "designs/metapool-picklist.csv").open(encoding="utf-8") as file:
        theirs_nl = {
            row["Source Well"]: float(row["Transfer Volume"]) for row in csv.DictReader(file)
        }
    assert len(result.transfers) == 235
    for row in result.transfers.itertuples():
        assert abs(row.volume_ul * 1000 - theirs_nl[row.well]) <= 1.26


def test_wells_that_get_only_the_nearest_are_flagged(tmp_path):
    wells = rackplan.plan(FIXTURES / "weak-samples.csv", out=tmp_path).wells
    assert wells.in_tolerance.tolist() == [True] + [False] * 5
    assert wells.concentration.tolist() == pytest.approx([10, 4, 4, 32, 0, 0])


def test_a_pools_topoff_is_on_one_row(tmp_path):
    transfers = rackplan.plan(FIXTURES / "pool.csv", out=tmp_path).transfers
    assert (transfers.volume_ul.tolist(), transfers.topoff_ul.tolist()) == ([5, 10], [0, 35])


@pytest.mark.parametrize(
    ("order", "edit", "code"),
    [
        (
            "backfill.csv",
            lambda lines: [line for line in lines if b"P24,Destination[1],A2" not in line],
            "wrong-backfill",
        ),
        ("pool.csv", lambda lines: [*lines[:1], *lines[4:]], "not-delivered"),
        (
            "hits-and-controls.csv",
            lambda lines: [line.replace(b"Dest1;;;96;", b"Dest1;;;95;") for line in lines],
            "wrong-well",
        ),
    ],
    ids=["a dropped backfill", "a pool short of a source", "a control in the solvent's well"],
)
def test_an_edit_fails_the_replay(order, edit, code, tmp_path):
    rackplan.plan(FIXTURES / order, out=tmp_path)
    (file,) = tmp_path.glob("worklists/batch-001/2-transfer.*")
    file.write_bytes(b"".join(edit(file.read_bytes().splitlines(keepends=True))))
    assert code in set(rackplan.simulate(tmp_path).problems.code)
