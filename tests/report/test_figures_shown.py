"""Maps and ordered against delivered."""

import csv

import pytest

from tests.report.document import read
from tests.report.orders import (
    PLATE_HEADERS,
    TUBE_HEADERS,
    dry_tubes,
    order_csv,
    run,
    run_example,
    wells,
)

LABWARE = [
    ("vials-24-4000", 4, 24, 3000),
    ("tubes-96-1400", 8, 96, 1000),
    ("plate-384", 16, 384, 110),
    ("plate-1536", 32, 1536, 9),
]
FINE = """format = 1
name = "fine"
extends = "dummy"
head = false
[solvent]
min_ul = 0.1
step_ul = 0.001
"""


def listing(page, heading):
    (found,) = [d for d in page.all("details") if d.one("summary").text == heading]
    return {row["Well"]: row for row in found.records}


@pytest.mark.parametrize(("labware", "rows", "count", "most_ul"), LABWARE)
def test_each_well_of_a_map_shows_its_own_volume(tmp_path, labware, rows, count, most_ul):
    (tmp_path / "fine.toml").write_text(FINE)
    # At 10 mM a tube takes a tenth of its nmol in µL.
    solvent_ul = {
        well: most_ul * (1000 - n % 499) / 1000 for n, well in enumerate(wells(count, rows))
    }
    del solvent_ul["B2"]
    tubes = [["R1", well, "", round(ul * 10, 6), ""] for well, ul in solvent_ul.items()]
    order = order_csv(tubes, Profile="fine.toml", Source_labware=labware, Target="10 mM")
    rack = read(run(tmp_path, order)).one(".rack")
    shown = {well: float(text) for well, text in rack.wells.items()}
    assert shown == pytest.approx(solvent_ul, rel=5e-4)
    assert "In every well: Concentration (mM) 10." in rack.one("figcaption").text


def test_wells_of_a_few_kinds_get_symbols_and_copies_share_a_map(tmp_path):
    tubes = dry_tubes(3)
    tubes[1][3:] = [600, 300]
    order = order_csv(
        tubes, [["P", "plate-96-v", 100, 100, 2]], plate_headers=[*PLATE_HEADERS, "Copies"]
    )
    plate = read(run(tmp_path, order)).one(".plate")
    assert plate.one("h3 bdi").text == "P-1, P-2"
    assert plate.wells == {"A1": "○", "B1": "●", "C1": "○"}
    assert plate.one("table.list").rows == [
        ["", "Wells", "Transfer (µL)", "Top-off (µL)", "Amount (nmol)", "Concentration (mM)"],
        ["○", "2", "10", "90", "100", "1"],
        ["●", "1", "50", "50", "100", "1"],
    ]


def test_delivered_is_what_the_rounded_volumes_give(tmp_path):
    # 100 nmol at 3 mM is 33.33 µL, which a 0.1 µL step makes 33.3 µL: 99.9 nmol.
    order = order_csv(
        [["R1", "A1", "X", 900, 300]],
        [["P1", "plate-96-v", 100, 100]],
        Profile="dummy-narrow",
        Target="3 mM",
    )
    page = read(run(tmp_path, order))
    assert page.one(".comparison table").records == [
        {
            "Plate": "P1",
            "Wells": "1",
            "Amount ordered (nmol)": "100",
            "Amount delivered (nmol)": "99.9",
            "Conc. ordered (mM)": "1",
            "Conc. delivered (mM)": "0.999",
            "Volume ordered (µL)": "100",
            "Volume delivered (µL)": "100",
            "Largest rounding error": "0.1%",
        }
    ]
    assert page.one(".plate table.list").rows[1][2:] == ["33.3", "66.7", "99.9", "0.999"]
    assert listing(page, "Plate P1")["A1"]["Amount delivered (nmol)"] == "99.9"


def test_a_plain_dilution_is_held_against_its_target(tmp_path):
    # 1,000.4 nmol want 100.04 µL, which a 0.1 µL step makes 100 µL.
    order = order_csv(dry_tubes(1, amount=1000.4), Profile="dummy-narrow", Target="10 mM")
    table = read(run(tmp_path, order)).one(".comparison table")
    assert table.rows[1] == ["R1", "1", "10", "10.004", "100", "0.04%"]


def test_what_is_left_in_a_tube_allows_for_transfer_loss(tmp_path):
    profile = 'format = 1\nname = "lossy"\nextends = "dummy"\nhead = false\n'
    (tmp_path / "lossy.toml").write_text(profile + "[channels]\nloss_ul = 2\nloss_fraction = 0.1\n")
    # 500 µL at 10 mM, less 10 + 1 + 2 µL, is 4,870 nmol: 974 µL at 5 mM.
    order = order_csv(
        [["R1", "A1", "X", 5000, "", 5]],
        [["P1", "plate-96-v", 100, 100]],
        tube_headers=[*TUBE_HEADERS, "Final concentration (mM)"],
        Profile="lossy.toml",
        Target="10 mM",
    )
    _, left = read(run(tmp_path, order)).all(".comparison table")
    assert left.rows[1] == ["R1", "1", "5", "5", "974", "0%"]


@pytest.mark.parametrize("name", ["mixed-rack.csv", "vials-to-tubes.csv", "dna-by-mass.csv"])
def test_the_lists_agree_with_the_replay(tmp_path, name):
    report = run_example(tmp_path, name)
    with report.with_name("inventory.csv").open(encoding="utf-8-sig", newline="") as file:
        inventory = list(csv.DictReader(file))
    poured = {(row["rack_or_plate"], row["well"]): row["concentration"] for row in inventory}
    compared = 0
    for details in read(report).all("details"):
        labware = details.one("summary").text.split(" ", 1)[1]
        for row in details.records:
            for header, text in row.items():
                if "onc. delivered" in header and text:
                    expected = float(poured[labware, row["Well"]])
                    assert float(text.replace(",", "")) == pytest.approx(expected, rel=2e-5)
                    compared += 1
    assert compared > 10
