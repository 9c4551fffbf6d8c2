"""Which tip each record of a GWL works, where TipMask fields say so."""

import numpy as np

from simulator.arrays import Ints
from simulator.cycles import Context, Records
from simulator.faults import quoted
from simulator.readers.text import whole_number

_ANY_TIP = 0


def channels_of_lines(
    line_count: int,
    aspirates: Records,
    aspirate_masks: list[str],
    dispenses: Records,
    dispense_masks: list[str],
    context: Context,
) -> Ints:
    """For each line, the mask of its tip. A wash is for the tip of the A or D before it."""
    taken = dict(zip(aspirates.line.tolist(), aspirate_masks, strict=True))
    given = dict(zip(dispenses.line.tolist(), dispense_masks, strict=True))
    channels = []
    mask = last_aspirated = _ANY_TIP
    for line in range(1, line_count + 1):
        if line in taken:
            mask = last_aspirated = _read_mask(taken[line], line, context)
        elif line in given:
            mask = _read_mask(given[line], line, context) or last_aspirated
            if mask != last_aspirated:
                # The known rule is that a D uses the tip of the A before it.
                report = context.warn if context.lone else context.fault
                report(
                    "interleaved-tips",
                    line,
                    "Its tip mask is not that of the A before it. It is read as emptying the tip "
                    "that it names, which an instrument may not do.",
                )
        channels.append(mask)
    return np.array(channels, dtype=np.int64)


def check_masks(aspirates: Records, masks: list[str], context: Context) -> bool:
    """No record may use a tip that does not work. Gives whether each names exactly one tip."""
    channels = context.instrument.channels
    values = {text: whole_number(text) or _ANY_TIP for text in set(masks)}
    if channels.working:
        allowed = sum(1 << (channel - 1) for channel in channels.working)
        wrong = {text for text, mask in values.items() if mask == _ANY_TIP or mask & ~allowed}
        context.fault_each(
            "wrong-channel",
            np.array([text in wrong for text in masks], dtype=np.bool_),
            aspirates.line,
            lambda _: "Its tip mask allows a tip that the profile does not list as working.",
        )
    return all(mask.bit_count() == 1 for mask in values.values())


def _read_mask(text: str, line: int, context: Context) -> int:
    mask, count = whole_number(text or "0"), context.instrument.channels.count
    if mask is None or mask >> count:
        message = f"{quoted(text)} is not a tip mask of {count} tips."
        context.fault("unreadable-record", line, message)
        return _ANY_TIP
    return mask
