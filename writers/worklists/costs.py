"""What a file costs in tips."""

from collections import Counter

import numpy as np

from writers.worklists.file_kinds import FileKind
from writers.worklists.tip_sizes import band_of, tip_name
from writers.worklists.trips import Trips


def tips_needed(trips: Trips, kind: FileKind) -> Counter[str]:
    """Fresh tips, by the name that their band gives them."""
    needed: Counter[str] = Counter()
    if not len(trips) or (not kind.by_head and kind.instrument.channels.contactless):
        return needed
    bands = kind.pipette.bands
    fresh = trips.band[trips.new_tip]
    if kind.by_head:
        fresh = np.repeat(fresh, [pattern.count("1") for pattern in trips.pattern[trips.new_tip]])
    for_diluent = band_of(trips.diluent_ul[trips.diluent_slot >= 0], bands)
    counts = np.bincount(np.concatenate([fresh, for_diluent]), minlength=len(bands))
    for band, count in zip(bands, counts.tolist(), strict=True):
        needed[tip_name(band, kind.pipette)] += count
    return +needed
