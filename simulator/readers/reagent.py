"""A GWL's R record, which puts one volume into a range of wells."""

import numpy as np

from simulator.arrays import Floats
from simulator.cycles import Context, Cycles, Records
from simulator.faults import quoted
from simulator.readers.text import read_volumes, whole_number

_FIXED_FIELDS = 16  # the wells to leave out follow them


def read_reagent_record(record: str, line: int, queue: int, context: Context) -> list[Cycles]:
    fields = record.split(";")
    numbers = [
        whole_number(text)
        for text in [*fields[4:6], *fields[9:11], *fields[13:15], *filter(None, fields[16:])]
    ]
    given = [value for value in numbers if value]
    if len(fields) < _FIXED_FIELDS or len(given) < len(numbers) or fields[15] not in ("0", "1"):
        context.fault("unreadable-record", line, f"{quoted(record)} is not a whole R record.")
        return []
    from_first, from_last, first, last, tip_reuses, per_aspirate, *left_out = given
    largest = max(entry.rows * entry.columns for entry in context.instrument.labware.values())
    if not (from_first <= from_last <= largest and first <= last <= largest):
        context.fault(
            "unknown-position", line, "Its first and last positions are no range of any labware."
        )
        return []
    from_trough = fields[1] in context.instrument.deck.troughs
    if not context.lone and from_first != from_last and not from_trough:
        context.fault(
            "unmodelled-record", line, "The simulator cannot tell which source feeds which well."
        )
        return []

    volume_ul = float(read_volumes([fields[11]], np.array([line]), context)[0])
    wells = sorted(set(range(first, last + 1)) - set(left_out))
    if volume_ul > 0:
        # The instrument takes fewer at a time where the tip would not hold them.
        per_aspirate = max(
            1, min(per_aspirate, int(context.instrument.channels.max_ul / volume_ul))
        )
    cycle = np.arange(len(wells)) // per_aspirate
    per_cycle = np.bincount(cycle)
    sources = [from_first + n % (from_last - from_first + 1) for n in range(len(per_cycle))]

    def records(place: list[str], positions: list[int], volumes_ul: Floats) -> Records:
        count = len(positions)
        label, barcode, labware_type = ([text] * count for text in place)
        return Records(
            line=np.full(count, line),
            volume_ul=volumes_ul,
            label=label,
            position=list(map(str, positions)),
            barcode=barcode,
            labware_type=labware_type,
            liquid_class=[fields[12]] * count,
        )

    return [
        Cycles(
            aspirates=records(fields[1:4], sources, per_cycle * np.float64(volume_ul)),
            dispenses=records(fields[6:9], wells, np.full(len(wells), volume_ul)),
            cycle=cycle,
            tip=np.arange(len(per_cycle)) // tip_reuses,
            queue=np.full(len(per_cycle), queue),
            position_style="down",
        )
    ]
