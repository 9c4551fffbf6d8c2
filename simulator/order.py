"""What a run was ordered to do, as the simulator holds it."""

from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec

from device_profiles.schema import Labware, Profile
from simulator.arrays import Bools, Floats, Ints, Texts

Stage = Literal["dilute", "transfer", "topoff"]
Index = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
Quantity = Annotated[float, msgspec.Meta(ge=0)]
Well = tuple[Index, Index]  # row and column, from 0


class Units(msgspec.Struct, frozen=True):
    amount: str
    concentration: str


class Rack(msgspec.Struct, frozen=True):
    name: str
    labware: Index
    empty_wells: tuple[Well, ...]
    rest_is_empty: bool


class Plate(msgspec.Struct, frozen=True):
    name: str
    labware: Index


class Slot(msgspec.Struct, frozen=True):
    role: Literal["rack", "plate", "trough", "reservoir"]
    index: int
    label: str
    solvent_label: str
    labware: Index
    fill_ul: Quantity
    lift_out: tuple[Well, ...]


class File(msgspec.Struct, frozen=True):
    path: str
    stage: Stage
    by_head: bool
    sha256: str
    lines: Index = 0  # as written; 0 where the run does not say


class Batch(msgspec.Struct, frozen=True):
    name: str
    deck: tuple[Slot, ...]
    files: tuple[File, ...]
    side_files: dict[str, str]


@dataclass(frozen=True)
class Sources:
    rack: Ints
    row: Ints
    column: Ints
    compound: Texts
    barcode: Texts
    amount: Floats  # NaN: not known
    volume_ul: Floats
    max_ul: Floats
    dead_ul: Floats
    max_concentration: Floats  # NaN: no limit
    target: Floats  # NaN: the tube is to be left alone
    final_concentration: Floats
    dry_down: Bools


@dataclass(frozen=True)
class Deliveries:
    plate: Ints
    row: Ints
    column: Ints
    source: Ints
    amount: Floats  # NaN: contents
    final_concentration: Floats
    final_ul: Floats
    initial_ul: Floats
    initial_amount: Floats
    max_ul: Floats
    min_ul: Floats
    dry_down: Bools


@dataclass(frozen=True)
class Order:
    status: str
    units: Units
    tolerance: float
    solvent: str
    profile: Profile
    labware: tuple[Labware, ...]
    racks: tuple[Rack, ...]
    plates: tuple[Plate, ...]
    sources: Sources
    deliveries: Deliveries
    batches: tuple[Batch, ...]

    def instrument(self, file: File) -> Profile:
        """The one that runs the file."""
        return self.profile if file.stage == "transfer" else self.profile.for_solvent
