"""What the worker does. The planner is imported inside each task, so the watcher stays small."""

import importlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.wording import printable
from writers.safe_text import safe_file_name

if TYPE_CHECKING:
    from planner.intake.inputs import InputFile
    from planner.order import Order
    from writers.record import RunRecord

_BARCODE = re.compile(r"[A-Za-z]{0,6}\d{5,}")


@dataclass(frozen=True)
class FilePreview:
    """Enough of a file's content to match rack scans with their orders."""

    is_scan: bool = False
    barcodes: frozenset[str] = frozenset()  # without their leading zeros
    names: frozenset[str] = frozenset()  # a scan's rack names; in an order, every cell's text

    def is_foreign_to(self, order: "FilePreview") -> bool:
        """Whether this scan, which shares no barcode with `order`, is plainly of other racks."""
        can_tell = order.barcodes or (self.names and order.names)
        return bool(can_tell) and self.names.isdisjoint(order.names)


@dataclass(frozen=True)
class PlanRequest:
    order: Path
    recipe: Path | None
    scans: tuple[Path, ...]
    profile: str | None
    dropped_in: Path  # where a profile file that the order names is looked for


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


def preview(path: Path, with_barcodes: bool) -> FilePreview:
    from planner.intake.files import read_sheets
    from planner.intake.inputs import ShownNumber
    from planner.intake.sources.scan_file import looks_like_scan, read_scan
    from planner.problems import InputError

    try:
        file = _read(path, path.parent)
        sheets = read_sheets(file) if with_barcodes else []
    except InputError:
        return FilePreview()
    cells = (cell for sheet in sheets for row in sheet.rows for cell in row)
    texts = (cell.shown if isinstance(cell, ShownNumber) else str(cell) for cell in cells)
    plain = {text.strip().removesuffix(".0") for text in texts}
    barcodes = frozenset(text.lstrip("0") for text in plain if _BARCODE.fullmatch(text))
    is_scan = looks_like_scan(file)
    if is_scan and with_barcodes:
        names = {spot.rack for spot in read_scan(file).spots}
    else:
        names = plain | {sheet.name for sheet in sheets}
    return FilePreview(is_scan, barcodes, frozenset(n.casefold().lstrip("0") for n in names if n))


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
        order = _read(request.order, beside)
        recipe = _read(request.recipe, beside) if request.recipe else None
        scans = [_read(scan, beside) for scan in request.scans]
    except InputError as error:
        record = pipeline.refusal(printable(request.order.name), error.problems)
        pipeline.write_documents(record, folder)
        return _turned_away(receipt, record)
    record = pipeline.write_run(order, folder, recipe=recipe, scans=scans, profile=request.profile)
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


def _read(path: Path, beside: Path) -> "InputFile":
    """A file that cannot be reached raises OSError: that is no fault of the order."""
    from planner.intake.files import load
    from planner.problems import InputError

    try:
        return replace(load(path), name=printable(path.name), folder=beside)
    except InputError as error:
        if isinstance(error.__cause__, OSError):
            raise error.__cause__ from None
        raise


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
    return msgspec.structs.replace(receipt, outcome=record.status, reason=shown + more)


def _write_marked_copy(order: "InputFile", record: "RunRecord", folder: Path) -> str:
    from writers.marked_order import marked_order

    content = None
    with suppress(Exception):  # the report says what to change, and must not be lost over this
        content = marked_order(order, record.problems)
    if content is None:
        return ""
    taken = [entry.name for entry in folder.iterdir()]
    name = safe_file_name(f"{Path(order.name).stem[:60]}-marked.xlsx", taken=taken)
    (folder / name).write_bytes(content)
    return name
