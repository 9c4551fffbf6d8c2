"""Writes status.html when its content changes, and at intervals to show the watcher is alive."""

import socket
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from rackplan.hotfolder.stock.record import StockRecord, Summary
from rackplan.hotfolder.store.disk import changed_at, replace_file, subfolders
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import DROPPED_AGAIN, RECEIPT, Receipt, fetch, now, order_key
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.runs import Run
from rackplan.hotfolder.store.wording import printable
from rackplan.hotfolder.watch import pages
from rackplan.hotfolder.watch.job import all_jobs
from rackplan.hotfolder.watch.overview import ROWS_SHOWN, overview_of

REWRITE_S = 15.0
RESCAN_S = 120.0  # catches what the folders' times did not show
ALARM_S = 90  # the page says that the watcher is silent once it is this old
_SECOND_LOOK_S = 3.0  # loading/ changes before a load's entry is in place, and shares lag


class StatusPage:
    def __init__(self, root: Root, index: RunIndex, own_folder: Path) -> None:
        self._root, self._index, self._own_folder = root, index, own_folder
        self._folder_times: list[int] = []
        self._rescan_at = self._rewrite_at = 0.0
        self._overview, self._revision = overview_of([]), -1
        self._receipts: dict[tuple[str, int], Receipt] = {}
        self._rejected_count = 0
        self._mended: set[tuple[str, int]] = set()
        self._stock: dict[str, Summary] = {}  # by the folder of each rack's state
        self._shown: object = None

    def runs_have_changed(self) -> None:
        self._rescan_at = 0.0

    def rewrite_soon(self) -> None:
        self._rewrite_at = 0.0

    def update(self, reasons: Mapping[Path, str], *, stopped: bool = False) -> None:
        """`reasons` says what each inbox file or job folder is waiting for."""
        self.rescan_if_due()
        waiting = self._waiting(reasons, stopped)
        showing = (waiting, self._revision, list(self._receipts), self._rejected_count, stopped)
        racks = [s for s in self._stock.values() if s.count and not s.is_plate]
        if (showing, racks) == self._shown and time.monotonic() < self._rewrite_at:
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
            unreadable=self._index.unreadable,
            rejected=[(name, receipt) for (name, _), receipt in self._receipts.items()],
            rejected_count=self._rejected_count,
            racks=sorted(racks, key=lambda rack: rack.origin.at, reverse=True)[:ROWS_SHOWN],
            rack_count=len(racks),
            run_names={run.name for run in self._index.runs},
            mended_count=len(self._mended),
        )
        replace_file(self._root.status_page, page, by_way_of=self._own_folder)
        self._shown, self._rewrite_at = (showing, racks), time.monotonic() + REWRITE_S

    def rescan_if_due(self) -> None:
        root = self._root
        times = [changed_at(folder) for folder in (root.runs, root.rejected, root.loading)]
        changed = times != self._folder_times
        if changed or time.monotonic() >= self._rescan_at:
            self._index.refresh()
            self._read_rejected()
            self._read_stock()
            self._folder_times = times
            self._rescan_at = time.monotonic() + (_SECOND_LOOK_S if changed else RESCAN_S)
        if self._revision != self._index.revision:
            self._overview = overview_of(self._index.runs)
            self._revision = self._index.revision
            with suppress(OSError):
                self._index.save(self._own_folder)

    def _read_stock(self) -> None:
        record, known, self._stock = StockRecord(self._root), self._stock, {}
        for folder in record.latest_folders():
            with suppress(OSError):  # whoever needs that rack is told
                self._stock[folder] = known.get(folder) or record.summary(folder)

    def _read_rejected(self) -> None:
        rejected = self._root.rejected
        folders = [(f.name, changed_at(f)) for f in subfolders(rejected)]
        self._mended = {
            key
            for key in folders
            if key in self._mended or (rejected / key[0] / DROPPED_AGAIN).exists()
        }
        folders = [key for key in folders if key not in self._mended]
        runs = defaultdict(list)
        for run in self._index.runs if folders else ():
            runs[order_key(run.order)].append(run)
        receipts = {}
        for key in sorted(folders, key=lambda key: key[1], reverse=True)[:ROWS_SHOWN]:
            with suppress(OSError):  # a folder that someone else put there
                receipt = self._receipts.get(key) or fetch(rejected / key[0] / RECEIPT, Receipt)
                receipts[key] = receipt
                if mended := _mended_in(runs[order_key(receipt.order)], receipt):
                    # Noted on disk, or it would be listed again once the run is archived.
                    note = f"This order was dropped again, and became run {mended}.\r\n"
                    (rejected / key[0] / DROPPED_AGAIN).write_bytes(note.encode(errors="replace"))
                    self._mended.add(key)
                    del receipts[key]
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


def _mended_in(namesakes: Iterable[Run], rejected: Receipt) -> str:
    """The later run of the same name, unless it is plainly of other racks."""
    for run in namesakes:
        same_racks = not rejected.racks or not set(rejected.racks).isdisjoint(run.racks)
        if run.created > rejected.received and same_racks:
            return run.name
    return ""
