"""Tecan's worklist format, for the channels."""

from typing import Any

import numpy as np

from device_profiles.schema import Worklist
from planner.arrays import Bools
from planner.plan import MEASURED
from writers.worklists.fields import CHANNEL_FIELDS, FileWork, Values, pick, volumes
from writers.worklists.rows import Rows


def context(work: FileWork, layout: Worklist) -> dict[str, Any]:
    fields = CHANNEL_FIELDS | {
        "source": lambda work: _places(work, "source"),
        "destination": lambda work: _places(work, "destination"),
        "break_before": _breaks,
        "tip_type": _tip_types,
        "tip_mask": _tip_masks,
        "aspirate_volume": _aspirate_volumes,
        "records": _records,
    }
    return {"rows": Rows(work, fields), "wash": "\n".join(layout.wash)}


def _records(work: FileWork) -> Values:
    """Each trip's A and D. Joining them here is twice as quick as in a template."""
    trips, classes = work.trips, CHANNEL_FIELDS["liquid_class"](work)
    given = volumes(work, trips.volume_ul)
    drawn = given if (trips.aspirate_ul == trips.volume_ul).all() else _aspirate_volumes(work)
    places = (*_parts_of_places(work, "source"), *_parts_of_places(work, "destination"))
    return [
        f"A;{on};{at};{tube};{taken};{name};;{mask};\nD;{onto};{to};{to_tube};{put};{name};;{mask};"
        if taken
        else f"D;{onto};{to};{to_tube};{put};{name};;{mask};"
        for on, at, tube, onto, to, to_tube, taken, put, name, mask in zip(
            *places, drawn, given, classes, _tip_masks(work), strict=True
        )
    ]


def _places(work: FileWork, side: str) -> Values:
    return list(map(";".join, zip(*_parts_of_places(work, side), strict=True)))


def _parts_of_places(work: FileWork, side: str) -> tuple[Values, Values, Values]:
    """RackLabel;RackID;RackType, Position and TubeID."""
    labware = work.by_slot(
        work.trips.from_slot if side == "source" else work.trips.to_slot,
        lambda slot: f"{work.label(slot)};{work.barcode(slot)};{work.vendor_name(slot)}",
    )
    return labware, CHANNEL_FIELDS[f"{side}_well"](work), CHANNEL_FIELDS[f"{side}_tube"](work)


def _tip_masks(work: FileWork) -> Values:
    """Blank where any tip will do. A record with no mask could take a tip that another keeps."""
    channels = work.kind.instrument.channels
    if work.trips.new_tip.all() and not channels.working:
        return work.blanks()
    return pick([str(1 << bit) for bit in range(channels.count)], work.trips.channel - 1)


def _aspirate_volumes(work: FileWork) -> Values:
    volume_ul = work.trips.aspirate_ul
    texts = volumes(work, volume_ul)
    for trip in np.flatnonzero(volume_ul == 0).tolist():
        texts[trip] = ""
    return texts


def _breaks(work: FileWork) -> Values:
    breaks: Values = _starts_queue(work).tolist()
    return breaks


def _tip_types(work: FileWork) -> Values:
    """Every B; resets the tip type to the script's."""
    bands = work.kind.pipette.bands
    types = ["" if band.tip_type is None else str(band.tip_type) for band in bands]
    return pick([*types, ""], np.where(_starts_queue(work), work.trips.band, -1))


def _starts_queue(work: FileWork) -> Bools:
    """Records queue until a B; runs them, and S; is legal only straight after one."""
    unset, trips = -1, work.trips
    types = [unset if band.tip_type is None else band.tip_type for band in work.kind.pipette.bands]
    starts: Bools = np.diff(trips.group, prepend=MEASURED) != 0
    if types[0] != unset:
        starts |= np.diff(np.array(types)[trips.band], prepend=unset) != 0
    return starts
