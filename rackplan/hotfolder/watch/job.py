"""One order's way from the inbox to runs/ or rejected/, exactly once.

A job is a folder under its watcher's own, and what it holds says what comes next:

    holds                     next                                    by renaming
    an empty original/        take the order                          inbox/x -> original/x
    original/x                plan it, and copy the outcome to draft/ draft -> result
    original/x and result/    claim its fingerprint, if it is a run   claim -> orders/<fingerprint>
                              seal it                                 original -> result/original
    result/original/x         publish it                              result -> runs/<name>
    no order                  clear the job away

Whoever holds the order file owns the job. The file is only ever renamed, so it is in one place at
any instant, and nothing is published without it. Every step starts from a path inside the job, and
none makes a missing parent, so a watcher whose job was taken over can take no further step.
"""

import errno
import itertools
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from rackplan.file_names import readable_name
from rackplan.hotfolder.store.disk import (
    claim,
    copy_durably,
    subfolders,
    unique_name,
    write_durably,
)
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import RECEIPT, Receipt, Record, fetch, now, store
from rackplan.hotfolder.store.wording import printable
from rackplan.hotfolder.watch.settling import Signature, signature_of
from rackplan.hotfolder.watch.submissions import Submission
from rackplan.publish import discard, rename_with_retries

_TICKET, _CLAIM = "job.json", "claim.json"
_WINDOWS_PATH = 260  # characters
_LONGEST_RUN_NAME = 60  # leaves room for a worklist's path within that


class Changed(Exception):
    """A file is no longer as it was when it had settled."""


class Ticket(Record, frozen=True, kw_only=True):
    """What was taken from the inbox, so that another watcher can finish the job."""

    received: datetime
    folder: str  # from the inbox, with forward slashes
    order: str
    profile: str | None
    recipe: str | None
    scans: dict[str, Signature]

    @property
    def shown(self) -> str:
        return printable(Path(self.folder, self.order).as_posix())


class Claim(Record, frozen=True, kw_only=True):
    """The job that was first with a fingerprint. Later orders that have it are duplicates."""

    job: str
    order: str
    received: datetime


class Job:
    def __init__(self, root: Root, folder: Path) -> None:
        self._root, self.folder, self.name = root, folder, folder.name
        self.original = folder / "original"
        self.recipe_copy, self.scan_copies = folder / "recipe", folder / "scans"
        self._draft, self._result = folder / "draft", folder / "result"

    @classmethod
    def take(cls, root: Root, owner: Path, submission: Submission) -> Self:
        """Raises Changed or FileNotFoundError where its files have changed or gone."""
        job = cls(root, owner / unique_name())
        job.folder.mkdir()
        try:
            job._fill(submission)
        except (OSError, Changed) as error:
            with suppress(OSError):
                job.clear_away()
            if isinstance(error, OSError) and _is_about_a_long_path(error, submission):
                raise OSError("a file's name is too long for this folder. Shorten it") from error
            raise
        return job

    def _fill(self, submission: Submission) -> None:
        order = submission.order.path
        ticket = Ticket(
            received=now(),
            folder=(submission.again_from or order.parent).relative_to(self._root.inbox).as_posix(),
            order=order.name,
            profile=submission.profile,
            recipe=submission.recipe.path.name if submission.recipe else None,
            scans={scan.path.name: scan.signature for scan in submission.scans},
        )
        store(self.folder / _TICKET, ticket)
        # Copied before the order is taken, so that it is planned with them whatever happens next.
        for file in submission.files[1:]:
            copies = self.recipe_copy if file is submission.recipe else self.scan_copies
            copies.mkdir(exist_ok=True)
            write_durably(copies / file.path.name, file.path.read_bytes())
        self.original.mkdir()
        if any(signature_of(file.path) != file.signature for file in submission.files):
            raise Changed
        if submission.again_from:  # the first run keeps its own
            write_durably(self.folder / "again", order.read_bytes())
            order = self.folder / "again"
        order.rename(self.original / ticket.order)

    def ticket(self) -> Ticket:
        return fetch(self.folder / _TICKET, Ticket)

    def needs_planning(self) -> bool:
        parts = self._parts()
        return self.original in parts and self._result not in parts and any(self.original.iterdir())

    def has_result(self) -> bool:
        return self._result in self._parts()

    def take_scans(self, ticket: Ticket) -> None:
        for name, signature in ticket.scans.items():
            scan = self._root.inbox / ticket.folder / name
            with suppress(FileNotFoundError, FileExistsError):  # taken before a kill
                if signature_of(scan) == signature:
                    rename_with_retries(scan, self.original / name)

    def keep_result(self, outcome: Path, receipt: Receipt, keep_alive: Callable[[], None]) -> None:
        discard(self._draft)
        try:
            copy_durably(outcome, self._draft, keep_alive)
            store(self._draft / RECEIPT, receipt)
            rename_with_retries(self._draft, self._result)
        except OSError:
            discard(self._draft)  # gives the room back on a full disk
            raise

    def publish(self) -> tuple[Path, Receipt] | None:
        """None: another job got the fingerprint first, and this one has to be processed again."""
        receipt = fetch(self._result / RECEIPT, Receipt)
        if self.original in self._parts():
            if receipt.is_run and not self._claim_fingerprint(receipt):
                rename_with_retries(self._result, self._draft)
                return None
            rename_with_retries(self.original, self._result / self.original.name)
        parent = self._root.runs if receipt.is_run else self._root.rejected
        if receipt.outcome == "recorded":
            parent = self._root.surveys
            parent.mkdir(exist_ok=True)
        stem = receipt.run_name or readable_name(Path(receipt.order).stem, _LONGEST_RUN_NAME)
        # Without regard to case, since Windows PCs read the share even where Linux serves it.
        taken = {name.casefold() for name in os.listdir(parent)}  # noqa: PTH208
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        free = (parent / name for name in names if name.casefold() not in taken)
        return next(path for path in free if claim(self._result, path)), receipt

    def clear_away(self) -> None:
        """Cannot delete an order: the two folders that may hold one go only if they are empty."""
        for folder in (self.original, self._result):
            with suppress(FileNotFoundError):
                folder.rmdir()
        for folder in (self.recipe_copy, self.scan_copies, self._draft, self.folder / "claim"):
            discard(folder)
        with suppress(FileNotFoundError):
            for entry in self._parts():
                if entry.is_file():  # the ticket, and what a file browser left
                    entry.unlink()
            self.folder.rmdir()

    def _claim_fingerprint(self, receipt: Receipt) -> bool:
        if claimant(self._root, receipt.fingerprint) is None:
            folder = self.folder / "claim"
            folder.mkdir(exist_ok=True)
            record = Claim(job=self.name, order=receipt.order, received=receipt.received)
            store(folder / _CLAIM, record)
            if claim(folder, self._root.orders / receipt.fingerprint):
                return True
        return fetch(self._root.orders / receipt.fingerprint / _CLAIM, Claim).job == self.name

    def _parts(self) -> list[Path]:
        # A listing raises where the share has gone; exists() would answer no.
        return list(self.folder.iterdir())


def _is_about_a_long_path(error: OSError, submission: Submission) -> bool:
    """Windows reports a path that is too long as not found, as if the order had been taken."""
    if error.errno == errno.ENAMETOOLONG:
        return True
    is_long = len(str(error.filename2 or error.filename)) >= _WINDOWS_PATH
    return (
        is_long and error.errno == errno.ENOENT and all(f.path.exists() for f in submission.files)
    )


def claimant(root: Root, fingerprint: str) -> Claim | None:
    folder = root.orders / fingerprint
    try:
        return fetch(folder / _CLAIM, Claim)
    except FileNotFoundError:
        with suppress(OSError):
            folder.rmdir()  # emptied by hand, to release the order
        return None


def all_jobs(root: Root) -> list[Job]:
    return [Job(root, folder) for owner in subfolders(root.work) for folder in subfolders(owner)]
