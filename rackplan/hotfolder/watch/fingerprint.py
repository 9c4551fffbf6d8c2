"""What makes two orders the same: what was read from them, whatever the files' names and bytes.

Fingerprints are stored for good, so no release may change the one that an order has. A field that
is added to an order later has to stay out of the hash while it has its default.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Columns, Floats, Ints
from planner.order import Order, Settings

SETTINGS = (
    "strategy",
    "target",
    "preferred_concentration",
    "tolerance",
    "skip_infeasible",
    "correct_for_purity",
    "solvent",
    "order_id",
)
SOURCE_COLUMNS = (
    "rack",
    "row",
    "column",
    "compound",
    "barcode",
    "amount",
    "volume_ul",
    "final_concentration",
    "dry_down",
    "max_concentration",
    "max_ul",
    "dead_ul",
)
# Each delivery is hashed with its well, column by column in this order.
JOINED_COLUMNS = (
    "source",
    "plate",
    "row",
    "column",
    "amount",
    "final_concentration",
    "final_ul",
    "dry_down",
    "initial_ul",
    "initial_amount",
    "max_ul",
    "min_ul",
)


def fingerprint(order: Order, profile_hashes: Iterable[str]) -> str:
    """The profile and the labware count by name, as an upgrade may correct their figures."""
    racks = [
        (rack.name, rack.labware.name, sorted(rack.empty_wells), rack.rest_is_empty)
        for rack in order.racks
    ]
    heading = {
        "profile": [order.profile.name, *sorted(profile_hashes)],
        "settings": [getattr(order.settings, name) for name in SETTINGS],
        "units": [order.units.amount, order.units.concentration],
        "racks": sorted(racks),
        "plates": sorted((plate.name, plate.labware.name) for plate in order.plates),
    }
    digest = hashlib.sha256(json.dumps(heading, sort_keys=True, default=int).encode())

    # By position, so that sorting the sheet changes nothing.
    sources, deliveries, filled = order.sources, order.deliveries, order.delivered_wells()
    rack = _ranks(np.argsort([rack.name for rack in order.racks]))[sources.rack]
    plate_rank = _ranks(np.argsort([plate.name for plate in order.plates]))
    plate = plate_rank[filled.plate]
    tubes = np.lexsort((sources.column, sources.row, rack))
    wells = np.lexsort((_ranks(tubes)[deliveries.source], filled.column, filled.row, plate))
    of_racks = [rack.labware for rack in order.racks]
    of_plates = [plate.labware for plate in order.plates]
    digest.update(
        _table(
            vars(sources),
            SOURCE_COLUMNS,
            tubes,
            rack=rack,
            max_ul=_overrides(sources, "max_ul", of_racks, sources.rack),
            dead_ul=_overrides(sources, "dead_ul", of_racks, sources.rack),
        )
    )
    digest.update(
        _table(
            vars(deliveries) | vars(filled),
            JOINED_COLUMNS,
            wells,
            plate=plate,
            source=_ranks(tubes)[deliveries.source],
            max_ul=_overrides(filled, "max_ul", of_plates, filled.plate),
        )
    )
    if added := _added_since_format_1(order, tubes, plate_rank):
        digest.update(added)
    return digest.hexdigest()[:32]


def _added_since_format_1(order: Order, tubes: Ints, plate_rank: Ints) -> bytes:
    """Every other setting and column that is not at its default."""
    usual = Settings()
    settings = {
        name: value.name if isinstance(value, Labware) else value
        for name, value in vars(order.settings).items()
        if name not in SETTINGS and value != getattr(usual, name)
    }
    parts = [json.dumps(settings, sort_keys=True).encode()] if settings else []
    sources, wells, deliveries = order.sources, order.wells, order.deliveries
    if columns := sources.unusual():
        parts.append(_named_table(columns, tubes))
    in_place = np.lexsort((wells.column, wells.row, plate_rank[wells.plate]))
    if columns := _without(wells.unusual(), "request"):
        if "role" in columns:  # such wells have no delivery to be hashed with
            columns |= _without(vars(wells), "request", "max_ul") | {
                "plate": plate_rank[wells.plate]
            }
        parts.append(_named_table(columns, in_place))
    if columns := _without(deliveries.unusual(), "is_control", "series"):
        if "stock" in columns:
            columns["stock"] = columns["stock"] >= 0
        rows = np.lexsort((_ranks(tubes)[deliveries.source], _ranks(in_place)[deliveries.well]))
        parts.append(_named_table(columns, rows))
    return b"".join(parts)


def _without(columns: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: column for name, column in columns.items() if name not in names}


def _named_table(columns: Mapping[str, Any], rows: Ints) -> bytes:
    return " ".join(sorted(columns)).encode() + _table(columns, sorted(columns), rows)


def _ranks(ordering: Ints) -> Ints:
    return np.argsort(ordering)


def _overrides(table: Columns, name: str, labware: Sequence[Labware], holder: Ints) -> Floats:
    """A volume where the order states its own, and NaN where it is the labware's."""
    usual = np.array([getattr(kind, name) for kind in labware], dtype=float)[holder]
    return np.where(getattr(table, name) == usual, np.nan, getattr(table, name))


def _table(
    table: Mapping[str, Any], names: Sequence[str], rows: Ints, **instead: Ints | Floats
) -> bytes:
    digest = hashlib.sha256()
    for name in names:
        column = instead.get(name, table[name])[rows]
        if column.dtype == object:
            digest.update(json.dumps(column.tolist()).encode())
        else:
            # Seven digits: a spreadsheet that saves a number again may change its last ones.
            with np.errstate(over="ignore"):
                digest.update((np.where(np.isnan(column), -1, column) + 0).astype("<f4").tobytes())
    return digest.digest()
