"""The order of a file. Plunges are counted from the bytes."""

import csv
import json
import math
import re
from collections import Counter
from itertools import groupby, pairwise

import pytest

from tests.writers.orders import ROOT
from tests.writers.pipetting import (
    ROWS,
    cherry_picks,
    plunges,
    records,
    table_records,
    wells,
    whole_copy,
)


def worklist(planned, name):
    [batch] = json.loads((planned.folder / "plan.json").read_bytes())["batches"]
    return next(file for file in batch["worklists"] if file["path"].endswith(name))


def test_a_whole_384_copy_takes_48_plunges_a_side(run):
    planned = run(whole_copy(16), "tecan-evo")
    lines = planned.lines("2-transfer.gwl")
    assert [plunges(records(lines, letter), 16) for letter in "AD"] == [48, 48]
    # 48 tip changes of 20 s, 96 plunges of 6 s, and 48 times 10 µL in and out at 100 µL/s.
    stated = worklist(planned, "2-transfer.gwl")
    assert (stated["tips"], stated["plunges"], stated["estimated_minutes"]) == (384, 96, 25.8)
    sheet = (planned.folder / "report.html").read_text(encoding="utf-8")
    words = " ".join(re.sub("<[^>]+>", " ", sheet).split())
    assert "Tips Plunges Minutes, estimated 2-transfer.gwl 384 96 26 In all 384 96 26" in words
    assert "from assumed timings" in words

    lines = run(whole_copy(16), "hamilton-star").lines("2-transfer.csv")
    assert [plunges(table_records(lines, side, 16), 16) for side in ("Source", "Dest")] == [48, 48]


def test_quadrants_take_48_plunges_a_side(run):
    planned = run(ROOT / "examples/quadrants.csv", "tecan-evo")
    transfers, topoffs = planned.lines("2-transfer.gwl"), planned.lines("3-topoff.gwl")
    assert plunges(records(transfers, "A"), 8) == plunges(records(transfers, "D"), 16) == 48
    assert plunges(records(topoffs, "D"), 16) == 48
    assert [record.position for record in records(topoffs, "A")] == list(range(8)) * 48


def test_tips_that_stand_closer_take_every_row(run):
    lines = run(whole_copy(16), 'extends = "tecan-evo"\nchannels.spacing_mm = 4.5')
    assert [r.position for r in records(lines.lines("2-transfer.gwl"), "D")] == list(range(384))


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize(("source_rows", "plate_rows"), [(8, 8), (8, 16), (16, 16)])
def test_cherry_picks_are_the_ordered_trips_in_no_more_plunges(
    run, source_rows, plate_rows, scattered
):
    text = cherry_picks(1, 90, source_rows, plate_rows, scattered)
    lines = run(text, "tecan-evo").lines("2-transfer.gwl")
    assert "".join(line[0] for line in lines) == "C" + "ADW" * 90
    trips = list(zip(records(lines, "A"), records(lines, "D"), strict=True))
    ordered = [
        (f"Source{int(rack[1]) + 1}", wells(source_rows).index(well), wells(plate_rows).index(to))
        for _, _, rack, well, to, _ in csv.reader(text.splitlines()[-90:])
    ]
    assert Counter((a.label, a.position, d.position) for a, d in trips) == Counter(ordered)
    assert {record.volume_ul for trip in trips for record in trip} == {10}

    def total(trips):
        return plunges([a for a, _ in trips], source_rows) + plunges(
            [d for _, d in trips], plate_rows
        )

    assert total(trips) < total(sorted(trips, key=lambda trip: (trip[0].label, trip[0].position)))


def test_an_echo_swaps_one_plate_at_a_time_and_snakes(run):
    sources = [f"E{n},{well},C{n}{well},40,10" for n in (1, 2) for well in wells(16)[:48]]
    rows = [
        f"P{p},plate-384,E{n},{well},{wells(16)[at + 48 * n]},1"
        for n in (1, 2)
        for p in (1, 2)
        for at, well in enumerate(wells(16)[:48])
    ]
    text = "\n".join(
        [
            "[Settings]\nSource labware,echo-384pp\n[Sources]",
            "Rack,Well,Compound,Volume (uL),Concentration (mM)",
            *sources,
            "[Destinations]\nPlate,Labware,Source rack,Source well,Well,Amount (nmol)",
            *rows,
        ]
    )
    picks = list(csv.reader(run(text, "echo-550").lines("2-transfer.csv")[1:]))
    visits = [(pair, list(own)) for pair, own in groupby(picks, lambda r: (r[0][-2], r[3][-2]))]
    assert [pair for pair, _ in visits] == [("1", "1"), ("1", "2"), ("2", "2"), ("2", "1")]
    for _, own in visits:
        places = [(ROWS.index(row[2][0]), int(row[2][1:])) for row in own]
        assert {math.dist(*step) for step in pairwise(places)} == {1}
