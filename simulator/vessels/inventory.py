"""What every tube and well holds: a row for each liquid in it, or one row if it has none."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import FLOAT_ERROR_UL, Ints, Texts
from simulator.positions import well_name
from simulator.vessels.state import Vessels
from simulator.vessels.verdicts import concentration_of


def inventory(vessels: Vessels) -> tuple[dict[str, NDArray[Any]], Ints | slice]:
    """Gives the columns, and the vessel of each row."""
    order, contents, listed = vessels.order, vessels.contents, slice(0, vessels.first_trough)
    sources, wells = order.sources, order.wells
    names = np.append(sources.compound, "")  # the last is that of no liquid, or of an unknown one
    # What a well came with has no name until more of it is delivered.
    compound = names[np.where(contents.arrived, contents.liquid, -1)[listed]]
    compound[vessels.tubes] = sources.compound
    vessel: Ints | slice = listed
    liquid, amount = contents.liquid[listed], contents.amount[listed]
    if contents.pooled.any():
        row, liquid, amount = contents.portions(np.arange(vessels.first_trough))
        in_order = np.lexsort((liquid, row))
        compound = np.concatenate([compound, names[liquid[len(compound) :]]])[in_order]
        vessel, liquid, amount = row[in_order], liquid[in_order], amount[in_order]

    def column(of_tubes: NDArray[Any], of_wells: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([of_tubes, of_wells])[vessel]

    # What a subtraction leaves of an emptied tube is not liquid.
    nothing_left = vessels.drawn_from[vessel] & (vessels.volume_ul[vessel] < FLOAT_ERROR_UL)
    volume_ul = np.where(nothing_left, 0.0, vessels.volume_ul[vessel])
    amount = np.where(nothing_left, 0.0, amount)
    volume_ul[np.isnan(amount)] = np.nan  # a row that was skipped unread
    amount[vessels.is_unknown(vessel, liquid)] = np.nan
    concentration = concentration_of(amount, volume_ul)
    racks = np.array([rack.name for rack in order.racks], dtype=object)
    plates = np.array([plate.name for plate in order.plates], dtype=object)
    return {
        "rack_or_plate": column(racks[sources.rack], plates[wells.plate]),
        "well": column(
            well_names(sources.row, sources.column), well_names(wells.row, wells.column)
        ),
        "compound": compound,
        "barcode": column(sources.barcode, repeated("", len(wells.plate))),
        "volume_ul": np.round(volume_ul, 9, out=volume_ul),
        "amount": amount,
        "amount_unit": repeated(order.units.amount, len(amount)),
        "concentration": concentration,
        "concentration_unit": repeated(order.units.concentration, len(amount)),
        "dry_down": column(sources.dry_down, wells.dry_down) & vessels.served[vessel],
    }, vessel


def well_names(row: Ints, column: Ints) -> Texts:
    rows, columns = int(row.max(initial=0)) + 1, int(column.max(initial=0)) + 1
    grid = np.array([[well_name(r, c) for c in range(columns)] for r in range(rows)], dtype=object)
    names: Texts = grid[row, column]
    return names


def repeated(text: str, count: int) -> Texts:
    return np.broadcast_to(np.array(text, dtype=object), count)
