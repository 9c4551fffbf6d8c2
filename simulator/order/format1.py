"""Format 1 in the terms of format 2. Its batches list files, and imply the steps between them."""

import msgspec

from simulator.order.checks import require
from simulator.order.model import (
    Batch,
    Index,
    LiftOut,
    Mix,
    Position,
    PutBack,
    Quantity,
    Role,
    Slot,
    Step,
    Worklist,
)


class Format1Slot(msgspec.Struct):
    role: Role
    index: int  # into the racks or into the plates, as the role says
    label: str
    solvent_label: str
    labware: Index
    fill_ul: Quantity
    lift_out: tuple[Position, ...]


class Format1Batch(msgspec.Struct):
    name: str
    deck: tuple[Format1Slot, ...]
    files: tuple[Worklist, ...]
    side_files: dict[str, str]

    def with_steps(self, racks: int, plates: int) -> Batch:
        holders = {"rack": range(racks), "plate": range(racks, racks + plates)}
        deck = []
        for slot in self.deck:
            holder = -1
            if slot.role in holders:
                known = 0 <= slot.index < len(holders[slot.role])
                require(known, f"{slot.label} of {self.name} holds no known {slot.role}")
                holder = holders[slot.role][slot.index]
            deck.append(
                Slot(slot.role, holder, slot.label, slot.solvent_label, slot.labware, slot.fill_ul)
            )
        return Batch(self.name, tuple(deck), self._steps(), self.side_files)

    def _steps(self) -> tuple[Step, ...]:
        """The racks are mixed before the transfers, and tubes are out while the head transfers."""
        mix = Mix(tuple(n for n, slot in enumerate(self.deck) if slot.role == "rack"))
        lifts = [LiftOut(n, slot.lift_out) for n, slot in enumerate(self.deck) if slot.lift_out]
        steps: list[Step] = []
        for file in self.files:
            if file.stage != "transfer":
                steps.append(file)
            else:
                steps += [mix, *lifts, file, PutBack()] if file.by_head else [mix, file]
        if lifts and lifts[0] not in steps:  # no file needs it, but it must still be possible
            steps += [*lifts, PutBack()]
        return tuple(steps)
