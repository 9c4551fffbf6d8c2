"""The order on each how-to page, against what the page says of it."""

import csv
import re

import pytest

from tests.report.document import read
from tests.report.orders import EXAMPLES, run
from tests.report.pictures import IMAGES, PICTURES

PAGES = IMAGES.parent / "how-to"


def follow(name, folder, *claims):
    """The sheet of the page's order, and what the replay found in each well."""
    text = (PAGES / f"{name}.md").read_text(encoding="utf-8")
    order = re.search(r"```csv\n(.*?)```", text, re.DOTALL)[1]
    assert order == (EXAMPLES / f"{name}.csv").read_text(encoding="utf-8")
    assert [claim for claim in claims if claim not in " ".join(text.split())] == []
    report = run(folder, order.encode())
    with report.with_name("inventory.csv").open(encoding="utf-8-sig", newline="") as file:
        return read(report), list(csv.DictReader(file))


def test_normalising_dna(tmp_path):
    claims = "A1 gets 12.5 µL of it and 37.5 µL of water", "50 µL of it, neat, and end at 4 ng/µL"
    for name in ("whole", "weak"):
        (tmp_path / name).mkdir()
    page, _ = follow("normalise-dna", tmp_path / "whole", *claims)
    assert page.one("h1").text == "Planned"
    weak = (EXAMPLES / "normalise-dna.csv").read_bytes().replace(b"root-2,100,16", b"root-2,100,4")
    page = read(run(tmp_path / "weak", weak))
    assert page.one("h1").text == "Planned in part"
    assert "1 of 8 wells is flagged" in page.one("header").text
    assert "Left out" not in page.one("header").text
    assert page.texts(".totals li")[-1].startswith("0% largest rounding error")
    wells = page.one(".plate").wells
    assert (wells["A1"], wells["B2"]) == ("37.5 12.5 500 10", "! – 50 200 4")
    assert not page.all(".chart")


def test_packing_hits(tmp_path):
    claims = "10 µL of stock and 40 µL of DMSO", "5 µL and 45 µL", "has `hit-1` to `hit-4`"
    page, inventory = follow("hits-with-controls", tmp_path, *claims)
    first, second = page.all(".plate")
    assert [row[1:6] for row in second.one("table.list").rows[1:]] == [
        ["2", "sample", "hit-5", "10", "40"],
        ["2", "sample", "hit-6", "10", "40"],
        ["4", "control", "blocker", "5", "45"],
        ["4", "solvent only", "DMSO", "", "50"],
    ]
    assert [first.wells[f"A{column}"] for column in (1, 2, 3, 4)] == ["C", "○", "▲", "S"]
    held = {row["compound"] for row in inventory if row["rack_or_plate"] == "Retest-1"}
    assert {name for name in held if "hit" in name} == {"hit-1", "hit-2", "hit-3", "hit-4"}
    assert "28 wells in 2 plates" in page.texts(".totals li")


def test_pooling(tmp_path):
    claims = "come to 43 µL, and 157 µL of water", "4 nM in all", "10 µL of `lib-1`"
    page, inventory = follow("pool-libraries", tmp_path, *claims)
    plate = page.one(".plate")
    assert plate.one("table.list").rows[1][1:] == ["1", "pool of 4", "43", "157", "0.8", "4"]
    assert plate.facts["Pooled in A1"].startswith(
        "Libraries A1, lib-1: 10 µL; Libraries B1, lib-2: 20 µL;"
    )
    pooled = [float(row["concentration"]) for row in inventory if row["rack_or_plate"] == "Pools"]
    assert pooled == pytest.approx([1e-6] * 4)
    assert "1 well in 1 plate" in page.texts(".totals li")
    rows = page.all("details")[-1].records
    assert [row["Transfer (µL)"] for row in rows] == ["43", "10", "20", "5", "8"]
    assert [row["Top-off (µL)"] for row in rows] == ["157", "", "", "", ""]


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_is_small(name):
    assert (IMAGES / name).stat().st_size < 80_000
