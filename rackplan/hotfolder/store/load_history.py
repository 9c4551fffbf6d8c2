"""A run's loads/ folder: numbered entries that say what has been handed to an instrument.

An entry is added by renaming a folder to the next number. If two PCs read the same history,
only one can take that number. The other has to read the history again and decide afresh.
"""

import getpass
import socket
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from rackplan.hotfolder.store.disk import claim, subfolders, unique_name
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Record, fetch, store
from rackplan.hotfolder.store.wording import printable
from rackplan.publish import discard

LOADS, _ENTRY = "loads", "load.json"
# The stages that a method can ask for. A run's plan.json says in which order they run.
Stage = Literal["dilute", "transfer", "topoff"]


class HistoryEntry(Record, frozen=True, kw_only=True):
    number: int
    event: Literal["loaded", "withdrawn", "superseded"]
    at: datetime
    by: str  # user@PC
    racks: tuple[str, ...] = ()
    batch: str = ""
    stages: tuple[Stage, ...] = ()
    to: str = ""
    again: bool = False
    withdraws: int = 0  # the entry whose files could not be put in place
    superseded_by: str = ""  # the run that was chosen for `racks` instead
    late_scan: str = ""  # the rack scan that showed this run to be wrong
    reconciled: str = ""  # the code of the run that finishes this one
    replaced: bool = False  # this run finishes another, which has been reconciled anew


class History(msgspec.Struct, frozen=True):
    entries: tuple[HistoryEntry, ...] = ()

    @property
    def next_number(self) -> int:
        return max((entry.number for entry in self.entries), default=0) + 1

    def entries_in_force(self) -> list[HistoryEntry]:
        """The entries that have not been withdrawn."""
        withdrawn = {entry.withdraws for entry in self.entries}
        return [e for e in self.entries if e.event != "withdrawn" and e.number not in withdrawn]

    def loads(self) -> list[HistoryEntry]:
        return [entry for entry in self.entries_in_force() if entry.event == "loaded"]

    def stages_loaded(self) -> dict[str, set[Stage]]:
        """The stages that have been loaded, by the name of the batch."""
        loaded: dict[str, set[Stage]] = {}
        for entry in self.loads():
            loaded.setdefault(entry.batch, set()).update(entry.stages)
        return loaded

    def late_scan(self) -> str:
        return next((entry.late_scan for entry in self.entries if entry.late_scan), "")

    def is_replaced(self) -> bool:
        return any(entry.replaced for entry in self.entries)

    def is_closed(self) -> bool:
        """Nothing more of the run may be loaded, not even by its name."""
        return any(entry.reconciled or entry.replaced for entry in self.entries)

    def superseded(self) -> dict[str, str]:
        """By rack, the run that was chosen instead. A later load from this run cancels that."""
        racks: dict[str, str] = {}
        for entry in self.entries_in_force():
            for rack in entry.racks:
                if entry.event == "superseded":
                    racks[rack] = entry.superseded_by
                else:
                    racks.pop(rack, None)
        return racks


def read_history(run: Path) -> History:
    folders = (f for f in subfolders(run / LOADS) if f.name.isdecimal())
    entries = (fetch(folder / _ENTRY, HistoryEntry) for folder in folders)
    return History(tuple(sorted(entries, key=lambda entry: entry.number)))


def append(root: Root, run: Path, entry: HistoryEntry) -> bool:
    """False where another PC took the entry's number first."""
    # The draft changes the time of loading/, which tells watchers to read the histories again.
    draft = root.loading / unique_name()
    for folder in (root.state.parent, root.state, root.loading, run / LOADS, draft):
        folder.mkdir(exist_ok=True)
    target = run / LOADS / f"{entry.number:04d}"
    try:
        store(draft / _ENTRY, entry)
        return claim(draft, target)
    finally:
        discard(draft)


def who() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account with no name, as in some containers
        user = "unknown"
    return printable(f"{user}@{socket.gethostname()}")
