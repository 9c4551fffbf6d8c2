"""What a hot folder stores has to mean the same to every later release.

fixtures/format-1 was written by release 0.1.0, less the files that the watcher and `load` never
read. It is not to be made again: a new format gets a folder of its own beside it.
"""

import shutil
from dataclasses import fields, replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

from planner.intake.inputs import InputFile
from planner.intake.read import read_order
from planner.order import Deliveries, Order, Plate, Rack, Sources, Units, Wells
from rackplan import cli
from rackplan.hotfolder.watch import fingerprint as hashing
from tests.hotfolder.lab import names_in, order

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"
MOLAR = """[Settings]
Profile,tecan-evo
Source labware,tubes-96-1400
Order ID,7
Tolerance,2%
[Sources]
Rack,Well,Compound,Barcode,Mass (mg),MW (g/mol),Volume (uL),Concentration (mM),Dead volume (uL)
R2,B1,CPD-2,0400000002,3.2,354.87,,,
R1,A1,CPD-1,0400000001,,,300,20,45
R1,C1,Empty,,,,,,
[Destinations]
Plate,Labware,Copies,Amount (nmol),Final volume (uL),Final concentration (mM)
{rack}-assay,plate-96-v,2,,100,2
{rack}-film,plate-96-v,1,100,,dry
"""
BY_MASS = """[Settings]
Source labware,plate-96-v
Target,10 ng/uL
[Sources]
Well,Volume (uL),Concentration (ng/uL)
A1,20,55.5
"""


def read(text):
    reading = read_order(InputFile("order.csv", text.encode(), Path()))
    assert reading.order, reading.problems
    return reading.order


@pytest.mark.parametrize(
    ("text", "stored"),
    [(MOLAR, "e2df6310a19c3a757a3d1c7794da5cd4"), (BY_MASS, "173825f8a86b2332dc7ffe70223d24e3")],
    ids=["molar", "by mass"],
)
def test_an_order_keeps_its_fingerprint(text, stored):
    """If this fails, every lab's earlier orders would be planned a second time without a word."""
    assert hashing.fingerprint(read(text), ()) == stored


@pytest.mark.parametrize(
    ("record", "hashed", "excused"),
    [
        (Sources, hashing.SOURCE_COLUMNS, ("sheet", "sheet_row")),
        ((Wells, Deliveries), hashing.JOINED_COLUMNS, ("well", "request", "copy")),
        (Rack, ("name", "labware", "empty_wells", "rest_is_empty"), ()),
        (Plate, ("name", "labware"), ("added",)),
        (Units, ("amount", "concentration"), ()),
        (
            Order,
            ("profile", "settings", "units", "racks", "plates", "sources", "wells", "deliveries"),
            ("requests", "sheets", "stocks"),
        ),
    ],
)
def test_each_field_of_an_order_is_hashed_or_only_says_how_it_was_typed(record, hashed, excused):
    tables = record if isinstance(record, tuple) else [record]
    always = [field.name for table in tables for field in fields(table) if not field.metadata]
    assert sorted(always) == sorted([*hashed, *excused])


def test_a_later_setting_or_column_counts_once_it_leaves_its_default():
    plain = read(order("R1"))
    edited = [
        replace(plain, settings=replace(plain.settings, **{name: value}))
        for name, value in (("nearest", True), ("dilute_sources", "no"), ("reuse_tips", True))
    ]
    for table, column in (("wells", "assay_ul"), ("wells", "role"), ("deliveries", "volume_ul")):
        old = getattr(plain, table)
        edited.append(replace(plain, **{table: replace(old, **{column: np.full(len(old), 2)})}))
    assert len({hashing.fingerprint(each, ()) for each in (plain, *edited)}) == 7


def test_a_corrected_labware_figure_changes_no_fingerprint_but_an_override_does():
    before = read(order("R1"))
    (rack,) = before.racks
    larger = replace(before.sources, dead_ul=before.sources.dead_ul + 5)
    labware = msgspec.structs.replace(rack.labware, dead_ul=rack.labware.dead_ul + 5)
    overridden = replace(before, sources=larger)
    corrected = replace(overridden, racks=(replace(rack, labware=labware),))
    same = hashing.fingerprint(before, ())
    assert hashing.fingerprint(corrected, ()) == same != hashing.fingerprint(overridden, ())


@pytest.fixture
def old_lab(lab):
    shutil.copytree(FORMAT_1, lab.root, dirs_exist_ok=True)
    return lab


def test_a_watcher_carries_on_in_a_folder_of_format_1(old_lab):
    lab = old_lab
    lab.drop("again.csv", (lab.root / "runs/begun/original/begun.csv").read_bytes())
    lab.drop("back.csv", (lab.root / "archived.csv").read_bytes())
    lab.once()
    assert lab.runs() == ["begun", "changed", "taken"]
    assert lab.receipt("rejected/again")["same_as"] == "begun"
    assert "planned from archived.csv" in lab.receipt("rejected/back")["reason"]
    page = lab.text_of()
    for shown in ("next: transfer", "R1 went to run begun", "The file is empty."):
        assert shown in page


def test_a_load_carries_on_in_a_folder_of_format_1(old_lab):
    lab = old_lab
    command = ["load", "R1", "--from", str(lab.root), "--to", str(lab.method), "--stage"]
    assert cli.run([*command, "dilute"]) == 1
    assert cli.run([*command, "transfer"]) == 0
    assert names_in(lab.method) == ["2-transfer.gwl"]
    stored = FORMAT_1 / "runs/begun/worklists/batch-001/2-transfer.gwl"
    assert (lab.method / stored.name).read_bytes() == stored.read_bytes()
