import msgspec
import pytest

from device_profiles import catalogue, load_profile, profile_files, profile_names, profile_text
from device_profiles.schema import Profile

SHIPPED = [
    "biomek-span8",
    "dummy",
    "dummy-narrow",
    "echo-525",
    "echo-550",
    "hamilton-star",
    "hamilton-star-96",
    "opentrons-flex",
    "opentrons-flex-96",
    "opentrons-ot2",
    "tecan-evo",
    "tecan-evo-mca96",
    "tecan-fluent",
    "tecan-fluent-mca96",
]


def figures(pipette):
    return pipette.min_ul, pipette.max_ul, pipette.step_ul


def test_the_shipped_profiles_are_listed():
    assert profile_names() == SHIPPED


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_profile_survives_json(name):
    profile = load_profile(name)
    assert profile.name == name
    assert profile.dummy == name.startswith("dummy")
    assert msgspec.json.decode(msgspec.json.encode(profile), type=Profile) == profile
    assert profile_files(name) == []


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shown_profile_is_ready_to_copy(name, load):
    assert load(profile_text(name), name) == load_profile(name)


def test_the_dummy_has_its_published_figures():
    dummy = load_profile("dummy")
    assert figures(dummy.channels) == figures(dummy.solvent) == (1, 1000, 0.01)
    assert figures(dummy.head) == (1, 200, 0.01)
    assert (dummy.head.rows, dummy.head.columns, dummy.head.partial_tips) == (8, 12, False)
    assert (dummy.channels.loss_ul, dummy.channels.loss_fraction) == (0, 0)
    assert load_profile("dummy-narrow").head is None


@pytest.mark.parametrize(("name", "drop_ul"), [("echo-550", 0.0025), ("echo-525", 0.025)])
def test_an_echo_moves_whole_drops_and_no_solvent(name, drop_ul):
    echo = load_profile(name)
    assert echo.channels.min_ul == echo.channels.step_ul == drop_ul
    assert echo.solvent is None
    assert echo.deck.troughs == ()


def test_the_catalogue():
    labware = catalogue()
    shapes = {
        "tubes-96-500": (8, 12, True, True),
        "tubes-96-1400": (8, 12, True, True),
        "vials-24-4000": (4, 6, True, False),
        "plate-96-v": (8, 12, False, True),
        "plate-96-deep": (8, 12, False, True),
        "plate-384": (16, 24, False, True),
        "plate-1536": (32, 48, False, True),
    }
    for name, shape in shapes.items():
        entry = labware[name]
        assert (entry.rows, entry.columns, entry.liftable, entry.fits_head) == shape
    assert (labware["echo-384pp"].dead_ul, labware["echo-384pp"].max_ul) == (15, 65)
    assert (labware["echo-384ldv"].dead_ul, labware["echo-384ldv"].max_ul) == (3, 12)
    assert labware == load_profile("dummy").labware
