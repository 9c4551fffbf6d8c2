"""The destination plates for the assay's analysis: a row for each compound ordered in a well."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Ints
from simulator.vessels.inventory import repeated, well_names
from simulator.vessels.state import Vessels
from simulator.vessels.verdicts import AsOrdered, concentration_of, misses

_ROLES = np.array(["sample", "intermediate", "solvent", "kept"], dtype=object)
_NOTES = np.array(["", "nearest", "left out"], dtype=object)


def platemap(vessels: Vessels, as_ordered: AsOrdered) -> dict[str, NDArray[Any]]:
    order, index = vessels.order, vessels.deliveries
    sources, wells, asked = order.sources, order.wells, order.deliveries
    well, delivery, row_of = _rows(vessels)
    vessel, has_delivery = vessels.first_well + well, delivery >= 0

    def of_deliveries(values: NDArray[Any], otherwise: object) -> NDArray[Any]:
        return np.append(values, np.array(otherwise, dtype=values.dtype))[delivery]

    is_nearest = ~np.isnan(asked.instead_ul) & ~wells.left_out[asked.well]
    note = 2 * wells.left_out[well].astype(np.int8)
    for value, chosen in ((1, is_nearest), (2, ~index.served & ~is_nearest)):
        note[row_of[chosen & (row_of >= 0)]] = value

    # What a well came with has no name.
    found = np.where(vessels.contents.arrived[vessel], vessels.contents.liquid[vessel], -1)
    tube = np.where(has_delivery, of_deliveries(asked.source, -1), found)
    liquid = np.append(sources.liquid, -1)[tube]
    compound = np.append(sources.compound, "")[tube]
    solvent_only = wells.solvent_only[well]
    compound[solvent_only] = order.solvent

    volume_ul, measured_in_ul = vessels.volume_ul[vessel], vessels.measured_in_ul()[well]
    concentration = concentration_of(vessels.contents.find(vessel, liquid)[0], measured_in_ul)
    concentration[vessels.is_unknown(vessel, liquid) | (tube < 0)] = np.nan
    concentration[solvent_only] = 0.0

    ordered_in_ul = np.where(np.isnan(wells.assay_ul), wells.final_ul, wells.assay_ul)
    ordered_in_ul[wells.initial_amount > 0] = np.nan
    implied = concentration_of(asked.amount, ordered_in_ul[asked.well])
    implied[~np.isnan(asked.volume_ul)] = np.nan
    stated = np.where(np.isnan(asked.final_concentration), implied, asked.final_concentration)
    ordered = np.bincount(row_of + 1, stated, len(well) + 1)[1:].astype(np.float64)
    ordered[~has_delivery & ~solvent_only] = np.nan
    is_near_enough = (note == 1) & (ordered > 0) & ~misses(concentration, ordered, order.tolerance)

    notes = _NOTES[note]
    for text, flagged in order.past.flagged.items() if order.past else ():
        notes[np.isin(vessel, flagged)] = text

    role = wells.intermediate + 2 * wells.solvent_only + 3 * wells.kept
    return {
        "plate": np.array([plate.name for plate in order.plates], dtype=object)[wells.plate[well]],
        "well": well_names(wells.row[well], wells.column[well]),
        "role": _ROLES[role[well]],
        "compound": compound,
        "concentration": concentration,
        "concentration_unit": repeated(order.units.concentration, len(well)),
        "solvent_percent": concentration_of(
            100 * (volume_ul - wells.initial_ul[well]), measured_in_ul
        ),
        "ordered_concentration": ordered,
        "volume_ul": np.round(volume_ul, 9),
        "in_tolerance": ((note == 0) | is_near_enough)
        & of_deliveries(as_ordered.deliveries, True)
        & as_ordered.wells[well]
        & ~vessels.flagged[vessel],
        "note": notes,
    }


def _rows(vessels: Vessels) -> tuple[Ints, Ints, Ints]:
    """The well and the delivery (or -1) of each row, and the row (or -1) of each delivery."""
    order, asked = vessels.order, vessels.order.deliveries
    bare = np.flatnonzero(~vessels.wells_with(True))
    width = vessels.first_well + 1
    keys = np.concatenate([asked.well * width + order.sources.liquid[asked.source], bare * width])
    delivery = np.concatenate([np.arange(len(asked.well)), np.full(len(bare), -1)])
    # A delivery that is served comes first, as it is the one that was judged.
    turn = np.argsort(
        np.append(~vessels.deliveries.served, np.ones(len(bare), bool)), kind="stable"
    )
    turn = turn[~order.in_added_plate[keys[turn] // width]]
    distinct, first, which = np.unique(keys[turn], return_index=True, return_inverse=True)
    row_of = np.full(len(keys), -1)
    row_of[turn] = which
    return distinct // width, delivery[turn[first]], row_of[: len(asked.well)]
