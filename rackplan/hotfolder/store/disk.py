"""File operations that are safe on a network share: durable writes, and claims by renaming."""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rackplan.publish import rename_with_retries


def write_durably(path: Path, content: bytes) -> None:
    """Flushed to disk, so that a full share is noticed and a later rename finds it whole."""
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
    """Rename a folder that is not empty. If several try for one name, only one succeeds.

    This would not work with a file: on POSIX, renaming one silently replaces the target.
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
