"""Watches the files of inbox/ from one look to the next, and says which of them have settled."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from rackplan.hotfolder.store.wording import cause_of
from rackplan.hotfolder.watch.settling import (
    MARKER_QUIET_S,
    Signature,
    age_s,
    is_left_alone,
    looks_unfinished,
    marker_is_live,
    markers_of,
    signature_of,
)

MAX_DEPTH = 3  # inbox/<profile>/<vendor>/<a folder that was dragged in>/
UNFINISHED_PATIENCE = 5  # an empty or cut-off file is given this many settling times to grow


@dataclass(frozen=True)
class Wait:
    """Why a file is not being taken yet."""

    reason: str
    brief: bool = False  # it will end by itself, so `--once` stays for it
    fault: bool = False


SETTLING = Wait("It has only just been saved, and may still be growing.", brief=True)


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
        """Every file but the hidden and temporary ones, the oldest first."""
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
                elif is_left_alone(name):
                    continue
                elif entry.is_file(follow_symlinks=False) or (is_recipe(path) and entry.is_file()):
                    markers = [folder / m for m in markers_of(name, entries)]
                    files.append(self._examine(path, markers, before))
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

    def _examine(self, path: Path, markers: list[Path], before: dict[Path, _Sighting]) -> InboxFile:
        sighting = self._sight(path, before)
        watched_s = time.monotonic() - sighting.since
        file_age_s = age_s(sighting.signature, watched_s)
        for marker in markers:
            seen = self._sight(marker, before)
            marker_age_s = age_s(seen.signature, time.monotonic() - seen.since)
            if marker_is_live(marker_age_s, file_age_s):
                program = "Excel" if marker.name.startswith("~$") else "LibreOffice"
                reason = (
                    f"It is open in {program}. Close it there. If {program} crashed, the wait ends "
                    f"by itself within {MARKER_QUIET_S // 60} minutes."
                )
                return InboxFile(path, sighting.signature, Wait(reason))
        if watched_s < self._settle_s:
            return InboxFile(path, sighting.signature, SETTLING)
        if watched_s < self._settle_s * UNFINISHED_PATIENCE:
            if sighting.unfinished is None:
                sighting.unfinished = looks_unfinished(path, sighting.signature[0])
            if sighting.unfinished:
                wait = Wait("It is empty or cut short, and may still be on its way.", brief=True)
                return InboxFile(path, sighting.signature, wait)
        return InboxFile(path, sighting.signature, None, sighting.since)

    def _sight(self, path: Path, before: dict[Path, _Sighting]) -> _Sighting:
        signature, sighting = signature_of(path), before.get(path)
        if sighting is None or sighting.signature != signature:
            sighting = _Sighting(signature, time.monotonic())
        self._sightings[path] = sighting
        return sighting

    def _recipes_being_saved(self, present: set[Path]) -> list[InboxFile]:
        """Excel deletes a file to save it, so orders wait for a recipe that has just gone."""
        moment = time.monotonic()
        self._recipes_seen_at = {
            path: seen_at
            for path, seen_at in self._recipes_seen_at.items()
            if moment - seen_at < max(self._settle_s, 2.0)
        } | {path: moment for path in present if is_recipe(path)}
        return [InboxFile(p, (0, 0), SETTLING) for p in self._recipes_seen_at if p not in present]


def _held(path: Path, reason: str) -> InboxFile:
    return InboxFile(path, (0, 0), Wait(reason))
