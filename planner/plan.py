"""A solved order: what happens to each tube and well, and the deck loads that do it."""

from dataclasses import dataclass
from typing import Literal

from device_profiles.schema import Labware
from planner.arrays import Bools, Columns, Floats, Ints
from planner.order import Order
from planner.problems import Problem

Status = Literal["planned", "partial", "infeasible"]
Role = Literal["rack", "plate", "trough", "reservoir"]
Well = tuple[int, int]


@dataclass(frozen=True)
class RackPlan:
    strategy: str  # shared, fixed-dilution, individual, or auto for several concentrations
    window: tuple[float, float] | None  # what all its tubes share; the top may be inf
    targets: tuple[float, ...]  # ascending; none where nothing in the rack is served
    reason: str  # why this target, as a phrase: "the preferred concentration"
    # The tubes that set the ends of the window, also where the ends cross, and their limits.
    low_source: int
    high_source: int
    low_limit: str  # a phrase: "the tube would overflow"
    high_limit: str


@dataclass(frozen=True)
class SourcePlans(Columns):
    """One entry per Order.sources entry. Volumes are rounded, and 0 where nothing is added."""

    low: Floats  # the exact window; both NaN where it is empty. high may be inf
    high: Floats
    target: Floats  # NaN: the tube is not touched
    refused: Bools  # not touched because it cannot be served, rather than because nothing is asked
    concentration: Floats  # what the dilution really gives; within tolerance of the target
    dilution_ul: Floats
    topoff_ul: Floats
    dilution_by_head: Bools
    topoff_by_head: Bools


@dataclass(frozen=True)
class Transfers(Columns):
    """One entry per delivery that is made."""

    delivery: Ints  # index into Order.deliveries, ascending
    volume_ul: Floats
    amount: Floats  # what that volume really delivers
    topoff_ul: Floats
    by_head: Bools
    topoff_by_head: Bools


@dataclass(frozen=True)
class Slot:
    """One piece of labware on the deck."""

    role: Role
    index: int  # into Order.racks or Order.plates; -1 for solvent
    name: str  # the rack's, the plate's or the solvent's
    labware: Labware
    label: str  # in the transfer files
    solvent_label: str  # in the dilution and top-off files, which another instrument may run
    fill_ul: float = 0.0  # solvent to pour in before the batch, dead volume included


@dataclass(frozen=True)
class Moves(Columns):
    """Trips of the channels, each within the pipette's range and on its step.

    Ordered by labware, then down the columns; where a well takes several trips of solvent, every
    well has its first before any has its second. Solvent comes from row 0, column 0 of a trough.
    """

    from_slot: Ints  # index into Batch.slots
    from_row: Ints
    from_column: Ints
    to_slot: Ints
    to_row: Ints
    to_column: Ints
    volume_ul: Floats
    source: Ints  # the tube concerned: index into Order.sources
    delivery: Ints  # index into Order.deliveries; -1 for solvent into a tube


@dataclass(frozen=True)
class Stamp:
    """One trip of the head. A corner is the well under the head's first tip."""

    from_slot: int
    from_corner: Well
    to_slot: int
    to_corner: Well
    volume_ul: float
    tips: tuple[Well, ...] | None = None  # the tips to load, by head row and column; None: all


@dataclass(frozen=True)
class Batch:
    """One deck load. The fields from dilution_stamps on are in running order.

    Labware may come back in later batches. Troughs are filled anew for each, and a top-off by the
    channels is in the batch of its transfer unless the troughs run out first.
    """

    name: str  # safe as a folder name
    slots: tuple[Slot, ...]
    dilution_stamps: tuple[Stamp, ...]
    dilutions: Moves
    shake: tuple[int, ...]  # slots of the racks whose dilution ends in this batch
    lift_out: dict[int, tuple[Well, ...]]  # by slot: out before `stamps`, back after them
    stamps: tuple[Stamp, ...]
    transfers: Moves
    contents: Moves  # only once every other transfer has run
    topoff_stamps: tuple[Stamp, ...]
    topoffs: Moves
    mix: tuple[int, ...]  # slots that took a top-off
    dry_down: dict[int, tuple[Well, ...]]  # by slot, in the last batch that holds it

    @property
    def deck(self) -> dict[str, str]:
        return {
            label: slot.name for slot in self.slots for label in (slot.label, slot.solvent_label)
        }


@dataclass(frozen=True)
class Plan:
    """An infeasible plan has its windows and problems, but no targets, transfers or batches."""

    order: Order
    status: Status
    racks: tuple[RackPlan, ...]  # one per Order.racks entry
    sources: SourcePlans
    transfers: Transfers
    batches: tuple[Batch, ...]
    problems: tuple[Problem, ...]  # the planner's; intake reports its own


@dataclass(frozen=True)
class Headroom:
    """The most that one rack can give to one destination, with the rest of the order as it is."""

    rack: int
    plate: str  # as typed; "" in an order with no destinations, for a single transfer
    max_amount: float | None  # per well, at the ordered copies; None: no amount works
    max_copies: int  # at the ordered amount
