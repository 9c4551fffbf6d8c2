"""Seeded mixes of the everyday features. A plan that is returned has passed its replay."""

import random

import pytest

from device_profiles import profile_names
from rackplan.pipeline import write_run
from tests.everyday.mixes import Mix, misses
from tests.everyday.pouring import pour

# Opentrons protocols are poured from the vendor's own list of commands, in tests/opentrons.
PROFILES = [name for name in profile_names() if not name.startswith("opentrons")]
MIXES_PER_PROFILE = 4


@pytest.mark.parametrize("profile", PROFILES)
def test_the_worklists_pour_to_what_was_ordered(profile, tmp_path):
    planned = 0
    for seed in range(MIXES_PER_PROFILE):
        mix, folder = Mix(random.Random(f"{profile} {seed}"), profile), tmp_path / str(seed)
        folder.mkdir()
        record = write_run(mix.sheets.file(), folder)
        if record.status == "planned":
            planned += 1
            assert misses(mix, pour(folder, mix.start)) == [], mix.sheets.text()
        else:
            assert [problem.code for problem in record.problems] == ["well-overflow"]
    assert planned >= MIXES_PER_PROFILE - 1


@pytest.mark.parametrize("seed", range(8))
def test_an_order_that_asks_too_much_is_mended_by_each_remedy(seed, monkeypatch):
    rng = random.Random(seed)
    sheets = Mix(rng, rng.choice(["dummy", "tecan-evo", "echo-550"])).sheets
    sheets.settings["Dilute sources"] = "no"
    row = sheets.destinations[0]
    if isinstance(row.get("Amount"), str):
        row["Amount"] = "0.001 uL"
    else:
        row["Amount" if "Amount" in row else "Final concentration"] *= 1e-4 if seed % 2 else 0.0003
    plan = sheets.plan()
    assert plan.status == "infeasible"
    remedies = {remedy for problem in plan.problems for remedy in problem.remedies}
    assert remedies
    # A partial plan has remedies too. Finding them all again would only take time.
    for module in ("refusals", "wells"):
        monkeypatch.setattr(f"planner.remedies.{module}.fixes_by_planning", lambda *_: [])
    for remedy in remedies:
        after = sheets.changed(remedy.changes).replayed()
        in_part = remedy.changes[0].column == "If infeasible"
        assert after.status == ("partial" if in_part else "planned"), remedy.text
