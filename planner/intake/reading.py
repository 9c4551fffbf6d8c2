"""What intake takes and what it gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from planner.order import Order
from planner.problems import Problem


@dataclass(frozen=True)
class InputFile:
    """An input, read once, so that the bytes planned, hashed and copied are the same."""

    name: str
    content: bytes
    folder: Path | None = None  # where a profile path that it names is looked for


@dataclass(frozen=True)
class ColumnUsed:
    table: Literal["Sources", "Destinations"]
    meaning: str  # the documented name: "Mass"
    header: str  # as the file spells it: "Amount_mg"
    unit: str  # "" for text
    where: str


@dataclass(frozen=True)
class Reading:
    order: Order | None  # None where the input is invalid
    problems: tuple[Problem, ...]
    columns: tuple[ColumnUsed, ...]
    profile_files: tuple[Path, ...] = ()  # the site's files that make up the profile used
