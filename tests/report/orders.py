"""Small orders, written out as a technician would, and their runs."""

import csv
import io
from pathlib import Path

from planner.intake.inputs import InputFile
from planner.wells import well_name
from rackplan.pipeline import write_run

EXAMPLES = Path(__file__).parents[2] / "examples"
TUBE_HEADERS = ["Rack", "Well", "Compound", "Amount (nmol)", "Volume (uL)"]
PLATE_HEADERS = ["Plate", "Labware", "Amount (nmol)", "Final volume (uL)"]


def wells(count, rows=8):
    return [well_name(index % rows, index // rows) for index in range(count)]


def dry_tubes(count, rack="R1", amount=5000, rows=8):
    return [[rack, well, f"CPD-{well}", amount, ""] for well in wells(count, rows)]


def order_csv(tubes, plates=(), tube_headers=TUBE_HEADERS, plate_headers=PLATE_HEADERS, **settings):
    settings = {"Source_labware": "tubes-96-1400", "Profile": "tecan-evo"} | settings
    rows = [["[Settings]"], *([key.replace("_", " "), value] for key, value in settings.items())]
    rows += [["[Sources]"], tube_headers, *tubes]
    if plates:
        rows += [["[Destinations]"], plate_headers, *plates]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def run(folder, content, name="order.csv", **options):
    """Plans an order into a new folder inside `folder`, and gives the path of its report."""
    made = folder / f"run-{len(list(folder.glob('run-*')))}"
    made.mkdir()
    write_run(InputFile(name, content, folder), made, **options)
    return made / "report.html"


def run_example(folder, name, **options):
    return run(folder, (EXAMPLES / name).read_bytes(), name, **options)


def with_strays(profile="dummy", **settings):
    """A rack that works from 4.17 to 100 mM, but for C1 and B2, which are solutions at 2 mM."""
    tubes = dry_tubes(96)
    tubes[2][3:] = tubes[9][3:] = [600, 300]
    plates = [["P1", "plate-96-v", 100, 100]]
    return order_csv(tubes, plates, Profile=profile, **settings)


def with_a_short_tube(**settings):
    """B1 holds 50 nmol, and 100 nmol are ordered of each tube."""
    tubes = dry_tubes(8)
    tubes[1][3] = 50
    return order_csv(tubes, [["P1", "plate-96-v", 100, 100]], **settings)


def library(racks, tubes=2, **settings):
    rows = [row for rack in range(racks) for row in dry_tubes(tubes, f"R{rack + 1}")]
    return order_csv(rows, [["{rack}-assay", "plate-96-v", 100, 100]], **settings)
