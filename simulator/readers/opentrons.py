"""An Opentrons protocol: its steps as cycles, and the pauses between them."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from device_profiles.opentrons_hardware import FROM_ABOVE, tip_size_ul
from simulator.cycles import Context, Cycles, Records
from simulator.faults import number
from simulator.readers.opentrons_setup import (
    LoadedLabware,
    LoadedPipette,
    LoadedTips,
    Setup,
    full_rack,
)
from simulator.readers.opentrons_syntax import (
    Name,
    Statement,
    Well,
    describe,
    not_written,
    read_source,
)

_HEADING = re.compile(r"Step (\S+): [\w ,]*")
_MOST_MIXES = 1000


class _Record(NamedTuple):
    line: int
    volume_ul: float
    label: str
    position: str
    liquid_class: str


class _Cycle(NamedTuple):
    aspirate: _Record
    dispenses: list[_Record]
    tip: int  # the line that picked it up
    tip_name: str
    by_head: bool
    queue: int


@dataclass
class Section:
    """One pipetted step."""

    name: str
    line: int
    pauses_before: list[str]
    found: list[_Cycle] = field(default_factory=list)

    def cycles(self) -> list[Cycles]:
        by_pipette = ([c for c in self.found if c.by_head == head] for head in (True, False))
        return [_as_columns(cycles) for cycles in by_pipette if cycles]


@dataclass
class Protocol:
    sections: list[Section] = field(default_factory=list)
    last_pauses: list[str] = field(default_factory=list)
    last_line: int = 1
    labware: list[LoadedLabware] = field(default_factory=list)


class _Tip(NamedTuple):
    line: int
    pipette: LoadedPipette
    rack: LoadedTips


def read_protocol(content: bytes, context: Context) -> Protocol | None:
    """None where it is not a protocol at all, which has been reported."""
    robot = context.instrument.opentrons
    assert robot is not None
    if (source := read_source(content, context)) is None:
        return None
    reader = _Reader(Setup(source, robot, context), context)
    for statement, following in zip_longest(source.statements, source.statements[1:]):
        if not reader.read(statement, following):
            not_written(statement.line, describe(statement), context)
    return reader.finish()


class _Reader:
    def __init__(self, setup: Setup, context: Context) -> None:
        self._setup, self._context = setup, context
        self._protocol = Protocol()
        self._section: Section | None = None
        self._tip: _Tip | None = None  # one pipette works at a time
        self._cycle: _Cycle | None = None  # the last of that tip
        self._may_dispense = False
        self._asked_for_tips = ""  # the words of the pause that has just been

    def read(self, statement: Statement, following: Statement | None) -> bool:
        """False for a statement that rackplan does not write."""
        setup, line = self._setup, statement.line
        self._protocol.last_line = line
        asked, self._asked_for_tips = self._asked_for_tips, ""
        if (is_setup := setup.read(statement)) or statement.assigns:
            return is_setup
        match statement.on, statement.method, *statement.arguments:
            case "protocol", "comment", str(words) if heading := _HEADING.fullmatch(words):
                self._require_no_tip(line)
                self._section = Section(heading[1], line, self._protocol.last_pauses)
                self._protocol.sections.append(self._section)
                self._protocol.last_pauses = []
            case "protocol", "pause", str(words):
                self._require_no_tip(line)
                if following and following.method == "reset":
                    self._asked_for_tips = words
                else:  # what is done by hand comes between two steps
                    self._section = None
                    self._protocol.last_pauses.append(words)
            case on, "reset" if on in setup.tips:
                self._asked_for_tips = asked
                if setup.tips[on].slot not in re.findall(r"\w+", asked.partition(" slot")[2]):
                    message = "It counts the tip rack as full, but no pause asks for a new one."
                    self._context.fault("no-tip", line, message)
                setup.tips[on].in_column = full_rack()
            case on, *_ if on in setup.pipettes:
                return self._pipette(setup.pipettes[on], statement)
            case _:
                return False
        return True

    def finish(self) -> Protocol:
        if self._tip:
            message = "The protocol ends without dropping this tip."
            self._context.fault("tip-left-on", self._tip.line, message)
        self._protocol.labware = list(self._setup.labware.values())
        return self._protocol

    def _pipette(self, pipette: LoadedPipette, statement: Statement) -> bool:
        line, model, labware = statement.line, pipette.model, self._setup.labware
        match statement.method, *statement.arguments:
            case "configure_nozzle_layout", Name("protocol_api.ALL") if model.nozzles > 1:
                self._require_no_tip(line)
                pipette.nozzles = model.nozzles
            case "configure_nozzle_layout", Name("protocol_api.SINGLE"), ("start", start) if (
                model.nozzles > 1 and start == model.front_nozzle
            ):
                self._require_no_tip(line)
                pipette.nozzles = 1
            case "configure_for_volume", float(volume_ul):
                pipette.in_low_mode = volume_ul < model.low_mode_ul[0]
                self._may_dispense = False  # the plunger is set anew
            case "pick_up_tip", Name(rack) if rack in self._setup.tips:
                self._pick_up(_Tip(line, pipette, self._setup.tips[rack]))
            case ("drop_tip",):
                if self._tip_of(pipette, line) and not self._setup.has_trash:
                    self._context.fault("wrong-deck", line, "No trash bin has been loaded.")
                self._tip = self._cycle = None
            case "aspirate", float(volume_ul), Well(name, position, False) if name in labware:
                self._aspirate(pipette, _Record(line, volume_ul, labware[name].label, position, ""))
            case "dispense", float(volume_ul), Well(name, position, from_above) if name in labware:
                where = labware[name].label, position, FROM_ABOVE * from_above
                self._dispense(pipette, _Record(line, volume_ul, *where))
            case "mix", float(times), float(volume_ul), Well(name, position, False) if (
                name in labware and times.is_integer() and 1 <= times <= _MOST_MIXES
            ):
                record = _Record(line, volume_ul, labware[name].label, position, "")
                for _ in range(int(times)):
                    self._aspirate(pipette, record, is_mix=True)
                    self._dispense(pipette, record)
            case _:
                return False
        return True

    def _pick_up(self, tip: _Tip) -> None:
        fault, line, nozzles = self._context.fault, tip.line, tip.pipette.nozzles
        self._require_no_tip(line)
        rack, left, head = tip.rack.rack, tip.rack.in_column, self._context.instrument.head
        if tip_size_ul(rack) not in tip.pipette.model.tips_ul:
            fault("wrong-tip", line, f"The pipette cannot take the tips in slot {tip.rack.slot}.")
        if bool(rack.adapter) != (nozzles == 96):
            fault("wrong-tip", line, "All 96 tips need a rack on an adapter, and fewer do not.")
        if nozzles > 1 and not (head and head.rows * head.columns == nozzles):
            fault("head-misfit", line, f"The profile has no head of {nozzles} tips.")
            return
        each = min(nozzles, 8)
        columns = [n for n, count in enumerate(left) if count >= each][: nozzles // each]
        if len(columns) * each < nozzles:
            fault("no-tip", line, f"The tip rack in slot {tip.rack.slot} has run out.")
        for column in columns:
            left[column] -= each
        self._tip, self._cycle = tip, None

    def _aspirate(self, pipette: LoadedPipette, record: _Record, is_mix: bool = False) -> None:
        line, model = record.line, pipette.model
        if (tip := self._tip_of(pipette, line)) is None:
            return
        if self._section is None:
            message = "It pipettes outside any step: a pause or the start comes just before it."
            self._context.fault("wrong-order", line, message)
            return
        least_ul, most_ul = max(model.min_ul, model.low_mode_ul[0]), model.max_ul
        if pipette.in_low_mode:
            least_ul, most_ul = model.min_ul, model.low_mode_ul[1]
        most_ul = min(most_ul, tip_size_ul(tip.rack.rack))
        if not least_ul <= record.volume_ul <= most_ul:
            self._context.fault(
                "out-of-range",
                line,
                f"{number(record.volume_ul)} µL is outside the {number(least_ul)} to "
                f"{number(most_ul)} µL of this pipette, as it is set up and with this tip.",
            )
        # A mix belongs to the trip of its tip that it follows.
        queue = self._cycle.queue if is_mix and self._cycle else line
        self._cycle = _Cycle(record, [], tip.line, tip.rack.rack.tip, pipette.nozzles > 1, queue)
        self._section.found.append(self._cycle)
        self._may_dispense = True

    def _dispense(self, pipette: LoadedPipette, record: _Record) -> None:
        if not (self._tip_of(pipette, record.line) and self._section):
            return
        if self._cycle and self._may_dispense:
            self._cycle.dispenses.append(record)
        else:
            message = "It dispenses from an empty tip: no aspiration comes just before it."
            self._context.fault("empty-tip", record.line, message)

    def _tip_of(self, pipette: LoadedPipette, line: int) -> _Tip | None:
        if self._tip and self._tip.pipette is pipette:
            return self._tip
        self._context.fault("no-tip", line, "The pipette has no tip on.")
        return None

    def _require_no_tip(self, line: int) -> None:
        if self._tip:
            message = f"The tip of line {self._tip.line} is still on."
            self._context.fault("tip-left-on", line, message)
        self._tip = self._cycle = None


def _as_columns(cycles: list[_Cycle]) -> Cycles:
    # A trip has one class, and only its dispense shows which.
    aspirates = [
        c.aspirate._replace(liquid_class=c.dispenses[0].liquid_class if c.dispenses else "")
        for c in cycles
    ]
    return Cycles(
        _records(aspirates),
        _records([record for cycle in cycles for record in cycle.dispenses]),
        cycle=np.repeat(np.arange(len(cycles)), [len(cycle.dispenses) for cycle in cycles]),
        tip=np.array([cycle.tip for cycle in cycles], dtype=np.int64),
        queue=np.array([cycle.queue for cycle in cycles], dtype=np.int64),
        position_style="A1",
        by_head=cycles[0].by_head,
        names_tips=True,
        tip_name=[cycle.tip_name for cycle in cycles],
    )


def _records(records: list[_Record]) -> Records:
    return Records(
        line=np.array([record.line for record in records], dtype=np.int64),
        volume_ul=np.array([record.volume_ul for record in records], dtype=np.float64),
        label=[record.label for record in records],
        position=[record.position for record in records],
        liquid_class=[record.liquid_class for record in records],
    )
