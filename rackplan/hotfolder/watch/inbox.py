"""Watches the files of inbox/ from one look to the next, and says which of them have settled."""

import os
import re
import stat
import sys
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rackplan.hotfolder.store.records import cause_of
from rackplan.hotfolder.watch import inbox

MAX_DEPTH = 3  # inbox/<profile>/<vendor>/<a folder that was dragged in>/
UNFINISHED_PATIENCE = 5  # settling times that an empty or cut-off file gets to grow in


Signature = tuple[int, int]  # size, and time of last change


@dataclass(frozen=True)
class Wait:
    reason: str
    brief: bool = False  # it will end by itself, so `--once` stays for it
    fault: bool = False


@dataclass(frozen=True)
class InboxFile:
    path: Path
    signature: Signature
    wait: Wait | None  # None: settled
    still_since: float = 0.0  # of a settled file, by time.monotonic


@dataclass
class _Sighting:
    signature: Signature
    since: float
    unfinished: bool | None = None  # None: not looked into yet


SETTLING = Wait("It has only just been saved, and may still be growing.", brief=True)


def unreadable(error: OSError) -> Wait:
    return Wait(f"It cannot be read: {cause_of(error)}.", brief=True, fault=True)


def is_recipe(path: Path) -> bool:
    return path.stem.casefold() == "recipe"


class Inbox:
    def __init__(self, folder: Path, settle_s: float) -> None:
        self._folder, self._settle_s = folder, settle_s
        self._sightings: dict[Path, _Sighting] = {}
        self._recipes_seen_at: dict[Path, float] = {}

    def look(self) -> list[InboxFile]:
        """Every file that is not left alone, the longest settled first."""
        before, self._sightings = self._sightings, {}
        files = self._look_in(self._folder, before, depth=0)
        files += self._recipes_being_saved({file.path for file in files})
        return sorted(files, key=lambda file: (file.signature[1], file.path))

    def forget(self) -> None:
        """After the share was away, nothing is known to have stayed the same."""
        self._sightings = {}

    def _look_in(self, folder: Path, before: dict[Path, _Sighting], depth: int) -> list[InboxFile]:
        with os.scandir(folder) as listing:
            entries = {entry.name: entry for entry in listing}
        files = []
        for name, entry in entries.items():
            path = folder / name
            try:
                if entry.is_dir(follow_symlinks=False):
                    files += self._look_in_subfolder(path, before, depth + 1)
                elif inbox.is_left_alone(name):
                    continue
                elif entry.is_file(follow_symlinks=False) or (is_recipe(path) and entry.is_file()):
                    markers = [folder / m for m in inbox.markers_of(name, entries)]
                    files.append(self._judge(path, markers, before))
                else:
                    files.append(_held(path, "It is a link, not a file. Copy the file itself."))
            except FileNotFoundError:
                continue  # taken by another watcher, or in the middle of a save
            except OSError as error:
                files.append(InboxFile(path, (0, 0), unreadable(error)))
        return files

    def _look_in_subfolder(
        self, folder: Path, before: dict[Path, _Sighting], depth: int
    ) -> list[InboxFile]:
        if folder.name.startswith((".", "~", "@", "#", "__MACOSX")) or ".sb-" in folder.name:
            return []  # kept by a file server or by a Mac
        if depth > MAX_DEPTH:
            return [_held(folder, "This folder lies too deep. Move its orders up.")]
        return self._look_in(folder, before, depth)

    def _judge(self, path: Path, markers: list[Path], before: dict[Path, _Sighting]) -> InboxFile:
        sighting = self._sight(path, before)
        watched_s = time.monotonic() - sighting.since
        file_age_s = inbox.age_s(sighting.signature, watched_s)
        for marker in markers:
            seen = self._sight(marker, before)
            marker_age_s = inbox.age_s(seen.signature, time.monotonic() - seen.since)
            if inbox.marker_is_live(marker_age_s, file_age_s):
                program = "Excel" if marker.name.startswith("~$") else "LibreOffice"
                reason = (
                    f"It is open in {program}. Close it there. If {program} crashed, the wait ends "
                    f"by itself within {inbox.MARKER_QUIET_S // 60} minutes."
                )
                return InboxFile(path, sighting.signature, Wait(reason))
        if watched_s < self._settle_s:
            return InboxFile(path, sighting.signature, SETTLING)
        if watched_s < self._settle_s * UNFINISHED_PATIENCE:
            if sighting.unfinished is None:
                sighting.unfinished = inbox.looks_unfinished(path, sighting.signature[0])
            if sighting.unfinished:
                wait = Wait("It is empty or cut short, and may still be on its way.", brief=True)
                return InboxFile(path, sighting.signature, wait)
        return InboxFile(path, sighting.signature, None, sighting.since)

    def _sight(self, path: Path, before: dict[Path, _Sighting]) -> _Sighting:
        signature, sighting = inbox.signature_of(path), before.get(path)
        if sighting is None or sighting.signature != signature:
            sighting = _Sighting(signature, time.monotonic())
        self._sightings[path] = sighting
        return sighting

    def _recipes_being_saved(self, present: set[Path]) -> list[InboxFile]:
        """Excel deletes a file to save it. No order may slip through without its recipe."""
        moment = time.monotonic()
        self._recipes_seen_at = {
            path: seen_at
            for path, seen_at in self._recipes_seen_at.items()
            if moment - seen_at < max(self._settle_s, 2.0)
        } | {path: moment for path in present if is_recipe(path)}
        return [InboxFile(p, (0, 0), SETTLING) for p in self._recipes_seen_at if p not in present]


def _held(path: Path, reason: str) -> InboxFile:
    return InboxFile(path, (0, 0), Wait(reason))


# Excel's marker outlives a crash. It counts until it is this old ...
MARKER_LIFE_S = 30 * 60
# ... or until neither it nor its workbook has changed for this long.
MARKER_QUIET_S = 10 * 60

_LEFT_ALONE = re.compile(
    r"""[.~].* | .*~ | \#.*\#                          # hidden files, markers, editors' backups
      | .*\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|lck|bak|wbk|xlk)
      | [0-9a-f]{6,8}                                  # Excel's temporary file has no suffix
      | .*\.sb-[0-9a-f]+-\w+                           # nor has Excel for Mac's
      | thumbs\.db | desktop\.ini
      | .*\.(toml|j2|jinja|jinja2)                     # a site's profile and its templates
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_ZIP_START, _ZIP_END, _ZIP_END_WITHIN = b"PK\x03\x04", b"PK\x05\x06", 65_557


def is_left_alone(name: str) -> bool:
    return bool(_LEFT_ALONE.fullmatch(name))


def signature_of(path: Path) -> Signature:
    # Asks about the file itself: on Windows a listing's sizes lag while a file is open.
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def markers_of(name: str, names: Collection[str]) -> list[str]:
    """The files among `names` that say that Excel or LibreOffice has `name` open."""
    return [m for m in (f"~${name}", f"~${name[2:]}", f".~lock.{name}#") if m in names]


def marker_is_live(marker_age_s: float, workbook_age_s: float) -> bool:
    return marker_age_s < MARKER_LIFE_S and min(marker_age_s, workbook_age_s) < MARKER_QUIET_S


def age_s(signature: Signature, watched_s: float) -> float:
    """At least the time we have watched it for, since the writer's clock may be ahead."""
    return max(watched_s, time.time() - signature[1] / 1e9)


def looks_unfinished(path: Path, size: int) -> bool:
    """Empty, or a workbook that lacks its end."""
    if size == 0:
        return True
    with path.open("rb") as file:
        if file.read(len(_ZIP_START)) != _ZIP_START:
            return False
        file.seek(max(0, size - _ZIP_END_WITHIN))
        return _ZIP_END not in file.read(_ZIP_END_WITHIN)


def open_for_writing(paths: Iterable[Path]) -> set[Path]:
    """Those that a program on this machine is writing, as far as this account can see.

    Windows needs no such check, as it refuses to rename an open file.
    """
    wanted = {os.path.realpath(path): path for path in paths}
    if sys.platform != "linux" or not wanted:
        return set()
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError), os.scandir(process / "fd") as handles:
            for handle in handles:
                with suppress(OSError):
                    path = wanted.get(str(Path(handle).readlink()))
                    if path and handle.stat(follow_symlinks=False).st_mode & stat.S_IWUSR:
                        found.add(path)
    return found
