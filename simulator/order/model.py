"""What a run was ordered to do, as the simulator holds it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import msgspec
import numpy as np

from device_profiles.schema import Labware, Profile
from simulator.arrays import Bools, Floats, Ints, Texts
from simulator.order.past import EarlierRun, Ledger, Measurement

Stage = Literal["dilute", "transfer", "topoff"]
Role = Literal["rack", "plate", "trough", "reservoir"]  # a place on the deck, whatever is in it
Index = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
Quantity = Annotated[float, msgspec.Meta(ge=0)]
Position = tuple[Index, Index]  # row and column, from 0


class Units(msgspec.Struct, frozen=True):
    amount: str
    concentration: str


class Rack(msgspec.Struct, frozen=True):
    name: str
    labware: Index
    empty_wells: tuple[Position, ...]
    rest_is_empty: bool


class Plate(msgspec.Struct, frozen=True):
    name: str
    labware: Index
    added: bool = False  # by the planner, for intermediates or a supply of solvent


class Slot(msgspec.Struct, frozen=True):
    role: Role
    holder: int  # into the racks followed by the plates; -1 for solvent
    label: str
    solvent_label: str
    labware: Index
    fill_ul: Quantity


class _Step(msgspec.Struct, frozen=True, tag_field="do"):
    pass


class Worklist(_Step, frozen=True, tag="run"):
    path: str
    stage: Stage
    by_head: bool
    sha256: str
    lines: Index = 0  # as written; 0 where the run does not say
    instrument: Literal["main", "solvent"] | None = None  # None: as the stage implies
    section: str = ""  # its part of a file that holds all steps of the batch

    @property
    def on_main(self) -> bool:
        return self.instrument == "main" if self.instrument else self.stage == "transfer"


class Mix(_Step, frozen=True, tag="mix"):
    slots: tuple[Index, ...]


class LiftOut(_Step, frozen=True, tag="lift_out"):
    slot: Index
    wells: tuple[Position, ...]


class PutBack(_Step, frozen=True, tag="put_back"):
    pass


class Prefill(_Step, frozen=True, tag="prefill"):
    wells: tuple[Index, ...]
    volumes_ul: tuple[Quantity, ...]


Step = Worklist | Mix | LiftOut | PutBack | Prefill


class Batch(msgspec.Struct, frozen=True):
    name: str
    deck: tuple[Slot, ...]
    steps: tuple[Step, ...]
    side_files: dict[str, str]

    @property
    def files(self) -> list[Worklist]:
        return [step for step in self.steps if isinstance(step, Worklist)]


@dataclass(frozen=True)
class Sources:
    rack: Ints
    row: Ints
    column: Ints
    compound: Texts
    barcode: Texts
    liquid: Ints  # the first tube that holds the same compound
    amount: Floats  # NaN: not known
    volume_ul: Floats
    max_ul: Floats
    dead_ul: Floats
    max_concentration: Floats  # NaN: no limit
    target: Floats  # NaN: the tube is to be left alone
    final_concentration: Floats
    dry_down: Bools
    amount_unknown: Bools  # a liquid of unknown strength, whose amount stands at 0
    is_solvent: Bools


@dataclass(frozen=True)
class Wells:
    plate: Ints
    row: Ints
    column: Ints
    final_ul: Floats
    initial_ul: Floats
    initial_amount: Floats  # of the liquid of its first delivery
    max_ul: Floats
    min_ul: Floats
    dead_ul: Floats  # NaN: it may not be drawn from
    dry_down: Bools
    intermediate: Bools
    solvent_only: Bools
    kept: Bools
    assay_ul: Floats  # NaN in these three: none
    max_added_ul: Floats
    backfill_ul: Floats
    backfill_to_largest: Bools
    left_out: Bools

    @cached_property
    def backfilled(self) -> Bools:
        backfilled: Bools = self.backfill_to_largest | ~np.isnan(self.backfill_ul)
        return backfilled


@dataclass(frozen=True)
class Deliveries:
    """What a well is to end with of a source's liquid, however that gets there."""

    well: Ints
    source: Ints
    amount: Floats
    final_concentration: Floats
    volume_ul: Floats  # NaN: not ordered by volume
    into_liquid: Bools
    instead_ul: Floats  # NaN: it is to get what was ordered
    left_out: Bools

    @cached_property
    def by_volume(self) -> Bools:
        by_volume: Bools = ~(np.isnan(self.volume_ul) & np.isnan(self.instead_ul))
        return by_volume

    @cached_property
    def contents(self) -> Bools:
        contents: Bools = np.isnan(self.amount) & ~self.by_volume & ~self.into_liquid
        return contents


@dataclass(frozen=True)
class Past:
    """The runs that this one finishes. Pouring them gives the state that it starts from."""

    runs: tuple[EarlierRun, ...]
    batches: tuple[Batch, ...]
    moves: Ledger
    measurements: tuple[Measurement, ...]
    flagged: dict[str, tuple[int, ...]]  # vessels that are known not to end as ordered, by note


@dataclass(frozen=True)
class Order:
    format: int  # 1 or 2, whose rules it is judged by. Format 3 is one of these with a past
    status: str
    units: Units
    tolerance: float
    solvent: str
    keeps_tips: bool  # a named tip may be used again, where it carries nothing over
    profile: Profile
    labware: tuple[Labware, ...]
    racks: tuple[Rack, ...]
    plates: tuple[Plate, ...]
    sources: Sources
    wells: Wells
    deliveries: Deliveries
    batches: tuple[Batch, ...]
    past: Past | None = None

    @cached_property
    def in_added_plate(self) -> Bools:
        """For each well."""
        return np.array([plate.added for plate in self.plates], dtype=np.bool_)[self.wells.plate]

    def holder(self, index: int) -> Rack | Plate:
        racks = len(self.racks)
        return self.racks[index] if index < racks else self.plates[index - racks]

    def instrument(self, file: Worklist) -> Profile:
        """The one that runs the file."""
        return self.profile if file.on_main else self.profile.for_solvent
