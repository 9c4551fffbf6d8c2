"""Small records on a share: written durably, read with their format checked, claimed by rename."""

import json
import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from rackplan.publish import rename_with_retries

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class Record(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal[1] = 1


class Damaged(OSError):
    """A record that was cut short, edited, or written by a later version."""


R = TypeVar("R", bound=Record)


def store(path: Path, record: Record) -> None:
    # Through json, because msgspec refuses the surrogates of a file name that is not Unicode.
    write_durably(path, json.dumps(msgspec.to_builtins(record), indent=1).encode("ascii"))


def fetch(path: Path, kind: type[R]) -> R:
    content = path.read_bytes()
    try:
        return msgspec.convert(json.loads(content), kind)
    except (ValueError, msgspec.ValidationError) as error:
        raise Damaged(f"{path} is damaged, or from a later version of rackplan") from error


def write_durably(path: Path, content: bytes) -> None:
    """A full share may only say so at the flush, and a rename must not overtake the bytes."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def copy_durably(source: Path, target: Path, keep_alive: Callable[[], None]) -> None:
    """Copy a tree, making no folder above `target`."""
    target.mkdir()
    for entry in sorted(source.iterdir()):
        if entry.is_dir():
            copy_durably(entry, target / entry.name, keep_alive)
            continue
        with entry.open("rb") as original, (target / entry.name).open("wb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            os.fsync(copy.fileno())
        keep_alive()


def replace_file(path: Path, content: bytes, *, by_way_of: Path) -> None:
    """Swap in a new version of a file of ours, so that no reader sees half of it."""
    unfinished = by_way_of / f"{path.name}.tmp"
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink(missing_ok=True)


def claim(folder: Path, name: Path) -> bool:
    """Rename a folder that is not empty. Of all who try for one name, one alone succeeds.

    A file would not do: on POSIX its rename replaces the target without a word.
    """
    try:
        rename_with_retries(folder, name)
    except FileExistsError:
        return False
    return True


def subfolders(folder: Path) -> list[Path]:
    """Those that are not hidden, by name; none if the folder is not there."""
    try:
        with os.scandir(folder) as entries:
            names = [e.name for e in entries if e.is_dir() and not e.name.startswith(".")]
    except FileNotFoundError:
        return []
    return [folder / name for name in sorted(names)]


def changed_at(path: str | Path) -> int:
    try:
        return os.stat(path).st_mtime_ns  # noqa: PTH116 - thousands of calls, on plain strings
    except FileNotFoundError:
        return 0


def unique_name() -> str:
    return os.urandom(6).hex()


def now() -> datetime:
    return datetime.now().astimezone()


def clock_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def printable(name: str) -> str:
    return _UNPRINTABLE.sub("?", name)


def cause_of(error: OSError) -> str:
    return printable(error.strerror or str(error))


RECEIPT = "received.json"
Outcome = Literal["planned", "partial", "infeasible", "invalid", "duplicate", "failed"]


class Receipt(Record, frozen=True, kw_only=True):
    job: str
    order: str  # its path in the inbox
    received: datetime
    outcome: Outcome
    reason: str = ""  # why it was turned away, in a line
    fingerprint: str = ""  # a run's
    same_as: str = ""  # a duplicate's run
    marked_copy: str = ""  # the file name of the workbook with its faulty cells marked

    @property
    def is_run(self) -> bool:
        return self.outcome in ("planned", "partial")
