"""Edits to a published run that leave every well within its tolerance."""

import pytest

from simulator import replay_run
from tests.simulator.bench import found
from tests.simulator.real_runs import CHANNELS, plan_run

FREE = '[solvent]\nfree_dispense = ["DMSO free dispense"]'


def edit(run, name, change):
    path = run / "worklists" / "batch-001" / name
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(
    ("profile", "suffix", "records"), [("tecan-evo", "gwl", 2), ("biomek-span8", "csv", 1)]
)
def test_a_volume_changed_by_one_step_fails_and_names_its_well(tmp_path, profile, suffix, records):
    run = plan_run(tmp_path, CHANNELS, profile)
    edit(run, f"2-transfer.{suffix}", lambda content: content.replace(b"\r\n", b"\n"))
    assert replay_run(run).ok
    edit(run, f"3-topoff.{suffix}", lambda content: content.replace(b"80.00", b"80.01", records))
    [fault] = replay_run(run).faults
    assert (fault.code, fault.where) == ("changed-volume", "assay A1, CPD-0")
    assert "100.01 µL, but with 100 µL" in fault.message
    assert "3-topoff" in fault.message


@pytest.mark.parametrize(
    "inventory", [b"", b"well,volume_ul\r\nA1,1", b"well,volume_ul\r\nA1,x\r\nB1", None]
)
def test_a_lost_inventory_does_not_fail_a_harmless_edit(tmp_path, inventory):
    run = plan_run(tmp_path, CHANNELS, "tecan-evo")
    edit(run, "1-dilute.gwl", lambda content: b"C;checked\r\n" + content)
    (run / "inventory.csv").unlink()
    if inventory is not None:
        (run / "inventory.csv").write_bytes(inventory)
    assert replay_run(run).ok


def test_a_file_that_loses_any_line_or_its_end_fails(tmp_path):
    trips = "{% for row in rows %}\n" + "".join(
        f"{letter};{{{{ row.{side} }}}};{{{{ row.volume }}}};{{{{ row.liquid_class }}}};;;\n"
        for letter, side in (("A", "source"), ("D", "destination"))
    )
    (tmp_path / "own.j2").write_text(trips + "W;\n{% endfor %}\nB;\nC;end\n")
    order = CHANNELS.replace("store,plate-96-deep,,contents,\n", "")
    run = plan_run(tmp_path, order, "tecan-evo", f'worklist.template = "own.j2"\n{FREE}')
    path = run / "worklists" / "batch-001" / "1-dilute.gwl"
    lines = path.read_bytes().splitlines(keepends=True)
    assert len(lines) == 10 * 3 + 2
    for spoiled in (lines[:-1], lines[:-2], lines[:2] + lines[3:]):
        path.write_bytes(b"".join(spoiled))
        assert found(replay_run(run)) == [("cut-short", f"1-dilute.gwl, line {len(spoiled)}")]
