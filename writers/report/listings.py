"""Every tube of a rack and every well of a plate, a row each."""

import math
from collections.abc import Callable

import numpy as np

from planner.arrays import Bools, Floats
from planner.wells import well_names
from writers.report import figures
from writers.report.blocks import Table, table_of
from writers.report.comparison import DIGITS
from writers.report.outcome import Outcome


def tube_listing(outcome: Outcome, rack: int) -> Table:
    chosen, unit = outcome.tubes_of[rack], outcome.concentration_unit
    tubes, plans = outcome.order.sources.take(chosen), outcome.plan.sources.take(chosen)
    served, has_final = outcome.served[chosen], ~np.isnan(tubes.final_concentration)
    unread = np.isnan(tubes.amount)
    columns = {
        "Well": well_names(tubes.row, tubes.column).tolist(),
        "Compound": tubes.compound.tolist(),
        "Barcode": tubes.barcode.tolist(),
        f"Holds ({outcome.amount_unit})": _or_word(_figures(tubes.amount), unread, "not read"),
        "Volume (µL)": _or_word(
            _figures(tubes.volume_ul, ~unread), ~unread & (tubes.volume_ul == 0), "dry"
        ),
        f"Window ({unit})": list(map(figures.window, plans.low.tolist(), plans.high.tolist())),
        "Solvent (µL)": _volumes(plans.dilution_ul),
        f"Reaches ({unit})": _or_word(
            _figures(plans.concentration, served), plans.refused & served.any(), "refused"
        ),
        "Top-off (µL)": _volumes(plans.topoff_ul),
        f"Final conc. ordered ({unit})": _or_word(
            _figures(tubes.final_concentration), tubes.dry_down, "dry"
        ),
        f"Final conc. delivered ({unit})": _figures(outcome.tube_concentration[chosen], has_final),
    }
    return table_of(columns, first_figure=f"Holds ({outcome.amount_unit})")


def well_listing(outcome: Outcome, plate: int) -> Table:
    chosen, order = outcome.wells_of[plate], outcome.order
    wells, made = outcome.wells.take(chosen), outcome.made[chosen]
    deliveries = order.deliveries.take(chosen)
    tubes = order.sources.take(deliveries.source)
    amount, unit = outcome.amount_unit, outcome.concentration_unit
    origins = zip(tubes.rack.tolist(), well_names(tubes.row, tubes.column).tolist(), strict=True)
    columns = {
        "Well": well_names(wells.row, wells.column).tolist(),
        "From": [f"{order.racks[rack].name} {well}" for rack, well in origins],
        "Compound": tubes.compound.tolist(),
        "Transfer (µL)": _or_word(_volumes(outcome.transfer_ul[chosen]), ~made, "not served"),
        "Top-off (µL)": _volumes(outcome.topoff_ul[chosen]),
        f"Amount ordered ({amount})": _or_word(
            _figures(deliveries.amount), np.isnan(deliveries.amount), "contents"
        ),
        f"Amount delivered ({amount})": _figures(outcome.amount[chosen]),
        f"Conc. ordered ({unit})": _or_word(
            _figures(deliveries.final_concentration), wells.dry_down, "dry"
        ),
        f"Conc. delivered ({unit})": _figures(outcome.concentration[chosen], ~wells.dry_down),
        "Error": list(map(figures.percent, outcome.error[chosen].tolist())),
    }
    return table_of(columns, first_figure="Transfer (µL)")


def _figures(values: Floats, applies: Bools | bool = True) -> list[str]:
    return _written(values, applies, lambda value: figures.cached_figure(value, DIGITS))


def _volumes(volumes_ul: Floats) -> list[str]:
    return _written(volumes_ul, volumes_ul > 0, figures.volume)


def _written(values: Floats, applies: Bools | bool, write: Callable[[float], str]) -> list[str]:
    shown = np.where(applies, values, np.nan).tolist()
    return ["" if math.isnan(value) else write(value) for value in shown]


def _or_word(texts: list[str], applies: Bools, word: str) -> list[str]:
    return [word if use else text for text, use in zip(texts, applies.tolist(), strict=True)]
