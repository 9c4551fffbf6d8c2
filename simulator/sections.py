"""A protocol that holds a whole batch, matched with the batch's deck and steps."""

from simulator.arrays import FLOAT_ERROR_UL
from simulator.cycles import Context, Cycles
from simulator.deck import Deck
from simulator.faults import number, quoted
from simulator.order.model import LiftOut, Mix, Prefill, Step, Worklist
from simulator.readers.opentrons import Protocol, read_protocol


def cycles_by_section(content: bytes, deck: Deck, context: Context) -> dict[str, list[Cycles]]:
    """A step with nothing to do has no section."""
    protocol = read_protocol(content, context)
    if protocol is None:
        return {}
    _check_labware(protocol, deck, context)
    waiting, found = protocol.sections[::-1], {}
    by_hand: list[Step] = []
    for step in deck.batch.steps:
        if not isinstance(step, Worklist):
            by_hand.append(step)
        elif waiting and waiting[-1].name == step.section:
            section = waiting.pop()
            _check_pauses(by_hand, section.pauses_before, section.line, deck, context)
            found[section.name], by_hand = section.cycles(), []
    if waiting:
        message = f"The batch has no step {quoted(waiting[-1].name)} at this point."
        context.fault("wrong-order", waiting[-1].line, message)
    else:
        _check_pauses(by_hand, protocol.last_pauses, protocol.last_line, deck, context)
    return found


def _check_labware(protocol: Protocol, deck: Deck, context: Context) -> None:
    by_label = {placed.slot.label: placed for placed in deck.placed}
    for loaded in protocol.labware:
        line, placed = loaded.line, by_label.get(loaded.label)
        if placed is None:
            message = f"Nothing on this batch's deck has the label {quoted(loaded.label)}."
            context.fault("unknown-label", line, message)
        elif loaded.names and placed.labware.name not in loaded.names:
            message = f"{placed.name} is {placed.labware.name}, but is loaded as {loaded.names[0]}."
            context.fault("wrong-labware", line, message)
        elif placed.holds_solvent and loaded.declared_ul < placed.slot.fill_ul - FLOAT_ERROR_UL:
            context.fault(
                "empty-trough",
                line,
                f"The protocol asks for {number(loaded.declared_ul)} µL in {loaded.label}, which "
                f"needs {number(placed.slot.fill_ul)} µL.",
            )


def _check_pauses(
    by_hand: list[Step], pauses: list[str], line: int, deck: Deck, context: Context
) -> None:
    """The robot must stop for each step by hand, and say which labware it is about."""
    words = " ".join(pauses)
    for count, step in enumerate(by_hand, 1):
        doing, names = _about(step, deck)
        if count > len(pauses) or not all(name in words for name in names):
            what = " ".join([doing, ", ".join(names)]).rstrip()
            context.fault("no-pause", line, f"No pause here asks a person to {what}.")


def _about(step: Step, deck: Deck) -> tuple[str, list[str]]:
    order = deck.vessels.order
    if isinstance(step, Mix):
        return "mix", [deck.placed[slot].name for slot in step.slots]
    if isinstance(step, LiftOut):
        return "lift tubes out of", [deck.placed[step.slot].name]
    if isinstance(step, Prefill):
        plates = dict.fromkeys(order.wells.plate[list(step.wells)].tolist())
        return "fill", [order.plates[plate].name for plate in plates]
    return "put the tubes back", []
