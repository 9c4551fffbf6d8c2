"""What each tube and well ends up with, from the rounded volumes that are written."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.order import Rack
from planner.plan import Plan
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
        self.transfer_ul = self._per_delivery(plan.transfers.volume_ul)
        self.topoff_ul = self._per_delivery(plan.wells.topoff_ul[plan.transfers.well])
        self.amount = self._per_delivery(plan.transfers.amount)
        self.made: Bools = ~np.isnan(self.transfer_ul)
        self.final_ul: Floats = wells.initial_ul + self.transfer_ul + self.topoff_ul
        self.concentration: Floats = (wells.initial_amount + self.amount) / self.final_ul
        self.error: Floats = np.fmax(
            abs(self.amount / deliveries.amount - 1),
            abs(self.concentration / deliveries.final_concentration - 1),
        )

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

    def _per_delivery(self, values: Floats) -> Floats:
        spread = np.full(len(self.order.deliveries), np.nan)
        spread[self.plan.transfers.delivery] = values
        return spread

    def _drawn_ul(self) -> Floats:
        transfers, profile = self.plan.transfers, self.order.profile
        by_head, by_channels = (
            transfers.volume_ul * (1 + pipette.loss_fraction) + pipette.loss_ul
            for pipette in (profile.head or profile.channels, profile.channels)
        )
        return np.bincount(
            transfers.source,
            weights=np.where(transfers.by_head, by_head, by_channels),
            minlength=len(self.order.sources),
        ).astype(float)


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
