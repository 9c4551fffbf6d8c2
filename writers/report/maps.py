"""Which figures the map of each rack and plate shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Floats, Ints, Texts
from writers.report import figures
from writers.report.blocks import PlateMap
from writers.report.outcome import Outcome
from writers.report.outliers import RackTubes
from writers.report.plate_map import NOT_SERVED, ROOMY_WELLS, USUAL, figure_map, marked_map

OUTLIER = "◆"
FAULTS_KEY = f"{OUTLIER} stray, {NOT_SERVED} refused"


@dataclass(frozen=True)
class PlateSection:
    names: list[str]  # plates with the same map share it
    labware: str
    map: PlateMap


class Quantity:
    """A figure for every tube, or every well, of the order. It is written out once for all maps."""

    def __init__(self, name: str, values: Floats, *, is_volume: bool = False) -> None:
        self.name = name
        self.values = values
        self.is_volume = is_volume

    def texts(self, labware: Labware) -> Texts:
        roomy = labware.rows * labware.columns <= ROOMY_WELLS
        return self._in_full if self.is_volume and roomy else self._short

    @cached_property
    def _in_full(self) -> Texts:
        return figures.volumes(self.values)

    @cached_property
    def _short(self) -> Texts:
        return figures.short_figures(self.values)


class Maps:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        tubes, unit = outcome.plan.sources, outcome.concentration_unit
        topped_off, dried = tubes.topoff_ul > 0, outcome.wells.dry_down
        self._of_tubes = (
            Quantity(
                "Solvent (µL)", _where(tubes.dilution_ul > 0, tubes.dilution_ul), is_volume=True
            ),
            Quantity(f"Concentration ({unit})", tubes.concentration),
            Quantity("Top-off (µL)", _where(topped_off, tubes.topoff_ul), is_volume=True),
            Quantity(f"After top-off ({unit})", _where(topped_off, outcome.tube_concentration)),
        )
        self._of_wells = (
            Quantity("Transfer (µL)", outcome.transfer_ul, is_volume=True),
            Quantity(
                "Top-off (µL)", _where(outcome.topoff_ul > 0, outcome.topoff_ul), is_volume=True
            ),
            Quantity(f"Amount ({outcome.amount_unit})", outcome.amount),
            Quantity(f"Concentration ({unit})", _where(~dried, outcome.concentration)),
        )

    def of_rack(self, rack: int) -> PlateMap:
        outcome, sources = self._outcome, self._outcome.order.sources
        tubes = outcome.tubes_of[rack]
        return _map(
            outcome.order.racks[rack].labware,
            (sources.row, sources.column),
            self._of_tubes,
            served=tubes[outcome.served[tubes]],
            not_served=tubes[outcome.plan.sources.refused[tubes]],
        )

    def of_faults(self, rack: int, rack_tubes: RackTubes) -> PlateMap | None:
        """Where the tubes at fault are, in a rack that is not planned."""
        if not (rack_tubes.outlier | rack_tubes.refused).any():
            return None
        order, tubes = self._outcome.order, rack_tubes.tubes
        wells = zip(
            order.sources.row[tubes].tolist(), order.sources.column[tubes].tolist(), strict=True
        )
        symbols = np.where(
            rack_tubes.refused, NOT_SERVED, np.where(rack_tubes.outlier, OUTLIER, USUAL)
        )
        return marked_map(
            order.racks[rack].labware, dict(zip(wells, symbols.tolist(), strict=True)), FAULTS_KEY
        )

    def of_plates(self, plates: Iterable[int]) -> list[PlateSection]:
        outcome = self._outcome
        positions = outcome.wells.row, outcome.wells.column
        sections: dict[tuple[str, bytes], PlateSection] = {}
        for index in plates:
            plate, wells = outcome.order.plates[index], outcome.wells_of[index]
            made = outcome.made[wells]
            if not made.any():
                continue
            columns = (*positions, *(q.values for q in self._of_wells))
            same = (plate.labware.name, b"".join(column[wells].tobytes() for column in columns))
            if same not in sections:
                drawn = _map(plate.labware, positions, self._of_wells, wells[made], wells[~made])
                sections[same] = PlateSection([], plate.labware.name, drawn)
            sections[same].names.append(plate.name)
        return list(sections.values())


def _where(applies: Bools, values: Floats) -> Floats:
    return np.where(applies, values, np.nan)


def _map(
    labware: Labware,
    positions: tuple[Ints, Ints],
    quantities: tuple[Quantity, ...],
    served: Ints,
    not_served: Ints,
) -> PlateMap:
    rows, columns = positions
    return figure_map(
        labware,
        (rows[served], columns[served]),
        {quantity.name: quantity.texts(labware)[served].tolist() for quantity in quantities},
        {quantity.name: quantity.values[served] for quantity in quantities},
        (rows[not_served], columns[not_served]),
    )
