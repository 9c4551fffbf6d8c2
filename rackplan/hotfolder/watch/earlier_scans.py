"""Finds the rack scans that came with an earlier drop of an order. It runs in the worker."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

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
from rackplan.hotfolder.store.wording import clock_time, printable
from rackplan.hotfolder.watch.plan_request import PlanRequest
from rackplan.hotfolder.watch.previews import preview, read_input
from rackplan.hotfolder.watch.refusing import refuse

if TYPE_CHECKING:
    from planner.intake.inputs import InputFile
    from writers.record import RunRecord

_FOLDERS_SEARCHED = 500  # the newest


@dataclass(frozen=True)
class EarlierScan:
    path: Path
    came_with: Receipt


def _earlier_scans(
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
    newer = [preview(scan, True) for scan in given]
    covered = set[str]().union(*(scan.barcodes for scan in newer))
    rescanned = set[str]().union(*(scan.names for scan in newer))
    found = []
    for scan in sorted(candidates, key=lambda scan: scan.came_with.received, reverse=True):
        with suppress(FileNotFoundError):  # archived meanwhile
            seen = preview(scan.path, True)
            fits = seen.barcodes & listed.barcodes or (
                has_wells and seen.names & listed.names - rescanned
            )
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


def with_earlier_scans(
    request: PlanRequest,
    record: "RunRecord",
    folder: Path,
    inputs: tuple["InputFile", "InputFile | None", list["InputFile"]],
) -> tuple["RunRecord", list["InputFile"]]:
    """Plans again where the order has left a scan behind. Gives the scans that were used."""
    from planner.problems import Place, Remedy, warning
    from rackplan import pipeline
    from rackplan.publish import discard

    order, recipe, scans = inputs
    read = {column.meaning for column in record.columns if column.table == "Sources"}
    has_wells = "Barcode" not in read or not read.isdisjoint(("Well", "Row"))
    found = _earlier_scans(Root(request.root), request.order, request.scans, has_wells=has_wells)
    if not found:
        return record, scans
    every = [*scans, *(read_input(scan.path, request.dropped_in) for scan in found)]
    code, sequel = "earlier-scan", "It is used again, as no newer one came."
    if has_wells and (
        pipeline.check_order(order, recipe=recipe, scans=every, profile=request.profile).status
        == "invalid"
    ):
        if record.status == "invalid":
            return record, scans
        code, sequel = (
            "assumed",
            "It disagrees with the order, so the rack is taken to be put right.",
        )
    else:
        discard(folder)
        folder.mkdir()
        scans = every
        record = pipeline.write_run(
            order, folder, recipe=recipe, scans=scans, profile=request.profile
        )
    notes = [
        warning(
            code,
            Place(printable(scan.path.name)),
            f"This rack scan came with {scan.came_with.order} on "
            f"{clock_time(scan.came_with.received)}. {sequel}",
            "If any tube has been moved since, scan the rack again and drop the scan.",
        )
        for scan in found
    ]
    if code == "assumed" and _stops_if_unsure(order, recipe):
        stop = "It disagrees with the order, and If unsure is stop."
        remedy = Remedy("Scan the rack again, and drop that scan together with the order.")
        errors = [
            replace(
                n, severity="error", message=n.message.replace(sequel, stop), remedies=(remedy,)
            )
            for n in notes
        ]
        return refuse(record, errors, folder), scans
    record = replace(record, problems=(*record.problems, *notes))
    pipeline.write_documents(record, folder)
    return record, scans


def _stops_if_unsure(order: "InputFile", recipe: "InputFile | None") -> bool:
    """For files that have been read without an error."""
    from planner.intake.document import Document
    from planner.intake.files import read_sheets
    from planner.intake.row_problems import Findings
    from planner.intake.tables.settings_rows import combine

    unheard = Findings()
    documents = [Document(read_sheets(file), None, unheard) for file in (recipe, order) if file]
    given = combine([document.entries for document in documents], unheard)
    return given.choice("If unsure", unheard) == "stop"
