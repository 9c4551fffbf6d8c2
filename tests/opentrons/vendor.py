"""Has the vendor's analysis read protocols, and pours the commands that it lists.

Nothing of the simulator is used. The wells under the nozzles come from the vendor's geometry.
"""

import csv
import json
import os
import subprocess
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import pytest

PYTHON = os.environ.get("RACKPLAN_OPENTRONS_PYTHON")
needs_vendor = pytest.mark.skipif(not PYTHON, reason="RACKPLAN_OPENTRONS_PYTHON is not set")


def vendor_side(*arguments):
    with tempfile.TemporaryDirectory() as settings:
        done = subprocess.run(
            [PYTHON, "-I", Path(__file__).with_name("vendor_side.py"), *arguments],
            env=os.environ | {"OT_API_CONFIG_DIR": settings},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    return done.stdout


def analyse(protocols):
    """The analysis of each, by its path."""
    with tempfile.TemporaryDirectory() as folder:
        outs = {path: Path(folder, f"{number}.json") for number, path in enumerate(protocols)}
        vendor_side("analyse", *(each for pair in outs.items() for each in pair))
        return {path: json.loads(out.read_text("utf-8")) for path, out in outs.items()}


def protocols_of(run):
    return sorted(run.glob("worklists/*/protocol.py"))


def entries(table, key):
    """A table of order.json as rows."""
    count = len(table[key])
    columns = {k: v if isinstance(v, list) else [v] * count for k, v in table.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def well_name(row, column):
    return f"{chr(65 + row)}{column + 1}"


class Bench:
    """Each vessel is a Counter of its volume, under "uL", and of each compound's amount."""

    def __init__(self, order):
        self.names = [holder["name"] for holder in order["racks"] + order["plates"]]
        self.held, self.tubes, self.wells = defaultdict(Counter), [], []
        sources = entries(order["sources"], "rack")
        for tube in sources:
            self.tubes.append(
                at := (self.names[tube["rack"]], well_name(tube["row"], tube["column"]))
            )
            self.held[at].update(
                {"uL": tube["volume_ul"] or 0, tube["compound"]: tube["amount"] or 0}
            )
        first = {d["well"]: d["source"] for d in reversed(entries(order["deliveries"], "well"))}
        for number, well in enumerate(entries(order["wells"], "plate")):
            plate = order["plates"][well["plate"]]["name"]
            self.wells.append(at := (plate, well_name(well["row"], well["column"])))
            self.held[at]["uL"] = well["initial_ul"]
            if well["initial_amount"] and number in first:
                self.held[at][sources[first[number]]["compound"]] = well["initial_amount"]
        self.lifted, self.tips_used, self.seen = set(), set(), Counter()

    def run(self, batch, analysis):
        assert analysis["result"] == "ok", [error["detail"] for error in analysis["errors"]]
        self.deck = [self.names[s["holder"]] if s["holder"] >= 0 else None for s in batch["deck"]]
        by_label = {
            slot["label"]: name for slot, name in zip(batch["deck"], self.deck, strict=True)
        }
        steps, self.labware, self.tips_used = list(batch["steps"]), {}, set()
        nozzles, every, in_tips = {}, {}, []
        for command in analysis["commands"]:
            kind, given = command["commandType"], command["params"]
            self.seen[kind] += 1
            pipette = given.get("pipetteId")
            if kind == "loadLabware":
                label = given.get("displayName")
                name = (by_label[label] or (batch["name"], label)) if label else given["location"]
                self.labware[command["result"]["labwareId"]] = name, command["result"]["definition"]
            elif kind == "loadPipette":
                name = given["pipetteName"]
                shape = (8, 12) if "96" in name else (8, 1) if "multi" in name else (1, 1)
                nozzles[command["result"]["pipetteId"]] = every[command["result"]["pipetteId"]] = (
                    shape
                )
            elif kind == "configureNozzleLayout":
                style = given["configurationParams"]["style"]
                nozzles[pipette] = {"ALL": every[pipette], "SINGLE": (1, 1)}[style]
            elif kind == "loadLiquid":
                self._declare(self.labware[given["labwareId"]][0], given["volumeByWell"])
            elif kind == "comment":
                self._by_hand(steps, until=given["message"].split()[1].rstrip(":"))
            elif kind == "waitForResume" and " tips in slot" in given["message"]:
                self.seen["fresh tips"] += 1
                self.tips_used.clear()
            elif kind == "pickUpTip":
                taken = {(given["labwareId"], w) for _, w in self._under(given, nozzles[pipette])}
                assert not taken & self.tips_used
                self.tips_used |= taken
                self.seen[f"{len(taken)} tips"] += 1
                in_tips = [Counter() for _ in taken]
            elif kind in ("aspirate", "dispense"):
                for tip, at in zip(in_tips, self._under(given, nozzles[pipette]), strict=True):
                    well = Counter() if at in self.lifted else self.held[at]
                    pour(*((well, tip) if kind == "aspirate" else (tip, well)), given["volume"])
        self._by_hand(steps, until=None)

    def _declare(self, name, volumes_ul):
        for well, volume_ul in volumes_ul.items():
            if isinstance(name, tuple):
                self.held[name, well]["uL"] = volume_ul  # solvent is poured as the app shows it
            else:
                assert volume_ul == pytest.approx(self.held[name, well]["uL"], abs=1e-4), (
                    name,
                    well,
                )

    def _by_hand(self, steps, until):
        while steps and (step := steps.pop(0)).get("section", "") != until:
            if step["do"] == "lift_out":
                self.lifted |= {(self.deck[step["slot"]], well_name(*at)) for at in step["wells"]}
            elif step["do"] == "put_back":
                self.lifted = set()
            elif step["do"] == "prefill":
                for well, volume_ul in zip(step["wells"], step["volumes_ul"], strict=True):
                    self.held[self.wells[well]]["uL"] += volume_ul

    def _under(self, given, shape):
        name, definition = self.labware[given["labwareId"]]
        wells, (rows, columns) = definition["wells"], shape
        first = wells[given["wellName"]]
        if "centerMultichannelOnWells" in definition["parameters"].get("quirks", ()):
            assert first["yDimension"] > 9 * (rows - 1) and first["xDimension"] > 9 * (columns - 1)
            return [(name, given["wellName"])] * rows * columns
        if shape == (1, 1):
            return [(name, given["wellName"])]
        at = {
            (round((first["y"] - w["y"]) / 2.25), round((w["x"] - first["x"]) / 2.25)): well
            for well, w in wells.items()
        }
        return [(name, at[4 * row, 4 * column]) for column in range(columns) for row in range(rows)]


def pour(giver, taker, volume_ul):
    if giver["uL"] > 1e-9:  # else the tip is over no tube
        assert volume_ul <= giver["uL"] + 1e-6
        moved = {key: value * volume_ul / giver["uL"] for key, value in giver.items()}
        giver.subtract(moved)
        taker.update(moved)


def check_run(run, analyses):
    """Asserts that the vendor's commands end as inventory.csv does. Counts what they were."""
    order = json.loads((run / "order.json").read_text("utf-8"))
    bench = Bench(order)
    for batch, protocol in zip(order["batches"], protocols_of(run), strict=True):
        bench.run(batch, analyses[protocol])
    with (run / "inventory.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        held = bench.held[row["rack_or_plate"], row["well"]]
        assert held["uL"] == pytest.approx(float(row["volume_ul"]), abs=1e-4), row
        if row["amount"]:
            assert held[row["compound"]] == pytest.approx(float(row["amount"]), 1e-5, 1e-6), row
    listed = {(row["rack_or_plate"], row["well"]) for row in rows}
    wet = {at for at, held in bench.held.items() if held["uL"] > 1e-9 and isinstance(at[0], str)}
    assert wet <= listed
    return bench.seen
