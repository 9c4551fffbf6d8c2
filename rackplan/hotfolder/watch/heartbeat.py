"""A watcher's own folder under work/: it says who is alive, and holds the jobs each one owns.

Taking a live watcher for dead does no harm. A job belongs to the watcher whose folder it is in, so
a watcher whose job was taken over finds its paths gone, and can do nothing more with that job.
"""

import hashlib
import os
import re
import shutil
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from rackplan.hotfolder.store.disk import changed_at, subfolders
from rackplan.hotfolder.store.paths import Root

STALE_AFTER_S = 120
_CLOCK_SET_S = 30  # a heartbeat's time that is this far from where it should be
_NAME = re.compile(
    r"(?P<machine>[0-9a-f]+)-(?P<pid>\d{1,10})-(?P<started>\d+)"
    r"-[0-9a-f]{1,4}(?P<since_boot>[0-9a-f]*)"
)
_HEARTBEAT, _STOPPED = "heartbeat", "stopped"


class WatcherFolder:
    def __init__(self, root: Root) -> None:
        self._work = root.work
        self._machine = hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:6]
        started, since_boot = _start_of(os.getpid())
        self.name = f"{self._machine}-{os.getpid()}-{started}-{os.urandom(2).hex()}{since_boot:x}"
        self._clock_offset_s: float | None = None
        self._trust_times_from = 0.0
        self.folder = root.work / self.name

    def beat(self) -> None:
        self.folder.mkdir(exist_ok=True)
        (self.folder / _HEARTBEAT).write_bytes(os.fsencode(socket.gethostname()))
        # Once the file server's clock is set, every other heartbeat looks old until its next beat.
        offset_s = _last_beat_ns(self.folder) / 1e9 - time.monotonic()
        if self._clock_offset_s is not None and abs(offset_s - self._clock_offset_s) > _CLOCK_SET_S:
            self._trust_times_from = time.monotonic() + STALE_AFTER_S
        self._clock_offset_s = offset_s

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        """A folder on this machine's own disk, which a successor can find and remove."""
        return tempfile.TemporaryDirectory(
            prefix=_scratch_prefix(self.name), ignore_cleanup_errors=True
        )

    def others(self) -> list[Path]:
        return [f for f in subfolders(self._work) if f != self.folder and _NAME.fullmatch(f.name)]

    def is_dead(self, other: Path) -> bool:
        who = _NAME.fullmatch(other.name)
        assert who
        if who["machine"] == self._machine and not _is_running(
            int(who["pid"]), int(who["started"]), int(who["since_boot"] or "-9", 16)
        ):
            return True
        # Against our own heartbeat, so that both times come from the file server's clock.
        silent_s = (_last_beat_ns(self.folder) - _last_beat_ns(other)) / 1e9
        is_stale = silent_s > STALE_AFTER_S and time.monotonic() >= self._trust_times_from
        return is_stale or (other / _STOPPED).exists()

    def take_over(self, other: Path) -> int:
        """Move a dead watcher's jobs here and clear its folder away. Returns how many came."""
        taken = 0
        for job in subfolders(other):
            with suppress(FileNotFoundError):  # a third watcher was quicker
                job.rename(self.folder / job.name)
                taken += 1
        for scratch in Path(tempfile.gettempdir()).glob(_scratch_prefix(other.name) + "*"):
            shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            _remove_if_no_jobs(other)
        return taken

    def leave(self) -> None:
        if subfolders(self.folder):
            (self.folder / _STOPPED).touch()
        else:
            _remove_if_no_jobs(self.folder)


def _start_of(pid: int) -> tuple[int, int]:
    """By the clock in seconds, and since the machine's start in hundredths.

    Setting the clock changes the first on Linux, and the second on Windows.
    """
    booted, started = psutil.boot_time(), psutil.Process(pid).create_time()
    return round(started), max(0, round((started - booted) * 100))


def _is_running(pid: int, started: int, since_boot: int) -> bool:
    try:
        by_clock, by_boot = _start_of(pid)
        same = abs(by_clock - started) <= 2 or abs(by_boot - since_boot) <= 1  # pids are used again
        return same and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True  # the heartbeat decides


def _last_beat_ns(folder: Path) -> int:
    return changed_at(folder / _HEARTBEAT) or changed_at(folder)


def _remove_if_no_jobs(folder: Path) -> None:
    for entry in folder.iterdir():
        if entry.is_file():
            entry.unlink(missing_ok=True)
    folder.rmdir()


def _scratch_prefix(watcher: str) -> str:
    return f"rackplan-{watcher}-"
