"""Which tip a volume takes, and how large its name says that it is."""

import math
import re

import numpy as np

from device_profiles.schema import Pipette, VolumeRange
from planner.arrays import Floats, Ints

_SIZE = re.compile(r"(?<![\d.,])([0-9]+) ?[uµ]l(?![a-z])", re.IGNORECASE)


def band_of(volume_ul: Floats, bands: tuple[VolumeRange, ...]) -> Ints:
    # Far below any step, and enough that float error cannot lift a volume out of its band.
    slack_ul = 1e-9
    ends = np.array([band.up_to_ul for band in bands[:-1]], dtype=np.float64)
    return np.searchsorted(ends, volume_ul - slack_ul).astype(np.int64)


def tip_name(band: VolumeRange, pipette: Pipette) -> str:
    """A bare number is a size in µL, unless it is too small for that and so is a method's code."""
    largest_ul = min(band.up_to_ul or math.inf, pipette.max_ul)
    return f"{band.tip} uL" if band.tip.isdecimal() and int(band.tip) >= largest_ul else band.tip


def tip_sizes_ul(pipette: Pipette) -> list[float]:
    found = (_SIZE.search(tip_name(band, pipette)) for band in pipette.bands)
    return [float(size[1]) if size else math.inf for size in found]
