"""Which labware stands on the deck together.

Racks and plates are places here: what is drawn from stands in a rack's place, and what is filled in
a plate's. Both are numbered as in Order.holders.
"""

from dataclasses import dataclass, field

import numpy as np

from device_profiles.schema import Profile
from planner.arrays import Bools, Floats, Ints, split_by
from planner.rack_groups import families
from planner.schedule.trips import usable_ul


@dataclass
class Load:
    racks: list[int] = field(default_factory=list)
    plates: list[int] = field(default_factory=list)
    solvent_ul: Floats = field(default_factory=lambda: np.zeros(2))  # by the channels, by the head


@dataclass(frozen=True)
class Room:
    racks: int
    plates: int
    solvent_ul: Floats

    @classmethod
    def on(cls, profile: Profile) -> "Room":
        instrument = profile.for_solvent
        decks, deck = (profile.deck, instrument.deck), instrument.deck
        vessels = ((deck.troughs, deck.trough_labware), (deck.reservoirs, deck.reservoir_labware))
        solvent_ul = [
            len(labels) * usable_ul(instrument.labware[name]) if labels else 0.0
            for labels, name in vessels
        ]
        return cls(
            min(len(each.racks) for each in decks),
            min(len(each.plates) for each in decks),
            np.array(solvent_ul),
        )

    def takes(self, load: Load, racks: int, plates: set[int], solvent_ul: Floats) -> bool:
        return (
            len(load.racks) + racks <= self.racks
            and len(plates.union(load.plates)) <= self.plates
            and bool((load.solvent_ul + solvent_ul <= self.solvent_ul).all())
        )


def pack(
    room: Room, used: Bools, solvent_ul: Floats, rack: Ints, plate: Ints, contents: Bools
) -> tuple[list[Load], Ints]:
    """The deck loads, and the load of each transfer (given by its rack, plate and kind).

    Racks that feed one plate come in order and, if they fit, together. A rack with more plates
    than the deck holds stays for several loads, and gives up its contents in the last of them.
    """
    plates = int(plate.max(initial=0)) + 1
    codes, visit = np.unique((rack * 2 + contents) * plates + plate, return_inverse=True)
    visit_plate, visit_is_contents = (codes % plates).tolist(), codes // plates % 2 == 1
    visits_of = [visits.tolist() for visits in split_by(codes // plates // 2, len(used))]
    load_of_visit = np.zeros(len(codes), dtype=np.int64)
    loads = [Load()]

    def make_room(members: list[int]) -> None:
        needed = {visit_plate[each] for member in members for each in visits_of[member]}
        fits = room.takes(loads[-1], len(members), needed, solvent_ul[members].sum(axis=0))
        if loads[-1].racks and not fits:
            loads.append(Load())

    for family in split_by(families(len(used), rack, plate), len(used)):
        members = family[used[family]].tolist()
        if len(members) > 1:
            make_room(members)
        for member in members:
            make_room([member])
            loads[-1].racks.append(member)
            loads[-1].solvent_ul += solvent_ul[member]
            visits = visits_of[member]
            emptied_into = {visit_plate[each] for each in visits if visit_is_contents[each]}
            visits.sort(key=lambda v: (visit_is_contents[v], visit_plate[v] in emptied_into))
            for each in visits:
                if visit_plate[each] not in loads[-1].plates:
                    if len(loads[-1].plates) == room.plates:
                        loads.append(Load([member], [], solvent_ul[member].copy()))
                    loads[-1].plates.append(visit_plate[each])
                load_of_visit[each] = len(loads) - 1
    return [load for load in loads if load.racks], load_of_visit[visit]
