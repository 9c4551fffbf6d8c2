"""Tips and plunges of a few orders, against the least possible. Nothing here is timed."""

import json
import math
import random
from collections.abc import Iterator
from pathlib import Path

import rackplan
from benchmarks.timing import ROOT

CHANNELS = 8
PROFILE = 'extends = "tecan-evo"\nsolvent.free_dispense = ["DMSO free dispense"]\n'


def table(folder: Path) -> Iterator[tuple[str, int, int, int, int, int]]:
    """Each order with its tips when fresh, reused and at least, and its plunges and their least.

    Each tube needs a tip, and each stage that adds solvent one for every channel. A plunge serves
    all channels at most, and each trip has two ends.
    """
    profile = folder / "free-dispense.toml"
    profile.write_text(PROFILE, encoding="utf-8")
    for number, (title, text) in enumerate(_orders().items()):
        plans = []
        for tips in ("fresh", "reuse"):
            order, out = folder / f"cost-{number}-{tips}.csv", folder / f"cost-{number}-{tips}"
            order.write_text(text.replace("[Settings]", f"[Settings]\nTips,{tips}"), "utf-8")
            rackplan.plan(order, profile=profile, out=out)
            plans.append(json.loads((out / "plan.json").read_bytes()))
        fresh, reused = ([f for b in plan["batches"] for f in b["worklists"]] for plan in plans)
        tubes = {(transfer["rack"], transfer["well"]) for transfer in plans[0]["transfers"]}
        for_solvent = (min(f["operations"], CHANNELS) for f in fresh if f["stage"] != "transfer")
        yield (
            title,
            sum(file["tips"] for file in fresh),
            sum(file["tips"] for file in reused),
            len(tubes) + sum(for_solvent),
            sum(file["plunges"] for file in fresh),
            sum(2 * math.ceil(file["operations"] / CHANNELS) for file in fresh),
        )


def _orders() -> dict[str, str]:
    examples = {
        f"`examples/{name}`": (ROOT / "examples" / name).read_text(encoding="utf-8")
        for name in ("dry-rack.csv", "quadrants.csv")
    }
    wells = [f"{row}{column}" for column in range(1, 25) for row in "ABCDEFGHIJKLMNOP"]
    head = "\n".join(
        [
            "[Settings]\nSource labware,plate-384\nTarget,10 mM",
            "[Sources]\nRack,Well,Compound,Volume (uL),Concentration (mM)",
            *(f"R1,{well},CPD-{well},100,10" for well in wells),
            "[Destinations]\n",
        ]
    )
    picks = zip(random.Random(1).sample(wells, 96), wells, strict=False)
    copies = "Plate,Labware,Copies,Amount (nmol)\nP,plate-384,3,100"
    return examples | {
        "Three copies of a 384 plate": head + copies,
        "96 random picks from a 384 plate": f"{head}Plate,Labware,Source well,Well,Amount (nmol)\n"
        + "\n".join(f"P,plate-384,{source},{well},100" for source, well in picks),
    }
