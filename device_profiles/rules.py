"""What a profile's keys must satisfy together. Each rule yields (key, message)."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from device_profiles.faults import Fault, nearest_hint
from device_profiles.format_rules import format_faults
from device_profiles.opentrons_rules import opentrons_faults
from device_profiles.schema import Deck, Pipette, Profile, Solvent, VolumeRange, every_text
from device_profiles.shape import Document

STEP_DECIMALS = 6
KEYS_OF_WRITER = {
    "csv": (
        "columns",
        "kept_tip_columns",
        "delimiter",
        "decimal_mark",
        "volume_unit",
        "trim_zeros",
        "lines_above",
        "header",
        "schema_ini",
    ),
    "gwl": ("wash", "rack_barcodes", "plate_barcodes", "tube_barcodes"),
    "mca": ("sites", "load_tips", "get_tips", "drop_tips"),
}


def broken_rules(profile: Profile) -> Iterator[Fault]:
    yield from _name(profile)
    yield from _pipettes(profile)
    yield from _channels(profile)
    yield from _solvent(profile)
    yield from _labware(profile)
    yield from _deck(profile)
    yield from _two_decks(profile)
    yield from opentrons_faults(profile)
    if "opentrons" not in (profile.worklist.writer, profile.stamps.writer):
        yield from format_faults(profile)


def unused_keys(document: Document, profile: Profile) -> Iterator[Fault]:
    """Keys in the profile's own file that would have no effect."""
    for table, layout in (("worklist", profile.worklist), ("stamps", profile.stamps)):
        if table == "stamps" and profile.head is None:
            continue
        for key in document.get(table, {}):
            for writer, keys in KEYS_OF_WRITER.items():
                if key in keys and writer != layout.writer:
                    message = f"is for writer = '{writer}', but the writer is '{layout.writer}'."
                    if key.endswith("_barcodes"):
                        message += " In a CSV, add a column with a barcode field."
                    yield f"{table}.{key}", message


def _name(profile: Profile) -> Iterator[Fault]:
    if not profile.name.strip() or not profile.name.isprintable():
        yield "name", "must be one line of text."


def _pipettes(profile: Profile) -> Iterator[Fault]:
    for key, pipette in (("channels", profile.channels), ("head", profile.head)):
        if pipette:
            yield from _range(key, pipette)
            yield from _bands(f"{key}.bands", pipette.bands, pipette.max_ul)


def _channels(profile: Profile) -> Iterator[Fault]:
    channels, layout = profile.channels, profile.worklist
    working = channels.working
    if len(set(working)) < len(working) or max(working, default=0) > channels.count:
        yield "channels.working", f"must list channels from 1 to {channels.count}, each once."
    if channels.multi_dispense and layout.writer == "csv":
        yield "channels.multi_dispense", "a CSV cannot write one aspiration for several wells."
    if channels.excess_ul and not channels.multi_dispense:
        yield "channels.excess_ul", "is for multi_dispense = true."
    if layout.writer == "gwl":
        needs = {"tip_mask": bool(working), "aspirate_volume": channels.multi_dispense}
        for field, needed in needs.items():
            if needed and not layout.writes(field):
                yield "worklist.template", f"must write each row's {field}, for these [channels]."
    if channels.max_ul_from and not channels.contactless:
        yield "channels.max_ul_from", "is for contactless = true."
    for name in channels.max_ul_from.keys() - profile.labware.keys():
        hint = nearest_hint(name, profile.labware)
        yield "channels.max_ul_from", f"there is no labware '{name}'. {hint}"


def _range(key: str, pipette: Pipette | Solvent) -> Iterator[Fault]:
    low, high, step = pipette.min_ul, pipette.max_ul, pipette.step_ul
    if round(step, STEP_DECIMALS) != step:
        yield f"{key}.step_ul", f"{step!r} has more than {STEP_DECIMALS} decimals."
    elif low > high:
        yield f"{key}.min_ul", f"{low:g} is above max_ul, {high:g}."
    elif _fewest_steps(pipette) > _most_steps(pipette):
        yield f"{key}.step_ul", f"no multiple of {step:g} lies between {low:g} and {high:g} µL."


def _fewest_steps(pipette: Pipette | Solvent) -> int:
    return max(1, math.ceil(round(pipette.min_ul / pipette.step_ul, 6)))


def _most_steps(pipette: Pipette | Solvent) -> int:
    return math.floor(round(pipette.max_ul / pipette.step_ul, 6))


def _bands(key: str, bands: tuple[VolumeRange, ...], max_ul: float) -> Iterator[Fault]:
    ends = [band.up_to_ul or math.inf for band in bands]
    if not bands:
        yield key, "needs at least one band."
    elif any(lower >= upper for lower, upper in pairwise(ends)):
        yield key, "up_to_ul must rise from band to band, and only the last may leave it out."
    elif ends[-1] < max_ul:
        yield key, f"the last band ends at {ends[-1]:g} µL, short of max_ul, {max_ul:g}."
    if len({band.tip_type is None for band in bands}) > 1:
        yield key, "give tip_type in every band or in none."
    typed = {(band.tip, band.tip_type) for band in bands if band.tip_type is not None}
    if len({tip_type for _, tip_type in typed}) < len(typed):
        yield key, "bands with the same tip_type must name the same tip."
    if any(not band.tip.strip() for band in bands):
        yield key, "a tip needs a name."


def _solvent(profile: Profile) -> Iterator[Fault]:
    solvent, instrument = profile.solvent, profile.for_solvent
    if solvent is None:
        return
    if instrument.channels.contactless:
        yield (
            "solvent",
            "a contactless instrument adds none. Name one that does as solvent.instrument.",
        )
        return
    if faults := list(_range("solvent", solvent)):
        yield from faults
        return
    two_trips_ul = 2 * _fewest_steps(solvent) * solvent.step_ul
    twice = f"{two_trips_ul:g} µL, twice min_ul in whole steps"
    if _most_steps(solvent) < 2 * _fewest_steps(solvent):
        yield "solvent.max_ul", f"must be at least {twice}, so that any volume splits into trips."
    trough = instrument.labware.get(instrument.deck.trough_labware)
    if trough and trough.kind == "trough" and 0 < trough.max_ul - trough.dead_ul < two_trips_ul:
        yield f"labware.{trough.name}", f"must hold at least {twice}, above its dead volume."
    bands = instrument.channels.bands
    if bands and (end := bands[-1].up_to_ul) and end < solvent.max_ul:
        yield (
            "solvent.max_ul",
            f"is above the channels' last band, which ends at {end:g} µL. It does not follow "
            f"channels.max_ul: set max_ul = {end:g} under [solvent], or add a larger band.",
        )
    if instrument.head:
        bands += instrument.head.bands
    classes = {name for band in bands for name in every_text(band.classes(True)) if name}
    for name in solvent.free_dispense:
        if name not in classes:
            hint = nearest_hint(name, sorted(classes)) if classes else "No band names a class."
            yield "solvent.free_dispense", f"no band adds solvent with the class '{name}'. {hint}"


def _labware(profile: Profile) -> Iterator[Fault]:
    for name, labware in profile.labware.items():
        key = f"labware.{name}"
        if not re.fullmatch(r"\w([\w .+-]*\w)?", name):
            yield key, "a labware name has only letters, digits, spaces and . + - _ inside it."
        if labware.dead_ul >= labware.max_ul:
            yield f"{key}.dead_ul", f"must be below max_ul, {labware.max_ul:g}."
        if labware.kind == "trough" and (labware.rows, labware.columns) != (1, 1):
            yield key, "a trough is one compartment. Its places for tips are deck.trough_positions."
        if labware.liftable and labware.kind != "tubes":
            yield f"{key}.liftable", "only tubes can be lifted out."
    for name in _repeated(list(profile.labware)):
        yield f"labware.{name}", "differs from another labware's name only in case."


def _deck(profile: Profile) -> Iterator[Fault]:
    deck = profile.deck
    needed = {"racks": deck.racks, "plates": deck.plates}
    if profile.solvent and profile.solvent_instrument is None:
        needed["troughs"] = deck.troughs
    for key, labels in needed.items():
        if not labels:
            yield f"deck.{key}", "needs at least one label."
    labels = (*deck.racks, *deck.plates, *deck.troughs, *deck.reservoirs)
    if any(not label.strip() for label in labels):
        yield "deck", "a label is blank."
    for label in _repeated(list(labels)):
        yield "deck", f"the label '{label}' is used twice."
    troughs = [name for name, entry in profile.labware.items() if entry.kind == "trough"]
    for key in ("trough_labware", "reservoir_labware"):
        if (name := getattr(deck, key)) not in troughs:
            yield f"deck.{key}", f"'{name}' is not a trough. {nearest_hint(name, troughs)}"
    for name in deck.rack_labware:
        if name not in profile.labware:
            hint = nearest_hint(name, profile.labware)
            yield "deck.rack_labware", f"there is no labware '{name}'. {hint}"


def _two_decks(profile: Profile) -> Iterator[Fault]:
    """A batch has one table of labels, so a label on both decks must hold the same thing."""
    if profile.solvent_instrument:
        ours, theirs = _slots(profile.deck), _slots(profile.solvent_instrument.deck)
        for label, slot in ours.items():
            if theirs.get(label, slot) != slot:
                other = f"{theirs[label]} of {profile.solvent_instrument.name}"
                yield "deck", f"the label '{label}' is {slot} here, but {other}. Rename one."


def _slots(deck: Deck) -> dict[str, str]:
    return {
        label: f"{role} {number}"
        for role in ("rack", "plate", "trough", "reservoir")
        for number, label in enumerate(getattr(deck, f"{role}s"), 1)
    }


def _repeated(names: list[str]) -> list[str]:
    counts = Counter(name.casefold() for name in names)
    return list({n.casefold(): n for n in names if counts[n.casefold()] > 1}.values())
