"""How doses are made from their tubes, and which are made in the same way."""

import numpy as np

from planner.arrays import Floats, Ints, first_by, number_keys, where_true
from planner.wells import well_name
from writers.report import figures
from writers.report.blocks import Table, table_of
from writers.report.outcome import Outcome
from writers.report.plates.contents import Contents
from writers.report.quantities import only, with_unit

DIGITS = 4


class Routes:
    def __init__(self, outcome: Outcome, contents: Contents) -> None:
        self._outcome, self._contents = outcome, contents
        order, moved = outcome.order, outcome.plan.transfers
        self._tubes = len(order.sources)
        # The transfer that fills each well, and the one that makes each delivery; -1 for none.
        self._filled_by = first_by(moved.well, moved.source >= 0, len(order.wells))
        self._made_by = first_by(
            np.maximum(moved.delivery, 0), moved.delivery >= 0, len(order.deliveries)
        )
        self.origin: Ints = np.where(self._made_by >= 0, moved.from_vessel[self._made_by], -1)
        self._first_ul = outcome.plan.wells.prefill_ul + contents.first_ul

    def kinds(self, deliveries: Ints) -> Ints:
        """Equal for deliveries with the same figures all the way from their tubes."""
        outcome, contents = self._outcome, self._contents
        order, moved = outcome.order, outcome.plan.transfers
        kind = np.full(len(order.vessels), -1, dtype=np.int64)
        kind[: self._tubes] = _numbered(outcome.plan.sources.concentration)
        passed_on = self._filled_by[where_true(outcome.plan.wells.given_ul > 0)]
        for hop in np.unique(moved.hop[passed_on]).tolist():
            step = moved.take(passed_on[moved.hop[passed_on] == hop])
            found = _numbered(kind[step.from_vessel], step.volume_ul, self._first_ul[step.well])
            kind[order.vessel_of(step.well)] = kind.max() + 1 + found
        well = order.deliveries.well[deliveries]
        solvent_ul = self._first_ul + contents.topoff_ul + contents.backfill_ul
        return _numbered(
            kind[self.origin[deliveries]],
            outcome.transfer_ul[deliveries],
            outcome.concentration[deliveries],
            outcome.cv[deliveries],
            (solvent_ul * ~contents.pooled)[well],
        )

    def tables(self, points: Ints) -> list[Table]:
        """The stocks and intermediates of one series, then its points."""
        outcome, contents = self._outcome, self._contents
        order, moved, unit = outcome.order, outcome.plan.transfers, outcome.concentration_unit
        well = order.deliveries.well[points]
        vessels, origins = order.vessel_of(well).tolist(), self.origin[points].tolist()
        names = {vessel: f"point {n}" for n, vessel in enumerate(vessels, 1)} | {-1: "not served"}
        way = np.array(self._on_the_way(origins, set(names)), dtype=np.int64)
        tubes, wells = way[way < self._tubes], way[way >= self._tubes] - self._tubes
        names |= zip(way.tolist(), outcome.places(way), strict=True)

        def concentrations(values: Floats) -> list[str]:
            return [with_unit(value, unit, DIGITS) for value in values.tolist()]

        filling, blank, plans = moved.take(self._filled_by[wells]), [""] * len(tubes), outcome.plan
        on_the_way = {
            "On the way": ["stock"] * len(tubes) + ["intermediate"] * len(wells),
            "Well": outcome.places(way),
            "From": blank + [names[vessel] for vessel in filling.from_vessel.tolist()],
            "Transfer (µL)": blank + _added(filling.volume_ul),
            "Solvent (µL)": _added(
                np.append(plans.sources.dilution_ul[tubes], self._first_ul[wells])
            ),
            "Concentration": concentrations(
                np.append(plans.sources.concentration[tubes], contents.strength[wells])
            ),
        }
        ordered, reached = (
            order.deliveries.final_concentration[points],
            outcome.concentration[points],
        )
        alone, own_wells = ~contents.pooled[well], order.wells.take(well)
        flags = np.where(plans.deliveries.nearest[points], "! ", "").tolist()
        off = map(figures.signed_percent, (reached / only(ordered > 0, ordered) - 1).tolist())
        doses = {
            "Point": [str(n) for n in range(1, len(points) + 1)],
            "Well": [*map(well_name, own_wells.row.tolist(), own_wells.column.tolist())],
            "From": [names[origin] for origin in origins],
            "Transfer (µL)": _added(outcome.transfer_ul[points]),
            "Solvent (µL)": _added((self._first_ul + contents.topoff_ul)[well] * alone),
            "Backfill (µL)": _added(contents.backfill_ul[well] * alone),
            "Ordered": concentrations(ordered),
            "Delivered": concentrations(reached),
            "Off by": [*map(str.__add__, flags, off)],
            "CV to expect": [*map(figures.cv, outcome.cv[points].tolist())],
        }
        tables = (table_of(on_the_way, "Transfer (µL)"), table_of(doses, "Transfer (µL)"))
        return [table for table in tables if table.rows]

    def _on_the_way(self, origins: list[int], known: set[int]) -> list[int]:
        """The tubes and wells that these are filled through, each after the one that fills it."""
        found: set[int] = set()
        for vessel in origins:
            while vessel not in known and vessel not in found:
                found.add(vessel)
                if vessel >= self._tubes:
                    filled_by = self._filled_by[vessel - self._tubes]
                    vessel = int(self._outcome.plan.transfers.from_vessel[filled_by])
        return sorted(found)


def _added(volume_ul: Floats) -> list[str]:
    texts: list[str] = figures.volumes(only(volume_ul > 0, volume_ul)).tolist()
    return texts


def _numbered(*columns: Floats | Ints) -> Ints:
    """Equal for rows that are equal but for the float's noise."""
    numbers = (np.unique(c.astype(np.float32), return_inverse=True)[1] for c in columns)
    return number_keys(*numbers)[0]
