"""Groups the inbox's files into submissions: an order with its profile, recipe and rack scans."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

from rackplan.hotfolder.watch import previews as previewing
from rackplan.hotfolder.watch.inbox import InboxFile, Wait, is_recipe, unreadable
from rackplan.hotfolder.watch.previews import FilePreview
from rackplan.hotfolder.watch.worker import Crash, Worker

_LARGEST_SCAN_BYTES = 4_000_000
_SCANNERS_SUFFIXES = {".csv", ".tsv", ".txt"}
TOGETHER_S = 60.0  # files that came this close were dropped by one person
NO_ORDER = Wait(
    "It is a rack scan, and waits for its order to be dropped beside it. If that order has "
    "already been planned, the scan shows nothing against it, or has none of its barcodes."
)


@dataclass(frozen=True)
class Submission:
    order: InboxFile
    profile: str | None
    recipe: InboxFile | None
    scans: tuple[InboxFile, ...]
    again_from: Path | None = None  # the inbox folder of an order that lies in its run by now

    @property
    def files(self) -> tuple[InboxFile, ...]:
        return (self.order, *self.scans, *([self.recipe] if self.recipe else []))


class SubmissionSorter:
    def __init__(self, inbox: Path, worker: Worker) -> None:
        self._inbox, self._worker = inbox, worker
        self._previews: dict[tuple[Path, object, bool], FilePreview] = {}

    def sort(self, files: list[InboxFile]) -> tuple[list[Submission], dict[Path, Wait]]:
        """The submissions that are ready, and what each of the other files is waiting for."""
        present = {(file.path, file.signature) for file in files}
        self._previews = {key: seen for key, seen in self._previews.items() if key[:2] in present}
        recipes: dict[Path, list[InboxFile]] = defaultdict(list)
        by_folder: dict[Path, list[InboxFile]] = defaultdict(list)
        for file in files:
            (recipes if is_recipe(file.path) else by_folder)[file.path.parent].append(file)
        submissions, waits = [], dict[Path, Wait]()
        for folder, beside in by_folder.items():
            waits |= {file.path: file.wait for file in beside if file.wait}
            if all(file.wait for file in beside):
                continue
            recipe = next((recipes[f] for f in self._recipe_folders(folder) if f in recipes), [])
            profile = self._profile_of(folder)
            for order, scans in self._pair(beside, waits):
                if wait := _wait_for(recipe, scans):
                    waits |= {file.path: wait for file in (order, *scans) if not file.wait}
                else:
                    submissions.append(
                        Submission(order, profile, next(iter(recipe), None), tuple(scans))
                    )
        return submissions, waits

    def _profile_of(self, folder: Path) -> str | None:
        return next(iter(folder.relative_to(self._inbox).parts), None)

    def _recipe_folders(self, folder: Path) -> Iterator[Path]:
        """Nearest first, and no higher than the profile's folder."""
        yield folder
        while self._inbox not in (folder, folder.parent):
            folder = folder.parent
            yield folder

    def _pair(
        self, files: list[InboxFile], waits: dict[Path, Wait]
    ) -> list[tuple[InboxFile, list[InboxFile]]]:
        """The orders that are ready, each with its scans. Adds the rest to `waits`."""
        previews = {}
        # A scan and one order that came together leave nothing to decide.
        with_barcodes = len(files) > 2 or any(
            _came_before(*pair) for pair in permutations(files, 2)
        )
        for file in files:
            try:
                previews[file] = self._preview(file, with_barcodes)
            except OSError as error:
                previews[file] = FilePreview()
                waits.setdefault(file.path, unreadable(error))
        scans_of: dict[InboxFile, list[InboxFile]] = {
            f: [] for f in files if not previews[f].is_scan
        }
        orders = [file for file in scans_of if not previews[file].is_result]
        for scan in (file for file in files if previews[file].is_scan):
            owners = _owners(scan, orders, previews)
            if not owners:
                waits.setdefault(scan.path, NO_ORDER)
            elif len(owners) == 1:
                scans_of[owners[0]].append(scan)
            else:
                wait = Wait(
                    f"The rack scan {scan.path.name} could belong to more than one order. Start "
                    f"its name with its order's, such as {owners[0].path.stem}-scan"
                    f"{scan.path.suffix}."
                )
                for file in (scan, *owners):
                    waits.setdefault(file.path, wait)
        for file in orders:  # a file still arriving under an order's name may be that order's scan
            if (arriving := waits.get(file.path)) and arriving.brief and _from_a_scanner(file):
                for order in _named_after(file, [o for o in orders if not o.wait and o != file]):
                    waits.setdefault(order.path, _behind(file, arriving))
        for order, scans in scans_of.items():
            for scan in scans if order.path in waits else ():
                waits.setdefault(scan.path, _behind(order, waits[order.path]))
        return [(order, scans) for order, scans in scans_of.items() if order.path not in waits]

    def _preview(self, file: InboxFile, with_barcodes: bool) -> FilePreview:
        size = file.signature[0]
        # Reading a workbook that Excel is saving can make the save fail.
        if not 0 < size <= _LARGEST_SCAN_BYTES or (file.wait and not _from_a_scanner(file)):
            return FilePreview()
        key = (file.path, file.signature, with_barcodes)
        if key not in self._previews:
            try:
                self._previews[key] = self._worker.call(
                    previewing.preview, file.path, with_barcodes, self._profile_of(file.path.parent)
                )
            except Crash:
                self._previews[key] = FilePreview()  # planning it will say what happened
        return self._previews[key]


def _owners(
    scan: InboxFile, orders: list[InboxFile], previews: dict[InboxFile, FilePreview]
) -> list[InboxFile]:
    """The orders that a scan may belong to: by name, else by barcodes, else any it may fit."""
    barcodes = previews[scan].barcodes
    return (
        _named_after(scan, orders)
        or [order for order in orders if not barcodes.isdisjoint(previews[order].barcodes)]
        or [
            order
            for order in orders
            if not (_came_before(scan, order) and previews[scan].is_foreign_to(previews[order]))
        ]
    )


def _came_before(scan: InboxFile, order: InboxFile) -> bool:
    """Whether the scan came so much earlier that it may be someone else's.

    A wrong scan that came with an order has to reject it, but someone else's must not.
    """
    return not (scan.wait or order.wait) and order.still_since - scan.still_since > TOGETHER_S


def _named_after(scan: InboxFile, orders: list[InboxFile]) -> list[InboxFile]:
    """`a-1 scan.csv` is named after `a-1.xlsx` rather than `a.xlsx`; `a-10.csv` is not."""
    name = scan.path.name.casefold()
    stems = {order: order.path.stem.casefold() for order in orders}
    fitting = [
        o for o, s in stems.items() if name.startswith(s) and not name[len(s) :][:1].isalnum()
    ]
    longest = max((len(stems[order]) for order in fitting), default=0)
    return [order for order in fitting if len(stems[order]) == longest]


def _from_a_scanner(file: InboxFile) -> bool:
    return file.path.suffix.casefold() in _SCANNERS_SUFFIXES


def _wait_for(recipes: list[InboxFile], scans: list[InboxFile]) -> Wait | None:
    for file in (*recipes, *scans):
        if file.wait:
            return _behind(file, file.wait)
    if len(recipes) > 1:
        names = " and ".join(sorted(file.path.name for file in recipes))
        return Wait(f"Its folder has more than one recipe ({names}). Keep one.")
    return None


def _behind(file: InboxFile, wait: Wait) -> Wait:
    return replace(wait, reason=f"Waiting for {file.path.name}. {wait.reason}")
