import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device_profiles import ProfileError

DUMMY, EVO, MCA = "dummy", "tecan-evo", "tecan-evo-mca96"
COLUMNS = (
    '{header = "a", field = "source_label"}, {header = "b", field = "source_well"}, '
    '{header = "c", field = "destination_label"}, {header = "d", field = "destination_well"}, '
    '{header = "e", field = "volume"}'
)

# The profile extended, what is changed, the key at fault, and part of the message.
CASES = [
    (DUMMY, "channels.min_u = 1", "channels.min_u", "Did you mean 'min_ul'?"),
    (DUMMY, "chanels.min_ul = 1", "chanels", "Did you mean 'channels'?"),
    (DUMMY, 'solvent_instrument = "x"', "solvent_instrument", "unknown key"),
    (DUMMY, "[channels]\nhead = false", "channels.head", "above the first [table]"),
    (DUMMY, "format = 2", "format", "only format = 1"),
    (DUMMY, 'channels.min_ul = "1"', "channels.min_ul", "must be a number that is above 0"),
    (DUMMY, "channels.min_ul = true", "channels.min_ul", "not true"),
    (DUMMY, "channels.max_ul = inf", "channels.max_ul", "not inf"),
    (DUMMY, "channels.step_ul = nan", "channels.step_ul", "not nan"),
    (DUMMY, "channels.step_ul = 0", "channels.step_ul", "above 0"),
    (DUMMY, "channels.step_ul = 1e-9", "channels.step_ul", "more than 6 decimals"),
    (DUMMY, "channels.loss_fraction = 5", "channels.loss_fraction", "below 1"),
    (DUMMY, "channels.min_ul = 2000", "channels.min_ul", "above max_ul"),
    (DUMMY, "head.step_ul = 300", "head.step_ul", "no multiple of 300"),
    (DUMMY, "head = true", "head", "must be a table"),
    (DUMMY, "solvent.min_ul = 600", "solvent.max_ul", "twice min_ul"),
    (DUMMY, "solvent = {min_ul = 4, max_ul = 9, step_ul = 5}", "solvent.max_ul", "at least 10 µL"),
    (DUMMY, "labware.trough-100ml.max_ul = 1001", "labware.trough-100ml", "at least 2 µL"),
    (
        EVO,
        'channels.bands = [{up_to_ul = 9, tip = "s", tip_type = 1}, {tip_type = 1}]',
        "channels.bands",
        "same tip",
    ),
    (DUMMY, "channels.bands = []", "channels.bands", "at least one"),
    (DUMMY, "channels.bands = [{up_to_ul = 9}, {up_to_ul = 5}, {}]", "channels.bands", "rise"),
    (DUMMY, "head.bands = [{up_to_ul = 50}]", "head.bands", "short of max_ul"),
    (EVO, "channels.bands = [{up_to_ul = 9, tip_type = 1}, {}]", "channels.bands", "every band"),
    (EVO, 'channels.bands = [{liquid_class = "a;b"}]', "channels.bands", "holds ';'"),
    (EVO, 'solvent.free_dispense = ["DMSO free"]', "solvent.free_dispense", "DMSO free dispense"),
    (DUMMY, "deck.racks = []", "deck.racks", "at least one"),
    (DUMMY, "deck.troughs = []", "deck.troughs", "at least one"),
    (DUMMY, 'deck.racks = "Source1"', "deck.racks", "a list"),
    (DUMMY, 'deck.racks = ["dest1"]', "deck", "used twice"),
    (DUMMY, 'deck.racks = ["a,b"]', "deck", "holds ','"),
    (EVO, 'deck.racks = ["a\\nb"]', "deck", "holds '\\n'"),
    (EVO, f'deck.racks = ["{"x" * 33}"]', "deck", "33 characters"),
    (DUMMY, 'deck.trough_labware = "plate-384"', "deck.trough_labware", "not a trough"),
    (DUMMY, 'deck.rack_labware = ["plate384"]', "deck.rack_labware", "'plate-384'?"),
    (DUMMY, "labware.plate-384.dead_ul = 500", "labware.plate-384.dead_ul", "below max_ul"),
    (DUMMY, "labware.plate-384.liftable = true", "labware.plate-384.liftable", "only tubes"),
    (DUMMY, "labware.trough-50ml.rows = 8", "labware.trough-50ml", "one compartment"),
    (DUMMY, 'labware.x = {kind = "trough", max_ul = 9}', "labware.x.dead_ul", "missing"),
    (DUMMY, 'worklist.writer = "GWL"', "worklist.writer", "Did you mean 'gwl'?"),
    (DUMMY, 'worklist.decimal_mark = ","\nhead = false', "worklist.decimal_mark", "delimiter"),
    (DUMMY, "worklist.rack_barcodes = true", "worklist.rack_barcodes", "add a column"),
    (EVO, 'worklist.delimiter = ","', "worklist.delimiter", "the writer is 'gwl'"),
    (EVO, 'worklist.wash = ["F;"]', "worklist.wash", "must wash or replace"),
    (EVO, 'worklist.wash = ["W;", "A;x"]', "worklist.wash", "is none of"),
    (EVO, 'worklist.template = "gone.j2"', "worklist.template", "cannot read"),
    (DUMMY, 'worklist.lines_above = ["a\\nb"]', "worklist.lines_above", "cannot be written"),
    (DUMMY, f'worklist.columns = [{COLUMNS}, {{header = "f"}}]', "worklist.columns[6]", "either"),
    (
        DUMMY,
        f'worklist.columns = [{COLUMNS}, {{header = "A", text = ""}}]',
        "worklist.columns[6]",
        "of its own",
    ),
    (
        DUMMY,
        f'stamps.columns = [{COLUMNS}, {{header = "f", field = "group"}}]',
        "stamps.columns[6]",
        "not for",
    ),
    (
        DUMMY,
        f"worklist.columns = [{COLUMNS.replace('source_label', 'tip')}]",
        "worklist.columns",
        "'source_label'",
    ),
    (
        DUMMY,
        f"worklist.columns = [{COLUMNS.replace('volume', 'tip')}]",
        "worklist.columns",
        "'volume'",
    ),
    (DUMMY, f"stamps.columns = [{COLUMNS}]\nhead.partial_tips = true", "stamps.columns", "'tips'"),
    (MCA, 'deck.racks = ["Tubes"]', "stamps.sites", "grid and site of Tubes"),
    (MCA, "stamps.sites.Dest1 = {grid = 16, site = 0}", "stamps.sites.Dest1", "same place"),
    (MCA, "stamps.sites.Dest1.grid = 68", "stamps.sites.Dest1.grid", "at most 67"),
    (MCA, "stamps.get_tips = []", "stamps.get_tips", "missing"),
    (MCA, 'stamps.drop_tips = "B;MCADispense(1);"', "stamps.drop_tips", "moves no liquid"),
    ("echo-550", "solvent = {min_ul = 1, max_ul = 9, step_ul = 1}", "solvent", "adds none"),
    ("echo-550", 'solvent.instrument = "echo-525"', "solvent.instrument", "cannot add solvent"),
    ("echo-550", 'solvent.instrument = "./site.toml"', "solvent.instrument", "not pass it on"),
    ("echo-550", 'solvent.instrument = "tecan-evo"\ndeck.racks = ["Dest1"]', "deck", "plate 1 of"),
    ("./site.toml", "", "extends", "circle"),
    ("dumy", "", "extends", "Did you mean 'dummy'?"),
]


@pytest.mark.parametrize(("parent", "change", "key", "message"), CASES, ids=[c[2] for c in CASES])
def test_a_fault_names_its_key_and_cause(faults, parent, change, key, message):
    [(where, text)] = faults(f'extends = "{parent}"\n{change}')
    assert where == f"site.toml, {key}"
    assert message in text


def test_faults_come_all_at_once_each_with_its_file(faults, tmp_path):
    (tmp_path / "base.toml").write_text('extends = "dummy"\nhead.row = 8')
    found = faults('extends = "base"\nchannels = { min = 1, max_ul = -1 }')
    assert [where for where, _ in found] == [
        "site.toml, channels.min",
        "site.toml, channels.max_ul",
        "base.toml, head.row",
    ]


def test_bad_toml_names_the_line(faults):
    [(where, message)] = faults('extends = "dummy"\n[channels\n')
    assert where == "site.toml"
    assert "line 2" in message


KEYS = st.sampled_from(
    """extends name head solvent channels deck labware worklist stamps channels.bands head.rows
    solvent.instrument solvent.step_ul deck.racks labware.own labware.plate-384.rows
    worklist.columns worklist.template worklist.writer stamps.writer stamps.sites""".split()  # noqa: SIM905
)
VALUES = st.recursive(
    st.sampled_from(
        [0, 1, -1, 2.5, 10**30, True, False, "", "gwl", "mca", "csv", "dummy", "."]
    ).map(json.dumps),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(st.sampled_from(["kind", "header", "tip", "min_ul", "x"]), inner).map(
            lambda pair: "{{{} = {}}}".format(*pair)
        )
    ),
    max_leaves=3,
)


@settings(max_examples=300)
@given(st.sampled_from([DUMMY, MCA, "echo-550"]), st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_values_give_a_profile_or_its_faults(load, parent, changes):
    lines = {"extends": f'"{parent}"'} | changes
    with suppress(ProfileError):
        profile = load("\n".join(f"{key} = {value}" for key, value in lines.items()))
        assert 0 < profile.channels.min_ul <= profile.channels.max_ul
