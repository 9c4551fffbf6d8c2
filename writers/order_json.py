"""order.json: everything that the simulator needs to judge a run, and nothing that it must find.

It holds the start state, the limits and the promises, but none of the planner's volumes: those
reach the simulator through the worklists alone. docs/simulator.md describes the format.
"""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from device_profiles.stored import stored_profile
from planner.order import Order
from planner.plan import Batch, Plan
from writers.record import WrittenBatch

FORMAT = 1


def order_json(plan: Plan, batches: Sequence[WrittenBatch]) -> bytes:
    order = plan.order
    held = [holder.labware for holder in order.holders]
    held += [slot.labware for batch in plan.batches for slot in batch.slots if slot.holder < 0]
    labware = {entry: index for index, entry in enumerate(dict.fromkeys(held))}
    document = {
        "format": FORMAT,
        "status": plan.status,
        "units": {
            "amount": order.units.amount,
            "volume": "uL",
            "concentration": order.units.concentration,
        },
        "tolerance": order.settings.tolerance,
        "solvent": order.settings.solvent,
        "profile": stored_profile(order.profile, order.settings.keeps_tips),
        "labware": list(labware),
        "racks": [
            {
                "name": rack.name,
                "labware": labware[rack.labware],
                "empty_wells": sorted(rack.empty_wells),
                "rest_is_empty": rack.rest_is_empty,
            }
            for rack in order.racks
        ],
        "plates": [
            {"name": plate.name, "labware": labware[plate.labware]} for plate in order.plates
        ],
        "sources": _sources(plan),
        "deliveries": _deliveries(order),
        "batches": [
            {
                "name": batch.name,
                "deck": [
                    {
                        "role": slot.role,
                        "index": slot.holder - len(order.racks) * (slot.role == "plate"),
                        "label": slot.label,
                        "solvent_label": slot.solvent_label,
                        "labware": labware[slot.labware],
                        "fill_ul": slot.fill_ul,
                        "lift_out": batch.by_hand("lift_out").get(number, ()),
                    }
                    for number, slot in enumerate(batch.slots)
                ],
                **_files(batch, written),
            }
            for batch, written in zip(plan.batches, batches, strict=True)
        ],
    }
    return msgspec.json.encode(document, enc_hook=_plain_number) + b"\n"


def _files(batch: Batch, written: WrittenBatch) -> dict[str, object]:
    if batch.name != written.name:
        raise ValueError(f"the files of {written.name} were given for {batch.name}")
    return {
        "files": [
            {key: getattr(file, key) for key in ("path", "stage", "by_head", "sha256", "lines")}
            for file in written.files
        ],
        "side_files": written.side_files,
    }


def _sources(plan: Plan) -> dict[str, msgspec.Raw]:
    sources = plan.order.sources
    return {
        "rack": _listed(sources.rack),
        "row": _column(sources.row),
        "column": _column(sources.column),
        "compound": _column(sources.compound),
        "barcode": _column(sources.barcode),
        "amount": _column(sources.amount),
        "volume_ul": _column(sources.volume_ul),
        "max_ul": _column(sources.max_ul),
        "dead_ul": _column(sources.dead_ul),
        "max_concentration": _column(sources.max_concentration),
        "target": _column(plan.sources.target),
        "final_concentration": _column(sources.final_concentration),
        "dry_down": _column(sources.dry_down),
    }


def _deliveries(order: Order) -> dict[str, msgspec.Raw]:
    deliveries, wells = order.deliveries, order.delivered_wells()
    return {
        "plate": _listed(wells.plate),
        "row": _column(wells.row),
        "column": _column(wells.column),
        "source": _column(deliveries.source),
        "amount": _column(deliveries.amount),
        "final_concentration": _column(deliveries.final_concentration),
        "final_ul": _column(wells.final_ul),
        "initial_ul": _column(wells.initial_ul),
        "initial_amount": _column(wells.initial_amount),
        "max_ul": _column(wells.max_ul),
        "min_ul": _column(wells.min_ul),
        "dry_down": _column(wells.dry_down),
    }


def _column(values: NDArray[Any]) -> msgspec.Raw:
    """A list, or one value where it holds for every entry."""
    if len(values) and (
        (values == values[0]).all() or (values.dtype.kind == "f" and np.isnan(values).all())
    ):
        return msgspec.Raw(msgspec.json.encode(values[:1].tolist()[0]))
    return _listed(values)


def _listed(values: NDArray[Any]) -> msgspec.Raw:
    # Encoded at once, so that only one column at a time is held as Python objects.
    # NaN and infinity become null.
    return msgspec.Raw(msgspec.json.encode(values.tolist()))


def _plain_number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} has no place in order.json")
