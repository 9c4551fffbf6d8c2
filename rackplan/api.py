"""The Python API."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from planner.intake.inputs import Sheet
from rackplan.progress import Progress
from rackplan.replays import simulate_path
from rackplan.results import CheckResult, PlanResult, SimulationResult
from rackplan.runs import Inputs, check_inputs, plan_inputs

if TYPE_CHECKING:
    from pandas import DataFrame

    PathLike = str | os.PathLike[str]
    OrderLike = PathLike | DataFrame | Mapping[str, DataFrame]


def plan(
    order: OrderLike,
    destinations: DataFrame | PathLike | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    profile: PathLike | None = None,
    recipe: OrderLike | None = None,
    scan: PathLike | Iterable[PathLike] | None = None,
    out: PathLike | None = None,
) -> PlanResult:
    """Plan an order, replay its worklists and write the run folder, as `rackplan plan` does.

    `order` is a file, a DataFrame of Sources, or DataFrames by table name. `destinations` is a
    DataFrame, or a layout file as `--destinations` takes. `settings` beat the order's own.
    `out` must be new or empty; by default it is a fresh name in the working folder.

    An invalid or infeasible order is a result, not an exception: see `status` and `problems`.
    Raises UsageError if `out` cannot be used, and InternalFault if the replay fails.
    """
    inputs = _inputs(order, destinations, settings, profile, recipe, scan)
    return PlanResult(*plan_inputs(inputs, None if out is None else Path(out), Progress()))


def check(
    order: OrderLike,
    destinations: DataFrame | PathLike | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    profile: PathLike | None = None,
    recipe: OrderLike | None = None,
    scan: PathLike | Iterable[PathLike] | None = None,
) -> CheckResult:
    """The verdict on an order, and its headroom. Takes what `plan` takes, and writes nothing."""
    inputs = _inputs(order, destinations, settings, profile, recipe, scan)
    return CheckResult(*check_inputs(inputs, Progress()))


def simulate(path: PathLike, *, profile: PathLike | None = None) -> SimulationResult:
    """Replay a run folder as it is now on disk or, given a profile, check one worklist file.

    Raises UsageError if there is nothing at `path` that can be replayed.
    """
    return SimulationResult(simulate_path(Path(path), _name(profile), Progress()))


def _inputs(
    order: OrderLike,
    destinations: DataFrame | PathLike | None,
    settings: Mapping[str, object] | None,
    profile: PathLike | None,
    recipe: OrderLike | None,
    scan: PathLike | Iterable[PathLike] | None,
) -> Inputs:
    order_tables = _tables(order, "Sources")
    recipe_tables = None if recipe is None else _tables(recipe, "Destinations")
    layout = None
    if isinstance(destinations, str | os.PathLike):
        layout = Path(destinations)
    elif destinations is not None:
        if isinstance(order_tables, list):
            order_tables += _sheets({"Destinations": destinations})
        elif recipe is None:
            recipe_tables = _sheets({"Destinations": destinations})
        else:
            raise TypeError("with an order file, give either destinations or a recipe, not both")
    scans = [scan] if isinstance(scan, str | os.PathLike) else scan or ()
    overrides = tuple(
        (key, _as_typed(value)) for key, value in (settings or {}).items() if value is not None
    )
    return Inputs(
        order_tables, recipe_tables, tuple(map(Path, scans)), overrides, _name(profile), layout
    )


def _tables(given: OrderLike, lone_table: str) -> Path | list[Sheet]:
    if isinstance(given, str | os.PathLike):
        return Path(given)
    return _sheets(given if isinstance(given, Mapping) else {lone_table: given})


def _sheets(frames: Mapping[str, DataFrame]) -> list[Sheet]:
    import pandas as pd

    from planner.intake.dataframes import sheet_from_frame

    for name, frame in frames.items():
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"{name} must be a DataFrame, not {type(frame).__name__}")
    return [sheet_from_frame(name, frame) for name, frame in frames.items()]


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)


def _name(profile: PathLike | None) -> str | None:
    return None if profile is None else os.fspath(profile)
