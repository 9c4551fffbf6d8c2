"""The solved volumes as batches, each within the deck's capacity and its troughs'."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Ints, any_by, split_by, sum_by
from planner.order import Order, Plate, Rack
from planner.plan import Batch, Moves, Slot, SourcePlans, Stamp, Transfers
from planner.schedule.loads import Load, Room, pack
from planner.schedule.operations import Deck
from planner.schedule.supply import Supply
from planner.schedule.work import Pours, Work


def schedule(order: Order, sources: SourcePlans, transfers: Transfers) -> tuple[Batch, ...]:
    work = Work.of(order, sources, transfers)
    loads, transfer_load = _loads(order, work)
    containers = len(order.racks) + len(order.plates)
    first_load, last_load = (np.zeros(containers, dtype=np.int64) for _ in range(2))
    for number, load in enumerate(loads):
        last_load[_containers(order, load)] = number
    for number, load in reversed(list(enumerate(loads))):
        first_load[load.racks] = number
    delivery_load = np.zeros(len(order.deliveries) + 1, dtype=np.int64)
    delivery_load[transfers.delivery] = transfer_load
    # A tube, or a plate under the head, is topped off once all its transfers are made.
    topoff_load = np.where(
        work.topoffs.by_head | (work.topoffs.delivery < 0),
        last_load[work.topoffs.container],
        delivery_load[work.topoffs.delivery],
    )
    dealt = zip(
        split_by(first_load[work.dilutions.container], len(loads)),
        split_by(transfer_load, len(loads)),
        split_by(topoff_load, len(loads)),
        split_by(last_load[work.dry_down.container], len(loads)),
        strict=True,
    )
    tubes_of = split_by(order.sources.rack, len(order.racks))
    slot_of = np.zeros(containers, dtype=np.int64)
    batches: list[Batch] = []
    for load, (dilutions, moved, topoffs, dried) in zip(loads, dealt, strict=True):
        part = Work(
            work.dilutions.take(dilutions),
            work.transfers.take(moved),
            work.topoffs.take(topoffs),
            work.dry_down.take(dried),
        )
        slots = _slots(order, load)
        slot_of[_containers(order, load)] = np.arange(len(slots))
        deck = Deck(order, [slot.labware for slot in slots], slot_of)
        batches += _batches(deck, slots, part, np.concatenate([tubes_of[r] for r in load.racks]))
    digits = max(3, len(str(len(batches))))
    return tuple(replace(b, name=f"batch-{n:0{digits}}") for n, b in enumerate(batches, start=1))


def _loads(order: Order, work: Work) -> tuple[list[Load], Ints]:
    racks, rack = len(order.racks), order.sources.rack
    solvent = work.dilutions.then(work.topoffs)
    solvent_ul = np.column_stack(
        [
            sum_by(rack[solvent.source], solvent.volume_ul * by, racks)
            for by in (~solvent.by_head, solvent.by_head)
        ]
    )
    handled = np.concatenate([solvent.source, work.transfers.source, work.dry_down.source])
    return pack(
        Room.on(order.profile),
        any_by(rack[handled], handled >= 0, racks),
        solvent_ul,
        rack[work.transfers.source],
        work.transfers.container - racks,
        np.isnan(order.deliveries.amount[work.transfers.delivery]),
    )


def _containers(order: Order, load: Load) -> list[int]:
    return load.racks + [plate + len(order.racks) for plate in load.plates]


def _slots(order: Order, load: Load) -> tuple[Slot, ...]:
    deck, other = order.profile.deck, order.profile.for_solvent.deck
    slots = []
    held: Rack | Plate
    for index, label, solvent_label in zip(load.racks, deck.racks, other.racks, strict=False):
        held = order.racks[index]
        slots.append(Slot("rack", index, held.name, held.labware, label, solvent_label))
    for index, label, solvent_label in zip(load.plates, deck.plates, other.plates, strict=False):
        held = order.plates[index]
        slots.append(Slot("plate", index, held.name, held.labware, label, solvent_label))
    return tuple(slots)


@dataclass(frozen=True)
class Additions:
    """One solvent stage, with each trip's from_slot standing for a vessel of its supply."""

    stamps: list[Stamp]
    moves: Moves

    @classmethod
    def drawn(cls, deck: Deck, pours: Pours, reservoirs: Supply, troughs: Supply) -> "Additions":
        stamps = deck.solvent_stamps(pours.take(pours.by_head))
        moves = deck.solvent_moves(pours.take(~pours.by_head))
        head = deck.order.profile.for_solvent.head
        all_tips = head.rows * head.columns if head else 0
        drawn_ul = [s.volume_ul * (len(s.tips) if s.tips else all_tips) for s in stamps]
        vessels = reservoirs.draw(np.array(drawn_ul)).tolist()
        return cls(
            [replace(s, from_slot=vessel) for s, vessel in zip(stamps, vessels, strict=True)],
            replace(moves, from_slot=troughs.draw(moves.volume_ul)),
        )

    def out_of(self, reservoirs: dict[int, int], troughs: dict[int, int]) -> "Additions":
        """Those from the given vessels, with the vessels' slots put in."""
        slot = np.full(len(self.moves), -1, dtype=np.int64)
        for vessel, number in troughs.items():
            slot[self.moves.from_slot == vessel] = number
        stamps = [s for s in self.stamps if s.from_slot in reservoirs]
        return Additions(
            [replace(stamp, from_slot=reservoirs[stamp.from_slot]) for stamp in stamps],
            replace(self.moves, from_slot=slot).take(slot >= 0),
        )

    @property
    def into(self) -> tuple[int, ...]:
        stamped = {stamp.to_slot for stamp in self.stamps}
        return tuple(sorted(stamped.union(np.unique(self.moves.to_slot).tolist())))


def _batches(deck: Deck, slots: tuple[Slot, ...], work: Work, tubes_here: Ints) -> Iterator[Batch]:
    """One batch, or one for each filling of the troughs where the solvent does not fit in one."""
    order, instrument = deck.order, deck.order.profile.for_solvent
    labels, labware = instrument.deck, instrument.labware
    troughs = Supply("trough", labels.troughs, labware.get(labels.trough_labware))
    reservoirs = Supply("reservoir", labels.reservoirs, labware.get(labels.reservoir_labware))
    dilutions = Additions.drawn(deck, work.dilutions, reservoirs, troughs)
    diluted_at = max(troughs.filling, reservoirs.filling)
    troughs.wait_for(diluted_at)
    reservoirs.wait_for(diluted_at)
    topoffs = Additions.drawn(deck, work.topoffs, reservoirs, troughs)
    last = max(troughs.filling, reservoirs.filling)

    for filling in range(last + 1):
        in_troughs = troughs.slots(filling, order.settings.solvent)
        in_reservoirs = reservoirs.slots(filling, order.settings.solvent)
        trough_slots = {vessel: n for n, vessel in enumerate(in_troughs, len(slots))}
        reservoir_slots = {v: n for n, v in enumerate(in_reservoirs, len(slots) + len(in_troughs))}
        diluting = dilutions.out_of(reservoir_slots, trough_slots)
        topping = topoffs.out_of(reservoir_slots, trough_slots)
        moved = work.transfers if filling == diluted_at else work.transfers.take(slice(0))
        dried = work.dry_down if filling == last else work.dry_down.take(slice(0))
        contents = np.isnan(order.deliveries.amount[moved.delivery])
        stamps, lift_out = deck.transfer_stamps(moved.take(moved.by_head), tubes_here)
        yield Batch(
            name="",
            slots=(*slots, *in_troughs.values(), *in_reservoirs.values()),
            dilution_stamps=tuple(diluting.stamps),
            dilutions=diluting.moves,
            shake=dilutions.into if filling == diluted_at else (),
            lift_out=lift_out,
            stamps=tuple(stamps),
            transfers=deck.transfer_moves(moved.take(~moved.by_head & ~contents)),
            contents=deck.transfer_moves(moved.take(contents)),
            topoff_stamps=tuple(topping.stamps),
            topoffs=topping.moves,
            mix=topping.into,
            dry_down=deck.by_slot(dried.container, dried.row, dried.column),
        )
