"""Tools that we did not write read our files, and end with the volumes that we do."""

import asyncio
import csv
import re

import dioscuri
import pytest
from pylabrobot import resources
from pylabrobot.liquid_handling import LiquidHandler
from pylabrobot.liquid_handling.backends import LiquidHandlerChatterboxBackend
from pylabrobot.resources.errors import TooLittleLiquidError

from simulator import replay_run
from tests.simulator.bench import holdings
from tests.simulator.real_runs import CHANNELS, FULL_RACK, document, plan_run

QUADRANTS = {"A1": "tl", "A2": "tr", "B1": "bl", "B2": "br"}
FOOTPRINT = {"size_x": 127.76, "size_y": 85.48, "size_z": 15}


@pytest.fixture(autouse=True)
def volume_tracking():
    resources.set_volume_tracking(True)
    yield
    resources.set_volume_tracking(False)


@pytest.mark.parametrize("profile", ["tecan-evo", "tecan-fluent"])
def test_dioscuri_reads_our_gwl_and_writes_it_back_the_same(tmp_path, profile):
    paths = sorted(plan_run(tmp_path, CHANNELS, profile).glob("worklists/*/*.gwl"))
    dispenses = 0
    for path in paths:
        records = dioscuri.read_gwl(path).records
        assert [record.to_string() for record in records] == path.read_text().splitlines()
        dispenses += sum(record.type_character == "D" for record in records)
    assert dispenses == 10 * 5  # a dilution, three transfers and a top-off for each tube


def gwl_trips(path):
    records = [r for r in dioscuri.read_gwl(path).records if r.type_character in ("A", "D")]
    for take, give in zip(records[::2], records[1::2], strict=True):
        assert take.volume == give.volume
        places = take.rack_label, int(take.position) - 1, give.rack_label, int(give.position) - 1
        yield *places, float(take.volume)


def mca_trips(path, sites):
    labels = {(at["grid"], at["site"]): label for label, at in sites.items()}
    pattern = r'MCA(?:Aspirate|Dispense)\("[^"]*","([\d.]+)",(\d+),(\d+),"..(..)([^"]*)"'
    visits = []
    for volume, grid, site, rows, codes in re.findall(pattern, path.read_text("latin-1")):
        bits = sum((ord(code) - 48) << 7 * n for n, code in enumerate(codes))
        assert bits.bit_count() == 96
        column, row = divmod((bits & -bits).bit_length() - 1, int(rows, 16))
        visits.append((labels[int(grid), int(site)], f"{'AB'[row]}{column + 1}", float(volume)))
    for take, give in zip(visits[::2], visits[1::2], strict=True):
        yield *take[:2], *give


def table_trips(path, layout):
    header = {column["field"]: column["header"] for column in layout["columns"]}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            places = ("source_label", "source_well", "destination_label", "destination_well")
            yield *(row[header[field]] for field in places), float(row[header["volume"]])


def trips_of(path, layout):
    if layout["writer"] == "csv":
        return table_trips(path, layout)
    return mca_trips(path, layout["sites"]) if layout["writer"] == "mca" else gwl_trips(path)


def make_labware(name, labware, fill_ul):
    if labware["kind"] == "trough":
        trough = resources.Trough(name, max_volume=labware["max_ul"], **FOOTPRINT)
        trough.tracker.set_volume(fill_ul - labware["dead_ul"])
        return trough
    pitch = 108 / labware["columns"]
    wells = resources.create_ordered_items_2d(
        resources.Well,
        num_items_x=labware["columns"],
        num_items_y=labware["rows"],
        dx=10,
        dy=7,
        dz=1,
        item_dx=pitch,
        item_dy=pitch,
        size_x=pitch - 1,
        size_y=pitch - 1,
        size_z=10,
        material_z_thickness=1,
        max_volume=labware["max_ul"],
    )
    return resources.Plate(name, ordered_items=wells, **FOOTPRINT)


def under(labware, position, by_head):
    if isinstance(labware, resources.Trough):
        return labware if by_head else [labware]
    if not by_head:
        return [labware.get_item(position)]
    if labware.num_items == 96:
        assert position == "A1"
        return labware
    return labware.get_quadrant(QUADRANTS[position])


async def pour_with_pylabrobot(run):
    """The labware by name, once the run's one batch of dry tubes has been poured."""
    order = document(run, "order.json")
    (batch,) = order["batches"]
    (names,) = (entry["deck"] for entry in document(run, "plan.json")["batches"])
    deck = resources.Deck(size_x=3000, size_y=600, size_z=300)
    tips = resources.hamilton_96_tiprack_1000uL("tips")
    at = {
        slot["label"]: make_labware(
            slot["label"], order["labware"][slot["labware"]], slot["fill_ul"]
        )
        for slot in batch["deck"]
    }
    for n, labware in enumerate([tips, *at.values()]):
        deck.assign_child_resource(labware, location=resources.Coordinate(150 * n, 100, 100))
    robot = LiquidHandler(LiquidHandlerChatterboxBackend(), deck)
    await robot.setup()
    await robot.pick_up_tips(tips["A1"])
    await robot.pick_up_tips96(tips)
    for file in batch["files"]:
        by_head = file["by_head"]
        layout = order["profile"]["stamps" if by_head else "worklist"]
        for source, from_well, target, to_well, volume in trips_of(run / file["path"], layout):
            drawn, filled = (
                under(at[source], from_well, by_head),
                under(at[target], to_well, by_head),
            )
            if by_head:
                await robot.aspirate96(drawn, volume)
                await robot.dispense96(filled, volume)
            else:
                await robot.aspirate(drawn, [volume])
                await robot.dispense(filled, [volume])
    return {names[label]: labware for label, labware in at.items()}


@pytest.mark.parametrize(
    ("order", "profile"),
    [
        (CHANNELS, "tecan-evo"),
        (CHANNELS, "hamilton-star"),
        (FULL_RACK, "hamilton-star-96"),
        (FULL_RACK, "tecan-evo-mca96"),
    ],
    ids=["gwl", "csv", "stamp-table", "mca"],
)
def test_pylabrobot_ends_with_the_same_volumes(tmp_path, order, profile):
    run = plan_run(tmp_path, order, profile)
    if order is FULL_RACK:
        assert {row["by"] for row in document(run, "plan.json")["transfers"]} == {"head"}
    theirs = {
        f"{name} {well.get_identifier()}": well.tracker.get_used_volume()
        for name, labware in asyncio.run(pour_with_pylabrobot(run)).items()
        if isinstance(labware, resources.Plate)
        for well in labware.get_all_items()
        if well.tracker.get_used_volume()
    }
    ours = {well: volume for well, (volume, _) in holdings(replay_run(run)).items()}
    assert len(ours) >= 40
    assert theirs == pytest.approx(ours, abs=1e-6)


def test_both_refuse_a_run_without_its_dilution(tmp_path):
    run = plan_run(tmp_path, CHANNELS, "tecan-evo")
    next(run.glob("worklists/*/1-dilute.gwl")).write_bytes(b"C;\r\n")
    assert not replay_run(run).ok
    with pytest.raises(TooLittleLiquidError):
        asyncio.run(pour_with_pylabrobot(run))
