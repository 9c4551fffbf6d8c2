"""What stops a plan from being written for its instrument, and what deserves a second look."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from device_profiles.schema import BySolvent, text_for_solvent
from planner.arrays import Bools
from planner.order import Order
from planner.plan import CONTENTS, Moves, Plan, Slot, Stamp
from planner.problems import InputError, Place, Problem, error, warning
from planner.wording import counted, figure
from writers.opentrons.checks import protocol_problems
from writers.worklists import mca
from writers.worklists.batches import render, work_of_batches
from writers.worklists.file_kinds import FileKind, file_kinds
from writers.worklists.tip_fit import misfits, small_tips

MAX_LISTED = 10
NO_BREAK_SPACE = "\xa0"


def check_writable(plan: Plan) -> list[Problem]:
    """Errors and warnings. A plan with no batches has nothing to write, and gets none."""
    if not plan.batches:
        return []
    kinds = list(file_kinds(plan).values())
    slots = list({(s.role, s.holder): s for batch in plan.batches for s in batch.slots}.values())
    problems = [
        *_source_labware(plan),
        *_working_range(plan),
        *_labware_barcodes("rack", plan.order, slots, kinds),
        *_labware_barcodes("plate", plan.order, slots, kinds),
        *_tube_barcodes(plan, kinds),
        *_solvent_names(plan, slots, kinds),
        *small_tips(kinds, work_of_batches(plan)),
        *misfits(plan),
        *_row_order(plan),
        *_kept_tips(plan, kinds),
        *_odd_selections(plan, kinds),
        *_site_templates(plan, kinds),
        *protocol_problems(plan, lambda slot: _place_of(plan.order, slot)),
    ]
    return list(dict.fromkeys(problems))


def _source_labware(plan: Plan) -> Iterator[Problem]:
    order, allowed = plan.order, plan.order.profile.deck.rack_labware
    # The batch that fills a source plate runs on the solvent instrument alone.
    own = (b for b in plan.batches if any(w.instrument is order.profile for w in b.worklists))
    slots = [slot for batch in own for slot in batch.slots]
    first_of_each = {s.labware.name: s for s in reversed(slots) if s.role == "rack"}
    for name, slot in first_of_each.items():
        if not allowed or name in allowed:
            continue
        if slot.holder >= len(order.racks) and order.settings.intermediate_labware:
            yield error(
                "unsupported-labware",
                Place(about="setting Intermediate labware"),
                f"{order.profile.name} cannot draw from {name}.",
                f"Set Intermediate labware to one of {', '.join(allowed)}.",
            )
        else:
            yield error(
                "unsupported-labware",
                _place_of(order, slot),
                f"{order.profile.name} cannot draw from {name}.",
                f"If {slot.name} is one of {', '.join(allowed)}, name that as its Labware, or in "
                "the Source labware setting.",
                "Otherwise move the compounds into such a plate first, with a pipetting profile. "
                "With a solvent instrument and Intermediate labware, the run does that.",
                f"If your instrument can draw from {name}, add it to the profile's "
                "deck.rack_labware.",
            )


def _working_range(plan: Plan) -> Iterator[Problem]:
    """An acoustic source's range is the instrument's limit, which no order can widen."""
    order, sources = plan.order, plan.order.sources
    if not order.profile.channels.contactless:
        return
    max_ul = np.array([rack.labware.max_ul for rack in order.racks])[sources.rack]
    dead_ul = np.array([rack.labware.dead_ul for rack in order.racks])[sources.rack]
    widened = ((sources.max_ul > max_ul) | (sources.dead_ul < dead_ul)) & _touched(plan)
    if widened.any():
        first = int(widened.argmax())
        yield warning(
            "unsupported-labware",
            order.place_of_source(first),
            f"{order.profile.name} draws from a well of {figure(dead_ul[first])} to "
            f"{figure(max_ul[first])} µL, but the order widens that range for "
            f"{counted(int(widened.sum()), 'well')}. A transfer outside it may be skipped.",
            "Leave out the sources' Max volume and Dead volume.",
        )


def _labware_barcodes(
    role: str, order: Order, slots: list[Slot], kinds: list[FileKind]
) -> Iterator[Problem]:
    named = [slot for slot in slots if slot.role == role]
    barcodes = [slot.name for slot in named]
    return _unwritable(role, barcodes, kinds, lambda number: _place_of(order, named[number]))


def _tube_barcodes(plan: Plan, kinds: list[FileKind]) -> Iterator[Problem]:
    if any("tube" in kind.barcodes for kind in kinds):
        tubes = np.flatnonzero(_touched(plan))
        barcodes = plan.order.sources.barcode[tubes].tolist()
        place = plan.order.place_of_source
        yield from _unwritable("tube", barcodes, kinds, lambda number: place(int(tubes[number])))


def _unwritable(
    role: str, barcodes: Sequence[str], kinds: list[FileKind], place: Callable[[int], Place]
) -> Iterator[Problem]:
    writing = [kind for kind in kinds if role in kind.barcodes]
    faults: dict[int, str] = {}
    for field_text in dict.fromkeys(kind.field_text for kind in writing):
        for number, barcode in enumerate(barcodes):
            if reason := field_text.fault(barcode):
                faults.setdefault(number, reason)
    if role != "tube":
        # A CSV's barcode column names solvent by its label.
        decks = [kind.instrument.deck for kind in writing if kind.layout.writer == "csv"]
        labels = {label.casefold() for deck in decks for label in deck.troughs + deck.reservoirs}
        clashes = (n for n, barcode in enumerate(barcodes) if barcode.casefold() in labels)
        faults |= dict.fromkeys(clashes, "it is also the deck label of the solvent")
    if not faults:
        return
    numbers = sorted(faults)
    lines = [f"{barcodes[number]!r}: {faults[number]}." for number in numbers[:MAX_LISTED]]
    if len(numbers) > MAX_LISTED:
        lines.append(f"And {len(numbers) - MAX_LISTED:,} more.")
    problem = error(
        "unwritable-text",
        place(numbers[0]),
        f"{counted(len(numbers), f'{role} barcode')} cannot be written in a worklist exactly, "
        "as the instrument needs.\n" + "\n".join(lines),
        f"Correct the barcode, or relabel the {role}.",
        f"Use a profile that writes no {role} barcodes.",
    )
    yield replace(problem, also_at=tuple(map(place, numbers[1:])))


def _solvent_names(plan: Plan, slots: list[Slot], kinds: list[FileKind]) -> Iterator[Problem]:
    """Liquid classes and plate types that depend on the solvent."""
    solvent = plan.order.settings.solvent
    choices: dict[tuple[str, str], list[BySolvent]] = {}
    for kind in kinds:
        bands, fields = kind.pipette.bands, kind.layout.fields
        is_tecan = kind.layout.writer != "csv"
        classes = choices.setdefault((kind.instrument.name, "liquid class"), [])
        if is_tecan or "liquid_class" in fields:
            classes += [band.classes(kind.adds_solvent) for band in bands]
        if "diluent_class" in fields:
            classes += [band.classes(adds_solvent=True) for band in bands]
        for slot in {slot.labware.name: slot for slot in slots}.values():
            labware = kind.instrument.labware.get(slot.labware.name, slot.labware)
            side = "source_type" if slot.role != "plate" else "destination_type"
            if kind.layout.writer == "gwl" or side in fields:
                what = f"vendor_name of {labware.name}"
                choices[kind.instrument.name, what] = [labware.vendor_name]
    for (instrument, what), tables in choices.items():
        texts = [text_for_solvent(table, solvent) for table in tables if isinstance(table, dict)]
        place = Place(about=f"profile {instrument}")
        lack = f"The profile has no {what} for the solvent {solvent!r}"
        remedy = "Add this solvent to the profile, or correct the order's Solvent setting."
        if None in texts:
            yield error("no-liquid-class", place, f"{lack}.", remedy)
        elif "" in texts:
            message = f"{lack}, so that field is blank and the method must supply it."
            yield warning("no-liquid-class", place, message, remedy)


def _row_order(plan: Plan) -> Iterator[Problem]:
    """Any order of rows leaves the same volumes, but only the last draw can come up short."""
    layout = plan.order.profile.worklist
    if layout.writer != "csv" or "group" in layout.fields:
        return
    for batch in plan.batches:
        if any(_empties_a_tube_last(step.moves) for step in batch.worklists):
            yield warning(
                "row-order",
                Place(f"worklists/{batch.name}/2-transfer.csv"),
                "The contents transfers are the last rows, but no column tells the instrument "
                "to keep them last. If it reorders rows, a tube that holds less than stated "
                "shorts a measured transfer instead.",
                "Set the method to keep the order of the file.",
                "Order the contents in a run of their own.",
            )
            return


def _empties_a_tube_last(moves: Moves | tuple[Stamp, ...]) -> bool:
    if isinstance(moves, tuple):
        return False
    last = moves.group == CONTENTS
    return bool(np.isin(moves.source[last], moves.source[~last]).any())


def _kept_tips(plan: Plan, kinds: list[FileKind]) -> Iterator[Problem]:
    settings = plan.order.settings
    for kind in kinds if settings.keeps_tips else ():
        if kind.by_head or kind.is_contactless:
            continue
        place = Place(about=f"profile {kind.instrument.name}")
        added = [column.header for column in kind.instrument.worklist.kept_tip_columns]
        if settings.reuse_tips and not kind.can_name_tips:
            needs = "columns for the fields new_tip and channel"
            yield warning(
                "kept-tips",
                place,
                "Its files cannot name a tip that is kept, so Tips = reuse saves no tip of the "
                "channels.",
                "Give the profile "
                f"{needs if kind.layout.writer == 'csv' else 'a template that writes tip_mask'}.",
            )
        elif added and not kind.instrument.dummy:
            yield warning(
                "kept-tips",
                place,
                f"These files have the further column {', '.join(added)}. A method that keeps "
                "tips and does not obey it can carry one compound into another.",
                "Once the method obeys it, move it from kept_tip_columns to the profile's columns.",
            )


def _odd_selections(plan: Plan, kinds: list[FileKind]) -> Iterator[Problem]:
    heads = [kind.instrument.head for kind in kinds if kind.layout.writer == "mca"]
    if not any(head and head.partial_tips for head in heads):
        return
    for works in work_of_batches(plan):
        for work in works:
            if work.kind.layout.writer == "mca" and any(
                NO_BREAK_SPACE in text
                for end in ("from", "to")
                for text in mca.selections(work, end)
            ):
                yield warning(
                    "odd-selection",
                    Place(f"worklists/{work.batch.name}/{work.kind.name}"),
                    "A well selection holds the byte 0xA0, which one site's EVOware did not load.",
                    "If the file does not load, plan again with head.partial_tips = false.",
                )
                return


def _site_templates(plan: Plan, kinds: list[FileKind]) -> Iterator[Problem]:
    """Tried on the first batch, so that a check finds what a plan would."""
    if not any(kind.layout.template_text for kind in kinds):
        return
    failed = set()
    for work in next(work_of_batches(plan)):
        if (text := work.kind.layout.template_text) and text not in failed:
            try:
                render(work)
            except InputError as fault:
                failed.add(text)
                yield from fault.problems


def _touched(plan: Plan) -> Bools:
    return ~np.isnan(plan.sources.target)


def _place_of(order: Order, slot: Slot) -> Place:
    """The first row of the order that names this rack or plate."""
    if slot.holder < len(order.racks):
        table, row = order.sources, int((order.sources.rack == slot.holder).argmax())
        sheet, sheet_row = table.sheet[row], table.sheet_row[row]
    else:
        holder = order.vessels.holder[order.vessel_of(order.deliveries.well)]
        row = order.deliveries.request[(holder == slot.holder).argmax()]
        sheet, sheet_row = order.requests.sheet[row], order.requests.sheet_row[row]
    return replace(order.sheets[int(sheet)], row=int(sheet_row))
