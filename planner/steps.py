"""Volumes on a pipette's step."""

import numpy as np

from planner.arrays import Floats

# Far below any step, and far above float error on any volume: an exact fit must not be lost.
FUZZ_UL = 1e-9


def nearest_step(volume_ul: Floats, step_ul: Floats | float) -> Floats:
    return step_down(volume_ul + step_ul / 2, step_ul)


def step_down(volume_ul: Floats | float, step_ul: Floats | float) -> Floats:
    return tidy(np.floor((volume_ul + FUZZ_UL) / step_ul) * step_ul)


def step_up(volume_ul: Floats | float, step_ul: Floats | float) -> Floats:
    return tidy(np.ceil((volume_ul - FUZZ_UL) / step_ul) * step_ul)


def tidy(volume_ul: Floats) -> Floats:
    """0.3, not 0.30000000000000004; and 0, not -0."""
    return np.round(volume_ul, 9) + 0.0


def significant(values: Floats, digits: int) -> Floats:
    """Positive values rounded to so many significant digits."""
    exponent = digits - 1 - np.floor(np.log10(values))
    scale = 10.0 ** np.abs(exponent)
    return np.where(
        exponent >= 0, np.round(values * scale) / scale, np.round(values / scale) * scale
    )
