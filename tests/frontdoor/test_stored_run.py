"""A stored run must replay for ever. Never write these fixtures again; add one for a new format."""

from pathlib import Path

import pytest

import rackplan

RUN = Path(__file__).parent / "fixtures" / "format-1"


def test_it_still_replays():
    result = rackplan.simulate(RUN)
    assert result.problems.empty, result.problems
    plate = result.inventory.query("rack_or_plate == 'P1'")
    assert list(plate.volume_ul) == pytest.approx([100] * 16)
    assert list(plate.concentration) == pytest.approx([2] * 16)


@pytest.mark.parametrize("name", ["format-2", "format-3"])
def test_a_routed_run_and_its_reconciled_rest_still_replay(name):
    result = rackplan.simulate(RUN.with_name(name))
    assert result.problems.empty, result.problems
    plate = result.inventory.query("rack_or_plate == 'Low'")
    assert list(plate.volume_ul) == pytest.approx([100] * 2, rel=0.01)
    assert list(plate.concentration) == pytest.approx([0.001] * 2, rel=0.01)
