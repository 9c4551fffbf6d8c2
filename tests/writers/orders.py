"""Small orders, and the examples in the docs."""

import csv
import io
import re
import textwrap
from pathlib import Path

from planner.intake.inputs import InputFile
from planner.intake.read import read_order
from planner.solve import solve
from writers.worklists import write_batches

ROOT = Path(__file__).parents[2]
WELLS_96 = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]


def order(amounts, *destinations, rack="R1", compounds=(), barcodes=(), settings=()):
    """Dry tubes down the columns, dissolved to 10 mM: 10 nmol are 1 µL.

    A destination is plate, labware, source well, well, nmol and final µL.
    """
    compounds, barcodes = iter(compounds), iter(barcodes)
    rows = [
        ["[Settings]"],
        *({"Source labware": "tubes-96-1400", "Target": "10 mM"} | dict(settings)).items(),
        ["[Sources]"],
        ["Rack", "Well", "Compound", "Barcode", "Amount (nmol)"],
        *(
            [rack, well, next(compounds, f"CPD-{well}"), next(barcodes, ""), amount]
            for well, amount in zip(WELLS_96, amounts, strict=False)
        ),
    ]
    if destinations:
        header = ["Plate", "Labware", "Source well", "Well", "Amount (nmol)", "Final volume (uL)"]
        rows += [["[Destinations]"], header, *destinations]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def copy_plate(amount, final_ul="", name="P1", labware="plate-96-v", well=""):
    return [name, labware, "", well, amount, final_ul]


def written(order_text, profile):
    """The first batch's record."""
    reading = read_order(InputFile("order.csv", order_text.encode()), profile=str(profile))
    return next(write_batches(solve(reading.order)))[0]


def examples_in(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(rf"^ *```{language}\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)
    return [textwrap.dedent(block) for block in blocks]
