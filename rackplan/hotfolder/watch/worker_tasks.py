"""What the worker does. The planner is imported inside each task, so the watcher stays small."""

import importlib
import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from rackplan.file_names import readable_name
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.wording import clock_time, printable
from rackplan.hotfolder.watch.earlier_scans import earlier_scans
from rackplan.hotfolder.watch.previews import preview, read_input

if TYPE_CHECKING:
    from planner.intake.inputs import InputFile
    from planner.order import Order
    from writers.record import RunRecord


@dataclass(frozen=True)
class PlanRequest:
    order: Path
    recipe: Path | None
    scans: tuple[Path, ...]
    profile: str | None
    dropped_in: Path  # where a profile file that the order names is looked for
    root: Path


def warm_up() -> None:
    for module in (
        "rackplan.pipeline",
        "planner.intake.sources.scan_file",
        "rackplan.hotfolder.watch.fingerprint",
    ):
        importlib.import_module(module)


def blank_workbook() -> bytes:
    from writers.blank_order import blank_order

    return blank_order()


def plan(request: PlanRequest, folder: Path, receipt: Receipt) -> Receipt:
    """Write the run, or the reasons for turning the order away, into a new `folder`."""
    from planner.problems import InputError
    from rackplan import pipeline
    from rackplan.hotfolder.watch.fingerprint import fingerprint
    from rackplan.publish import discard

    discard(folder)  # left by a worker that died
    folder.mkdir()
    beside = request.dropped_in
    try:
        _require_known_profile(request)
        order = read_input(request.order, beside)
        recipe = read_input(request.recipe, beside) if request.recipe else None
        scans = [read_input(scan, beside) for scan in request.scans]
    except InputError as error:
        record = pipeline.refusal(printable(request.order.name), error.problems)
        pipeline.write_documents(record, folder)
        return _turned_away(receipt, record)
    record = pipeline.write_run(order, folder, recipe=recipe, scans=scans, profile=request.profile)
    record, scans = _with_earlier_scans(request, record, folder, (order, recipe, scans))
    if record.plan and record.status != "infeasible":
        site_files = (copy.sha256 for copy in record.inputs if copy.role == "profile")
        ordered = record.plan.order
        if scans:
            ordered = _without_what_scans_vouch_for(ordered, order, recipe, request.profile)
        same = fingerprint(ordered, site_files)
        return msgspec.structs.replace(receipt, outcome=record.status, fingerprint=same)
    if any("profile" in problem.code for problem in record.problems):
        _require_readable_profiles(beside)
        again = pipeline.check_order(order, recipe=recipe, scans=scans, profile=request.profile)
        if again.problems != record.problems:
            raise OSError("a profile could not be read for a moment")
    marked_copy = _write_marked_copy(order, record, folder)
    return msgspec.structs.replace(_turned_away(receipt, record), marked_copy=marked_copy)


def with_late_scans(request: PlanRequest, late: list[Path]) -> PlanRequest | None:
    """A run's request with those of `late` that hold its tubes. None unless they contradict it."""
    from planner.intake.read import read_order

    listed = preview(request.order, True).barcodes
    seen = {scan: preview(scan, True).barcodes for scan in (*request.scans, *late)}
    if not (own := [scan for scan in late if seen[scan] & listed]):
        return None
    kept = [old for old in request.scans if all(seen[old].isdisjoint(seen[new]) for new in own)]

    def places(scans: Sequence[Path]) -> object:
        order = read_order(
            read_input(request.order, request.dropped_in),
            recipe=read_input(request.recipe, request.dropped_in) if request.recipe else None,
            scans=[read_input(scan, request.dropped_in) for scan in scans],
            profile=request.profile,
        ).order
        return order and [
            getattr(order.sources, name).tolist() for name in ("rack", "row", "column")
        ]

    before = places(request.scans)
    if before is None or before == places([*kept, *own]):
        return None
    return replace(request, scans=(*kept, *own))


def _with_earlier_scans(
    request: PlanRequest,
    record: "RunRecord",
    folder: Path,
    inputs: tuple["InputFile", "InputFile | None", list["InputFile"]],
) -> tuple["RunRecord", list["InputFile"]]:
    """Plans again where the order has left a scan behind. Gives the scans that were used."""
    from planner.problems import Place, warning
    from rackplan import pipeline
    from rackplan.publish import discard

    order, recipe, scans = inputs
    read = {column.meaning for column in record.columns if column.table == "Sources"}
    has_wells = "Barcode" not in read or not read.isdisjoint(("Well", "Row"))
    found = earlier_scans(Root(request.root), request.order, request.scans, has_wells=has_wells)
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
    record = replace(record, problems=(*record.problems, *notes))
    pipeline.write_documents(record, folder)
    return record, scans


def _without_what_scans_vouch_for(
    scanned: "Order", file: "InputFile", recipe: "InputFile | None", profile: str | None
) -> "Order":
    """A scan that only confirms an order does not make it another one."""
    from planner.intake.read import read_order

    alone = read_order(file, recipe=recipe, profile=profile).order
    if alone and [rack.name for rack in alone.racks] == [rack.name for rack in scanned.racks]:
        return replace(scanned, racks=alone.racks)
    return scanned


def _require_known_profile(request: PlanRequest) -> None:
    """Rejects an order whose inbox folder names no profile, and blames the folder."""
    from device_profiles import ProfileError, load_profile, profile_names
    from planner.problems import InputError, Place, error

    if request.profile is None:
        return
    try:
        load_profile(request.profile, beside=request.dropped_in)
    except ProfileError:
        _require_readable_profiles(request.dropped_in)
        known = profile_names()
        if request.profile.casefold() not in map(str.casefold, known):
            raise InputError(
                error(
                    "bad-profile",
                    Place(about=f"Inbox folder {printable(request.profile)}"),
                    "A folder in the inbox chooses the instrument, and none has this name.",
                    f"Drop the order in a folder named after its instrument: {', '.join(known)}.",
                    "Drop it in the inbox itself, to use its own Profile setting.",
                )
            ) from None


def _require_readable_profiles(beside: Path) -> None:
    """Raises OSError where a site's profiles are out of reach, rather than wrong."""
    from device_profiles import FOLDER_VARIABLE

    folders = [Path(part) for part in os.environ.get(FOLDER_VARIABLE, "").split(os.pathsep) if part]
    for folder in [*folders, beside] if beside.is_dir() else folders:
        try:
            for file in folder.iterdir():
                if file.suffix.lower() == ".toml" and file.is_file():
                    file.open("rb").close()
        except OSError as error:
            raise OSError(f"the profiles in {folder} cannot be read ({error.strerror})") from error


def _turned_away(receipt: Receipt, record: "RunRecord") -> Receipt:
    errors = [problem for problem in record.problems if problem.severity == "error"]
    place = errors[0].place
    if place.file == record.title:  # shown beside the reason, which a long name would crowd out
        place = replace(place, file="")
    where = str(place) if place.file else str(place)[:1].upper() + str(place)[1:]
    reason = ": ".join(filter(None, (where, errors[0].message.partition("\n")[0])))
    more = f" (And {len(errors) - 1:,} more.)" if len(errors) > 1 else ""
    shown = printable(reason if len(reason) <= 300 else reason[:297] + "...")
    racks = tuple(rack.name for rack in record.plan.order.racks[:20]) if record.plan else ()
    return msgspec.structs.replace(receipt, outcome=record.status, reason=shown + more, racks=racks)


def _write_marked_copy(order: "InputFile", record: "RunRecord", folder: Path) -> str:
    from writers.marked_order import marked_order

    content = None
    with suppress(Exception):  # the report says what to change, and must not be lost over this
        content = marked_order(order, record.problems)
    if content is None:
        return ""
    taken = {entry.name.casefold() for entry in folder.iterdir()}
    stem = readable_name(Path(order.name).stem, 60)
    names = (f"{stem}-marked{f'-{n}' if n > 1 else ''}.xlsx" for n in itertools.count(1))
    name = next(name for name in names if name.casefold() not in taken)
    (folder / name).write_bytes(content)
    return name
