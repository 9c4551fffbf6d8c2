"""What the examples show. tests/pinned plans each one on every profile that can serve it."""

from collections import Counter

import pytest

from tests.frontdoor.support import EXAMPLES, plan_in, strict_json

VENDOR = EXAMPLES / "vendor"
ORDERS = {file.name: [file] for file in sorted(EXAMPLES.glob("*.csv"))} | {
    "vendor/shipment.csv": [
        *(VENDOR / "shipment.csv", "--recipe", VENDOR / "recipe.csv"),
        *("--scan", VENDOR / "scan.csv"),
    ]
}


def can_serve(profile, order):
    if order == "infeasible.csv":
        return False
    if order == "vials-to-tubes.csv" and profile == "dummy-narrow":
        return False  # a vial's contents are more than its 50 µL
    if order == "dose-response.csv":
        return profile == "echo-550"  # the 525's drops are too large for its solvent limit
    if profile.startswith("opentrons"):  # the others need a site's definition of its tubes
        return order in ("dna-by-mass.csv", "normalise-dna.csv")
    # Only an Echo moves nanolitres, and it adds no solvent.
    return profile.startswith("echo") == (order == "echo.csv")


def checked(command, order):
    return strict_json(command("check", EXAMPLES / order, "--json").out)


@pytest.mark.parametrize(
    ("profile", "order"),
    [
        ("tecan-evo", "infeasible.csv"),
        ("dummy", "infeasible.csv"),
        ("dummy-narrow", "vials-to-tubes.csv"),
        ("tecan-evo", "echo.csv"),
        ("echo-550", "dry-rack.csv"),
    ],
)
def test_it_is_refused_where_it_cannot(command, order, profile):
    assert command("check", *ORDERS[order], "--profile", profile).code == 1


def test_the_workbook_and_the_csv_are_one_order(command):
    workbook, text = checked(command, "dry-rack.xlsx"), checked(command, "dry-rack.csv")
    assert workbook["status"] == "planned"
    for table in ("racks", "sources", "transfers", "batches"):
        assert workbook[table] == text[table]


def test_the_head_serves_all_but_the_strays(command):
    pipettes = Counter(row["by"] for row in checked(command, "strays.csv")["transfers"])
    assert pipettes == {"head": 2 * 88, "channels": 2 * 8}


def test_what_is_left_in_the_mixed_rack_is_topped_off(command):
    sources = checked(command, "mixed-rack.csv")["sources"]
    assert {row["target"] for row in sources} == {10}
    assert all(row["topoff_ul"] > 0 for row in sources)
    # 120 µL at 40 mM makes 480 µL at 10 mM. 10 µL goes to the plate, and the rest is doubled.
    assert [row["topoff_ul"] for row in sources if row["well"] == "B1"] == [470]


def test_four_racks_fill_one_plate_by_the_head(command):
    transfers = checked(command, "quadrants.csv")["transfers"]
    assert len({row["plate_well"] for row in transfers if row["by"] == "head"}) == 384


def test_the_scan_places_the_suppliers_tubes(command, here):
    command("plan", *ORDERS["vendor/shipment.csv"], "--out", "run")
    lines = [line.split(",") for line in (VENDOR / "scan.csv").read_text().splitlines()[1:]]
    scanned = {(well[0] + well[1:].lstrip("0"), code) for well, code, _ in lines if code.isdigit()}
    assert {(row["well"], row["barcode"]) for row in plan_in(here / "run")["sources"]} == scanned


def test_the_readme_lists_each_example():
    readme = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [order for order in ORDERS if f"`{order}`" not in readme] == []
