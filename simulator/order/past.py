"""What happened before a run that finishes another: every earlier move, and what became of it."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Self

import msgspec
import numpy as np

from simulator.arrays import Bools, Floats, Ints

SOLVENT, NOTHING = -1, -2  # in place of a vessel: a trough, and what an idle tip enters


class Doubt(IntEnum):
    NONE = 0
    UNSURE = 1  # it may or may not have run
    IN_TIP = 2  # it was drawn, and may or may not have arrived


@dataclass(frozen=True)
class Ledger:
    """One entry for each tip of each dispense, in running order."""

    batch: Ints
    step: Ints  # of its batch
    from_line: Ints
    to_line: Ints
    from_cell: Ints
    to_cell: Ints
    source: Ints  # a vessel
    target: Ints
    queue: Ints
    queue_is_forced: Bools
    asked_ul: Floats
    excess_ul: Floats
    mix_ul: Floats  # of the mix that its tip makes afterwards
    mix_cycles: Ints
    done_ul: Floats  # arrived
    lost_ul: Floats  # left its source, and did not arrive
    open_ul: Floats  # still to be moved
    doubt: Ints
    too_low: Bools  # the instrument found too little in its source

    def __len__(self) -> int:
        return len(self.batch)

    @classmethod
    def dtypes(cls) -> dict[str, type]:
        kinds: dict[Any, type] = {Ints: np.int64, Floats: np.float64, Bools: np.bool_}
        return {field.name: kinds[field.type] for field in fields(cls)}

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns: dict[str, Any] = {
            name: np.concatenate([np.zeros(0, dtype), *(getattr(part, name) for part in parts)])
            for name, dtype in cls.dtypes().items()
        }
        return cls(**columns)

    def take(self, rows: Bools | Ints | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def by_step(self) -> dict[tuple[int, int], slice]:
        """The rows of each batch and step that has any."""
        starts = np.flatnonzero(np.diff(self.batch, prepend=-1) | np.diff(self.step, prepend=-1))
        ends = [*starts[1:].tolist(), len(self)]
        return {
            (int(self.batch[start]), int(self.step[start])): slice(start, end)
            for start, end in zip(starts.tolist(), ends, strict=False)
        }


class Measurement(msgspec.Struct, frozen=True):
    """Volumes that an instrument measured. The concentrations stay as they were."""

    after_batch: int
    vessels: tuple[int, ...]
    volumes_ul: tuple[float, ...]


class EarlierRun(msgspec.Struct, frozen=True):
    name: str
    batches: int  # how many of the earlier batches are its own
    logs: tuple[str, ...] = ()  # what identifies each log that it was reconciled with
