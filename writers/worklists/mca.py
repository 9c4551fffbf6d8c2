"""EVOware's commands for the multichannel arm."""

from functools import lru_cache
from itertools import cycle
from typing import Any

from device_profiles.schema import Head, Stamps
from planner.plan import Well
from writers.worklists.fields import HEAD_FIELDS, Field, FileWork, Values
from writers.worklists.rows import Rows

WELLS_PER_BYTE = 7
FIRST_BYTE = 48


def context(work: FileWork, layout: Stamps) -> dict[str, Any]:
    fields = HEAD_FIELDS | _side("source", "from", layout) | _side("destination", "to", layout)
    fields["get_tips"] = lambda work: _get_tips(work, layout)
    return {"rows": Rows(work, fields), "drop_tips": layout.drop_tips}


@lru_cache(maxsize=1024)
def selection(rows: int, columns: int, corner: Well, head_rows: int, pattern: str) -> str:
    """The wells of a labware that lie under the loaded tips."""
    pitch = rows // head_rows
    bits = [0] * -(-rows * columns // WELLS_PER_BYTE)
    for tip, loaded in enumerate(pattern):
        if loaded == "1":
            tip_column, tip_row = divmod(tip, head_rows)
            well = (corner[1] + tip_column * pitch) * rows + corner[0] + tip_row * pitch
            bits[well // WELLS_PER_BYTE] |= 1 << well % WELLS_PER_BYTE
    return f"{columns:02X}{rows:02X}" + "".join(chr(FIRST_BYTE + byte) for byte in bits)


def selections(work: FileWork, prefix: str) -> Values:
    """Of each trip's "from" or "to" end."""
    head, trips = work.kind.pipette, work.trips
    assert isinstance(head, Head)
    places = (getattr(trips, f"{prefix}_{name}").tolist() for name in ("slot", "row", "column"))
    texts = []
    for number, row, column, pattern in zip(*places, trips.pattern, strict=True):
        slot = work.batch.slots[number]
        grid = head if slot.role == "reservoir" else slot.labware
        texts.append(selection(grid.rows, grid.columns, (row, column), head.rows, pattern))
    return texts


def _side(side: str, prefix: str, layout: Stamps) -> dict[str, Field]:
    def labels(work: FileWork) -> Values:
        return HEAD_FIELDS[f"{side}_label"](work)

    return {
        f"{side}_grid": lambda work: [layout.sites[label].grid for label in labels(work)],
        f"{side}_site": lambda work: [layout.sites[label].site for label in labels(work)],
        f"{side}_selection": lambda work: selections(work, prefix),
    }


def _get_tips(work: FileWork, layout: Stamps) -> Values:
    first, *others = layout.get_tips
    boxes = cycle([f"{layout.load_tips}\n{first}" if layout.load_tips else first, *others])
    return [next(boxes) if new_tip else "" for new_tip in work.trips.new_tip]
