"""Volumes and wells that a file's tips, liquid classes or source plates do not suit."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Bools, Floats
from planner.plan import Batch, Moves, Pipetting, Plan
from planner.problems import Place, Problem, error, warning
from planner.wording import counted, figure
from writers.worklists.fields import FileWork
from writers.worklists.file_kinds import FileKind, file_kinds, key_of
from writers.worklists.tip_sizes import band_of, tip_name, tip_sizes_ul

SLIVER = 0.01  # of a tip's size; makers rate their largest tips from about here
# Assumed: a tip above this size is too wide for the wells of a plate with this many rows.
LARGE_TIP_UL, DENSE_ROWS = 300, 32


def misfits(plan: Plan) -> Iterator[Problem]:
    """Each is said once for a kind of file, at the first batch that has it."""
    steps: dict[tuple[str, str], list[tuple[Batch, Pipetting]]] = {}
    for batch in plan.batches:
        for step in batch.worklists:
            if len(step.moves):
                steps.setdefault(key_of(step), []).append((batch, step))
    kinds = file_kinds(plan)
    for key, own in steps.items():
        trips = _EveryTrip(kinds[key], own)
        if kinds[key].is_contactless:
            yield from trips.too_much_for_the_plate()
        else:
            yield from trips.below_the_class(plan.order.settings.solvent)
            yield from trips.slivers()
            yield from trips.wide_tips()


def small_tips(kinds: list[FileKind], batches: Iterable[list[FileWork]]) -> Iterator[Problem]:
    """Trips larger than the tip that they are written for. A name is only a hint, so this warns."""
    suspect = [kind.name for kind in kinds if _may_overfill(kind)]
    for works in batches if suspect else ():
        for work in works:
            kind, trips, batch = work.kind, work.trips, work.batch
            if kind.name not in suspect:
                continue
            volume_ul = np.concatenate([trips.aspirate_ul, trips.diluent_ul])
            band = band_of(volume_ul, kind.pipette.bands)
            sizes_ul = np.array(tip_sizes_ul(kind.pipette))
            too_large = volume_ul.round(6) > sizes_ul[band]
            if too_large.any():
                suspect.remove(kind.name)
                worst = int(np.argmax(volume_ul * too_large))
                own = "head" if kind.by_head else "channels"
                is_solvent = (kind.adds_solvent and not kind.by_head) or worst >= len(trips)
                tip = tip_name(kind.pipette.bands[band[worst]], kind.pipette)
                yield warning(
                    "small-tip",
                    Place(f"worklists/{batch.name}/{kind.name}"),
                    f"A trip of {figure(volume_ul[worst])} µL is written for the tip {tip!r}, "
                    "which by its name cannot hold it.",
                    f"In profile {kind.instrument.name}, lower {'solvent' if is_solvent else own}"
                    f".max_ul to what that tip takes, or add a larger tip to {own}.bands.",
                )


def _may_overfill(kind: FileKind) -> bool:
    pipette, solvent = kind.pipette, kind.instrument.solvent
    max_ul = max(pipette.max_ul, solvent.max_ul if solvent and not kind.by_head else 0)
    return any(
        size_ul < min(band.up_to_ul or math.inf, max_ul)
        for band, size_ul in zip(pipette.bands, tip_sizes_ul(pipette), strict=True)
    )


class _EveryTrip:
    """The trips of one kind of file, over all batches."""

    def __init__(self, kind: FileKind, steps: list[tuple[Batch, Pipetting]]) -> None:
        self.kind, self.steps = kind, steps
        volumes_ul = [_column(step, "volume_ul") for _, step in steps]
        self.ends = np.cumsum(list(map(len, volumes_ul)))
        self.volume_ul = np.concatenate(volumes_ul).round(6)
        self.band = band_of(self.volume_ul, kind.pipette.bands)
        self.size_ul: Floats = np.array(tip_sizes_ul(kind.pipette))[self.band]
        self.bands_key = "head.bands" if kind.by_head else "channels.bands"

    def below_the_class(self, solvent: str) -> Iterator[Problem]:
        kind = self.kind
        names = kind.band_classes(solvent, kind.adds_solvent)
        pairs = zip(kind.pipette.bands, names, strict=True)
        starts_ul = np.array([band.class_min_ul if name else 0 for band, name in pairs])
        if (below := self.volume_ul < starts_ul[self.band]).any():
            band = self.band[self._least(below)]
            yield warning(
                "below-class",
                self._place(below),
                f"The liquid class {names[band]!r} starts at {figure(starts_ul[band])} µL, and is "
                f"written for {self._trips(below)}. The instrument may refuse the file.",
                f"Order enough for {figure(starts_ul[band])} µL, or set a lower Target.",
                f"If your class reaches lower, say so with class_min_ul in {self.bands_key}.",
            )

    def slivers(self) -> Iterator[Problem]:
        slivers = (self.volume_ul < SLIVER * self.size_ul) & np.isfinite(self.size_ul)
        if slivers.any():
            yield warning(
                "large-tip",
                self._place(slivers),
                f"The tip {self._tip(self._least(slivers))!r} is written for "
                f"{self._trips(slivers)}. Less than {SLIVER:.0%} of a tip is seldom precise.",
                self._add_a_tip(),
            )

    def wide_tips(self) -> Iterator[Problem]:
        held = {slot.labware.name: slot.labware for b, _ in self.steps for slot in b.slots}
        dense = [name for name, one in held.items() if one.fits_head and one.rows >= DENSE_ROWS]
        for name in dense:
            enters = self._at(name, "from_slot") | self._at(name, "to_slot")
            if (wide := enters & (self.size_ul > LARGE_TIP_UL) & np.isfinite(self.size_ul)).any():
                yield warning(
                    "wide-tip",
                    self._place(wide),
                    f"The tip {self._tip(int(wide.argmax()))!r} is written for the wells of "
                    f"{name}, which may be too narrow for it.",
                    self._add_a_tip(),
                )

    def too_much_for_the_plate(self) -> Iterator[Problem]:
        instrument = self.kind.instrument
        for name, most_ul in instrument.channels.max_ul_from.items():
            if (over := self._at(name, "from_slot") & (self.volume_ul > most_ul)).any():
                yield error(
                    "unsupported-labware",
                    self._place(over),
                    f"{instrument.name} moves at most {figure(most_ul * 1000)} nL at a time from "
                    f"{name}, and the order needs {figure(self.volume_ul[over].max() * 1000)} nL.",
                    "Order less, or use a stronger source or another source plate.",
                )

    def _at(self, labware: str, end: str) -> Bools:
        return np.concatenate(
            [
                np.array([slot.labware.name == labware for slot in batch.slots])[_column(step, end)]
                for batch, step in self.steps
            ]
        )

    def _least(self, chosen: Bools) -> int:
        return int(np.where(chosen, self.volume_ul, np.inf).argmin())

    def _trips(self, chosen: Bools) -> str:
        least, most = figure(self.volume_ul[chosen].min()), figure(self.volume_ul[chosen].max())
        span = least if least == most else f"{least} to {most}"
        return f"{counted(int(chosen.sum()), 'trip')} of {span} µL"

    def _tip(self, trip: int) -> str:
        return tip_name(self.kind.pipette.bands[self.band[trip]], self.kind.pipette)

    def _add_a_tip(self) -> str:
        return f"In profile {self.kind.instrument.name}, add a smaller tip to {self.bands_key}."

    def _place(self, chosen: Bools) -> Place:
        batch, _ = self.steps[np.searchsorted(self.ends, chosen.argmax(), side="right")]
        return Place(f"worklists/{batch.name}/{self.kind.name}")


def _column(step: Pipetting, name: str) -> NDArray[Any]:
    if isinstance(step.moves, Moves):
        return np.asarray(getattr(step.moves, name))
    return np.array([getattr(stamp, name) for stamp in step.moves])
