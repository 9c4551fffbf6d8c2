"""What makes two orders the same: what was read from them, whatever the files' names and bytes."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, fields

import numpy as np

from planner.arrays import Columns, Ints
from planner.order import Order

# Where in the file a row stood.
_PLACES = {"sheet", "sheet_row", "request", "copy"}


def fingerprint(order: Order, profile_hashes: Iterable[str]) -> str:
    """The profile counts by its name and the site's files, which an upgrade does not change."""
    racks = [
        (rack.name, rack.labware.name, sorted(rack.empty_wells), rack.rest_is_empty)
        for rack in order.racks
    ]
    plates = [(plate.name, plate.labware.name) for plate in order.plates]
    heading = {
        "profile": [order.profile.name, *sorted(profile_hashes)],
        "settings": asdict(order.settings),
        "units": asdict(order.units),
        "racks": sorted(racks),
        "plates": sorted(plates),
    }
    digest = hashlib.sha256(json.dumps(heading, sort_keys=True, default=int).encode())

    # By position, so that sorting the sheet changes nothing.
    sources, deliveries = order.sources, order.deliveries
    rack = _ranks(np.argsort([rack.name for rack in order.racks]))[sources.rack]
    plate = _ranks(np.argsort([plate.name for plate in order.plates]))[deliveries.plate]
    tubes = np.lexsort((sources.column, sources.row, rack))
    wells = np.lexsort((deliveries.column, deliveries.row, plate))
    digest.update(_table(sources, tubes, rack=rack))
    digest.update(_table(deliveries, wells, plate=plate, source=_ranks(tubes)[deliveries.source]))
    return digest.hexdigest()[:32]


def _ranks(ordering: Ints) -> Ints:
    return np.argsort(ordering)


def _table(table: Columns, rows: Ints, **renumbered: Ints) -> bytes:
    digest = hashlib.sha256()
    for name in sorted({field.name for field in fields(table)} - _PLACES):
        column = renumbered.get(name, getattr(table, name))[rows]
        if column.dtype == object:
            digest.update(json.dumps(column.tolist()).encode())
        else:
            # Seven digits: a spreadsheet that saves a number again may change its last ones.
            with np.errstate(over="ignore"):
                digest.update((np.where(np.isnan(column), -1, column) + 0).astype("<f4").tobytes())
    return digest.digest()
