import os

import msgspec
import pytest

from device_profiles import (
    FOLDER_VARIABLE,
    ProfileError,
    load_profile,
    profile_files,
    profile_names,
)
from device_profiles.schema import Profile

CHANNELS = "[channels]\nmin_ul = 1\nmax_ul = 100\nstep_ul = 0.1\n"
HEAD = "[head]\nmin_ul = 1\nmax_ul = 50\nstep_ul = 0.1\n"


def test_ranges_alone_make_a_profile(load):
    profile = load(CHANNELS, "bay-2")
    assert (profile.name, profile.dummy, profile.head, profile.solvent) == (
        "bay-2",
        False,
        None,
        None,
    )
    assert len(profile.deck.racks) == 4
    assert "volume" in profile.worklist.fields


def test_tables_merge_by_key_and_lists_are_replaced(load):
    profile = load('extends = "dummy"\nchannels.min_ul = 5\ndeck.racks = ["Only"]')
    assert (profile.channels.min_ul, profile.channels.max_ul) == (5, 1000)
    assert profile.deck.racks == ("Only",)
    assert (profile.name, profile.description, profile.dummy) == ("site", "", True)


def test_loading_leaves_the_shipped_data_as_it_was(load):
    before = load_profile("dummy")
    load('extends = "dummy"\nhead = false\nlabware.plate-384.max_ul = 90\nworklist.delimiter = ";"')
    assert load_profile("dummy") == before


@pytest.mark.parametrize("parent", ["dummy", "tecan-evo-mca96", "hamilton-star-96", "echo-550"])
def test_a_head_can_be_removed(load, parent):
    profile = load(f'extends = "{parent}"\nhead = false')
    assert profile.head is None
    assert profile.deck.reservoirs == ()


def test_a_removed_head_does_not_come_back_in_part(load, faults):
    load('extends = "dummy"\nhead = false', "headless")
    missing = [where for where, _ in faults('extends = "headless"\nhead.min_ul = 2')]
    assert missing == ["site.toml, head.max_ul", "site.toml, head.step_ul"]


def test_an_added_head_gets_a_stamp_table_in_the_worklists_style(load):
    profile = load('extends = "hamilton-star"\nworklist.delimiter = ";"\n' + HEAD)
    assert (profile.stamps.delimiter, profile.stamps.schema_ini) == (";", True)
    assert profile.deck.reservoirs


def test_site_labware(load):
    labware = load("""
        extends = "dummy"
        worklist.positions = "down"
        labware.plate-384.max_ul = 90
        labware.vials-6 = { kind = "tubes", rows = 2, columns = 3, max_ul = 9000, dead_ul = 500 }
        labware.bottle = { kind = "trough", max_ul = 500000, dead_ul = 9000 }
    """).labware
    assert (labware["plate-384"].max_ul, labware["plate-384"].dead_ul) == (90, 18)
    assert labware["plate-384"].figures_from == "profile site"
    assert (labware["vials-6"].fits_head, labware["vials-6"].positions) == (False, "down")
    assert (labware["bottle"].rows, labware["bottle"].columns) == (1, 1)


def test_solvent_stages_go_to_another_instrument(load):
    load('extends = "hamilton-star"\nlabware.echo-384pp.vendor_name = "Labcyte"', "star")
    profile = load("""
        extends = "echo-550"
        solvent = { instrument = "star", min_ul = 4 }
        labware.echo-384pp.max_ul = 60
        labware.own = { kind = "plate", rows = 8, columns = 12, max_ul = 90, dead_ul = 5 }
    """)
    star = profile.for_solvent
    assert star.name == "star"
    assert profile.solvent == star.solvent
    assert (star.solvent.min_ul, star.solvent.max_ul) == (4, 1000)
    assert (star.labware["echo-384pp"].max_ul, star.labware["echo-384pp"].vendor_name) == (
        60,
        "Labcyte",
    )
    assert star.labware["own"].max_ul == 90
    assert profile.deck.troughs == ()
    assert msgspec.json.decode(msgspec.json.encode(profile), type=Profile) == profile


def test_giving_solvent_away_drops_the_inherited_range(load):
    profile = load('extends = "tecan-evo"\nsolvent.instrument = "dummy-narrow"')
    assert (profile.solvent.min_ul, profile.solvent.max_ul) == (5, 200)
    assert profile.dummy


def test_a_template_is_found_beside_the_file_that_names_it(tmp_path, load):
    shared = tmp_path / "shared"
    shared.mkdir()
    (shared / "base.toml").write_text('extends = "tecan-evo"\nworklist.template = "own.j2"')
    (shared / "own.j2").write_text("C;own\n")
    assert load('extends = "shared/base.toml"').worklist.template_text.strip() == "C;own"
    used = [path.name for path in profile_files("site.toml", beside=tmp_path)]
    assert used == ["site.toml", "base.toml", "own.j2"]
    assert load('extends = "shared/base.toml"\nworklist.template = ""').worklist.template_text == ""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_bytes('extends = "dummy"\r\ndescription = "5 µL"\r\n'.encode(encoding))
    assert load_profile(path).description == "5 µL"


def test_site_profiles_are_found_by_name(tmp_path, monkeypatch):
    folders = [tmp_path / "a", tmp_path / "b"]
    for folder in folders:
        folder.mkdir()
    (folders[0] / "tecan-evo.toml").write_text('extends = "tecan-evo"\nchannels.min_ul = 7')
    (folders[1] / "bay-2.toml").write_text('extends = "tecan-evo"')
    monkeypatch.setenv(FOLDER_VARIABLE, os.pathsep.join(map(str, folders)))
    assert profile_names().count("tecan-evo") == profile_names().count("bay-2") == 1
    assert load_profile("Bay-2").channels.min_ul == 7
    assert load_profile("tecan-evo-mca96").channels.min_ul == 2


def test_a_shipped_profile_never_stands_in_for_a_site_folder_that_is_gone(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "gone"))
    with pytest.raises(ProfileError, match="cannot list the profile folder"):
        load_profile("tecan-evo")


def test_a_file_beside_the_order_does_not_shadow_a_known_name(tmp_path):
    for name in ("tecan-evo", "own"):
        (tmp_path / f"{name}.toml").write_text('extends = "dummy"')
    assert not load_profile("tecan-evo", beside=tmp_path).dummy
    assert load_profile("tecan-evo.toml", beside=tmp_path).dummy
    assert load_profile("own", beside=tmp_path).name == "own"


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("tecan-evo96", "Did you mean 'tecan-evo'"),
        ("", "there is no profile named"),
        ("nowhere/site.toml", "there is no file"),
        ("a\0b.toml", "there is no file"),
        ("x" * 5000 + ".toml", "there is no file"),
    ],
    ids=["typo", "blank", "missing", "nul", "overlong"],
)
def test_a_profile_that_does_not_exist(wanted, message):
    with pytest.raises(ProfileError, match=message):
        load_profile(wanted)


def test_a_file_without_the_toml_ending_is_found_last(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("bay-2.toml.txt", "dummy"):
        (tmp_path / name).write_text(CHANNELS, encoding="utf-16")
    assert load_profile("bay-2.toml.txt").channels.max_ul == 100
    assert load_profile("dummy").channels.max_ul == 1000
