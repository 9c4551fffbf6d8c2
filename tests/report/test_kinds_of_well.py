"""Solvent, kept and flagged wells, backfill, and sources that have no window."""

from tests.report.document import read
from tests.report.orders import EXAMPLES, run

ECHO = """\
[Settings]
Profile,echo-550
Source labware,echo-384pp
[Sources]
Rack,Well,Compound,Volume (uL),Concentration (mM)
E1,A1,ash,50,10
E1,P24,DMSO,50,
E1,P23,DMSO,50,
[Destinations]
Plate,Labware,Compound,Well,Final concentration (uM),Assay volume (uL),Backfill
Assay,plate-384,ash,A1,20,50,yes
Assay,plate-384,ash,A2,5,50,yes
Assay,plate-384,DMSO,A3,,50,yes
Blank,plate-384,DMSO,A1:B1,,50,0.1 uL
"""
TIPS = """\
[Settings]
Profile,tecan-evo
Source labware,plate-96-v
[Sources]
Rack,Well,Compound,Volume (uL)
S1,A2,<b>alder,80
[Destinations]
Plate,Labware,Well,Amount,Initial volume (uL)
Half,plate-96-v,B2,35 uL,
Half,plate-96-v,A1:H1,,10
"""


def sheet(folder, order):
    return read(run(folder, order.encode()))


def test_backfill_assay_concentration_and_solvent_share_are_shown(tmp_path):
    page = sheet(tmp_path, ECHO)
    assay, blank = page.all(".plate")
    # 5 µM in 50 µL is 0.25 nmol, or 25 nL. The largest dose is 100 nL, which is 0.2% of 50 µL.
    assert assay.one("table.list").records[1] == {
        "": "●",
        "Wells": "1",
        "Use": "sample",
        "Compound": "",
        "Transfer (µL)": "0.025",
        "Backfill (µL)": "0.075",
        "Amount (nmol)": "0.25",
        "In the assay (µM)": "5",
        "Solvent in the assay (%)": "0.2",
    }
    assert assay.wells["A3"] == "S"
    assert blank.wells == {"A1": "S", "B1": "S"}
    assert page.texts(".totals li")[:2] == ["1 source in 1 rack", "5 wells in 2 plates"]
    assert [row["Wells"] for row in page.one(".comparison table").records] == ["3", "2"]


def test_wells_of_solvent_are_neither_idle_nor_strays(tmp_path):
    rack = sheet(tmp_path, ECHO).one(".rack")
    assert rack.facts == {"Concentration": "10 mM", "Solvent": "P23, P24"}


def test_an_unknown_amount_is_not_shown_as_nothing(tmp_path):
    page = sheet(tmp_path, TIPS)
    assert page.one(".rack").facts == {"Drawn by volume": "A2"}
    assert page.all("details")[0].records[0]["Holds (nmol)"] == "not known"
    (row,) = page.one(".comparison table").records
    assert row["Transfer ordered (µL)"] == "35"
    assert not [header for header in row if "Amount" in header]


def test_kept_wells_are_marked_and_not_counted(tmp_path):
    page = sheet(tmp_path, TIPS)
    assert page.one(".plate").wells == {f"{row}1": "K" for row in "ABCDEFGH"} | {"B2": "○"}
    assert "1 well in 1 plate" in page.texts(".totals li")


def test_a_compounds_name_stays_text_in_a_map(tmp_path):
    tubes = "".join(f"S1,A{n},<i>{n}&amp;,80\n" for n in range(1, 10))
    order = TIPS.replace("S1,A2,<b>alder,80\n", tubes).replace(",B2,", ",A2:H3,")
    assert sheet(tmp_path, order).one(".plate").wells["A3"] == "<i>9&amp;"


def test_a_pool_that_is_short_of_a_source_is_flagged(tmp_path):
    order = (EXAMPLES / "pool-libraries.csv").read_text(encoding="utf-8")
    order = order.replace("60,10\n", "60,0.1\n").replace(
        "[Sources]", "If infeasible,skip\n[Sources]"
    )
    page = sheet(tmp_path, order)
    assert "Short of a source: 1 pool." in page.one("header").text
    assert page.one(".plate table.list").rows[1][:4] == [
        "!",
        "1",
        "not as ordered",
        "pool of 3, not 4",
    ]


def states(page):
    return {row["Put there"]: row["State"] for row in page.all(".steps table")[0].records}


def test_a_part_filled_plate_is_not_called_new(tmp_path):
    page = sheet(tmp_path, TIPS)
    assert states(page)["Half"] == "filled as the order states"
    assert "new" not in page.one(".steps").text


def test_an_added_plate_says_what_it_is_for_and_backfill_is_not_compound(tmp_path):
    page = sheet(tmp_path, ECHO.replace("E1,P24,DMSO,50,\nE1,P23,DMSO,50,\n", ""))
    assert states(page)["Solvent-1"] == "new and empty, for DMSO"
    steps = page.one(".steps").text
    assert "2 transfers of 0.025 to 0.1 µL from E1 to Assay." in steps
    assert "4 DMSO transfers of 0.075 to 0.1 µL from Solvent-1" in steps
    assert "5 wells in 2 plates" in page.texts(".totals li")
