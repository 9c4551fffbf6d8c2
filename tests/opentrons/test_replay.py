"""A protocol that has been edited, in its run and alone."""

import pytest

from device_profiles import load_profile
from rackplan.pipeline import write_run
from simulator import check_worklist, replay_run
from tests.opentrons.site import site_profile
from tests.solver.orders import order, plate, tube, wells

SHAKE = '    protocol.pause("Shake R1 until dissolved.'
DROP = "    left.drop_tip()\n"
TRIP = 'left.aspirate(4, rack_1["A2"])'
RUN = "def run(protocol: protocol_api.ProtocolContext):\n"


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Column 1 gets 300 µL and gives 20 by the head. A2 gets 300 µL and gives 4 by one tip."""
    folder = tmp_path_factory.mktemp("edited")
    rows = [plate(source_well=w, amount=200 if w != "A2" else 40) for w in wells()[:9]]
    sheets = order([tube(w, amount=3000) for w in wells()[:9]], rows, target="10 mM")
    profile = site_profile(folder, "opentrons-flex")
    (run := folder / "run").mkdir()
    write_run(sheets.file(), run, profile=str(profile))
    path = run / "worklists" / "batch-001" / "protocol.py"
    return run, path, path.read_text("utf-8"), load_profile(profile)


def faults_with(planned, text):
    run, path, *_ = planned
    path.write_text(text, "utf-8")
    return {fault.code for fault in replay_run(run).faults} - {"cut-short"}


def test_a_comment_changes_nothing(planned):
    assert faults_with(planned, planned[2].replace(DROP, DROP + "    # checked\n")) == set()


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        (SHAKE, "    # ", "no-pause"),
        ("Shake R1", "Shake the rack", "no-pause"),
        ("(20, ", "(25, ", "wrong-amount"),
        ('(20, plate_1["A1"]', '(20, plate_1["A3"]', "wrong-well"),
        ('(20, plate_1["A1"]', '(20, plate_1["B1"]', "head-misfit"),
        ('rack_1["A2"])', 'rack_1["I2"])', "unknown-position"),
        ("left.configure_for_volume(4)", "", "out-of-range"),
        ("right.pick_up_tip(tips_d3)", "right.pick_up_tip(tips_d1)", "out-of-range"),
        ("left.pick_up_tip(tips_d1)", "left.pick_up_tip(tips_d3)", "wrong-tip"),
        ("left.pick_up_tip(tips_d1)", "", "no-tip"),
        (DROP, "", "tip-left-on"),
        (DROP, DROP + ("    right.pick_up_tip(tips_d1)\n    right.drop_tip()\n" * 11), "no-tip"),
        (DROP, DROP + "    tips_d1.reset()\n", "no-tip"),
        (TRIP, "", "empty-tip"),
        ("right.configure_nozzle_layout(protocol_api.ALL)", "", "not-delivered"),
        ("Step 2-stamp", "Step 3-topoff", "wrong-order"),
        ('    protocol.comment("Step 2-stamp', "    # ", "wrong-order"),
        ('"C3", label', '"B2", label', "wrong-deck"),
        ('"flex_1channel_50"', '"flex_1channel_1000"', "wrong-deck"),
        ('"robotType": "Flex"', '"robotType": "OT-2"', "wrong-deck"),
        ('protocol.load_trash_bin("A3")', "", "wrong-deck"),
        ("nunc_96_wellplate_450ul", "nest_96_wellplate_2ml_deep", "wrong-labware"),
        ("'zDimension': 45", "'zDimension': 40", "wrong-labware"),
        ('["A1"], 4300,', '["A1"], 4200,', "empty-trough"),
    ],
)
def test_an_edit_is_found(planned, old, new, code):
    assert old in planned[2]
    assert code in faults_with(planned, planned[2].replace(old, new))


def test_a_pause_cannot_move_before_the_last_solvent(planned):
    lines = planned[2].splitlines(keepends=True)
    pause = lines.pop(next(n for n, line in enumerate(lines) if line.startswith(SHAKE)))
    heading = next(n for n, line in enumerate(lines) if "Step 1-dilute:" in line)
    for at, code in ((heading, "no-pause"), (heading + 1, "wrong-order")):
        assert code in faults_with(planned, "".join([*lines[:at], pause, *lines[at:]]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((DROP, f"{DROP}    {added}\n") for added in [
            "return",
            "protocol.home()",
            "rack_1 = plate_1",
            'rack_1 = protocol.define_liquid("x", display_color="#000000")',
            'protocol = protocol.define_liquid("x", display_color="#000000")',
            'protocol.pause(f"{left.home()}")',
            'left.transfer(5, rack_1["A1"], plate_1["A1"])',
            "for _ in range(2): left.drop_tip()",
        ]),
        (TRIP, TRIP.replace("4", "2 + 2")),
        (TRIP, TRIP.replace("4", "True")),
        (TRIP, TRIP.replace("4", "9" * 400)),
        (TRIP, TRIP.replace(")", ", rate=9)")),
        (TRIP, TRIP.replace(")", ", **left)")),
        (TRIP, TRIP.replace(")", ".top())")),
        (TRIP, f"{TRIP}; left.drop_tip()"),
        (TRIP, "left.aspirate(("),
        (RUN, f"import os\n{RUN}"),
        (RUN, f"@print\n{RUN}"),
        (RUN, f"{RUN}    pass\n{RUN}"),
        (RUN, RUN.replace("):", ", x=print()):")),
        ('"author": "rackplan"', '"author": print()'),
        ("# Written by", "# coding: utf-7\n# Written by"),
        ("# The deck", "# \0"),
    ],
)  # fmt: skip
def test_anything_else_is_a_fault(planned, old, new):
    assert old in planned[2]
    assert "unreadable-record" in faults_with(planned, planned[2].replace(old, new))


def test_the_protocol_is_never_run(planned, tmp_path):
    faults_with(planned, f"open({str(tmp_path / 'ran')!r}, 'w')\n{planned[2]}")
    assert not (tmp_path / "ran").exists()


def test_no_call_can_be_left_out_unnoticed(planned):
    lines = planned[2].splitlines(keepends=True)
    for n, line in enumerate(lines):
        if line.startswith(("    left", "    right", "    protocol.pause", "    tips_")):
            assert faults_with(planned, "".join(lines[:n] + lines[n + 1 :])), line


def test_a_missing_protocol_is_one_fault_of_that_kind(planned):
    planned[1].unlink()
    assert [fault.code for fault in replay_run(planned[0]).faults].count("missing-file") == 1


def test_a_lone_protocol_gives_its_totals(planned):
    found = check_worklist("protocol.py", planned[2].encode(), planned[3])
    assert (found.faults, found.warnings) == ((), ())
    assert {t.label: (t.aspirated_ul, t.dispensed_ul) for t in found.totals} == {
        "Reservoir1": (2400, 0),
        "Trough1": (300, 0),
        "Source1": (164, 2700),
        "Dest1": (0, 164),
    }


@pytest.mark.parametrize(
    ("name", "profile", "code"),
    [
        ("protocol.py", "tecan-evo", "wrong-format"),
        ("2-transfer.csv", "opentrons-flex", "wrong-format"),
        ("protocol.py", "opentrons-ot2", "wrong-deck"),
    ],
)
def test_a_lone_file_for_another_instrument(planned, name, profile, code):
    found = check_worklist(name, planned[2].encode(), load_profile(profile))
    assert found.faults[0].code == code
