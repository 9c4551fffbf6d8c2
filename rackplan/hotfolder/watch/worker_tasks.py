"""What the worker does. The planner is imported inside each task, so the watcher stays small."""

import importlib
import itertools
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from rackplan.file_names import readable_name
from rackplan.hotfolder.stock import loads
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.runs import Run
from rackplan.hotfolder.store.wording import printable
from rackplan.hotfolder.watch.earlier_scans import with_earlier_scans
from rackplan.hotfolder.watch.plan_request import PlanRequest
from rackplan.hotfolder.watch.previews import read_input
from rackplan.hotfolder.watch.refusing import refuse

if TYPE_CHECKING:
    from planner.intake.inputs import InputFile
    from planner.order import Order
    from writers.record import RunRecord


def warm_up() -> None:
    for module in (
        "rackplan.pipeline",
        "planner.intake.sources.scan_file",
        "rackplan.hotfolder.watch.fingerprint",
        "rackplan.hotfolder.stock.orders",
    ):
        importlib.import_module(module)


def blank_workbook() -> bytes:
    from writers.blank_order import blank_order

    return blank_order()


def plan(request: PlanRequest, folder: Path, receipt: Receipt) -> Receipt:
    """Write the run, or the reasons for turning the order away, into a new `folder`."""
    from planner.problems import InputError
    from rackplan import pipeline
    from rackplan.hotfolder.results.recognise import is_result
    from rackplan.hotfolder.stock.orders import OrderAndStock
    from rackplan.hotfolder.watch.fingerprint import fingerprint
    from rackplan.publish import discard

    discard(folder)  # left by a worker that died
    folder.mkdir()
    beside = request.dropped_in
    try:
        if is_result(request.order, request.profile, beside):
            return _take_result(request, folder, receipt)
        _require_known_profile(request)
        order = read_input(request.order, beside)
        recipe = read_input(request.recipe, beside) if request.recipe else None
        scans = [read_input(scan, beside) for scan in request.scans]
    except InputError as error:
        discard(folder)
        folder.mkdir()
        record = pipeline.refusal(printable(request.order.name), error.problems)
        pipeline.write_documents(record, folder)
        return _turned_away(receipt, record)
    stock = OrderAndStock(Root(request.root), order)
    order = stock.order
    record = pipeline.write_run(order, folder, recipe=recipe, scans=scans, profile=request.profile)
    record, scans = with_earlier_scans(request, record, folder, (order, recipe, scans))
    stock.keep_copy(folder)
    overrules = any(problem.code == "replaces-stock" for problem in record.problems)
    is_planned = record.status in ("planned", "partial")
    site_files = [copy.sha256 for copy in record.inputs if copy.role == "profile"]
    # An order that was planned before is a duplicate, though its run has since changed its tubes.
    if stock.is_from_stock:
        receipt = msgspec.structs.replace(
            receipt, fingerprint=stock.fingerprint(recipe, request.profile, site_files)
        )
    elif record.plan:
        ordered = record.plan.order
        if is_planned:
            if scans:
                ordered = _without_what_scans_vouch_for(ordered, order, recipe, request.profile)
            marks = ["Source state = order"] if overrules else []
            receipt = msgspec.structs.replace(
                receipt, fingerprint=fingerprint(ordered, [*site_files, *marks])
            )
        if not overrules and (problem := stock.contradiction(ordered)):
            record, is_planned = refuse(record, [problem], folder), False
    if is_planned:
        return msgspec.structs.replace(receipt, outcome=record.status)
    if any("profile" in problem.code for problem in record.problems):
        _require_readable_profiles(beside)
        again = pipeline.check_order(order, recipe=recipe, scans=scans, profile=request.profile)
        if again.problems != tuple(p for p in record.problems if p.code != "earlier-scan"):
            raise OSError("a profile could not be read for a moment")
    marked_copy = _write_marked_copy(order, record, folder)
    return msgspec.structs.replace(_turned_away(receipt, record), marked_copy=marked_copy)


def _take_result(request: PlanRequest, folder: Path, receipt: Receipt) -> Receipt:
    from rackplan.hotfolder.results.dropped import take_result
    from rackplan.hotfolder.results.recognise import tables_of
    from rackplan.logs.read import require_small

    require_small(printable(request.order.name), request.order.stat().st_size)
    file = read_input(request.order, request.dropped_in)
    tables = tables_of(request.profile, request.dropped_in)
    return take_result(Root(request.root), file, tables, folder, receipt)


def catch_up_with_loads(root: Path, runs: list[Run]) -> None:
    loads.catch_up(Root(root), StockRecord(Root(root)), runs)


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
