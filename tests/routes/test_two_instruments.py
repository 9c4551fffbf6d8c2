"""Dry tubes are dissolved and moved to a source plate on one instrument, and dosed on an Echo."""

import pytest

from tests.routes.support import WELLS, order_text, planned


@pytest.mark.parametrize(
    ("instrument", "tubes", "points"),
    [("tecan-evo", 3, 8), ("tecan-evo", 2, 2), ("hamilton-star-96", 96, 3)],
)
def test_from_dry_tubes_to_an_assay_plate(tmp_path, instrument, tubes, points):
    profile = tmp_path / "two.toml"
    profile.write_text(f'extends = "echo-550"\n[solvent]\ninstrument = "{instrument}"\n')
    settings = {"Source labware": "tubes-96-1400", "Intermediate labware": "echo-384ldv"}
    sources = [f"R,{well},c{n},{2000 + 70 * n}" for n, well in enumerate(WELLS[:tubes])]
    destinations = [
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent",
        f"P,plate-384,A1:P24,10,{points},5,25,0.5%",
    ]
    text = order_text(settings, ["Rack,Well,Compound,Amount (nmol)", *sources], destinations)
    run = planned(tmp_path, text, profile=profile)
    first, *later = run.plan["batches"]
    assert (first["racks"], first["plates"]) == (["R"], ["Source-plate-1"])
    assert later[-1]["plates"] == ["P"]
    for n in range(tubes):
        for point in range(points):
            row, column = divmod(n * points + point, 24)
            run.assert_holds("P", f"{chr(65 + row)}{column + 1}", {f"c{n}": 0.25 / 5**point}, 0.01)
    moved_by = {row["by"] for row in run.plan["transfers"] if row["rack"] == "R"}
    assert moved_by == {"head" if tubes == 96 else "channels"}
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("Set up the deck of two") == len(later)


def test_nearest_gives_a_weak_tube_all_the_room_by_way_of_the_source_plate(tmp_path):
    # 10 µM in 40 µL is 400 nL of 1 mM, and 0.5% is 200 nL.
    profile = tmp_path / "two.toml"
    profile.write_text('extends = "echo-550"\n[solvent]\ninstrument = "tecan-evo"\n')
    settings = {"Source labware": "tubes-96-1400", "Intermediate labware": "echo-384pp"}
    sources = ["Rack,Well,Compound,Volume (uL),Concentration (mM)", "R,A1,ash,100,1"]
    destinations = [
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent",
        "P,plate-384,A1:A2,10,2,4,40,0.5%",
    ]
    text = order_text(settings | {"If infeasible": "nearest"}, sources, destinations)
    run = planned(tmp_path, text, "partial", profile=profile)
    run.assert_holds("P", "A1", {"ash": 0.2}, 0, 0.2)
    run.assert_holds("P", "A2", {"ash": 0.1}, 0, 0.1)
    assert [row["in_tolerance"] for row in run.plan["wells"] if row["plate"] == "P"] == [0, 1]
