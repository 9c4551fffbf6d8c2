"""Published designs, poured from the written files."""

import csv
import json
import math
from collections import Counter

import pytest

import rackplan
from tests.everyday.pouring import Vessel, pour
from tests.routes.support import Run, case, planned

EXPECTED = {entry["file"]: entry for entry in json.loads(case("expected.json"))}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_ends_as_stated(tmp_path, name):
    expected, run = EXPECTED[name], planned(tmp_path, case(name))
    within = expected.get("within", 0.01)
    for place, (volume_ul, amount, *_) in expected["ends"].items():
        vessel = run.held[tuple(place.split())]
        # The stated figures have five digits.
        assert sum(vessel.amounts.values()) == pytest.approx(amount, rel=within + 1e-4)
        assert volume_ul is None or vessel.volume_ul == pytest.approx(volume_ul, rel=within)
    if "most_intermediates" not in expected:
        return
    wells = Counter(row["compound"] for row in run.intermediates)
    assert len(wells) == 16
    assert max(wells.values()) <= expected["most_intermediates"]
    (row,) = csv.DictReader(case(name).split("[Destinations]\n")[1].splitlines())
    fold = math.sqrt(10) if row["Fold"] == "half-log" else float(row["Fold"])
    assay_ul = float(row["Assay volume (uL)"])
    top, solvent_ul = float(row["Final concentration (uM)"]) / 1000 * assay_ul, set()
    for number, letter in enumerate("ABCDEFGHIJKLMNOP", 1):
        for point in range(int(row["Points"])):
            well = f"{letter}{point + 1}"
            run.assert_holds("Assay", well, {f"cpd-{number}": top / fold**point}, within)
            solvent_ul.add(round(run.held["Assay", well].volume_ul, 6))
    (backfilled_ul,) = solvent_ul
    assert backfilled_ul <= assay_ul * float(row["Max solvent"].strip("%")) / 100 + 1e-9


def test_every_well_of_the_matrix(tmp_path):
    run = planned(tmp_path, case("matrix.csv"))
    for down, letter in enumerate("CDEFGH"):
        for across in range(6):
            doses = {"ash": 1 / 3**across, "yew": 1 / 3**down}
            run.assert_holds("Combo", f"{letter}{across + 3}", doses, 0.05, volume_ul=0.2)


def test_another_tools_layout_is_planned_as_it_stands(tmp_path, reference_data):
    designs, out = reference_data / "designs", tmp_path / "run"
    settings = {
        "Source labware": "echo-384pp",
        "Source volume": "40 uL",
        "Intermediate labware": "echo-384ldv",
        "Destination labware": "plate-384",
        "Destination assay volume": "50 uL",
        "Destination max solvent": "0.1%",
        "Destination backfill": "yes",
        "Tolerance": "5%",
    }
    files = designs / "iplaid-stocks.csv", designs / "iplaid-layout.csv"
    plan = json.loads(
        rackplan.plan(*files, settings=settings, profile="echo-550", out=out).to_json()
    )
    assert plan["status"] == "planned", plan["problems"]
    start = {
        (tube["rack"], tube["well"]): Vessel(
            40, Counter({tube["compound"]: 4000 * (tube["compound"] != "DMSO")})
        )
        for tube in plan["sources"]
    }
    run = Run(out, plan, pour(out, start))
    for row in csv.DictReader(files[1].read_text(encoding="utf-8-sig").splitlines()):
        well, amount = row["well"][0] + row["well"][1:].lstrip("0"), float(row["CONCuM"]) * 0.05
        run.assert_holds("plate_1", well, {row["cmpdname"]: amount} if amount else {}, 0.05)
        assert 0 < run.held["plate_1", well].volume_ul <= 0.05 + 1e-9
