"""What each tube and well ends up with, from the rounded volumes that are written."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from planner.arrays import Bools, Floats, Ints, sum_by
from planner.order import Rack
from planner.plan import Plan
from planner.solver.pipettes import PipetteRules
from planner.wording import counted


class Outcome:
    """A plan, indexed by rack and by plate. NaN stands for a figure that does not apply."""

    def __init__(self, plan: Plan) -> None:
        order = plan.order
        tubes, deliveries, wells = order.sources, order.deliveries, order.delivered_wells()
        self.plan = plan
        self.wells = wells  # of each delivery
        self.order = order
        self.amount_unit = order.units.amount
        self.concentration_unit = order.units.shown_concentration
        self.tubes_of = _down_the_columns(tubes.rack, tubes.row, tubes.column, len(order.racks))
        self.wells_of = _down_the_columns(wells.plate, wells.row, wells.column, len(order.plates))
        self.served: Bools = ~np.isnan(plan.sources.target)
        self.idle: Bools = ~self.served & ~plan.sources.refused & ~order.asked_for()

        # One entry per delivery.
        got = plan.deliveries
        self.made, self.transfer_ul, self.amount = got.made, got.volume_ul, got.amount
        self.concentration, self.error = got.concentration, got.error
        self.topoff_ul: Floats = np.where(got.made, plan.wells.topoff_ul[deliveries.well], np.nan)
        self.final_ul: Floats = np.where(got.made, plan.wells.volume_ul[deliveries.well], np.nan)

        # One entry per tube.
        left_ul = tubes.volume_ul + plan.sources.dilution_ul - self._drawn_ul()
        self.tube_final_ul: Floats = np.where(self.served, left_ul + plan.sources.topoff_ul, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            diluted_by = np.where(plan.sources.topoff_ul > 0, left_ul / self.tube_final_ul, 1)
        self.tube_concentration: Floats = np.where(
            self.served, plan.sources.concentration * diluted_by, np.nan
        )
        # In a plain dilution the target is what a tube is to end at.
        unstated = np.nan if len(order.requests) else plan.sources.target
        self.tube_ordered: Floats = np.where(
            np.isnan(tubes.final_concentration), unstated, tubes.final_concentration
        )
        self.tube_error: Floats = abs(self.tube_concentration / self.tube_ordered - 1)

    @property
    def largest_error(self) -> float:
        return float(np.fmax.reduce(np.concatenate([self.error, self.tube_error])))

    def _drawn_ul(self) -> Floats:
        transfers, order = self.plan.transfers, self.order
        pipettes = PipetteRules.of(order).pipettes(transfers.by_head)
        taken_ul = sum_by(
            transfers.from_vessel, pipettes.taken_ul(transfers.volume_ul), len(order.vessels)
        )
        return taken_ul[: len(order.sources)]


def counted_sources(count: int, racks: Iterable[Rack]) -> str:
    return counted(count, source_word(racks))


def source_word(racks: Iterable[Rack]) -> str:
    return "tube" if all(rack.labware.kind == "tubes" for rack in racks) else "source"


def _down_the_columns(labware: Ints, rows: Ints, columns: Ints, count: int) -> list[Ints]:
    """For each rack or plate, the entries that are in it: A1, B1, and so on."""
    height, width = int(rows.max(initial=0)) + 1, int(columns.max(initial=0)) + 1
    entries = np.argsort((labware * width + columns) * height + rows, kind="stable")
    edges = np.searchsorted(labware[entries], np.arange(count + 1)).tolist()
    return [entries[start:end] for start, end in pairwise(edges)]
