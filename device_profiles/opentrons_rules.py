"""What an Opentrons profile must satisfy to be a real robot. Each rule yields (key, message)."""

import re
from collections.abc import Iterator

from device_profiles.faults import Fault, nearest_hint
from device_profiles.opentrons_definitions import disagreement
from device_profiles.opentrons_hardware import (
    FIXED_TRASH,
    FROM_ABOVE,
    PIPETTES,
    band_spans,
    mounted,
    slots_of,
    tip_size_ul,
    tools,
    under_idle_nozzles,
)
from device_profiles.schema import Opentrons, Profile, every_text

_LOAD_NAME = re.compile(r"[a-z0-9._]+")


def opentrons_faults(profile: Profile) -> Iterator[Fault]:
    robot, other = profile.opentrons, profile.solvent_instrument
    if other and (robot or other.opentrons):
        yield "solvent.instrument", "an Opentrons protocol is a whole batch, on one robot."
    elif robot is None:
        for table in ("worklist", "stamps"):
            if getattr(profile, table).writer == "opentrons":
                yield f"{table}.writer", "needs an [opentrons] table. Extend opentrons-flex."
    else:
        yield from _unsupported(profile)
        yield from _labware(profile, robot)
        faults = [*_mounts(robot), *_slots(profile, robot)] or [*_bands(profile)]
        yield from faults or dict.fromkeys(_room_for_nozzles(profile, robot))


def _unsupported(profile: Profile) -> Iterator[Fault]:
    channels, head = profile.channels, profile.head
    if profile.worklist.template or profile.stamps.template:
        yield "worklist.template", "a protocol is written only by the shipped template."
    if channels.count != 1 or channels.contactless:
        yield "channels.count", "must be 1, with tips. An 8-channel pipette is the [head]."
    if profile.deck.trough_positions != 1:
        yield "deck.trough_positions", "must be 1: the pipette draws from the trough's well A1."
    if head and head.partial_tips:
        yield "head.partial_tips", "must be false: the head takes all of its tips."
    if head and (head.rows, head.columns) not in ((8, 1), (8, 12)):
        yield "head", "must have 8 rows, and 1 or 12 columns."
    for key, pipette in (("channels", channels), ("head", head)):
        for band in pipette.bands if pipette else ():
            if any(every_text(band.liquid_class)) or band.solvent_class not in (None, FROM_ABOVE):
                yield f"{key}.bands", f"the only class here is solvent_class = '{FROM_ABOVE}'."


def _mounts(robot: Opentrons) -> Iterator[Fault]:
    known = [name for name, model in PIPETTES.items() if model.robot == robot.robot]
    for mount, name in mounted(robot).items():
        if name not in known:
            hint = nearest_hint(name, known)
            yield f"opentrons.{mount}", f"'{name}' is not a pipette of the {robot.robot}. {hint}"
        elif PIPETTES[name].nozzles == 96 and list(mounted(robot)) != ["left"]:
            yield f"opentrons.{mount}", 'it takes both mounts: make it left, and set right = "".'


def _slots(profile: Profile, robot: Opentrons) -> Iterator[Fault]:
    deck, known = profile.deck, slots_of(robot.robot)
    labels = (*deck.racks, *deck.plates, *deck.troughs, *deck.reservoirs)
    if missing := [label for label in labels if label not in robot.slots]:
        yield "opentrons.slots", f"needs the slot of {', '.join(missing)}."
    placed = [(f"opentrons.slots.{label}", slot) for label, slot in robot.slots.items()]
    for number, rack in enumerate(robot.tips, 1):
        key = f"opentrons.tips[{number}]"
        placed += [(f"{key}.slots", slot) for slot in rack.slots]
        if not rack.slots:
            yield f"{key}.slots", "needs at least one slot."
        if not (tip_size_ul(rack) and _LOAD_NAME.fullmatch(rack.load_name + rack.adapter)):
            yield key, "must name one of the vendor's tip racks, such as opentrons_96_tiprack_20ul."
    if robot.robot == "Flex":
        placed.append(("opentrons.trash", robot.trash))
        if robot.trash.endswith("2"):
            yield "opentrons.trash", "a trash bin stands in column 1 or 3."
    elif robot.trash:
        yield "opentrons.trash", 'must be "": the trash of an OT-2 is fixed.'
    first_at: dict[str, str] = {}
    for key, slot in placed:
        if slot not in known:
            yield key, f"'{slot}' is not a slot of the {robot.robot}: {', '.join(known)}."
        elif slot in first_at:
            yield key, f"slot {slot} is taken by {first_at[slot]}."
        first_at.setdefault(slot, key)


def _bands(profile: Profile) -> Iterator[Fault]:
    for by_head in (False, True) if profile.head else (False,):
        for span, tool in zip(band_spans(profile, by_head), tools(profile, by_head), strict=True):
            tip, least_ul, most_ul = span
            if tool is None and least_ul <= most_ul:
                yield (
                    "head.bands" if by_head else "channels.bands",
                    f"no mounted pipette{' of that shape' if by_head else ''} moves "
                    f"{round(least_ul, 4):g} to {most_ul:g} µL with a tip '{tip}' of "
                    "opentrons.tips. All 96 tips need a rack on an adapter, and fewer need one "
                    "without.",
                )


def _room_for_nozzles(profile: Profile, robot: Opentrons) -> Iterator[Fault]:
    deck = profile.deck
    tall = {FIXED_TRASH, *(slot for rack in robot.tips for slot in rack.slots)}
    for tool in tools(profile, by_head=False):
        if tool is None or not tool.overhangs:
            continue
        labels = (*deck.racks, *deck.plates, *deck.troughs)
        visited = [(f"opentrons.slots.{label}", robot.slots[label]) for label in labels]
        for key, slot in visited + [("opentrons.tips", slot) for slot in tool.tips.slots]:
            under = under_idle_nozzles(tool.model, slot)
            lead = f"one nozzle of the {tool.mount} pipette must work alone in slot {slot}"
            if under is None:
                yield key, f"{lead}, and cannot reach all of it."
            elif hit := sorted(tall.intersection(under)):
                yield key, f"{lead}, and the others would hit what stands in slot {hit[0]}."


def _labware(profile: Profile, robot: Opentrons) -> Iterator[Fault]:
    for name, entry in robot.labware.items():
        key = f"opentrons.labware.{name}"
        if (ours := profile.labware.get(name)) is None:
            yield key, f"there is no labware '{name}'. {nearest_hint(name, profile.labware)}"
        elif entry.definition and (why := disagreement(entry.definition_text, ours)):
            yield key, f"{entry.definition} {why}"
        if not _LOAD_NAME.fullmatch(entry.load_name):
            yield key, "needs a definition, or a load_name of small letters, digits, . and _."
