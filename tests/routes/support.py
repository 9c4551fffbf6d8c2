"""Orders for routes, and their worklists poured forward by the tests' own code."""

import csv
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest

import rackplan
from tests.everyday.pouring import Vessel, pour

CASES = Path(__file__).parent / "cases"
WELLS = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]


@dataclass
class Run:
    folder: Path
    plan: dict
    held: dict  # by plate and well, once every file is poured

    @property
    def intermediates(self):
        return [row for row in self.plan["wells"] if row["role"] == "intermediate"]

    def assert_holds(self, plate, well, amounts, within, volume_ul=None):
        vessel = self.held[plate, well]
        present = {name: amount for name, amount in vessel.amounts.items() if amount > 0}
        assert present == pytest.approx(amounts, rel=within + 1e-8), (plate, well)
        if volume_ul is not None:
            assert vessel.volume_ul == pytest.approx(volume_ul, rel=within + 1e-8), (plate, well)


def order_text(settings, sources, destinations):
    lines = ["[Settings]", *(f"{name},{value}" for name, value in settings.items())]
    return "\n".join([*lines, "[Sources]", *sources, "[Destinations]", *destinations, ""])


def tubes_of(text):
    """What the Sources of an order's text hold at the start."""
    tubes = {}
    for row in csv.DictReader(text.split("[Sources]\n")[1].split("[Dest")[0].splitlines()):
        volume_ul = float(row.get("Volume (uL)") or 0)
        amount = float(row.get("Amount (nmol)") or volume_ul * float(row["Concentration (mM)"]))
        tubes[row["Rack"], row["Well"]] = Vessel(volume_ul, Counter({row["Compound"]: amount}))
    return tubes


def attempt(folder, text, **options):
    folder.mkdir(exist_ok=True)
    (folder / "order.csv").write_text(text, encoding="utf-8")
    return json.loads(rackplan.plan(folder / "order.csv", out=folder / "run", **options).to_json())


def planned(folder, text, status="planned", **options):
    plan = attempt(folder, text, **options)
    assert plan["status"] == status, (plan["problems"], text)
    return Run(folder / "run", plan, pour(folder / "run", tubes_of(text)))


def case(name):
    return (CASES / name).read_text(encoding="utf-8")
