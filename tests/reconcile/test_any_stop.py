"""Random runs, stopped at every kind of line: what ran and the rest end as the whole run would."""

import os
import random
import re
from collections import defaultdict

import pytest

import rackplan
from tests.reconcile import bench
from tests.reconcile.bench import Bench, order, plan_json, planned, solutions, table, trips_of

CALL = re.compile(r"\.(aspirate|dispense|mix|pause)\(")
SEEDS = range(int(os.environ.get("RACKPLAN_TEST_SEEDS", "1")))


@pytest.fixture(autouse=True)
def no_workbooks(monkeypatch):
    """They would take most of the time."""
    monkeypatch.setattr("rackplan.reconciling.flow.inventory_xlsx", lambda _: None)


def amounts(rng, count):
    return [rng.randrange(4000, 9000) for _ in range(count)]


def pools(rng, profile):
    return order(
        f"Profile,{profile}\nSource labware,tubes-96-1400\nDilute sources,no",
        solutions(rng.randint(2, 10), "R1", 300),
        "Plate,Labware,Well,Amount (nmol),Final volume (uL),Pool\n"
        f"Mix,tubes-96-1400,A1,{rng.randint(50, 200)},500,a\nMix,tubes-96-1400,B1,100,400,b",
    )


def copies(rng, profile):
    """Several wells from each tube with kept tips, and then the tube's own top-off."""
    return order(
        f"Profile,{profile}\nSource labware,tubes-96-1400\nTips,reuse\nTarget,10 mM\n"
        "Source final concentration,5 mM",
        bench.dry_tubes([rng.randrange(3000, 5000) for _ in range(3)]),
        "Plate,Labware,Amount (nmol),Copies\nP1,plate-96-v,200,3",
    )


def serial(rng, profile):
    return order(
        f"Profile,{profile}\nSource labware,tubes-96-1400\nSerial dilution,yes",
        solutions(rng.randint(1, 3), "R1", 300),
        "Plate,Labware,Well,Final concentration (mM),Points,Fold,Final volume (uL)\n"
        "Curve,plate-96-v,A1:H10,10,7,3,30",
    )


def many_plates(rng, profile):
    plates = "\n".join(f"P{n},plate-96-v,100,50" for n in range(10))
    return order(
        f"Profile,{profile}\nSource labware,tubes-96-1400",
        bench.dry_tubes(amounts(rng, 2)),
        f"Plate,Labware,Amount (nmol),Final volume (uL)\n{plates}",
    )


def in_plates(text):
    return text.replace("tubes-96-1400", "plate-96-v")


ORDERS = {
    "gwl": lambda rng: bench.plain("tecan-evo", amounts(rng, rng.randint(9, 20))),
    "csv": lambda rng: bench.plain("hamilton-star", amounts(rng, rng.randint(3, 20))),
    "gwl head": lambda rng: bench.plain("tecan-evo-mca96", amounts(rng, 96)),
    "csv head": lambda rng: bench.plain("hamilton-star-96", amounts(rng, rng.choice([80, 96]))),
    "gwl pools": lambda rng: pools(rng, "tecan-fluent"),
    "csv pools": lambda rng: pools(rng, "biomek-span8"),
    "gwl kept tips": lambda rng: copies(rng, "tecan-evo"),
    "csv kept tips": lambda rng: copies(rng, "hamilton-star"),
    "gwl serial": lambda rng: serial(rng, "tecan-evo"),
    "csv serial": lambda rng: serial(rng, "hamilton-star"),
    "protocol": lambda rng: in_plates(
        bench.plain("opentrons-flex", [rng.randrange(1000, 1800) for _ in range(19)])
    ),
    "protocol serial": lambda rng: in_plates(
        serial(rng, "opentrons-ot2").replace(",300,", ",180,")
    ),
    "batches": lambda rng: many_plates(rng, "biomek-span8"),
    "backfill": lambda rng: bench.backfilled(rng.randint(2, 9)),
    "series": lambda rng: bench.series(rng.randint(1, 3), rng.randint(7, 10)),
}


def stops(run, rng):
    """A line of each kind, a file's start, and the end of the run."""
    kinds = defaultdict(list)
    for path in files_of(run):
        lines = (run / path).read_text(encoding="latin-1").split("\n")[:-1]
        for number, line in enumerate(lines, 1):
            kind = line[:7] if line.startswith("B;") else line[:1]
            if not path.endswith(".gwl"):
                kind = min(number, 2) if path.endswith(".csv") else str(CALL.findall(line))
            kinds[kind].append((path, number))
    found = [rng.choice(lines) for lines in kinds.values()]
    return [*found, (rng.choice(files_of(run)), 0), (path, len(lines))]


def files_of(run):
    return [file for batch in plan_json(run)["batches"] for file in batch["files"]]


def run_until(deck, run, path, line):
    """Gives whether liquid is left in a tip."""
    files, trips = files_of(run), trips_of(run)
    batches = plan_json(run)["batches"]
    begun = batches[: next(n for n, b in enumerate(batches) if path in b["files"]) + 1]
    plates = {name for batch in begun for name in batch["deck"].values()}
    deck.prefill(row for row in plan_json(run)["prefills"] if row["plate"] in plates)
    deck.pour(t for t in trips if (files.index(t.path), t.line) <= (files.index(path), line))
    return any(t.path == path and t.drawn_at <= line < t.line for t in trips)


def finish(deck, run, path, line, out):
    """Stops the run there, and gives the run of the rest."""
    in_tip = run_until(deck, run, path, line)
    result = rackplan.reconcile(run, stopped_after=f"{path}:{line}", out=out)
    if in_tip:
        assert result.status == "partial" and len(result.unsure)
        asked = {
            (f"{t.source[0]} {t.source[1]}", f"{t.target[0]} {t.target[1]}") for t in trips_of(out)
        }
        assert not asked & {*zip(result.unsure.source, result.unsure.destination, strict=True)}
        # The liquid is put back where it came from.
        out = out.with_name(f"{out.name}-settled")
        result = rackplan.reconcile(run, stopped_after=f"{path}:{line}", did_not_run="all", out=out)
    assert result.ok and not len(result.unsure), (path, line, result.problems.message.tolist())
    for row in table(out / "actual.csv"):
        held_ul = deck.volume_ul[row["rack_or_plate"], row["well"]]
        assert float(row["volume_ul"]) == pytest.approx(held_ul, abs=1e-6)
    return out


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ORDERS)
def test_what_ran_and_the_rest_end_as_the_whole_run(tmp_path, kind, seed):
    rng = random.Random(f"{kind} {seed}")
    run = planned(tmp_path, ORDERS[kind](rng))
    whole = Bench(run).run(run)
    for well in table(run / "platemap.csv"):  # the whole run is itself as ordered
        held_ul = whole.volume_ul[well["plate"], well["well"]]
        assert held_ul == pytest.approx(float(well["volume_ul"]))
        assert well["in_tolerance"] == "yes"
    for number, (path, line) in enumerate(stops(run, rng)):
        deck = Bench(run)
        rest = finish(deck, run, path, line, tmp_path / f"rest-{number}")
        if number == 1 and files_of(rest):  # it stops a second time
            rest = finish(deck, rest, *rng.choice(stops(rest, rng)), tmp_path / "rest-of-rest")
        assert deck.run(rest).state() == pytest.approx(whole.state(), abs=1e-6), (path, line)
        ends = [[row["volume_ul"] for row in table(r / "inventory.csv")] for r in (rest, run)]
        assert ends[0] == ends[1]
