"""What a log says, in its own names for labware and wells."""

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

from planner.problems import InputError, Place, error


class Spot(NamedTuple):
    label: str  # "" where the log gives none, as for the barcode
    barcode: str
    well: str

    def __str__(self) -> str:
        names = f"{self.label} ({self.barcode})" if self.label and self.barcode else ""
        return f"{names or self.label or self.barcode} {self.well}".strip()


class Row(NamedTuple):
    line: int
    source: Spot
    target: Spot | None  # None: it was drawn, and the log shows no dispense
    asked_ul: float
    moved_ul: float | None  # None: the log does not say how much arrived
    status: str = ""  # the instrument's words for a failure
    too_low: bool = False  # the source had too little to give
    left_ul: float | None = None  # in the source afterwards, as measured
    whole_head: bool = False  # the wells are those of the head's first tip


@dataclass(frozen=True)
class Log:
    name: str
    kind: str  # in words: "Echo transfer report"
    rows: tuple[Row, ...] = ()
    run_id: str = ""  # the instrument's own name for the run, where it gives one
    cut_short: bool = False  # so what it lacks may have run all the same
    only_failures: bool = False  # a site may have its reports list nothing else
    by_plate: bool = False  # it may cover only the plates that it names
    numbering: str = "down"  # how it counts wells that it gives as numbers
    survey: tuple[tuple[Spot, float], ...] = ()  # measured volumes in µL
    is_survey: bool = False

    @property
    def identity(self) -> str:
        """The same for a copy, even one that was renamed, or saved again by Excel."""
        parts = self.run_id or (sorted(ascii(row[1:5]) for row in self.rows), self.survey)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:20]


def unreadable(name: str, message: str, line: int | None = None, *remedies: str) -> InputError:
    return InputError(error("unreadable-log", Place(name, row=line), message, *remedies))


def figure_in(text: object, name: str, line: int | None, what: str) -> float:
    """A volume, with either decimal mark."""
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e9:
        raise unreadable(name, f"{what} is {str(text)[:40]!r}, which is not a volume.", line)
    return value


def barcode_in(text: str) -> str:
    """Instruments have words for a barcode that they did not read."""
    text = text.strip()
    unread = ("", "unknownbarcode", "nobarcode", "noread", "n/a", "none")
    return "" if text.strip("-*$").casefold().replace(" ", "") in unread else text
