"""Records what was found out afterwards: a reconciled state, or volumes that were measured."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from msgspec.structs import replace

from rackplan.hotfolder.stock.holdings import Holding, Tube
from rackplan.hotfolder.stock.record import Origin, StockRecord
from simulator.stages import POOL_JOINER


def record_inventory(
    record: StockRecord,
    rows: Iterable[Mapping[str, Any]],
    labware: Mapping[str, str],
    plates: Iterable[str],
    origin: Origin,
) -> None:
    """`rows` have the columns of inventory.csv, as text or as numbers.

    `labware` gives the kind of each rack and plate to record, by its name. Rows of others are
    passed over, so leave out what has not been on the deck. Call `loads.catch_up` first.
    """
    by_name: dict[str, list[Mapping[str, Any]]] = {name: [] for name in labware}
    for row in rows:
        by_name.get(row["rack_or_plate"], []).append(row)
    filled = set(plates)
    for name, own in by_name.items():
        state = record.state(name)
        before = {tube.well: tube for tube in state.holding.present} if state else {}
        tubes = []
        for well, group in groupby(own, lambda row: row["well"]):
            first, *pooled = group
            tube = Tube(
                well,
                POOL_JOINER.join(row["compound"] for row in (first, *pooled)),
                first["barcode"],
                _number(first["volume_ul"]),
                None if pooled else _number(first["amount"]),
                first["amount_unit"],
            )
            if (old := before.get(well)) and old.may_be(tube):  # an inventory has no limits
                tube = replace(tube, max_concentration=old.max_concentration)
                tube = replace(tube, max_ul=old.max_ul, dead_ul=old.dead_ul)
            tubes.append(tube)
        if tubes:
            record.add(Holding(name, labware[name], tuple(tubes), name in filled), origin)


def record_volumes(
    record: StockRecord, name: str, volumes_ul: Mapping[str, float], origin: Origin
) -> list[str]:
    """Volumes by well, such as "A1". Each keeps its concentration, and a dry well its amount.

    Gives the wells that the record does not have, which it cannot take in.
    """
    state = record.state(name)
    known = {tube.well: tube for tube in state.holding.present} if state else {}
    tubes = []
    for well, tube in known.items():
        if (volume_ul := volumes_ul.get(well)) is not None:
            if tube.amount and tube.volume_ul:
                tube = replace(tube, amount=tube.amount * volume_ul / tube.volume_ul)
            known[well] = replace(tube, volume_ul=volume_ul)
            tubes.append(known[well])
    if state and tubes:
        record.add(replace(state.holding, tubes=tuple(known.values())), origin)
    return [well for well in volumes_ul if well not in known]


def _number(cell: Any) -> float | None:
    value = float("nan" if cell in ("", None) else cell)
    return None if value != value else value
