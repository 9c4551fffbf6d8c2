"""The loop of `rackplan watch`: look in the inbox, process one order, update the status page."""

import logging
import socket
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rackplan import __version__
from rackplan.errors import UsageError
from rackplan.hotfolder.stock.loads import is_behind
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.store.disk import subfolders, write_durably
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.wording import cause_of, printable
from rackplan.hotfolder.watch import worker_tasks
from rackplan.hotfolder.watch.heartbeat import WatcherFolder
from rackplan.hotfolder.watch.inbox import SETTLING, UNFINISHED_PATIENCE, Inbox, Wait
from rackplan.hotfolder.watch.job import Changed, Job
from rackplan.hotfolder.watch.late_scans import LateScans
from rackplan.hotfolder.watch.process_job import JobProcessor
from rackplan.hotfolder.watch.settling import open_for_writing
from rackplan.hotfolder.watch.status_page import StatusPage
from rackplan.hotfolder.watch.submissions import NO_ORDER, Submission, SubmissionSorter
from rackplan.hotfolder.watch.worker import Crash, Worker
from rackplan.publish import rename_with_retries

POLL_S = 0.25
HEARTBEAT_S = 15.0
REBUILD_AFTER_S = 2.0  # a share that is coming back may show its folders one by one
LONGEST_PAUSE_S = 10.0
ONCE_PATIENCE_S = 4.0  # for a lock or another passing fault

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Setback:
    """A fault that may pass, and when to try again."""

    reason: str
    pause_s: float
    retry_at: float


class Watcher:
    def __init__(self, root: Root, *, settle_s: float, timeout_s: float) -> None:
        self._root, self._settle_s = root, settle_s
        self._presence = WatcherFolder(root)
        self._worker = Worker(timeout_s, self._keep_alive)
        self._inbox = Inbox(root.inbox, settle_s)
        self._sorter = SubmissionSorter(root.inbox, self._worker)
        self._index = index = RunIndex(root)
        self._stocked_at = -1  # the revision of the index that the stock record has taken in
        self._processor = JobProcessor(root, self._presence, self._worker, index, self._keep_alive)
        self._late_scans = LateScans(root, index, self._worker)
        self._status = StatusPage(root, index, self._presence.folder)
        self._waits: dict[Path, Wait] = {}
        self._setbacks: dict[Path, _Setback] = {}  # by inbox file, job, or dead watcher's folder
        self._trouble = ""  # with the root as a whole
        self._opened = False
        self._incomplete_since: float | None = None
        self._beat_at = -HEARTBEAT_S
        self._clock_offset_s = time.time() - time.monotonic()

    def watch(self) -> None:
        """Until Ctrl-C."""
        while True:
            if not self._step():
                time.sleep(POLL_S)

    def watch_once(self) -> bool:
        """Handle what is there, staying for files to settle. False: a fault left work undone."""
        patience_s = self._settle_s * UNFINISHED_PATIENCE + ONCE_PATIENCE_S
        self._open()
        deadline = None
        while True:
            if self._step():
                deadline = None
                continue
            waits = self._waits.values()
            faulty = bool(self._trouble or self._setbacks) or any(wait.fault for wait in waits)
            deadline = deadline or time.monotonic() + patience_s
            if not (faulty or any(wait.brief for wait in waits)):
                return True
            if time.monotonic() > deadline:
                return not faulty
            time.sleep(POLL_S)

    def close(self) -> None:
        self._worker.stop()
        if not self._opened:
            return
        with suppress(OSError):
            alone = all(map(self._presence.is_dead, self._presence.others()))
            self._show(stopped=alone)
        with suppress(OSError):
            self._presence.leave()
        log.info("Stopped.")

    def _step(self) -> bool:
        """One turn of the loop. Returns whether it dealt with an order."""
        try:
            self._open()
            self._require_folders()
            if self._trouble or not self._presence.folder.is_dir():
                self._beat_at = -HEARTBEAT_S
            self._beat()
            done = self._do_one_thing()
        except OSError as error:
            self._inbox.forget()
            if (trouble := cause_of(error)) != self._trouble:
                log.warning("The hot folder cannot be used: %s. Waiting for it.", trouble)
            self._trouble = trouble
            return False
        if self._trouble:
            self._trouble = ""
            log.info("The hot folder is back.")
        self._keep_alive()
        return done

    def _open(self) -> None:
        if self._opened:
            return
        if self._root.path.is_file():
            raise UsageError(f"{self._root.path} is a file. The hot folder has to be a folder.")
        self._root.path.mkdir(parents=True, exist_ok=True)
        self._root.make_folders()
        self._opened = True
        where, machine = self._root.path, socket.gethostname()
        log.info("rackplan %s on %s is watching %s", __version__, machine, where)

    def _require_folders(self) -> None:
        if self._root.is_whole():
            self._incomplete_since = None
            return
        if not self._root.path.is_dir():
            self._incomplete_since = None
            raise OSError("it has gone")
        self._incomplete_since = self._incomplete_since or time.monotonic()
        if time.monotonic() - self._incomplete_since < REBUILD_AFTER_S:
            raise OSError("some of its folders have gone")
        self._root.make_folders()

    def _do_one_thing(self) -> bool:
        self._worker.keep_warm()
        dead = list(filter(self._presence.is_dead, self._presence.others()))
        for other in filter(self._is_due, dead):
            try:
                if taken := self._presence.take_over(other):
                    log.info("Took up the work of a watcher that has stopped (jobs: %d).", taken)
            except OSError as error:
                self._set_back(other, "The work of a stopped watcher", error)
        self._make_blank_order()
        jobs = subfolders(self._presence.folder)
        files = self._inbox.look()
        submissions, waits = self._sorter.sort(files)
        lone_scans = [file for file in files if waits.get(file.path) == NO_ORDER]
        if lone_scans:
            self._status.rescan_if_due()
        if not jobs and (late := self._late_scans.look(lone_scans, waits)):
            submissions.append(late)
        self._note(waits)
        self._forget_setbacks_but(
            {
                self._root.stock_racks,
                *dead,
                *jobs,
                *(submission.order.path for submission in submissions),
            }
        )
        if any(self._finish(Job(self._root, job)) for job in jobs if self._is_due(job)):
            return True
        due = [submission for submission in submissions if self._is_due(submission.order.path)]
        being_written = open_for_writing(
            file.path for submission in due for file in submission.files
        )
        for submission in due:
            if busy := [file.path.name for file in submission.files if file.path in being_written]:
                wait = Wait(f"A program is still writing {busy[0]}.", brief=True)
                self._waits[submission.order.path] = wait
            elif job := self._take(submission):
                self._finish(job)
                return True
        self._keep_stock()
        return False

    def _keep_stock(self) -> None:
        """Takes in the loads that were killed, or made by a release with no stock record."""
        self._status.rescan_if_due()
        place = self._root.stock_racks
        if self._stocked_at == self._index.revision or not self._is_due(place):
            return
        try:
            if is_behind(StockRecord(self._root), self._index.runs):
                self._worker.call(
                    worker_tasks.catch_up_with_loads, self._root.path, self._index.runs
                )
                self._status.runs_have_changed()
            self._stocked_at = self._index.revision
            self._setbacks.pop(place, None)
        except (OSError, Crash) as error:
            fault = error if isinstance(error, OSError) else OSError(error.summary)
            self._set_back(place, "The stock record", fault)

    def _take(self, submission: Submission) -> Job | None:
        try:
            job = Job.take(self._root, self._presence.folder, submission)
        except (Changed, FileNotFoundError):  # saved again, or taken by another watcher
            self._waits[submission.order.path] = SETTLING
            return None
        except OSError as error:
            self._set_back(submission.order.path, submission.order.path.name, error)
            return None
        self._setbacks.pop(submission.order.path, None)
        return job

    def _finish(self, job: Job) -> bool:
        name = "An order"
        try:
            while True:
                if job.needs_planning():
                    name = job.ticket().shown
                    self._processor.give_result(job)
                if not job.has_result():
                    break
                if published := job.publish():
                    path, receipt = published
                    where = f"{path.parent.name}/{path.name}"
                    log.info(
                        "%s -> %s: %s", receipt.order, where, receipt.reason or receipt.outcome
                    )
                    self._status.runs_have_changed()
            job.clear_away()
        except Changed:
            retry_at = time.monotonic() + self._settle_s
            self._setbacks[job.folder] = _Setback(SETTLING.reason, POLL_S, retry_at)
            return False
        except OSError as error:
            if self._root.work.is_dir() and not job.folder.is_dir():
                log.info("%s was taken over by another watcher.", name)
            else:
                self._set_back(job.folder, name, error)
            return False
        self._setbacks.pop(job.folder, None)
        return True

    def _make_blank_order(self) -> None:
        target = self._root.blank_order
        if target.exists() or not self._is_due(target):
            return
        try:
            draft = self._presence.folder / target.name
            write_durably(draft, self._worker.call(worker_tasks.blank_workbook))
            with suppress(FileExistsError):
                rename_with_retries(draft, target)
            self._setbacks.pop(target, None)
        except (OSError, Crash) as error:
            fault = error if isinstance(error, OSError) else OSError(error.summary)
            self._set_back(target, target.name, fault)

    def _is_due(self, path: Path) -> bool:
        return path not in self._setbacks or self._setbacks[path].retry_at <= time.monotonic()

    def _set_back(self, path: Path, name: str, error: OSError) -> None:
        reason = f"Held up: {cause_of(error).rstrip('.')}. It will be tried again."
        last = self._setbacks.get(path)
        if last is None or last.reason != reason:
            log.warning("%s: %s", printable(name), reason)
        pause_s = min(2 * last.pause_s, LONGEST_PAUSE_S) if last else POLL_S
        self._setbacks[path] = _Setback(reason, pause_s, time.monotonic() + pause_s)

    def _forget_setbacks_but(self, present: Collection[Path]) -> None:
        blank = self._root.blank_order
        self._setbacks = {
            path: setback
            for path, setback in self._setbacks.items()
            if path in present or (path == blank and not blank.exists())
        }

    def _note(self, waits: dict[Path, Wait]) -> None:
        for path, wait in waits.items():
            if not wait.brief and self._waits.get(path) != wait:
                log.info("%s: %s", printable(path.name), printable(wait.reason))
        self._waits = waits

    def _beat(self) -> None:
        clock_offset_s = time.time() - time.monotonic()
        if abs(clock_offset_s - self._clock_offset_s) > HEARTBEAT_S:  # the clock has been set
            self._clock_offset_s, self._beat_at = clock_offset_s, -HEARTBEAT_S
            self._status.rewrite_soon()
        if time.monotonic() - self._beat_at < HEARTBEAT_S:
            return
        self._presence.folder.mkdir(exist_ok=True)
        with suppress(OSError):  # a full disk is no reason to stop looking
            self._presence.beat()
        self._beat_at = time.monotonic()

    def _keep_alive(self) -> None:
        with suppress(OSError):  # a browser may hold the page; the next look tries again
            self._beat()
            self._show()

    def _show(self, *, stopped: bool = False) -> None:
        reasons = {path: wait.reason for path, wait in self._waits.items()}
        reasons |= {path: setback.reason for path, setback in self._setbacks.items()}
        self._status.update(reasons, stopped=stopped)
