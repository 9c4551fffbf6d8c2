"""What a reader makes of a worklist, whatever its format: columns of aspirations and dispenses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from device_profiles.schema import Pipette, Profile
from simulator.arrays import Bools, Floats, Ints
from simulator.faults import FaultLog, at_line


@dataclass(frozen=True)
class Records:
    """Aspirations, or dispenses, in the file's own words. None: the format does not say."""

    line: Ints
    volume_ul: Floats  # of one tip. NaN where it could not be read, which has been reported
    label: list[str] | None
    position: list[str] | None
    barcode: list[str] | None = None
    labware_type: list[str] | None = None
    tube_barcode: list[str] | None = None
    liquid_class: list[str] | None = None

    def __len__(self) -> int:
        return len(self.line)

    def place(self, row: int) -> list[str]:
        return [column[row] for column in (self.label, self.barcode, self.position) if column]

    def take(self, rows: Ints) -> Self:
        columns: dict[str, Any] = {
            name: [column[row] for row in rows] if isinstance(column, list) else column[rows]
            for name, column in vars(self).items()
            if column is not None
        }
        return replace(self, **columns)


@dataclass(frozen=True)
class Cycles:
    """The work of one pipette. A cycle is an aspiration and the dispenses that empty it."""

    aspirates: Records
    dispenses: Records
    cycle: Ints  # per dispense: its aspiration
    tip: Ints  # per aspiration: a number that changes when the tip does
    queue: Ints  # per aspiration: cycles run in this order, and in any order where it is equal
    queue_is_forced: bool = True  # False where it is only the order of the rows
    position_style: str | None = None  # "down" or "selection"; None: the labware's own
    by_head: bool = False
    channels_in_turn: int = 1  # a kept tip may be that of any of this many cycles before
    names_tips: bool = False  # the file says which tip is kept, so each can be followed
    only_solvent: bool = False  # the format itself says so
    tip_name: list[str] | None = None  # per aspiration, as the profile's bands name tips
    loaded_tips: list[str] | None = None  # per cycle of the head, a 1 or a 0 for each tip

    def in_place(self) -> Bools:
        """Per aspiration: a kept tip puts it straight back, which is a mix."""
        found = np.zeros(len(self.aspirates), dtype=np.bool_)
        kept = np.append(False, np.diff(self.tip) == 0)
        for dispense in np.flatnonzero(kept[self.cycle]).tolist():
            cycle = self.cycle[dispense]
            found[cycle] = self.aspirates.place(cycle) == self.dispenses.place(dispense)
        return found


@dataclass(frozen=True)
class Context:
    """The file being checked, the instrument that would run it, and where findings go."""

    path: str
    instrument: Profile
    faults: FaultLog
    warnings: FaultLog
    lone: bool = False  # from any tool and with no order, so only the format's own rules apply

    def pipette(self, by_head: bool) -> Pipette:
        head = self.instrument.head
        return head if by_head and head else self.instrument.channels

    def fault(self, code: str, line: int, message: str) -> None:
        self.faults.add(code, at_line(self.path, line), message)

    def warn(self, code: str, line: int, message: str) -> None:
        self.warnings.add(code, at_line(self.path, line), message)

    def fault_each(
        self, code: str, failing: Bools, lines: Ints, message: Callable[[int], str]
    ) -> None:
        self.faults.add_each(code, failing, lambda i: at_line(self.path, lines[i]), message)

    def warn_each(
        self, code: str, failing: Bools, lines: Ints, message: Callable[[int], str]
    ) -> None:
        self.warnings.add_each(code, failing, lambda i: at_line(self.path, lines[i]), message)
