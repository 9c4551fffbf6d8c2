"""A stopped run gives way to the run that finishes it.

It is closed before the new run is published. A kill in between leaves nothing to load, and
reconciling again mends that.
"""

from collections.abc import Iterator
from pathlib import Path

from rackplan.errors import UsageError
from rackplan.hotfolder.results.stock_entries import record_start_of
from rackplan.hotfolder.store import load_history
from rackplan.hotfolder.store.load_history import HistoryEntry
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import now
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.runs import Run, read_plan, read_run
from rackplan.hotfolder.store.wording import cause_of, clock_time, printable
from rackplan.reconciling.flow import Reconciled
from rackplan.reconciling.request import refusal


class Overtaken(UsageError):
    """A run was loaded while it was being reconciled."""


def successors_of(run: Run, runs: list[Run]) -> list[Run]:
    """The oldest first."""
    turn = {entry.reconciled: entry.number for entry in run.history.entries if entry.reconciled}
    found = [other for other in runs if other.reconciled in turn]
    return sorted(found, key=lambda other: (turn[other.reconciled], other.created))


def is_taken_up(run: Run, runs: list[Run]) -> bool:
    """Whether work has gone on from a run that finishes this one."""
    return any(
        other.history.loads() or successors_of(other, runs) for other in successors_of(run, runs)
    )


class Succession:
    def __init__(self, root: Root, name: str) -> None:
        root.require_known_version()
        self._root, folder, index = root, root.runs / name, RunIndex(root)
        try:
            index.refresh()
            self.run = read_run(folder, read_plan(folder))
        except OSError as error:
            raise UsageError(f"{folder} cannot be read: {cause_of(error)}.") from error
        self._runs = index.runs
        self.earlier = successors_of(self.run, self._runs)
        if is_taken_up(self.run, self._runs):
            rest = printable(self.earlier[-1].name)
            raise refusal(
                "already-finished",
                f"Run {printable(name)}",
                f"It has been reconciled, and the work has gone on as run {rest}.",
                f"Reconcile {rest} instead. It knows what is still in doubt.",
            )
        self.loads = {name: {*stages} for name, stages in self.run.history.stages_loaded().items()}
        known = {run.reconciled for run in self.earlier}
        last = [entry for entry in self.run.history.entries if entry.reconciled][-1:]
        self.to_check = tuple(
            f"The run was reconciled on {clock_time(entry.at)} too, and that result is not in the "
            "runs folder. None of its worklists is taken to have run."
            for entry in last
            if entry.reconciled not in known
        ) + tuple(self._what_has_changed())

    def _what_has_changed(self) -> Iterator[str]:
        """What the hot folder knows of the racks, and the run's own folder does not."""
        run, racks = self.run, set(self.run.racks)
        if scan := run.history.late_scan():
            yield (
                f"The rack scan {scan} shows tubes elsewhere than this run takes them to be. They "
                "are taken to stand as it was planned."
            )
        last_used = max((load.at for load in run.history.loads()), default=run.created)
        for other in (other for other in self._runs if not other.dummy):
            since = (load for load in other.history.loads() if load.at > last_used)
            if shared := racks & {rack for load in since for rack in load.racks}:
                yield (
                    f"Rack {min(shared)} has since been loaded for run {printable(other.name)}. "
                    "What that run did is left out of every volume here."
                )

    def close(self, reconciled: Reconciled, new_run: Path) -> None:
        """Closes the stopped run, and any earlier result for it, and records the stock."""
        for run in (*(run for run in self.earlier if not run.history.is_closed()), self.run):
            entry = HistoryEntry(
                number=run.history.next_number,
                event="superseded",  # which a release that cannot reconcile also obeys
                at=now(),
                by=load_history.who(),
                racks=tuple(run.racks),
                superseded_by=f"the rest of {printable(self.run.name)}",
                reconciled=reconciled.code if run is self.run else "",
                replaced=run is not self.run,
            )
            if not load_history.append(self._root, self._root.runs / run.name, entry):
                raise Overtaken(f"Run {run.name} has just been loaded. Reconcile it again.")
        if not self.run.dummy:
            record_start_of(self._root, self.run, entry, new_run, reconciled)
