"""Keeps status.html true, and writes it only when it has changed or has a heartbeat to show."""

import socket
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from planner.wording import counted
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import (
    RECEIPT,
    Receipt,
    changed_at,
    fetch,
    now,
    printable,
    replace_file,
    subfolders,
)
from rackplan.hotfolder.store.runs import Catalogue, Run
from rackplan.hotfolder.watch import pages
from rackplan.hotfolder.watch.job import all_jobs

REWRITE_S = 15.0
RESCAN_S = 120.0  # catches what the folders' times did not show
ALARM_S = 90  # the page says that the watcher is silent once it is this old
_SECOND_LOOK_S = 3.0  # a load rings before its entry is in place, and a share's times lag


class StatusPage:
    def __init__(self, root: Root, catalogue: Catalogue, own_folder: Path) -> None:
        self._root, self._catalogue, self._own_folder = root, catalogue, own_folder
        self._folder_times: list[int] = []
        self._rescan_at = self._rewrite_at = 0.0
        self._overview, self._revision = overview_of([]), -1
        self._receipts: dict[tuple[str, int], Receipt] = {}
        self._rejected_count = 0
        self._shown: object = None

    def runs_have_changed(self) -> None:
        self._rescan_at = 0.0

    def update(self, reasons: Mapping[Path, str], *, stopped: bool = False) -> None:
        """`reasons` says what each inbox file or job folder is waiting for."""
        self._rescan_if_due()
        waiting = self._waiting(reasons, stopped)
        showing = (waiting, self._revision, list(self._receipts), self._rejected_count, stopped)
        if showing == self._shown and time.monotonic() < self._rewrite_at:
            return
        page = pages.render(
            "status.html",
            root=self._root,
            alive=now(),
            machine=socket.gethostname(),
            stopped=stopped,
            alarm_s=ALARM_S,
            waiting=waiting[:ROWS_SHOWN],
            waiting_count=len(waiting),
            runs=self._overview,
            unreadable=self._catalogue.unreadable,
            rejected=[(name, receipt) for (name, _), receipt in self._receipts.items()],
            rejected_count=self._rejected_count,
        )
        replace_file(self._root.status_page, page, by_way_of=self._own_folder)
        self._shown, self._rewrite_at = showing, time.monotonic() + REWRITE_S

    def _rescan_if_due(self) -> None:
        root = self._root
        times = [changed_at(folder) for folder in (root.runs, root.rejected, root.loading)]
        changed = times != self._folder_times
        if changed or time.monotonic() >= self._rescan_at:
            self._catalogue.refresh()
            self._read_rejected()
            self._folder_times = times
            self._rescan_at = time.monotonic() + (_SECOND_LOOK_S if changed else RESCAN_S)
        if self._revision != self._catalogue.revision:
            self._overview = overview_of(self._catalogue.runs)
            self._revision = self._catalogue.revision
            with suppress(OSError):
                self._catalogue.save(self._own_folder)

    def _read_rejected(self) -> None:
        folders = [(f.name, changed_at(f)) for f in subfolders(self._root.rejected)]
        receipts = {}
        for key in sorted(folders, key=lambda key: key[1], reverse=True)[:ROWS_SHOWN]:
            with suppress(OSError):  # a folder that someone else put there
                path = self._root.rejected / key[0] / RECEIPT
                receipts[key] = self._receipts.get(key) or fetch(path, Receipt)
        self._receipts = dict(sorted(receipts.items(), key=lambda e: e[1].received, reverse=True))
        self._rejected_count = len(receipts) + max(0, len(folders) - ROWS_SHOWN)

    def _waiting(self, reasons: Mapping[Path, str], stopped: bool) -> list[tuple[str, str]]:
        rows = []
        under_way = "It will be taken up at the next start." if stopped else "It is being planned."
        for job in all_jobs(self._root):
            try:
                rows.append((job.ticket().shown, reasons.get(job.folder, under_way)))
            except OSError:  # just begun or just ended, unless it is stuck
                if job.folder in reasons:
                    rows.append(("An order", reasons[job.folder]))
        inbox = self._root.inbox
        return rows + [
            (printable(path.relative_to(inbox).as_posix()), printable(reason))
            for path, reason in sorted(reasons.items())
            if path.is_relative_to(inbox)
        ]


ROWS_SHOWN = 200
_NAMES_SHOWN = 4


@dataclass(frozen=True)
class RunRow:
    run: Run
    racks: str
    progress: str
    at: datetime  # planned, or last loaded
    by: str
    clashes: bool
    follows: str  # the run that was last loaded for one of its racks, until this one is begun


@dataclass(frozen=True)
class Clash:
    racks: str
    several: bool
    runs: Sequence[str]  # the newest few, newest first
    more_runs: int


@dataclass(frozen=True)
class Section:
    rows: Sequence[RunRow]  # the newest
    count: int


@dataclass(frozen=True)
class Overview:
    planned: Section
    loaded: Section
    superseded: Section
    clashes: Sequence[Clash]


def overview_of(runs: Sequence[Run]) -> Overview:
    runs = sorted((run for run in runs if run.batches), key=lambda run: run.created, reverse=True)
    planned, loaded, superseded = list[Run](), list[Run](), list[Run]()
    wanting = defaultdict(list)
    for run in runs:
        racks = run.racks_to_load()
        for rack in racks:
            wanting[rack].append(run.name)
        (planned if racks else superseded if run.batches_to_load() else loaded).append(run)
    loaded.sort(key=lambda run: run.history.loads()[-1].at, reverse=True)
    contested = defaultdict(list)
    for rack, names in wanting.items():
        if len(names) > 1:
            contested[tuple(names)].append(rack)
    clashing = {name for names in contested for name in names}
    last_loads = _last_loads(runs)
    sections = (
        Section([_row(r, r.name in clashing, last_loads) for r in listed[:ROWS_SHOWN]], len(listed))
        for listed in (planned, loaded, superseded)
    )
    clashes = [
        Clash(_some(sorted(racks)), len(racks) > 1, names[:8], max(0, len(names) - 8))
        for names, racks in contested.items()
    ]
    return Overview(next(sections), next(sections), next(sections), clashes)


def _last_loads(runs: Sequence[Run]) -> dict[str, tuple[datetime, str]]:
    """By rack: when, and for which run."""
    loads = sorted((e.at, run.name, e.racks) for run in runs for e in run.history.loads())
    return {rack: (at, name) for at, name, racks in loads for rack in racks}


def _row(run: Run, clashes: bool, last_loads: dict[str, tuple[datetime, str]]) -> RunRow:
    loads = run.history.loads()
    at, by = (run.created, "") if run.batches_to_load() else (loads[-1].at, loads[-1].by)
    earlier = [last_loads[rack] for rack in run.racks_to_load() if rack in last_loads]
    follows = max(earlier)[1] if earlier and not loads else ""
    return RunRow(run, _some(run.racks), _progress(run), at, by, clashes, follows)


def _progress(run: Run) -> str:
    left, loaded = run.batches_to_load(), run.history.stages_loaded()
    parts = []
    if len(run.batches) > 1 and loaded:
        parts.append(f"{len(run.batches) - len(left)} of {len(run.batches)} batches loaded")
    elif len(run.batches) > 1:
        parts.append(counted(len(run.batches), "batch", "batches"))
    if begun := next((batch for batch in left if batch.name in loaded), None):
        due = next(stage for stage in begun.work if stage not in loaded[begun.name])
        parts.append(f"next: {due}" + (f" of {begun.name}" if len(run.batches) > 1 else ""))
    if superseded := run.history.superseded():
        parts.append(
            f"{_some(sorted(superseded))} went to run {_some(sorted(set(superseded.values())))}"
        )
    return "; ".join(parts) or "not started"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
