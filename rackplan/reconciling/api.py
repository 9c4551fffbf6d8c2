"""`rackplan.reconcile`, and what it returns."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from planner.problems import InputError
from rackplan.reconciling.findings import FlaggedRow, MoveRow
from rackplan.reconciling.paths import given_logs, reconcile_path
from rackplan.reconciling.request import Evidence
from rackplan.results import frame_of
from rackplan.site_profiles import named_profile
from writers.plan_rows import ProblemRow, problem_row

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from pandas import DataFrame

    from planner.problems import Problem
    from rackplan.reconciling.flow import Reconciled

    PathLike = str | os.PathLike[str]


def reconcile(
    run: PathLike,
    log: PathLike | Iterable[PathLike] = (),
    *,
    stopped_after: str = "",
    ran: str | Iterable[str] = (),
    did_not_run: str | Iterable[str] = (),
    lost: str | Iterable[str] = (),
    profile: PathLike | None = None,
    out: PathLike | None = None,
) -> ReconcileResult:
    """Work out what happened to a run and write a run of the rest, as `rackplan reconcile` does.

    Evidence that does not fit the run is a result, not an exception: see `status` and `problems`.
    Raises UsageError if `run` or `out` cannot be used, and InternalFault if the replay fails.
    """
    tables = named_profile(os.fspath(profile)).log_tables if profile else ()
    try:
        said = stopped_after, _texts(ran), _texts(did_not_run), _texts(lost)
        evidence = Evidence(given_logs(_texts(log)), *said, tables)
        found, folder = reconcile_path(Path(run), evidence, None if out is None else Path(out))
    except InputError as error:
        return ReconcileResult(None, None, error.problems)
    return ReconcileResult(found, folder, found.problems)


def _texts(given: PathLike | Iterable[PathLike]) -> tuple[str, ...]:
    return tuple(os.fspath(p) for p in ([given] if isinstance(given, str | os.PathLike) else given))


class ReconcileResult:
    """A reconciled run. `folder` is the new run, or None where the evidence was refused."""

    def __init__(
        self, found: Reconciled | None, folder: Path | None, problems: Sequence[Problem]
    ) -> None:
        self._found, self._problems, self.folder = found, problems, folder

    def __repr__(self) -> str:
        return f"<ReconcileResult: {self.status}>"

    @property
    def status(self) -> Literal["complete", "planned", "partial", "invalid"]:
        if self._found is None:
            return "invalid"
        if not self._found.findings.is_made_good:
            return "partial"
        return "planned" if self._found.worklists else "complete"

    @property
    def ok(self) -> bool:
        """Whether every well ends as ordered."""
        return self.status in ("complete", "planned")

    @property
    def worklists(self) -> list[Path]:
        """Every worklist file, in running order."""
        found, folder = self._found, self.folder
        return [folder / path for path in found.worklists] if found and folder else []

    @cached_property
    def problems(self) -> DataFrame:
        return frame_of(ProblemRow, map(problem_row, self._problems))

    @cached_property
    def unsure(self) -> DataFrame:
        """The transfers that may or may not have happened."""
        return frame_of(MoveRow, self._found.findings.unsure if self._found else ())

    @cached_property
    def flagged(self) -> DataFrame:
        """The tubes and wells that do not end as ordered."""
        return frame_of(FlaggedRow, self._found.findings.flagged if self._found else ())

    @cached_property
    def actual(self) -> DataFrame:
        """What every tube and well holds now."""
        import pandas as pd

        return pd.DataFrame(self._found.actual if self._found else {})

    @cached_property
    def inventory(self) -> DataFrame:
        """What every tube and well holds once the new run has run."""
        import pandas as pd

        return pd.DataFrame(self._found.replay.inventory if self._found else {})
