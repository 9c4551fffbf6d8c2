"""The zip archive that an .xlsx or .ods file is."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from planner.intake import size_limits
from planner.intake.files import errors

BLOCK_BYTES = 1 << 18
MAX_PARTS = 10 * size_limits.MAX_SHEETS
ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    ValueError,
    OverflowError,
)


class Archive:
    """Parts by name, in any case and with either slash, as Excel finds them."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {_key(part.filename): part for part in archive.infolist()}
        self._opened: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def blocks(self, name: str) -> Iterator[bytes]:
        """A part's bytes. zipfile never gives more than the declared size, and checks the CRC."""
        key = _key(name)
        if key not in self._parts:
            raise errors.damaged(f"its part {name} is missing")
        if key in self._opened:  # rereading parts would get round the limit on unpacked size
            raise errors.damaged(f"its part {name} is used twice")
        self._opened.add(key)
        if self._parts[key].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise errors.damaged("it is packed in a way that spreadsheet programs do not use")
        try:
            with self._archive.open(self._parts[key]) as stream:
                while block := stream.read(BLOCK_BYTES):
                    yield block
        except ZIP_FAULTS as fault:
            raise errors.damaged(f"its part {name} cannot be unpacked") from fault


@contextmanager
def open_archive(content: bytes) -> Iterator[Archive]:
    if content.count(b"PK\x01\x02") > MAX_PARTS:
        raise errors.wrong_format("an archive of very many files")
    try:
        archive = zipfile.ZipFile(BytesIO(content))
    except ZIP_FAULTS as fault:
        raise errors.damaged("it begins as a workbook does, but is not whole") from fault
    with archive:
        if any(part.flag_bits & 1 for part in archive.infolist()):
            raise errors.password_protected()
        _check_unpacked_size(archive.infolist(), len(content))
        yield Archive(archive)


def _check_unpacked_size(parts: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    unpacked_bytes = sum(part.file_size for part in parts)
    size = f"The workbook's unpacked size is {errors.megabytes(unpacked_bytes)}"
    if unpacked_bytes > size_limits.MAX_UNPACKED_BYTES:
        limit = errors.megabytes(size_limits.MAX_UNPACKED_BYTES)
        raise errors.over_limit(f"{size}; the limit is {limit}.")
    ratio = unpacked_bytes // packed_bytes
    if (
        unpacked_bytes > size_limits.PACKING_RATIO_FROM_BYTES
        and ratio > size_limits.MAX_PACKING_RATIO
    ):
        raise errors.over_limit(
            f"{size}, {ratio:,} times that of the file; "
            f"the limit is {size_limits.MAX_PACKING_RATIO} times."
        )


def _key(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()
