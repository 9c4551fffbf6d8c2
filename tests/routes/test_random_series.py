"""Seeded random series from unequal stocks, poured forward from the written files."""

import random

import pytest

from tests.routes.support import WELLS, order_text, planned

SOURCES = "Rack,Well,Compound,Volume (uL),Concentration (mM),Amount (nmol)"
TIPS = ["tecan-evo", "hamilton-star", "biomek-span8", "tecan-fluent"]
HEADS = [
    ("dummy", 20, {"head"}),  # with partial tips, below
    ("tecan-evo-mca96", 96, {"head"}),
    ("tecan-evo-mca96", 88, {"head"}),  # it cannot leave tips off, so eight are idle
]


@pytest.mark.parametrize("seed", range(8))
def test_on_drops(tmp_path, seed):
    chance = random.Random(seed)
    profile, solvent = chance.choice([("echo-550", 0.5), ("echo-525", 4)])
    points, fold, twice = chance.randint(5, 11), chance.choice([2, 3, 4]), chance.randint(1, 2)
    top, within = round(chance.uniform(2, 20), 1), chance.choice([2, 5, 10])
    settings = {"Profile": profile, "Source labware": "echo-384pp", "Tolerance": f"{within}%"}
    settings["Intermediate labware"] = chance.choice(["echo-384ldv", "echo-384pp"])
    sources = [f"S,A{n + 1},c{n},60,{chance.uniform(5, 30):.2f}," for n in range(3)]
    destinations = [
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Replicates,Assay volume (uL),"
        "Max solvent,Backfill",
        f"P,plate-384,A1:P{points},{top},{points},{fold},{twice},40,{solvent}%,yes",
    ]
    run = planned(tmp_path, order_text(settings, [SOURCES, *sources], destinations))
    assert run.intermediates
    solvent_ul = run.held["P", "A1"].volume_ul
    assert solvent_ul <= 40 * solvent / 100 + 1e-9
    for row in range(3 * twice):
        for point in range(points):
            dose = {f"c{row // twice}": top * 0.04 / fold**point}
            run.assert_holds("P", f"{'ABCDEF'[row]}{point + 1}", dose, within / 100, solvent_ul)


@pytest.mark.parametrize("seed", range(12))
def test_on_tips(tmp_path, seed):
    chance = random.Random(seed)
    points, fold = chance.randint(7, 12), chance.choice([2, 3, 3.5, 10][: 3 + (seed % 3 != 0)])
    top, final_ul = round(chance.uniform(0.5, 3), 2), chance.choice([40, 60, 100])
    settings = {"Profile": TIPS[seed % 4], "Source labware": "tubes-96-1400"}
    if seed % 3:
        settings["Serial dilution"] = "yes"
    if seed % 3 != 1:
        settings["Intermediate labware"] = "plate-96-v"
    sources = [
        f"R,A1,c0,{chance.randint(300, 600)},{chance.uniform(4, 12):.2f},",
        f"R,B1,c1,,,{chance.randint(3000, 9000)}",
    ]
    destinations = [
        "Plate,Labware,Well,Final concentration (mM),Points,Fold,Final volume (uL)",
        f"P,plate-96-v,A1:H{points},{top},{points},{fold},{final_ul}",
    ]
    run = planned(tmp_path, order_text(settings, [SOURCES, *sources], destinations))
    assert bool(run.intermediates) == (seed % 3 == 0)
    for row in range(2):
        for point in range(points):
            dose = {f"c{row}": top * final_ul / fold**point}
            run.assert_holds("P", f"{'AB'[row]}{point + 1}", dose, 0.01, final_ul)


@pytest.mark.parametrize("serial", [False, True])
@pytest.mark.parametrize(("profile", "tubes", "pipettes"), HEADS)
def test_by_the_head_from_plate_to_plate(tmp_path, profile, tubes, pipettes, serial):
    chance = random.Random(f"{profile} {tubes}")
    wells, fold = WELLS[:tubes], chance.choice([8, 10, 12])
    own = tmp_path / "own.toml"
    own.write_text(
        f'extends = "{profile}"\n[head]\npartial_tips = {str(profile == "dummy").lower()}'
    )
    settings = {"Source labware": "tubes-96-1400", "Unlisted positions": "empty"}
    settings |= {"Serial dilution": "yes"} if serial else {"Intermediate labware": "plate-96-v"}
    sources = [f"R,{well},c{well},,,{chance.randint(4000, 11000)}" for well in wells]
    destinations = ["Plate,Labware,Final concentration (mM),Final volume (uL)"]
    destinations += [f"P{n},plate-96-v,{1 / fold**n:.12f},50" for n in range(5)]
    run = planned(tmp_path, order_text(settings, [SOURCES, *sources], destinations), profile=own)
    assert {row["by"] for row in run.plan["transfers"]} == pipettes
    assert {(row["well"], row["compound"][1:]) for row in run.intermediates} == (
        set() if serial else {(well, well) for well in wells}
    )
    for n in range(5):
        for well in wells:
            run.assert_holds(f"P{n}", well, {f"c{well}": 50 / fold**n}, 0.01, 50)
