"""Volumes on a step, compared exactly: a worklist must not inherit float noise."""

import numpy as np
import pytest

from planner.volume_rounding import nearest_step, significant, step_down, step_up, times_ten_to


@pytest.mark.parametrize(
    ("volume_ul", "step_ul", "down", "nearest", "up"),
    [
        (12.34, 0.1, 12.3, 12.3, 12.4),
        (12.35, 0.1, 12.3, 12.4, 12.4),  # a half goes up
        (12.349, 0.1, 12.3, 12.3, 12.4),
        (37, 25, 25, 25, 50),
        (37.5, 25, 25, 50, 50),
        (0.0037, 0.0025, 0.0025, 0.0025, 0.005),
        # Float error on either side of a step is no reason to leave it, but a picolitre is.
        (0.1 + 0.2, 0.1, 0.3, 0.3, 0.3),
        (0.7 - 0.4, 0.1, 0.3, 0.3, 0.3),
        (0.300001, 0.1, 0.3, 0.3, 0.4),
        (0.299999, 0.1, 0.2, 0.3, 0.3),
    ],
)
def test_down_nearest_and_up(volume_ul, step_ul, down, nearest, up):
    rounded = [to(np.array([volume_ul]), step_ul)[0] for to in (step_down, nearest_step, step_up)]
    assert rounded == [down, nearest, up]


def test_nothing_is_never_minus_nothing():
    assert str(step_up(0.0, 0.1)) == "0.0"


@pytest.mark.parametrize(
    ("digits", "expected"),
    [
        (1, [0.001, 10, 100, 90000]),
        (3, [0.00124, 12.4, 100, 87700]),
        (4, [0.001236, 12.36, 100, 87650]),
    ],
)
def test_significant_digits(digits, expected):
    assert significant(np.array([0.0012361, 12.361, 100, 87654]), digits).tolist() == expected


def test_powers_of_ten_are_exact():
    scaled = times_ten_to(np.array([124, 3, 124, 124, 124]), np.array([-1, -1, 0, 1, 3]))
    assert scaled.tolist() == [12.4, 0.3, 124, 1240, 124000]
