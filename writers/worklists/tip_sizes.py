"""How many tips a file takes, and whether their names say that they are large enough."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from device_profiles.schema import Pipette, VolumeRange
from planner.problems import Place, Problem, warning
from planner.wording import figure
from writers.worklists.fields import FileWork
from writers.worklists.file_kinds import FileKind
from writers.worklists.trips import Trips, band_of

_SIZE = re.compile(r"(?<![\d.,])([0-9]+) ?[uµ]l(?![a-z])", re.IGNORECASE)


def tips_needed(trips: Trips, kind: FileKind) -> Counter[str]:
    """Fresh tips, by the name that their band gives them."""
    needed: Counter[str] = Counter()
    if not len(trips) or (not kind.by_head and kind.instrument.channels.contactless):
        return needed
    bands = kind.pipette.bands
    fresh = trips.band[trips.new_tip]
    if kind.by_head:
        fresh = np.repeat(fresh, [pattern.count("1") for pattern in trips.pattern[trips.new_tip]])
    for_diluent = band_of(trips.diluent_ul[trips.diluent_slot >= 0], bands)
    counts = np.bincount(np.concatenate([fresh, for_diluent]), minlength=len(bands))
    for band, count in zip(bands, counts.tolist(), strict=True):
        needed[_tip_name(band, kind.pipette)] += count
    return +needed


def small_tips(kinds: list[FileKind], batches: Iterable[list[FileWork]]) -> Iterator[Problem]:
    """Trips larger than the tip that they are written for. A name is only a hint, so this warns."""
    suspect = [kind.name for kind in kinds if _may_overfill(kind)]
    for works in batches if suspect else ():
        for work in works:
            kind, trips, batch = work.kind, work.trips, work.batch
            if kind.name not in suspect:
                continue
            volume_ul = np.concatenate([trips.volume_ul, trips.diluent_ul])
            band = band_of(volume_ul, kind.pipette.bands)
            sizes_ul = np.array(_sizes_ul(kind.pipette))
            too_large = volume_ul.round(6) > sizes_ul[band]
            if too_large.any():
                suspect.remove(kind.name)
                worst = int(np.argmax(volume_ul * too_large))
                own = "head" if kind.by_head else "channels"
                is_solvent = (kind.adds_solvent and not kind.by_head) or worst >= len(trips)
                tip = _tip_name(kind.pipette.bands[band[worst]], kind.pipette)
                yield warning(
                    "small-tip",
                    Place(f"worklists/{batch.name}/{kind.name}"),
                    f"A trip of {figure(volume_ul[worst])} µL is written for the tip {tip!r}, "
                    "which by its name cannot hold it.",
                    f"In profile {kind.instrument.name}, lower {'solvent' if is_solvent else own}"
                    f".max_ul to what that tip takes, or add a larger tip to {own}.bands.",
                )


def _tip_name(band: VolumeRange, pipette: Pipette) -> str:
    """A bare number is a size in µL, unless it is too small for that and so is a method's code."""
    largest_ul = min(band.up_to_ul or math.inf, pipette.max_ul)
    return f"{band.tip} uL" if band.tip.isdecimal() and int(band.tip) >= largest_ul else band.tip


def _sizes_ul(pipette: Pipette) -> list[float]:
    found = (_SIZE.search(_tip_name(band, pipette)) for band in pipette.bands)
    return [float(size[1]) if size else math.inf for size in found]


def _may_overfill(kind: FileKind) -> bool:
    pipette, solvent = kind.pipette, kind.instrument.solvent
    max_ul = max(pipette.max_ul, solvent.max_ul if solvent and not kind.by_head else 0)
    return any(
        size_ul < min(band.up_to_ul or math.inf, max_ul)
        for band, size_ul in zip(pipette.bands, _sizes_ul(pipette), strict=True)
    )
