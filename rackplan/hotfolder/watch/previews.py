"""A look into a dropped file, in the worker. The planner is imported only there."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from rackplan.hotfolder.store.wording import printable

if TYPE_CHECKING:
    from planner.intake.inputs import InputFile

_BARCODE = re.compile(r"[A-Za-z]{0,6}\d{5,}")


@dataclass(frozen=True)
class FilePreview:
    """Enough of a file's content to match rack scans with their orders."""

    is_scan: bool = False
    barcodes: frozenset[str] = frozenset()  # without their leading zeros
    names: frozenset[str] = frozenset()  # a scan's rack names; in an order, every cell's text
    is_result: bool = False  # a log, a survey or a note, which goes with no other file

    def is_foreign_to(self, order: "FilePreview") -> bool:
        """Whether this scan, which shares no barcode with `order`, is plainly of other racks."""
        can_tell = order.barcodes or (self.names and order.names)
        return bool(can_tell) and self.names.isdisjoint(order.names)


def preview(path: Path, with_barcodes: bool, profile: str | None = None) -> FilePreview:
    from planner.intake.files import read_sheets
    from planner.intake.inputs import ShownNumber
    from planner.intake.sources.scan_file import looks_like_scan, read_scan
    from planner.problems import InputError
    from rackplan.hotfolder.results.recognise import is_result

    if is_result(path, profile, path.parent):
        return FilePreview(is_result=True)
    try:
        file = read_input(path, path.parent)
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
    return FilePreview(is_scan, barcodes, frozenset(rack_key(name) for name in names if name))


def rack_key(name: str) -> str:
    return name.casefold().lstrip("0")


def read_input(path: Path, beside: Path) -> "InputFile":
    """A file that cannot be reached raises OSError: that is no fault of the order."""
    from planner.intake.files import load
    from planner.problems import InputError

    try:
        return replace(load(path), name=printable(path.name), folder=beside)
    except InputError as error:
        if isinstance(error.__cause__, OSError):
            raise error.__cause__ from None
        raise
