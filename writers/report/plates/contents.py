"""What each well is for and what goes into it, with the sources of a pool added up."""

from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints, Texts, any_by, count_by, sum_by
from planner.order import WellRole
from writers.report.outcome import Outcome
from writers.report.plate_map import Mark
from writers.report.quantities import only


class Contents:
    """One entry per Order.wells entry. NaN stands for a figure that does not apply."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        order, plan = outcome.order, outcome.plan
        wells, asked, moved, count = order.wells, order.deliveries, plan.transfers, len(order.wells)
        self.sources = count_by(asked.well, count)
        self.pooled = self.sources > 1
        self.kept = wells.role == WellRole.KEPT.value
        self.intermediate = wells.role == WellRole.INTERMEDIATE.value
        only_solvent = wells.role == WellRole.SOLVENT.value
        self.filled = plan.wells.made | self.kept | (plan.wells.prefill_ul > 0)

        self.mark = np.zeros(count, dtype=np.int64)
        self.mark[any_by(asked.well, asked.is_control, count)] = Mark.CONTROL
        self.mark[only_solvent] = Mark.SOLVENT
        self.mark[self.kept] = Mark.KEPT
        self.mark[any_by(asked.well, plan.deliveries.nearest, count)] = Mark.NEAREST
        self._served = count_by(asked.well[outcome.made], count)
        self.mark[self.filled & (self._served < self.sources)] = Mark.NEAREST

        of_compound = moved.source >= 0
        self.transfer_ul = sum_by(moved.well, moved.volume_ul * of_compound, count)
        solvent_ul = plan.wells.topoff_ul + sum_by(
            moved.well, moved.volume_ul * ~of_compound, count
        )
        backfilled = ~np.isnan(wells.backfill_ul)
        self.backfill_ul: Floats = solvent_ul * backfilled
        self.first_ul: Floats = solvent_ul * (~backfilled & plan.wells.solvent_first)
        self.topoff_ul: Floats = solvent_ul * ~(backfilled | plan.wells.solvent_first)
        self.solvent_percent: Floats = (
            100 * (plan.wells.volume_ul - wells.initial_ul) / wells.assay_ul
        )

        self.amount = self._total(outcome.amount)
        self.concentration = self._total(outcome.concentration)
        # An intermediate has its strength before anything is drawn from it.
        self.mixed_ul: Floats = (
            wells.initial_ul + plan.wells.prefill_ul + self.transfer_ul + solvent_ul
        )
        self.strength = np.full(count, np.nan)
        if self.intermediate.any():
            with np.errstate(divide="ignore", invalid="ignore"):
                strength = sum_by(moved.well, moved.amount, count) / self.mixed_ul
            self.strength = only(self.intermediate, strength)

    @cached_property
    def source(self) -> Ints:
        """The tube whose compound a well gets, or one of a pool's; -1 where it gets none."""
        order, moved = self._outcome.order, self._outcome.plan.transfers
        source = np.full(len(order.wells), -1, dtype=np.int64)
        source[moved.well[moved.source >= 0]] = moved.source[moved.source >= 0]
        source[order.deliveries.well] = order.deliveries.source
        return source

    def holds(self, wells: Ints) -> Texts:
        """In a word or two: a compound, the solvent or a pool."""
        source = self.source[wells]
        names: Texts = np.where(source >= 0, self._outcome.tube_names[source], "")
        names[self.mark[wells] == Mark.SOLVENT] = self._outcome.order.settings.solvent
        pooled = self.pooled[wells]
        counts = (each[wells[pooled]].tolist() for each in (self._served, self.sources))
        names[pooled] = [
            f"pool of {got:,}" + (f", not {asked:,}" if got < asked else "")
            for got, asked in zip(*counts, strict=True)
        ]
        return names

    def _total(self, of_deliveries: Floats) -> Floats:
        """Unknown where any source's share is."""
        well, made = self._outcome.order.deliveries.well, self._outcome.made
        total = sum_by(well, np.where(made, of_deliveries, 0), len(self.sources))
        return only(any_by(well, made, len(self.sources)), total)
