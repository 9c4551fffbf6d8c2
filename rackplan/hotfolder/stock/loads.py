"""Keeps the stock record in step with the runs' load histories.

The histories are the truth, and the record follows. So a load that was killed, or made by a release
without the record, is made good by whoever looks next.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rackplan.hotfolder.stock.holdings import Holding
from rackplan.hotfolder.stock.record import Origin, StockRecord
from rackplan.hotfolder.store.load_history import HistoryEntry, Stage
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.runs import Batch, Run
from rackplan.hotfolder.store.wording import printable

if TYPE_CHECKING:
    from rackplan.hotfolder.stock.poured import Poured


@dataclass(frozen=True)
class _Event:
    run: Run
    load: HistoryEntry
    withdrawn: bool

    @property
    def name(self) -> str:
        return event_of(self.load) + ("-withdrawn" if self.withdrawn else "")


def event_of(load: HistoryEntry) -> str:
    """The same wherever the run's folder is moved, and whatever it is then called."""
    return hashlib.sha256(ascii([load.at.timestamp(), load.by, load.number]).encode()).hexdigest()[
        :20
    ]


def is_behind(record: StockRecord, runs: Iterable[Run]) -> bool:
    return any(_events_to_record(record, runs))


def catch_up(root: Root, record: StockRecord, runs: Iterable[Run]) -> None:
    events = list(_events_to_record(record, runs))
    poured: dict[str, Poured] = {}
    last_of = {event.run.name: event for event in _oldest_first(events)}
    for event in _oldest_first(events):
        run = event.run
        if event.withdrawn:
            withdraw_load(record, run, event.load)
        else:
            if run.name not in poured:
                batches = {e.load.batch for e in events if e.run is run}
                poured[run.name] = pour(root, run, batches)
            if (root.runs / run.name).is_dir():  # or else it was archived before it was poured
                record_load(record, run, event.load, poured[run.name], late=True)
        if event is last_of[run.name]:
            poured.pop(run.name, None)


def pour(root: Root, run: Run, batches: set[str]) -> "Poured":
    from rackplan.hotfolder.stock.poured import Poured  # the watcher itself stays without numpy

    return Poured(root.runs / run.name, batches)


def record_load(
    record: StockRecord, run: Run, load: HistoryEntry, poured: "Poured", *, late: bool = False
) -> None:
    batch = _batch(run, load)
    before = {
        stage
        for entry in run.history.loads()
        if entry.batch == load.batch and entry.number < load.number
        for stage in entry.stages
    }
    if new := [stage for stage in batch.stages if stage in load.stages and stage not in before]:
        origin = _origin(run, load)
        for holding, whole in _holdings_after(batch, new, poured):
            record.add(holding, origin, whole=whole, unless_older=late)
    record.mark_done(_Event(run, load, withdrawn=False).name)


def withdraw_load(record: StockRecord, run: Run, load: HistoryEntry) -> None:
    batch = _batch(run, load)
    for name in dict.fromkeys((*batch.racks, *batch.plates)):
        record.undo(name, _origin(run, load))
    record.mark_done(_Event(run, load, withdrawn=True).name)


def _holdings_after(batch: Batch, new: list[Stage], poured: "Poured") -> list[tuple[Holding, bool]]:
    if poured.fault:  # what was known of these is no longer true
        unknown = [
            Holding(name, "", (), name in batch.plates) for name in (*batch.racks, *batch.plates)
        ]
        return [(holding, False) for holding in unknown]
    is_last = not set(batch.work) & (batch.stages_from(new[-1]) - {new[-1]})
    return poured.after(batch.name, batch.stages[: batch.stages.index(new[-1]) + 1], is_last)


def _events_to_record(record: StockRecord, runs: Iterable[Run]) -> Iterator[_Event]:
    done = None
    for run in (run for run in runs if not run.dummy):
        withdrawn = {entry.withdraws for entry in run.history.entries}
        for entry in (entry for entry in run.history.entries if entry.event == "loaded"):
            done = record.events_done() if done is None else done
            event = _Event(run, entry, entry.number in withdrawn)
            if event.name not in done and any(b.name == entry.batch for b in run.batches):
                yield event


def _oldest_first(events: list[_Event]) -> list[_Event]:
    """Within a run the numbers decide, as the clocks of two PCs may differ."""
    latest: dict[str, float] = {}
    timed = []
    for index, event in enumerate(events):
        name = event.run.name
        latest[name] = max(latest.get(name, 0.0), event.load.at.timestamp())
        timed.append((latest[name], index))
    return [events[index] for _, index in sorted(timed)]


def _batch(run: Run, load: HistoryEntry) -> Batch:
    return next(batch for batch in run.batches if batch.name == load.batch)


def _origin(run: Run, load: HistoryEntry) -> Origin:
    what = f"stage {load.stages[0]} of {load.batch}" if len(load.stages) == 1 else load.batch
    return Origin(event_of(load), load.at, printable(run.name), what)
