"""Tecan's worklist format, for the channels."""

from typing import Any

import numpy as np

from device_profiles.schema import Worklist
from planner.arrays import Bools
from planner.plan import MEASURED
from writers.worklists.fields import CHANNEL_FIELDS, FileWork, Values, pick
from writers.worklists.rows import Rows


def context(work: FileWork, layout: Worklist) -> dict[str, Any]:
    fields = CHANNEL_FIELDS | {
        "source": lambda work: _places(work, "source"),
        "destination": lambda work: _places(work, "destination"),
        "break_before": _breaks,
        "tip_type": _tip_types,
    }
    return {"rows": Rows(work, fields), "wash": "\n".join(layout.wash)}


def _places(work: FileWork, side: str) -> Values:
    """RackLabel;RackID;RackType;Position;TubeID"""
    parts = ("label", "barcode", "type", "well", "tube")
    columns = (CHANNEL_FIELDS[f"{side}_{part}"](work) for part in parts)
    return list(map(";".join, zip(*columns, strict=True)))


def _breaks(work: FileWork) -> Values:
    """Records queue until a B; runs them, and S; is legal only straight after one."""
    starts_contents = np.diff(work.trips.group, prepend=MEASURED) != 0
    breaks: Values = (starts_contents | _changes_tip_type(work)).tolist()
    return breaks


def _tip_types(work: FileWork) -> Values:
    types = [str(band.tip_type) for band in work.kind.pipette.bands]
    return pick([*types, ""], np.where(_changes_tip_type(work), work.trips.band, -1))


def _changes_tip_type(work: FileWork) -> Bools:
    unset = -1
    types = [unset if band.tip_type is None else band.tip_type for band in work.kind.pipette.bands]
    changes: Bools = np.diff(np.array(types)[work.trips.band], prepend=unset) != 0
    return changes
