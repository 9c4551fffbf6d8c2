"""What the pooled wells of a plate are made of, in words."""

import numpy as np

from planner.arrays import Ints
from planner.wells import list_wells, well_names
from planner.wording import counted
from writers.report import figures
from writers.report.blocks import MOST_NAMED, named
from writers.report.outcome import Outcome, counted_sources
from writers.report.plates.contents import Contents

MOST_LISTED = 24


def pools_of(outcome: Outcome, contents: Contents, plate: int) -> list[tuple[str, str]]:
    """Wells, and their sources. Wells with the same sources share a line."""
    asked, own = outcome.order.deliveries, outcome.wells_of[plate]
    own = own[contents.pooled[asked.well[own]] & outcome.made[own]]
    alike: dict[bytes, list[Ints]] = {}
    for pool in np.split(own, np.flatnonzero(np.diff(asked.well[own])) + 1) if len(own) else []:
        alike.setdefault(asked.source[pool].tobytes(), []).append(pool)
    lines = [
        (
            f"Pooled in {_wells(outcome, pools)}",
            _sources(outcome, pools),
        )
        for pools in list(alike.values())[:MOST_LISTED]
    ]
    if more := len(alike) - len(lines):
        lines.append((counted(more, "more pool"), "inventory.csv lists their sources."))
    return lines


def _wells(outcome: Outcome, pools: list[Ints]) -> str:
    wells = outcome.wells.take(np.array([pool[0] for pool in pools]))
    return named(well_names(wells.row, wells.column).tolist(), "wells")


def _sources(outcome: Outcome, pools: list[Ints]) -> str:
    order = outcome.order
    tubes = order.deliveries.source[pools[0]]
    if len(tubes) <= MOST_NAMED:
        names = [*map(order.name_of_source, tubes.tolist())]
        if len(pools) == 1:
            volumes = figures.volumes(outcome.transfer_ul[pools[0]]).tolist()
            names = [f"{name}: {ul} µL" for name, ul in zip(names, volumes, strict=True)]
        return "; ".join(names)
    own, places = order.sources.take(tubes), []
    for rack in np.unique(own.rack).tolist():
        here = own.take(own.rack == rack)
        wells = zip(here.row.tolist(), here.column.tolist(), strict=True)
        places.append(f"{order.racks[rack].name} {list_wells(wells)}")
    return f"{counted_sources(len(tubes), order.racks)}: {'; '.join(places)}"
