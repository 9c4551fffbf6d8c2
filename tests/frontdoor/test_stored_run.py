"""A run of format 1 must replay for ever. Never write this fixture again; add one for format 2."""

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
