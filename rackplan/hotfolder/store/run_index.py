"""A summary of every run in runs/, cached in index.json so that only changed runs are read."""

import os
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from rackplan.hotfolder.store.disk import changed_at, replace_file
from rackplan.hotfolder.store.load_history import LOADS, read_history
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Record
from rackplan.hotfolder.store.runs import PLAN, Run, read_plan, read_run
from rackplan.hotfolder.store.wording import cause_of

# Some disks keep times to 2 s, so a second change within that time may not show.
_TOO_FRESH_NS = 2_000_000_000


class _IndexedRun(msgspec.Struct, frozen=True, array_like=True):
    folder_changed: int
    loads_changed: int
    run: Run


class _IndexFile(Record, frozen=True, kw_only=True):
    runs: dict[str, _IndexedRun]


class RunIndex:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._known: dict[str, _IndexedRun] = {}
        self.unreadable: dict[str, str] = {}  # why, by the run's name
        self.revision = 0
        with suppress(OSError, ValueError, msgspec.DecodeError):
            self._known = msgspec.json.decode(root.index.read_bytes(), type=_IndexFile).runs

    @property
    def runs(self) -> list[Run]:
        return [known.run for known in self._known.values()]

    def run_with(self, fingerprint: str) -> Run | None:
        return next((run for run in self.runs if run.fingerprint == fingerprint), None)

    def refresh(self, *, histories: bool = True) -> None:
        """Without `histories` this needs only one listing of runs/, but histories may be old."""
        known, unreadable = {}, {}
        with os.scandir(self._root.runs) as listing:
            entries = [e for e in listing if e.is_dir() and not e.name.startswith(".")]
        for entry in entries:
            try:
                known[entry.name] = self._up_to_date(entry, histories)
            except OSError as error:
                gone = isinstance(error, FileNotFoundError) and not Path(entry, PLAN).exists()
                if not gone:  # a folder with no plan is not a run
                    unreadable[entry.name] = cause_of(error)
        if (known, unreadable) != (self._known, self.unreadable):
            self._known, self.unreadable = known, unreadable
            self.revision += 1

    def save(self, by_way_of: Path) -> None:
        with suppress(UnicodeError):  # a folder whose name is not Unicode costs only the cache
            content = msgspec.json.encode(_IndexFile(runs=self._known))
            replace_file(self._root.index, content, by_way_of=by_way_of)

    def _up_to_date(self, entry: os.DirEntry[str], histories: bool) -> _IndexedRun:
        known, folder_changed = self._known.get(entry.name), entry.stat().st_mtime_ns
        if known and known.folder_changed != folder_changed:
            known = None
        if known and not histories:
            return known
        loads_changed = changed_at(entry.path + os.sep + LOADS)
        if known and known.loads_changed == loads_changed:
            return known
        if abs(time.time_ns() - loads_changed) < _TOO_FRESH_NS:
            loads_changed = -1
        folder = Path(entry)
        if known:
            run = msgspec.structs.replace(known.run, history=read_history(folder))
        else:
            run = read_run(folder, read_plan(folder))
        return _IndexedRun(folder_changed, loads_changed, run)
