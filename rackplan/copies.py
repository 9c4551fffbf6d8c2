"""The copies of its inputs that a run folder keeps, and names for them that clash with nothing."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Literal

import msgspec

from planner.intake.inputs import InputFile, Sheet
from rackplan.file_names import readable_name
from writers.record import InputCopy

Tables = InputFile | list[Sheet]
_Role = Literal["order", "recipe", "scan", "profile"]

# What the run folder's own files and folders are called, or may one day be.
_OWN_NAMES = ("inventory.csv", "inventory.xlsx", "platemap.csv")
_OWN_SUFFIXES = ("", ".json", ".html", ".log")
_LONGEST_STEM = 80


def copies_of(
    order: Tables,
    recipe: Tables | None,
    destinations: InputFile | None,
    scans: Sequence[InputFile],
    profile_files: Sequence[Path],
) -> tuple[tuple[InputCopy, ...], dict[str, bytes]]:
    """A record of each input, and the bytes to put at each path in the run folder."""
    records, copies = [], {}
    taken = set(_OWN_NAMES)
    for role, name, wanted, content in _inputs(order, recipe, destinations, scans, profile_files):
        path, number = wanted, 1
        while str(path).casefold() in taken:
            number += 1
            path = wanted.with_stem(f"{wanted.stem}-{number}")
        taken.add(str(path).casefold())
        records.append(InputCopy(role, name, str(path), hashlib.sha256(content).hexdigest()))
        copies[str(path)] = content
    return tuple(records), copies


def safe_stem(name: str) -> str:
    """A file's name less its suffix, fit to build other names on."""
    return (
        readable_name(PurePosixPath(name).stem[:_LONGEST_STEM], _LONGEST_STEM).lstrip(".")
        or "order"
    )


def _inputs(
    order: Tables,
    recipe: Tables | None,
    destinations: InputFile | None,
    scans: Sequence[InputFile],
    profile_files: Sequence[Path],
) -> Iterator[tuple[_Role, str, PurePosixPath, bytes]]:
    given: list[tuple[_Role, Tables | None]] = [("order", order), ("recipe", recipe)]
    given += [("recipe", destinations)]  # a role that every reader of plan.json knows
    given += [("scan", scan) for scan in scans]
    for role, tables in given:
        if isinstance(tables, InputFile):
            yield role, tables.name, _top_level_name(tables.name), tables.content
        elif tables is not None:
            cells = [{"name": sheet.name, "rows": sheet.rows} for sheet in tables]
            content = msgspec.json.encode({"format": 1, "tables": cells})
            yield role, f"{role} tables", PurePosixPath(f"{role}-tables.json"), content
    for file in profile_files:
        yield "profile", file.name, "profile" / _safe_name(file.name), file.read_bytes()


def _top_level_name(name: str) -> PurePosixPath:
    safe = _safe_name(name)
    return PurePosixPath(f"{safe}.input") if safe.suffix.casefold() in _OWN_SUFFIXES else safe


def _safe_name(name: str) -> PurePosixPath:
    suffix = PurePosixPath(name).suffix
    is_plain = suffix.isascii() and suffix[1:].isalnum() and len(suffix) <= 10
    return PurePosixPath(safe_stem(name) + (suffix if is_plain else ""))
