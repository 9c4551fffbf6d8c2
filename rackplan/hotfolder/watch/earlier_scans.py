"""Finds the rack scans that came with an earlier drop of an order. It runs in the worker."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rackplan.hotfolder.store.disk import changed_at, subfolders
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import (
    DROPPED_AGAIN,
    RECEIPT,
    Damaged,
    Receipt,
    fetch,
    order_key,
)
from rackplan.hotfolder.watch.previews import preview

_FOLDERS_SEARCHED = 500  # the newest


@dataclass(frozen=True)
class EarlierScan:
    path: Path
    came_with: Receipt


def earlier_scans(
    root: Root, order: Path, given: Sequence[Path], *, has_wells: bool
) -> list[EarlierScan]:
    """The newest scan of each of the order's tubes that `given` does not cover.

    For tubes with no wells any scan is better than a guess. An order that has its own wells gets
    only the scans of its own rejection, since an old one could vouch for a position that is in use.
    """
    folders = [f for f in subfolders(root.rejected) if not (has_wells and _is_mended(f))]
    folders += [] if has_wells else subfolders(root.runs)
    candidates = [
        scan
        for scan in _scans_in(sorted(folders, key=changed_at)[-_FOLDERS_SEARCHED:])
        if not has_wells or order_key(scan.came_with.order) == order_key(order.name)
    ]
    if not candidates:
        return []
    listed = preview(order, True)
    covered = set[str]().union(*(preview(scan, True).barcodes for scan in given))
    found = []
    for scan in sorted(candidates, key=lambda scan: scan.came_with.received, reverse=True):
        with suppress(FileNotFoundError):  # archived meanwhile
            seen = preview(scan.path, True)
            fits = seen.barcodes & listed.barcodes or (has_wells and seen.names & listed.names)
            if seen.is_scan and fits and seen.barcodes.isdisjoint(covered):
                found.append(scan)
                covered |= seen.barcodes
    return found


def _is_mended(folder: Path) -> bool:
    return (folder / DROPPED_AGAIN).exists()


def _scans_in(folders: Iterable[Path]) -> Iterator[EarlierScan]:
    for folder in folders:
        with suppress(FileNotFoundError, NotADirectoryError):  # not the watcher's, or archived
            files = sorted((folder / "original").iterdir())
            if len(files) > 1 and (receipt := _receipt(folder)):
                own = receipt.order.rpartition("/")[2]
                yield from (EarlierScan(f, receipt) for f in files if f.name != own and f.is_file())


def _receipt(folder: Path) -> Receipt | None:
    try:
        return fetch(folder / RECEIPT, Receipt)
    except Damaged:
        return None
