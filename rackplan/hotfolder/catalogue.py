"""All the runs under a root, read again only where a folder's time has changed."""

import os
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from rackplan.hotfolder.journal import LOADS, read_history
from rackplan.hotfolder.layout import Root
from rackplan.hotfolder.runs import PLAN, Run, read_plan, read_run
from rackplan.hotfolder.storage import Record, cause_of, changed_at, replace_file

# Some disks keep times to 2 s, so a folder changed this lately may change again unnoticed.
_TOO_FRESH_NS = 2_000_000_000


class _Known(msgspec.Struct, frozen=True, array_like=True):
    folder_changed: int
    loads_changed: int
    run: Run


class _Index(Record, frozen=True, kw_only=True):
    runs: dict[str, _Known]


class Catalogue:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._known: dict[str, _Known] = {}
        self.unreadable: dict[str, str] = {}  # why, by the run's name
        self.revision = 0
        with suppress(OSError, ValueError, msgspec.DecodeError):
            self._known = msgspec.json.decode(root.index.read_bytes(), type=_Index).runs

    @property
    def runs(self) -> list[Run]:
        return [known.run for known in self._known.values()]

    def run_with(self, fingerprint: str) -> Run | None:
        return next((run for run in self.runs if run.fingerprint == fingerprint), None)

    def refresh(self, *, histories: bool = True) -> None:
        """Without `histories` it costs a share one listing, and each run's history may be old."""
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
            content = msgspec.json.encode(_Index(runs=self._known))
            replace_file(self._root.index, content, by_way_of=by_way_of)

    def _up_to_date(self, entry: os.DirEntry[str], histories: bool) -> _Known:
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
        return _Known(folder_changed, loads_changed, run)
