"""What stops a plan from being written as protocols."""

from collections.abc import Callable, Iterator

import numpy as np

from device_profiles.opentrons_hardware import (
    IN_A_WELL_MM,
    TIP_RACK_MM,
    tools,
    under_idle_nozzles,
)
from device_profiles.schema import Opentrons, Profile
from planner.plan import Batch, Moves, Plan, Slot
from planner.problems import Place, Problem, error
from planner.wording import figure


def protocol_problems(plan: Plan, place_of: Callable[[Slot], Place]) -> Iterator[Problem]:
    """`place_of` finds a rack or a plate in the order."""
    profile = plan.order.profile
    if (robot := profile.opentrons) is None:
        return
    slots = [slot for batch in plan.batches for slot in batch.slots]
    for name, slot in {slot.labware.name: slot for slot in reversed(slots)}.items():
        if name not in robot.labware:
            place = place_of(slot) if slot.holder >= 0 else Place(about=f"profile {profile.name}")
            yield _no_load_name(profile, robot, slot, place)
    said = set()
    for batch in plan.batches:
        for slot, why in _in_the_way(profile, robot, batch):
            if (slot.label, slot.labware.name) not in said:
                said.add((slot.label, slot.labware.name))
                yield error(
                    "labware-in-the-way",
                    Place(about=f"{batch.name}, {slot.name} at {slot.label}"),
                    why,
                    f"In the profile, take {slot.label} out of [deck], or give it a front slot in "
                    "opentrons.slots.",
                    "Use lower labware, or mount a 1-channel pipette for these volumes.",
                )


def _no_load_name(profile: Profile, robot: Opentrons, slot: Slot, place: Place) -> Problem:
    wanted = slot.labware
    alike = [
        name
        for name in robot.labware
        if (other := profile.labware[name]).max_ul >= wanted.max_ul
        and (other.rows, other.columns) == (wanted.rows, wanted.columns)
    ]
    key = f"opentrons.labware.{wanted.name}"
    remedies = [
        f"In a profile that extends {profile.name}, set {key}.load_name, or {key}.definition to "
        "the JSON file that Opentrons' Labware Creator makes for it."
    ]
    if alike:
        remedies.append(f"If {slot.name} can be {' or '.join(alike)}, name that as its labware.")
    message = f"{wanted.name} has no load name in {profile.name}, so no protocol can load it."
    return error("no-load-name", place, message, *remedies)


def _in_the_way(profile: Profile, robot: Opentrons, batch: Batch) -> Iterator[tuple[Slot, str]]:
    """Labware that stands as high as the idle nozzles which pass over it."""
    standing = {robot.slots[slot.label]: slot for slot in batch.slots}
    tops_ul = [band.up_to_ul or np.inf for band in profile.channels.bands]
    trips = [step.moves for step in batch.worklists if isinstance(step.moves, Moves)]
    for band, tool in enumerate(tools(profile, by_head=False)):
        if tool is None or not tool.overhangs:
            continue
        entered: set[int] = set()
        for moves in trips:
            own = moves.take(np.searchsorted(tops_ul, moves.volume_ul.round(6)) == band)
            entered.update(own.from_slot.tolist(), own.to_slot.tolist())
        heights_mm = {robot.slots[batch.slots[n].label]: IN_A_WELL_MM for n in sorted(entered)}
        heights_mm |= dict.fromkeys(tool.tips.slots if entered else (), TIP_RACK_MM[robot.robot])
        for visited, free_mm in heights_mm.items():
            for at in under_idle_nozzles(tool.model, visited) or ():
                slot = standing.get(at)
                entry = robot.labware.get(slot.labware.name) if slot else None
                if slot and entry and entry.height_mm >= free_mm:
                    why = (
                        f"{slot.labware.name} stands {figure(entry.height_mm)} mm high in slot "
                        f"{at}. While one nozzle works in slot {visited}, the others pass over it "
                        f"at about {figure(free_mm)} mm."
                    )
                    yield slot, why
