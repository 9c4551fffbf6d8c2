"""Checks a worklist that comes with no order: its syntax, its volumes and its totals."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from device_profiles.schema import FileLayout, Profile
from simulator.cycles import Context, Cycles, Records
from simulator.faults import FaultLog, quoted
from simulator.head import is_tip_pattern
from simulator.pipettes import check_volumes
from simulator.positions import cells_by_position, read_selection
from simulator.readers.gwl import read_gwl
from simulator.readers.opentrons import read_protocol
from simulator.readers.table import headers_in_common, read_table
from simulator.results import LabwareTotal, WorklistCheck
from simulator.tips import check_balance

_PADDING = re.compile(r"(?<=[A-Z])0")


@dataclass
class _Tally:
    first_line: float = np.inf
    aspirated_ul: float = 0.0
    dispensed_ul: float = 0.0
    wells: set[Hashable] = field(default_factory=set)


def check_worklist(name: str, content: bytes, profile: Profile) -> WorklistCheck:
    """`name` gives the format by its ending, and is how the findings name the file."""
    faults, warnings = FaultLog(), FaultLog()
    context, found = _read(name, content, profile, faults, warnings)
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for cycles in found:
        deck = context.instrument.deck
        troughs = {*deck.troughs, *deck.reservoirs}
        solvent = np.array(
            [
                cycles.only_solvent or label in troughs
                for label in _labels(cycles, cycles.aspirates)
            ],
            dtype=np.bool_,
        )
        check_balance(cycles, context)
        check_volumes(cycles, solvent, context)
        _check_tip_changes(cycles, context)
        for records in (cycles.aspirates, cycles.dispenses):
            _check_positions(cycles, records, context)
            _add_up(cycles, records, tallies, context)
    in_order = sorted(tallies.items(), key=lambda item: item[1].first_line)
    if any(cycles.dispenses.label is not None for cycles in found):
        _check_labels(in_order, context)
    operations = sum(len(cycles.dispenses) for cycles in found)
    if not operations and not faults.count:
        warnings.add("nothing-to-do", name, "The file pipettes nothing.")
    return WorklistCheck(
        faults=tuple(faults.listed),
        fault_count=faults.count,
        warnings=tuple(warnings.listed),
        warning_count=warnings.count,
        operations=operations,
        totals=tuple(
            LabwareTotal(label, round(t.aspirated_ul, 6), round(t.dispensed_ul, 6), len(t.wells))
            for label, t in in_order
        ),
    )


def _read(
    name: str, content: bytes, profile: Profile, faults: FaultLog, warnings: FaultLog
) -> tuple[Context, list[Cycles]]:
    """Reads the file as that one of the profile's formats which it is most like."""
    is_protocol = PurePath(name).suffix.lower() == ".py"
    if profile.opentrons or is_protocol:
        context = Context(name, profile, faults, warnings, lone=True)
        if not (profile.opentrons and is_protocol):
            runs = "runs only" if profile.opentrons else "does not run"
            faults.add("wrong-format", name, f"Profile {profile.name} {runs} Python protocols.")
        elif protocol := read_protocol(content, context):
            return context, [each for section in protocol.sections for each in section.cycles()]
        return context, []
    layouts: list[tuple[Profile, FileLayout, bool, bool]] = []
    for instrument in (profile, profile.for_solvent):
        layouts.append(
            (instrument, instrument.worklist, False, instrument.worklist.writer == "csv")
        )
        if instrument.head:
            layouts.append((instrument, instrument.stamps, True, instrument.stamps.writer == "csv"))
    tables = [entry[:3] for entry in layouts if entry[3]]
    tecans = [entry[0] for entry in layouts if not entry[3]]
    suffix = PurePath(name).suffix.lower()
    if suffix == ".gwl" or (tecans and suffix != ".csv"):
        if not tecans:
            warnings.add("wrong-format", name, f"Profile {profile.name} does not run GWL files.")
        context = Context(name, [*tecans, profile][0], faults, warnings, lone=True)
        return context, read_gwl(content, context)
    if not tables:
        faults.add("wrong-format", name, f"Profile {profile.name} runs GWL files, not CSV.")
        return Context(name, profile, faults, warnings, lone=True), []
    instrument, _, by_head = max(tables, key=lambda entry: _fit(name, content, *entry[1:]))
    context = Context(name, instrument, faults, warnings, lone=True)
    return context, read_table(content, context, by_head)


def _fit(name: str, content: bytes, layout: FileLayout, by_head: bool) -> tuple[int, bool, bool]:
    """Where two layouts have the same header, only the file's name tells a stamp table."""
    common = headers_in_common(content, layout)
    named_for_head = bool(re.search(r"(^2-stamp|-head)$", PurePath(name).stem))
    return common, common == len(layout.columns), by_head == named_for_head


def _labels(cycles: Cycles, records: Records) -> list[str]:
    side = "source" if records is cycles.aspirates else "destination"
    return records.label or records.barcode or [side] * len(records)


def _check_labels(tallies: list[tuple[str, _Tally]], context: Context) -> None:
    deck = context.instrument.deck
    known = {*deck.racks, *deck.plates, *deck.troughs, *deck.reservoirs}
    for label, tally in tallies:
        if label not in known:
            message = f"The profile's deck has no label {quoted(label)}."
            context.warn("unknown-label", int(tally.first_line), message)


def _check_positions(cycles: Cycles, records: Records, context: Context) -> None:
    """Which labware is meant is not known, so a position must exist on the largest."""
    positions, labware = records.position, context.instrument.labware.values()
    if positions is None or cycles.position_style == "selection":
        return
    rows, columns = max(entry.rows for entry in labware), max(entry.columns for entry in labware)
    styles = [cycles.position_style] if cycles.position_style else ["A1", "A01", "down"]
    unknown = set(positions).difference(*(cells_by_position(rows, columns, s) for s in styles))
    if unknown:
        context.fault_each(
            "unknown-position",
            np.array([position in unknown for position in positions]),
            records.line,
            lambda i: f"No labware has a position {quoted(positions[i])}.",
        )


def _check_tip_changes(cycles: Cycles, context: Context) -> None:
    aspirates = cycles.aspirates
    if cycles.by_head or aspirates.position is None:
        return
    troughs = context.instrument.deck.troughs
    places = [
        (label, "" if label in troughs else position)
        for label, position in zip(_labels(cycles, aspirates), aspirates.position, strict=True)
    ]
    moved = np.array([here != there for here, there in pairwise(places)], dtype=np.bool_)
    dispenses, last_well = cycles.dispenses, {}
    if (moved & (cycles.tip[1:] == cycles.tip[:-1])).any():
        last_well = {cycle: dispenses.place(row) for row, cycle in enumerate(cycles.cycle.tolist())}
    for cycle, well in last_well.items():
        if cycle < len(moved) and aspirates.place(cycle + 1) == well:
            moved[cycle] = False  # it mixes, or goes on along a series
    context.warn_each(
        "carry-over",
        moved & (cycles.tip[1:] == cycles.tip[:-1]) & (aspirates.line[1:] != aspirates.line[:-1]),
        aspirates.line[1:],
        lambda i: f"The tip drew elsewhere at line {aspirates.line[i]} and has not been changed.",
    )


def _add_up(cycles: Cycles, records: Records, tallies: dict[str, _Tally], context: Context) -> None:
    volumes_ul = np.nan_to_num(records.volume_ul).tolist()
    for index, label in enumerate(_labels(cycles, records)):
        wells = _wells(cycles, records, index, context)
        tally = tallies[label]
        tally.first_line = min(tally.first_line, records.line[index])
        tally.wells.update(wells)
        if records is cycles.aspirates:
            tally.aspirated_ul += volumes_ul[index] * len(wells)
        else:
            tally.dispensed_ul += volumes_ul[index] * len(wells)


def _wells(cycles: Cycles, records: Records, index: int, context: Context) -> list[Hashable]:
    """One key for each tip's well, the same whenever a line names that well."""
    position = records.position[index] if records.position else "1"
    head = context.instrument.head
    if cycles.position_style == "selection":
        selection = read_selection(position)
        return [str(cell + 1) for cell in selection[2]] if selection else []
    position = _PADDING.sub("", position)
    if not (cycles.by_head and head):
        return [position]
    loaded = cycles.loaded_tips[index] if cycles.loaded_tips else "1" * (head.rows * head.columns)
    if records is cycles.aspirates:
        line = int(records.line[index])
        if not is_tip_pattern(loaded, head):
            context.fault(
                "head-misfit", line, f"{quoted(loaded)} is not a pattern of the head's tips."
            )
        elif "0" in loaded and not head.partial_tips:
            context.fault("head-misfit", line, "It leaves tips off, which this head cannot do.")
    return [(position, tip) for tip, flag in enumerate(loaded) if flag == "1"]
