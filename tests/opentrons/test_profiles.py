"""A site's changes to a robot: those that can exist load, and the others say why not."""

import json

import pytest

from device_profiles import ProfileError, load_profile, profile_files
from rackplan import cli
from tests.opentrons.site import definition, site_profile
from tests.opentrons.test_protocols import solutions
from tests.solver.orders import order, plate
from tests.writers.orders import examples_in


@pytest.mark.parametrize(
    ("parent", "more", "words"),
    [
        ("flex", 'opentrons.left = "p20_single_gen2"', "is not a pipette of the Flex"),
        ("flex", 'opentrons.left = "flex_96channel_1000"', "takes both mounts"),
        ("flex", 'opentrons.left = ""', "no mounted pipette moves 1 to 50 µL"),
        ("flex", 'opentrons.right = "flex_1channel_1000"', "no mounted pipette of that shape"),
        ("flex", "channels.count = 8", "must be 1"),
        ("flex", "head.partial_tips = true", "takes all of its tips"),
        ("flex", 'head.bands = [{ tip = "1000", liquid_class = "DMSO" }]', "the only class"),
        ("flex", 'deck.racks = ["Mine"]', "needs the slot of Mine"),
        ("flex", 'opentrons.slots.Dest1 = "D1"', "slot D1 is taken"),
        ("flex", 'opentrons.slots.Dest1 = "A2"', "cannot reach"),
        ("flex", 'opentrons.trash = "A2"', "column 1 or 3"),
        ("flex", 'solvent.instrument = "tecan-evo"', "on one robot"),
        ("flex", 'opentrons.labware.plate-96-v.load_name = "A plate"', "small letters"),
        ("flex", 'opentrons.labware.plate-97.load_name = "a"', "there is no labware"),
        ("flex", "labware.tubes-96-500.max_ul = 501", "holds 500 µL"),
        ("flex", 'opentrons.labware.plate-384.definition = "tubes-96-500.json"', "lacks some"),
        ("flex", 'opentrons.labware.plate-384.definition = "site.toml"', "is not an Opentrons"),
        ("flex", 'opentrons.labware.plate-384.definition = "none.json"', "cannot read"),
        ("flex-96", 'opentrons.slots.Dest1 = "A2"', "cannot reach"),
        ("ot2", 'opentrons.slots = { Dest1 = "6", Reservoir1 = "4" }', "stands in slot 9"),
        ("ot2", 'opentrons.slots.Dest1 = "C1"', "is not a slot of the OT-2"),
    ],
)
def test_a_robot_that_cannot_exist(tmp_path, parent, more, words):
    with pytest.raises(ProfileError, match=words):
        load_profile(site_profile(tmp_path, f"opentrons-{parent}", more))


@pytest.mark.parametrize(
    "text",
    [
        'extends = "echo-550"\nsolvent.instrument = "opentrons-flex"',
        'extends = "dummy"\nworklist.writer = "opentrons"',
    ],
)
def test_another_instrument_writes_no_protocol(tmp_path, text):
    (tmp_path / "site.toml").write_text(text, "utf-8")
    with pytest.raises(ProfileError, match=r"(?i)opentrons"):
        load_profile(tmp_path / "site.toml")


def test_two_single_pipettes_may_use_the_whole_deck(run):
    more = """
    head = false
    opentrons.right = "flex_1channel_1000"
    opentrons.slots.Dest1 = "A2"
    """
    planned = run(order(solutions(8), [plate(amount=1000)], target="10 mM"), more=more)
    assert (
        planned.calls("pick_up_tip", "configure_nozzle_layout")
        == ["right.pick_up_tip(tips_d2)"] * 8
    )


@pytest.mark.parametrize("text", examples_in("instruments/opentrons.md", "toml"))
def test_the_profiles_on_the_page(tmp_path, text):
    (tmp_path / "my_rack.json").write_text(json.dumps(definition("a", 8, 12, 1400)), "utf-8")
    (tmp_path / "site.toml").write_text(text, "utf-8")
    assert cli.run(["profiles", "check", str(tmp_path / "site.toml")]) == 0


def test_a_definition_replaces_the_inherited_entry_and_is_copied_with_the_profile(tmp_path):
    own = tmp_path / "own.json"
    own.write_text(json.dumps(definition("plate", 8, 12, 400, height_mm=20)), "utf-8")
    path = site_profile(
        tmp_path, "opentrons-ot2", 'opentrons.labware.plate-96-v.definition = "own.json"'
    )
    entry = load_profile(path).opentrons.labware["plate-96-v"]
    assert (entry.load_name, entry.height_mm) == ("test_plate", 20)
    assert own in profile_files(path)
