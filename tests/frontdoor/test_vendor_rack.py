"""A supplier's workbook, planned as it came."""

from collections import Counter

import pytest

from tests.frontdoor.support import plan_in


@pytest.mark.parametrize("profile", ["tecan-evo", "hamilton-star", "dummy"])
def test_a_dry_rack_goes_into_three_plates(command, here, reference_data, profile):
    files = reference_data / "real-files"
    options = ["--recipe", files / "recipe.csv", "--profile", profile, "--out", "run"]
    assert command("plan", files / "enamine-dry-rack.xlsx", *options).code == 0
    plan = plan_in(here / "run")
    (rack,) = plan["racks"]
    assert (rack["strategy"], rack["targets"], len(plan["sources"])) == ("shared", [10], 96)
    assert Counter(
        (
            row["plate"].removeprefix(rack["rack"]),
            round(row["amount"]),
            row["volume_ul"],
            row["topoff_ul"],
        )
        for row in plan["transfers"]
    ) == {("-assay-1", 200, 20, 80): 96, ("-assay-2", 200, 20, 80): 96, ("-film", 100, 10, 0): 96}
    operations = Counter()
    for batch in plan["batches"]:
        for file in batch["worklists"]:
            if file["stage"] == "transfer":
                operations[file["by"]] += file["operations"]
    assert +operations == ({"head": 3} if profile == "dummy" else {"channels": 288})
    assert command("simulate", "run").code == 0
