"""Worklist bytes poured by code that shares nothing with the product, and orders to stop."""

import csv
import json
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import rackplan

SOLVENT = ("solvent", "")
MCA = re.compile(r'B;MCA(Aspirate|Dispense)\("[^"]*","([^"]*)",(\d+),(\d+),"([^"]*)"')


class Trip(NamedTuple):
    path: str
    drawn_at: int
    line: int
    source: tuple
    target: tuple
    volume_ul: float
    labels: tuple = ()


def planned(folder, text, name="run"):
    (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    result = rackplan.plan(folder / f"{name}.csv", out=folder / name)
    assert result.ok, result.problems.to_string()
    return result.folder


def plan_json(run):
    return json.loads((run / "plan.json").read_bytes())


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def name(row, column):
    return f"{chr(65 + row)}{column + 1}"


def trips_of(run):
    """In the order of the files and their lines."""
    order = json.loads((run / "order.json").read_bytes())
    holders = order["racks"] + order["plates"]
    heights = {holder["name"]: order["labware"][holder["labware"]]["rows"] for holder in holders}
    trips = []
    for batch in plan_json(run)["batches"]:
        for file in {file["path"]: file for file in batch["worklists"]}.values():
            profile = order["profile"]
            if file["stage"] != "transfer":
                profile = profile["solvent_instrument"] or profile
            read = {"gwl": _gwl, "csv": _csv, "py": _protocol}[file["path"].rpartition(".")[2]]
            lines = (run / file["path"]).read_text(encoding="latin-1").split("\n")
            nozzles = order["profile"]["head"] or {"rows": 1, "columns": 1}
            layout = profile["stamps" if file["by"] == "head" else "worklist"]
            layout = layout | {"nozzles": (nozzles["rows"], nozzles["columns"])}

            def place(label, well, batch=batch):
                holder = batch["deck"][label]
                if holder not in heights:
                    return SOLVENT
                if well.isdecimal():
                    well = name(*divmod(int(well) - 1, heights[holder])[::-1])
                return holder, well

            for drawn_at, line, source, target, ul in read(lines, layout, batch["deck"], heights):
                ends = place(*source), place(*target)
                trips.append(Trip(file["path"], drawn_at, line, *ends, ul, (source[0], target[0])))
    return trips


def _gwl(lines, layout, *_):
    labels = {(s["grid"], s["site"]): label for label, s in layout.get("sites", {}).items()}
    for number, line in enumerate(lines, 1):
        fields = line.split(";")
        if match := MCA.match(line):
            bits = "".join(f"{ord(code) - 48:07b}"[::-1] for code in match[5][4:])
            label = labels[int(match[3]), int(match[4])]
            wells = [(label, str(n)) for n, bit in enumerate(bits, 1) if bit == "1"]
            action, volume = match[1][0], match[2]
        elif fields[0] in ("A", "D"):
            action, wells, volume = fields[0], [(fields[1], fields[4])], fields[6]
        else:
            continue
        if action == "A":
            drawn_at, sources = number, wells
        else:
            for source, target in zip(sources, wells, strict=True):
                yield drawn_at, number, source, target, float(volume)


def _protocol(lines, layout, deck, heights):
    labels, tips = {}, [(0, 0)]
    for number, line in enumerate(lines, 1):
        if match := re.search(r'(\w+) = protocol.load_labware.*label="([^"]*)"', line):
            labels[match[1]] = match[2]
        elif '"Step ' in line:
            rows, columns = layout["nozzles"] if "all nozzles" in line else (1, 1)
            tips = [(row, column) for column in range(columns) for row in range(rows)]
        elif match := re.search(r'\.(aspirate|dispense)\(([\d.]+), (\w+)\["(\w)(\d+)"', line):
            label = labels[match[3]]
            top, left, pitch = (
                ord(match[4]) - 65,
                int(match[5]) - 1,
                heights.get(deck[label], 8) // 8,
            )
            wells = [(label, name(top + r * pitch, left + c * pitch)) for r, c in tips]
            if match[1] == "aspirate":
                drawn_at, sources = number, wells
            else:
                for source, target in zip(sources, wells, strict=True):
                    yield drawn_at, number, source, target, float(match[2])


def _csv(lines, layout, deck, heights):
    for number, line in enumerate(lines[1:-1], 2):
        row = dict(zip((c["field"] for c in layout["columns"]), line.split(","), strict=True))
        volume_ul = float(row["volume"]) / (1000 if layout["volume_unit"] == "nL" else 1)
        ends = [(row[f"{side}_label"], row[f"{side}_well"]) for side in ("source", "destination")]
        if "sites" not in layout:
            yield number, number, *ends, volume_ul
            if float(row.get("diluent_volume", 0)):
                yield (
                    number,
                    number,
                    (row["diluent_label"], "1"),
                    ends[1],
                    float(row["diluent_volume"]),
                )
            continue
        for tip, is_on in enumerate(row.get("tips", "1" * 96)):
            under = []
            for label, corner in ends:
                pitch = heights.get(deck[label], 8) // 8
                top, left = (
                    (0, 0) if corner.isdecimal() else (ord(corner[0]) - 65, int(corner[1:]) - 1)
                )
                under.append((label, name(top + tip % 8 * pitch, left + tip // 8 * pitch)))
            if is_on == "1":
                yield number, number, *under, volume_ul


class Bench:
    """Starts as a first run says. Losses in the tips are left out."""

    def __init__(self, run):
        self.volume_ul, self.amount = Counter(), defaultdict(Counter)
        self.moved_ul = Counter()
        for tube in plan_json(run)["sources"]:
            place = tube["rack"], tube["well"]
            self.volume_ul[place] = tube["volume_ul"]
            self.amount[place][tube["compound"]] = tube["amount"] or 0

    def prefill(self, rows):
        for row in rows:
            self.volume_ul[row["plate"], row["well"]] += row["volume_ul"]
        return self

    def pour(self, trips):
        for trip in trips:
            source, target, volume_ul = trip.source, trip.target, trip.volume_ul
            if source == target or (source != SOLVENT and self.volume_ul[source] <= 0):
                continue  # a mix, or an idle tip
            if source != SOLVENT:
                for compound, amount in list(self.amount[source].items()):
                    self.amount[source][compound] -= amount * volume_ul / self.volume_ul[source]
                    self.amount[target][compound] += amount * volume_ul / self.volume_ul[source]
                self.volume_ul[source] -= volume_ul
            self.volume_ul[target] += volume_ul
            self.moved_ul[source, target] += volume_ul
        return self

    def run(self, run):
        return self.prefill(plan_json(run)["prefills"]).pour(trips_of(run))

    def state(self):
        amounts = {(*p, c): a for p, held in self.amount.items() for c, a in held.items() if a}
        return {**self.volume_ul, **amounts, **self.moved_ul}


ECHO_HEADER = (
    "Date Time Point,Source Plate Name,Source Plate Barcode,Source Well,Destination Plate Name,"
    "Destination Plate Barcode,Destination Well,Transfer Volume,Actual Volume,"
    "Current Fluid Volume,Transfer Status\n"
)
TOO_LOW = "MM0202001: Current fluid height below minimum transfer level"
UNMEASURED = "MM0202007: Problem calc. well fluid volume"


def echo_report(trips, failures=None, *, run_id=1, barcodes=True):
    """`failures` has the nL that arrived, the µL left and the status, by destination well."""
    sections = {True: [], False: []}
    for trip in trips:
        asked = round(trip.volume_ul * 1000, 3)
        actual, left, status = (failures or {}).get(trip.target, (asked, "", ""))
        ends = zip(trip.labels, (trip.source, trip.target), strict=True)
        places = ",".join(f"{label},{plate * barcodes},{well}" for label, (plate, well) in ends)
        sections[bool(status)].append(f"15:54.8,{places},{asked},{actual},{left},{status}\n")
    return (
        f"Run ID,{run_id}\nProtocol Name,test.ecp\n\n"
        f"[EXCEPTIONS]\n{ECHO_HEADER}{''.join(sections[True])}\n"
        f"[DETAILS]\n{ECHO_HEADER}{''.join(sections[False][::-1])}\n"
        "Instrument Name,E5XX\nInstrument Model,Echo 550\n"
    )


def order(settings, sources, destinations):
    return f"[Settings]\n{settings}\n[Sources]\n{sources}\n[Destinations]\n{destinations}\n"


def solutions(count, rack="E1", volume_ul=50):
    rows = [f"{rack},{name(n % 8, n // 8)},cpd-{rack}-{n},{volume_ul},10" for n in range(count)]
    return "Rack,Well,Compound,Volume (uL),Concentration (mM)\n" + "\n".join(rows)


def dry_tubes(amounts, rack="R1"):
    rows = [f"{rack},{name(n % 8, n // 8)},cpd-{n},{nmol}" for n, nmol in enumerate(amounts)]
    return "Rack,Well,Compound,Amount (nmol)\n" + "\n".join(rows)


def plain(profile, amounts=(5000, 6000, 7000), more=""):
    """At 10 mM, 5,000 nmol takes 500 µL, and gives 200 nmol in 20 µL, which 80 µL tops off."""
    return order(
        f"Profile,{profile}\nSource labware,tubes-96-1400\nTarget,10 mM{more}",
        dry_tubes(amounts),
        "Plate,Labware,Amount (nmol),Final volume (uL)\nP1,plate-96-v,200,100",
    )


def backfilled(count=3):
    """100 nL and 25 nL of each compound, and the second well is backfilled with 75 nL."""
    return order(
        "Profile,echo-550\nSource labware,echo-384pp",
        solutions(count) + "\nE1,P24,DMSO,50,",
        "Plate,Labware,Well,Amount (nmol),Backfill\n"
        "Assay,plate-384,A1:P1,1,yes\nAssay,plate-384,A2:P2,0.25,yes",
    )


def series(count=2, points=8):
    return order(
        "Profile,echo-550\nSource labware,echo-384ldv\nIntermediate labware,echo-384ldv\n"
        "Tolerance,5%",
        solutions(count, volume_ul=10),
        "Plate,Labware,Well,Final concentration (uM),Points,Fold,Assay volume (uL),Max solvent,"
        f"Backfill\nAssay,plate-384,A1:P10,10,{points},3,25,0.5%,yes",
    )
