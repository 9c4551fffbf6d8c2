"""Checks a worklist that comes with no order: its syntax, its volumes and its totals."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from device_profiles.schema import FileLayout, Profile
from simulator.faults import FaultLog, quoted
from simulator.head import is_tip_pattern
from simulator.pipettes import check_volumes
from simulator.positions import cells_by_position, read_selection
from simulator.readers.gwl import read_gwl
from simulator.readers.table import headers_in_common, read_table
from simulator.results import LabwareTotal, WorklistCheck
from simulator.tips import check_balance
from simulator.trips import Context, Trips, Visits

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
    for trips in found:
        deck = context.instrument.deck
        troughs = {*deck.troughs, *deck.reservoirs}
        solvent = np.array(
            [trips.only_solvent or label in troughs for label in _labels(trips, trips.aspirates)],
            dtype=np.bool_,
        )
        check_balance(trips, context)
        check_volumes(trips, solvent, context)
        _check_tip_changes(trips, context)
        for visits in (trips.aspirates, trips.dispenses):
            _check_positions(trips, visits, context)
            _add_up(trips, visits, tallies, context)
    in_order = sorted(tallies.items(), key=lambda item: item[1].first_line)
    if any(trips.dispenses.label is not None for trips in found):
        _check_labels(in_order, context)
    operations = sum(len(trips.dispenses) for trips in found)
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
) -> tuple[Context, list[Trips]]:
    """Reads the file as that one of the profile's formats which it is most like."""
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


def _labels(trips: Trips, visits: Visits) -> list[str]:
    side = "source" if visits is trips.aspirates else "destination"
    return visits.label or visits.barcode or [side] * len(visits)


def _check_labels(tallies: list[tuple[str, _Tally]], context: Context) -> None:
    deck = context.instrument.deck
    known = {*deck.racks, *deck.plates, *deck.troughs, *deck.reservoirs}
    for label, tally in tallies:
        if label not in known:
            message = f"The profile's deck has no label {quoted(label)}."
            context.warn("unknown-label", int(tally.first_line), message)


def _check_positions(trips: Trips, visits: Visits, context: Context) -> None:
    """Which labware is meant is not known, so a position must exist on the largest."""
    positions, labware = visits.position, context.instrument.labware.values()
    if positions is None or trips.position_style == "selection":
        return
    rows, columns = max(entry.rows for entry in labware), max(entry.columns for entry in labware)
    styles = [trips.position_style] if trips.position_style else ["A1", "A01", "down"]
    unknown = set(positions).difference(*(cells_by_position(rows, columns, s) for s in styles))
    if unknown:
        context.fault_each(
            "unknown-position",
            np.array([position in unknown for position in positions]),
            visits.line,
            lambda i: f"No labware has a position {quoted(positions[i])}.",
        )


def _check_tip_changes(trips: Trips, context: Context) -> None:
    aspirates = trips.aspirates
    if trips.by_head or aspirates.position is None:
        return
    troughs = context.instrument.deck.troughs
    places = [
        (label, "" if label in troughs else position)
        for label, position in zip(_labels(trips, aspirates), aspirates.position, strict=True)
    ]
    moved = np.array([here != there for here, there in pairwise(places)], dtype=np.bool_)
    context.warn_each(
        "carry-over",
        moved & (trips.tip[1:] == trips.tip[:-1]) & (aspirates.line[1:] != aspirates.line[:-1]),
        aspirates.line[1:],
        lambda i: f"The tip drew elsewhere at line {aspirates.line[i]} and has not been changed.",
    )


def _add_up(trips: Trips, visits: Visits, tallies: dict[str, _Tally], context: Context) -> None:
    volumes_ul = np.nan_to_num(visits.volume_ul).tolist()
    for index, label in enumerate(_labels(trips, visits)):
        wells = _wells(trips, visits, index, context)
        tally = tallies[label]
        tally.first_line = min(tally.first_line, visits.line[index])
        tally.wells.update(wells)
        if visits is trips.aspirates:
            tally.aspirated_ul += volumes_ul[index] * len(wells)
        else:
            tally.dispensed_ul += volumes_ul[index] * len(wells)


def _wells(trips: Trips, visits: Visits, index: int, context: Context) -> list[Hashable]:
    """One key for each tip's well, the same whenever a line names that well."""
    position = visits.position[index] if visits.position else "1"
    head = context.instrument.head
    if trips.position_style == "selection":
        selection = read_selection(position)
        return [str(cell + 1) for cell in selection[2]] if selection else []
    position = _PADDING.sub("", position)
    if not (trips.by_head and head):
        return [position]
    loaded = trips.loaded_tips[index] if trips.loaded_tips else "1" * (head.rows * head.columns)
    if visits is trips.aspirates:
        line = int(visits.line[index])
        if not is_tip_pattern(loaded, head):
            context.fault(
                "head-misfit", line, f"{quoted(loaded)} is not a pattern of the head's tips."
            )
        elif "0" in loaded and not head.partial_tips:
            context.fault("head-misfit", line, "It leaves tips off, which this head cannot do.")
    return [(position, tip) for tip, flag in enumerate(loaded) if flag == "1"]
