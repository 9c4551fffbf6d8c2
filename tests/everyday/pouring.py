"""A run's worklists poured forward, line by line, with none of the product's code."""

import csv
import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from importlib.resources import files
from tomllib import loads

MCA = re.compile(r'B;MCA(A|D)\w+\("[^"]*","([\d.]+)",(\d+),(\d+),"(.*)",0,0\);', re.DOTALL)


@dataclass
class Vessel:
    volume_ul: float = 0.0
    amounts: Counter = field(default_factory=Counter)  # by compound

    def take(self, volume_ul):
        share = volume_ul / self.volume_ul if self.volume_ul else 0.0
        taken = Vessel(volume_ul, Counter({k: v * share for k, v in self.amounts.items()}))
        self.amounts.subtract(taken.amounts)
        self.volume_ul -= volume_ul
        return taken

    def add(self, other):
        self.volume_ul += other.volume_ul
        self.amounts.update(other.amounts)


def well_name(row, column):
    return f"{chr(65 + row)}{column + 1}"


def pour(folder, start):
    """`start` and the result map (rack or plate, well) to a Vessel."""
    plan = json.loads((folder / "plan.json").read_text(encoding="ascii"))
    order = json.loads((folder / "order.json").read_text(encoding="utf-8"))
    rows = {
        h["name"]: order["labware"][h["labware"]]["rows"] for h in order["racks"] + order["plates"]
    }
    held = defaultdict(Vessel, start)
    for prefill in plan["prefills"]:
        held[prefill["plate"], prefill["well"]].volume_ul += prefill["volume_ul"]

    for batch in plan["batches"]:

        def vessel(label, position, deck=batch["deck"]):
            name = deck[label]
            if name not in rows:
                return Vessel(1e12)
            if position.isdigit():
                position = well_name(*divmod(int(position) - 1, rows[name])[::-1])
            return held[name, position]

        for listed in batch["worklists"]:
            text = (folder / listed["path"]).read_bytes().decode("latin-1")
            if listed["by"] == "channels":
                _channels(listed["path"], text, vessel)
                continue
            for volume_ul, pairs in _stamps(listed["path"], text, batch["deck"], rows):
                for source, target in pairs:
                    giver = vessel(*source)
                    # A tube that is not asked for is lifted out, and an idle tip moves nothing.
                    if giver.volume_ul and _is_stamped(plan, batch["deck"], source, listed):
                        vessel(*target).add(giver.take(volume_ul))
    return held


def _is_stamped(plan, deck, source, listed):
    place = deck[source[0]], source[1]
    by_head = ((row["rack"], row["well"]) for row in plan["transfers"] if row["by"] == "head")
    return listed["stage"] != "transfer" or place in by_head


def _channels(path, text, vessel):
    if path.endswith(".gwl"):
        for record in (line.split(";") for line in text.split("\r\n")):
            if record[0] == "A":
                tip = vessel(record[1], record[4]).take(float(record[6]))
            elif record[0] == "D":
                vessel(record[1], record[4]).add(tip.take(float(record[6])))
        return
    header, *lines = csv.reader(text.splitlines())
    if header[0] == "Source Plate Name":
        lines = [(a, b, c, d, float(volume_nl) / 1000) for a, _, b, c, d, volume_nl in lines]
    for source, source_well, target, target_well, volume_ul, *_ in lines:
        vessel(target, target_well).add(vessel(source, source_well).take(float(volume_ul)))


def _stamps(path, text, deck, rows):
    """Each stamp's volume, and the (label, well) that each tip draws from and fills."""
    if path.endswith(".csv"):
        for line in csv.DictReader(text.splitlines()):
            ends = [
                _under_head(line[f"{end}Labware"], line[f"{end}Well"], deck, rows)
                for end in ("Source", "Dest")
            ]
            loaded = zip(*ends, line["TipPattern"], strict=True)
            yield float(line["Volume_uL"]), [(a, b) for a, b, on in loaded if on == "1"]
        return
    profile = files("device_profiles") / "instruments" / "tecan-evo-mca96.toml"
    sites = loads(profile.read_text(encoding="utf-8"))["stamps"]["sites"]
    labels = {(str(at["grid"]), str(at["site"])): label for label, at in sites.items()}
    for found in filter(None, map(MCA.fullmatch, text.split("\r\n"))):
        action, volume_ul, *site, selection = found.groups()
        bits = "".join(f"{ord(byte) - 48:07b}"[::-1] for byte in selection[4:])
        height = int(selection[2:4], 16)
        wells = [
            (labels[tuple(site)], well_name(*divmod(n, height)[::-1]))
            for n, bit in enumerate(bits)
            if bit == "1"
        ]
        if action == "A":
            drawn = wells
        else:
            yield float(volume_ul), zip(drawn, wells, strict=True)


def _under_head(label, corner, deck, rows):
    if deck[label] not in rows:
        return [(label, "1")] * 96
    pitch, row, column = rows[deck[label]] // 8, ord(corner[0]) - 65, int(corner[1:]) - 1
    return [
        (label, well_name(row + r * pitch, column + c * pitch)) for c in range(12) for r in range(8)
    ]
