"""What the simulator hands back."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


class OrderFileError(Exception):
    """A run's order.json is missing, damaged or too new, so nothing can be replayed."""


@dataclass(frozen=True)
class Fault:
    code: str  # kebab-case, listed in docs/reference/problems.md
    where: str  # "worklists/batch-001/2-transfer.gwl, line 12", or a well: "R1 E2, CPD-0012"
    message: str

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


@dataclass(frozen=True)
class Findings:
    faults: tuple[Fault, ...]  # the first few of each kind, in the order in which they arose
    fault_count: int  # all of them, listed or not
    warnings: tuple[Fault, ...]  # capped in the same way; they do not fail the check
    warning_count: int
    operations: int  # dispenses by the channels, plus cycles of the head

    @property
    def ok(self) -> bool:
        return self.fault_count == 0


@dataclass(frozen=True)
class Replay(Findings):
    """A whole run, poured.

    `inventory` has one entry per listed tube, then one per plate well and liquid in it.
    Its columns are rack_or_plate, well, compound, barcode, volume_ul, amount, amount_unit,
    concentration, concentration_unit and dry_down. Volumes are as poured, before any dry-down.
    What is not known, such as the concentration of a dry tube, is NaN.

    `platemap` has one entry per destination well and compound ordered in it. Its columns are plate,
    well, role, compound, concentration, concentration_unit, solvent_percent, ordered_concentration,
    volume_ul, in_tolerance and note.
    """

    batches: int
    files: int
    inventory: dict[str, NDArray[Any]]
    platemap: dict[str, NDArray[Any]] = field(default_factory=dict)
    flagged: int = 0  # tubes and wells that a reconciled run itself says do not end as ordered


@dataclass(frozen=True)
class LabwareTotal:
    label: str
    aspirated_ul: float
    dispensed_ul: float
    wells: int  # how many of its positions the worklist uses


@dataclass(frozen=True)
class WorklistCheck(Findings):
    """A lone worklist, read without knowing what its labware holds."""

    totals: tuple[LabwareTotal, ...]  # in the order in which the labels first appear
