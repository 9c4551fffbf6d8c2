"""Ordered against delivered, a plate or a rack to a row."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints, count_by
from writers.report import figures
from writers.report.blocks import Table, table_of
from writers.report.outcome import Outcome
from writers.report.quantities import only

DIGITS = 6  # enough for 199.998 not to pass for the 200 that was ordered
POOLED = "Sources in a pool"
ROUNDING = "Largest rounding error"
Columns = dict[str, Sequence[str]]


class Comparison:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def of_plates(self, plates: Iterable[int]) -> Table | None:
        return _rows(self._plates, [plate for plate in plates if self._plates["Wells"][plate]])

    def of_racks(self, racks: Iterable[int]) -> Table | None:
        """Only the racks whose tubes are to end at a given concentration."""
        return _rows(self._racks, [rack for rack in racks if self._racks["Tubes"][rack]])

    def of_destinations(self) -> Table | None:
        """A row for each plate name as it was typed: {rack}-assay."""
        order = self._outcome.order
        typed = order.requests.plate.tolist()
        number = {name: index for index, name in enumerate(dict.fromkeys(typed))}
        request = order.wells.request.copy()
        request[order.deliveries.well] = order.deliveries.request
        columns = self._wells_by(
            np.array([number[name] for name in typed], np.int64)[request], list(number)
        )
        return _rows(columns, [row for row, wells in enumerate(columns["Wells"]) if wells])

    def of_all_racks(self) -> Table | None:
        columns = self._tubes_by(np.zeros_like(self._outcome.order.sources.rack), ["All racks"])
        return _rows(columns, [0]) if columns["Tubes"][0] else None

    @cached_property
    def _plates(self) -> Columns:
        order = self._outcome.order
        return self._wells_by(order.wells.plate, [plate.name for plate in order.plates])

    @cached_property
    def _racks(self) -> Columns:
        order = self._outcome.order
        return self._tubes_by(order.sources.rack, [rack.name for rack in order.racks])

    def _wells_by(self, group: Ints, names: list[str]) -> Columns:
        """`group` has an entry for each well. A pool's figures are those of each source."""
        outcome, order, plans = self._outcome, self._outcome.order, self._outcome.plan.wells
        asked, dose, amount = order.deliveries, outcome.dose_scale, outcome.amount_scale
        by_well = by = _Groups(group, len(names))
        if outcome.wells is not order.wells:
            by = _Groups(group[asked.well], len(names))
        dried = outcome.wells.dry_down & np.isnan(outcome.wells.assay_ul)
        sources = count_by(asked.well, len(order.wells))
        made = plans.made & outcome.ordered
        return {
            "Plate": names,
            "Wells": by_well.share(made, outcome.ordered),
            "Not as ordered": by_well.share(outcome.flagged, outcome.flagged),
            POOLED: by_well.spans(only(sources > 1, sources.astype(np.float64))),
            "Transfer ordered (µL)": by.spans(asked.volume_ul),
            f"Amount ordered ({amount.unit})": by.spans(
                amount(outcome.amount_ordered), ("contents", np.isnan(asked.amount))
            ),
            f"Amount delivered ({amount.unit})": by.spans(amount(outcome.amount)),
            f"Conc. ordered ({dose.unit})": by.spans(
                dose(asked.final_concentration), ("dry", dried)
            ),
            f"Conc. delivered ({dose.unit})": by.spans(
                dose(only(~dried, outcome.concentration)), ("dry", dried & outcome.made)
            ),
            "In an assay of (µL)": by_well.spans(order.wells.assay_ul),
            "Volume ordered (µL)": by_well.spans(order.wells.final_ul),
            "Volume delivered (µL)": by_well.spans(
                only(made & ~order.wells.dry_down, plans.volume_ul)
            ),
            ROUNDING: by.largest(outcome.rounding_error, figures.percent),
            "Largest CV to expect": by.largest(outcome.cv, figures.cv),
        }

    def _tubes_by(self, group: Ints, names: list[str]) -> Columns:
        outcome, unit = self._outcome, self._outcome.concentration_unit
        ordered = outcome.tube_ordered
        asked = ~np.isnan(ordered) | (len(outcome.order.requests) == 0)
        by = _Groups(group, len(names))
        only_asked = np.where(asked, 1, np.nan)
        return {
            "Rack, after the run": names,
            "Tubes": by.share(outcome.served & asked, asked),
            f"Conc. ordered ({unit})": by.spans(ordered),
            f"Conc. delivered ({unit})": by.spans(outcome.tube_concentration * only_asked),
            "Volume (µL)": by.spans(outcome.tube_final_ul * only_asked),
            ROUNDING: by.largest(outcome.tube_error, figures.percent),
        }


class _Groups:
    """Sums up a column for every group at once."""

    def __init__(self, group: Ints, count: int) -> None:
        self._group, self._count = group, count
        self._order = np.argsort(group, kind="stable")
        self._present, self._starts = np.unique(group[self._order], return_index=True)

    def share(self, done: Bools, asked: Bools) -> list[str]:
        return [
            "" if not whole else f"{whole:,}" if part == whole else f"{part:,} of {whole:,}"
            for part, whole in zip(self._counts(done), self._counts(asked), strict=True)
        ]

    def spans(self, values: Floats, word: tuple[str, Bools] | None = None) -> list[str]:
        ends = zip(self._reduce(np.fmin, values), self._reduce(np.fmax, values), strict=True)
        spans = [figures.span(least, most, DIGITS) for least, most in ends]
        if word is None:
            return spans
        return [
            text if not count else f"{text}, {word[0]}" if text else word[0]
            for text, count in zip(spans, self._counts(word[1]), strict=True)
        ]

    def largest(self, values: Floats, write: Callable[[float], str]) -> list[str]:
        return list(map(write, self._reduce(np.fmax, values)))

    def _counts(self, chosen: Bools) -> list[int]:
        counts: list[int] = np.bincount(self._group[chosen], minlength=self._count).tolist()
        return counts

    def _reduce(self, how: np.ufunc, values: Floats) -> list[float]:
        result = np.full(self._count, np.nan)
        result[self._present] = how.reduceat(values[self._order], self._starts)
        reduced: list[float] = result.tolist()
        return reduced


def _rows(columns: Columns, rows: Sequence[int]) -> Table | None:
    if not rows:
        return None
    chosen: Columns = {name: [cells[row] for row in rows] for name, cells in columns.items()}
    return table_of(chosen, first_figure=list(columns)[1])
