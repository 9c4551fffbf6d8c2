"""Small random orders with every feature. `python -m tests.opentrons.random_orders 150` has the
vendor's analysis read that many, and pours its commands.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from rackplan.pipeline import write_run
from tests.everyday.mixes import Mix
from tests.opentrons.site import PROFILES, site_profile
from tests.opentrons.vendor import analyse, check_run, protocols_of
from tests.solver.orders import order, plate, tube, wells

FROM_ABOVE = """
solvent = { max_ul = 200, free_dispense = ["from above"] }
channels = { max_ul = 200, bands = [
    { up_to_ul = 20, tip = "%s", solvent_class = "from above" },
    { tip = "%s", solvent_class = "from above" },
] }
"""
SMALL_AND_LARGE_TIP = dict(zip(PROFILES, [(50, 200), (200, 200), (20, 300)], strict=True))


def series(rng):
    tubes = [tube(well, volume=400, concentration=10) for well in wells()[: rng.choice([1, 3, 8])]]
    row = plate(points=rng.choice([3, 5]), fold=rng.choice([3, 5, 10]), final_concentration=1)
    row["Final volume"] = rng.choice([60, 150])
    serial, between = {"serial_dilution": "yes"}, {"intermediate_labware": "plate-96-v"}
    settings = rng.choice([serial, between, serial | between])
    return order(tubes, [row], tolerance="3%", **settings)


def columns(rng):
    """Like tubes in whole columns, but for gaps and strays."""
    listed = wells()[: rng.choice([8, 16, 24, 96])]
    gaps, strays = (rng.sample(listed, rng.choice([0, 0, 2])) for _ in range(2))
    start = rng.choice([{"amount": 6000}, {"volume": 300, "concentration": 20}])
    tubes = [
        tube(well, **({"volume": 600, "concentration": 6} if well in strays else start))
        for well in listed
        if well not in gaps
    ]
    rows = [plate(amount=rng.choice([250, 400]), final_volume=rng.choice([None, 100]))]
    rows[0]["Copies"] = rng.choice([1, 1, 4]) if len(listed) < 96 else 1
    if rng.random() < 0.5:
        rows.append(plate("Dense", "plate-384", well=f"Q{rng.randint(1, 4)}", amount=220))
    return order(tubes, rows, unlisted_positions=rng.choice(["unknown", "empty"]))


def plan_one(seed, folder):
    """Gives the record, and the run's folder."""
    rng, parent = random.Random(seed), PROFILES[seed % 3]
    sheets = rng.choice([series, columns, *[lambda rng: Mix(rng, parent).sheets] * 2])(rng)
    more = rng.choice(
        [
            "",
            "",
            f"channels = {{ multi_dispense = true, excess_ul = {rng.choice([0, 2])} }}",
            FROM_ABOVE % SMALL_AND_LARGE_TIP[parent],
        ]
    )
    sheets.settings["Profile"] = str(site_profile(folder, parent, more))
    sheets.settings["Tips"] = "reuse" if "multi" in more else rng.choice(["fresh", "reuse"])
    (folder / "run").mkdir()
    return write_run(sheets.file(), folder / "run"), folder / "run"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        planned = [plan_one(seed, Path(scratch, str(seed))) for seed in range(int(sys.argv[1]))]
        runs = [run for record, run in planned if record.batches]
        analyses = analyse([path for run in runs for path in protocols_of(run)])
        print(sum((check_run(run, analyses) for run in runs), Counter()))
        print("Refused:", Counter(r.problems[0].code for r, _ in planned if not r.batches))
        print(f"{len(runs)} orders in {len(analyses)} protocols passed.")
