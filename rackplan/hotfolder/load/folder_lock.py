"""One load at a time in a method's folder. The system frees the lock when a process is killed.

It imports little, so that `load` can take it first of all. Of two loads that start together, the
second then meets the lock, and cannot come a moment later and clear the files of the first.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def alone_in(folder: Path, root: Path) -> Iterator[bool]:
    """Gives False where another load holds the folder. Other faults are for the load to report."""
    with ExitStack() as stack:
        alone = True
        with suppress(OSError):
            # A folder within the hot folder may be a wrong one, or on a share that has gone.
            if not folder.absolute().is_relative_to(root.absolute()):
                folder.mkdir(parents=True, exist_ok=True)
            handle = _open(folder)
            stack.callback(os.close, handle)
            try:
                _lock(handle)
            except (BlockingIOError, PermissionError):
                alone = False
        yield alone


if sys.platform == "win32":
    import msvcrt

    def _open(folder: Path) -> int:
        return os.open(folder / ".rackplan-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)

    def _lock(handle: int) -> None:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _open(folder: Path) -> int:
        return os.open(folder, os.O_RDONLY)

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
