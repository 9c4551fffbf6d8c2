"""The vendor's own analysis and definitions, as an outside judge."""

import json
from collections import Counter
from pathlib import Path

import pytest

import rackplan
from device_profiles import load_profile
from device_profiles.opentrons_hardware import PIPETTES
from tests.frontdoor.test_examples import ORDERS, can_serve
from tests.opentrons.site import PROFILES, site_profile
from tests.opentrons.test_protocols import ODD_TEXT, odd_order, series_order
from tests.opentrons.vendor import analyse, check_run, needs_vendor, protocols_of, vendor_side

pytestmark = needs_vendor
WITH_TIPS = [name for name in ORDERS if can_serve("tecan-evo", name)]


@pytest.mark.parametrize(("parent", "head"), [*zip(PROFILES, (8, 96, 8), strict=True)])
def test_the_analysis_of_each_example_ends_as_its_inventory_does(tmp_path, parent, head):
    profile, runs = site_profile(tmp_path, parent), []
    for number, name in enumerate(WITH_TIPS):
        order, *options = ORDERS[name]
        files = {key[2:]: path for key, path in zip(options[::2], options[1::2], strict=True)}
        result = rackplan.plan(order, profile=profile, out=tmp_path / str(number), **files)
        assert result.worklists, name
        runs.append(result.folder)
    analyses = analyse([path for run in runs for path in protocols_of(run)])
    seen = sum((check_run(run, analyses) for run in runs), Counter())
    assert all(seen[what] for what in ("1 tips", f"{head} tips", "fresh tips"))


def test_odd_text_mixes_and_a_spoiled_protocol(run):
    odd, series = run(odd_order(), more="dummy = true"), run(series_order())
    spoiled, crashing = run(odd_order()), run(odd_order())
    spoiled.protocol.write_text(spoiled.text.replace("(20, ", "(21, "), "utf-8")
    crashing.protocol.write_text(crashing.text.replace('"C1"', '"A2"'), "utf-8")
    analyses = analyse([each.protocol for each in (odd, series, spoiled, crashing)])
    for each in (odd, series):
        check_run(each.folder, analyses)
    found = analyses[odd.protocol]
    assert found["liquids"][0]["displayName"] == ODD_TEXT
    assert any(ODD_TEXT in each["params"].get("message", "") for each in found["commands"])
    with pytest.raises(AssertionError, match="volume_ul"):
        check_run(spoiled.folder, analyses)
    with pytest.raises(AssertionError, match="outside of robot bounds"):
        check_run(crashing.folder, analyses)


@pytest.fixture(scope="module")
def data():
    return Path(vendor_side("data").strip())


def test_the_labware_agrees_with_the_definitions(data):
    profile = load_profile("opentrons-flex")
    for name, entry in profile.opentrons.labware.items():
        versions = list((data / "labware/definitions/2" / entry.load_name).glob("*.json"))
        assert versions, name
        for theirs in (json.loads(path.read_bytes()) for path in versions):
            ours, grid = profile.labware[name], theirs["ordering"]
            assert ours.max_ul <= theirs["wells"]["A1"]["totalLiquidVolume"], name
            assert entry.height_mm == pytest.approx(theirs["dimensions"]["zDimension"], abs=0.5)
            assert ours.kind == "trough" or (ours.rows, ours.columns) == (len(grid[0]), len(grid))


@pytest.mark.parametrize("name", PIPETTES)
def test_the_pipettes_agree_with_the_definitions(data, name):
    model = PIPETTES[name]
    kind = {1: "single_channel", 8: "eight_channel", 96: "ninety_six_channel"}[model.nozzles]
    folder = data / "pipette/definitions/2/liquid" / kind / f"p{model.max_ul}"
    version = "3_5.json" if model.robot == "Flex" else "2_1.json"
    usual = json.loads((folder / "default" / version).read_bytes())
    assert (usual["minVolume"], usual["maxVolume"]) == (
        model.low_mode_ul[0] or model.min_ul,
        model.max_ul,
    )
    assert {f"t{size}" for size in model.tips_ul} <= usual["supportedTips"].keys()
    if model.low_mode_ul[0]:
        low = json.loads((folder / "lowVolumeDefault" / version).read_bytes())
        assert (low["minVolume"], low["maxVolume"]) == (model.min_ul, model.low_mode_ul[1])
