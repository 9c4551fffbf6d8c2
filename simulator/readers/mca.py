"""The commands by which a GWL drives an EVO's head."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from simulator.cycles import Context, Cycles, Records
from simulator.faults import quoted
from simulator.positions import read_selection
from simulator.readers.text import read_volumes

_PIPETTING = re.compile(
    r'B;MCA(Aspirate|Dispense)\("([^"]*)","([^"]*)",([0-9]{1,3}),([0-9]{1,3}),"([^"]*)",0,0\);'
)


class _Command(NamedTuple):
    line: int
    label: str
    selection: str
    volume: str
    liquid_class: str


class McaReader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stamps = context.instrument.stamps
        self._labels = {(at.grid, at.site): label for label, at in self._stamps.sites.items()}
        self._full_boxes: Counter[str] = Counter()
        self._tips_on_since = 0  # a line; 0 while the head is bare
        self._in_cycle = False
        self._aspirates: list[_Command] = []
        self._dispenses: list[_Command] = []
        self._cycle: list[int] = []
        self._tip: list[int] = []
        self._queue: list[int] = []

    def read(self, record: str, line: int, queue: int) -> bool:
        """False for a record that is not one of the head's."""
        stamps, lone = self._stamps, self._context.lone
        if self._context.instrument.head is None:
            return False
        if record == stamps.load_tips:
            self._full_boxes = Counter(stamps.get_tips)
        elif record in stamps.get_tips or (lone and record.startswith("B;MCAGetDitis(")):
            self._get_tips(record, line)
        elif record == stamps.drop_tips or (lone and record.startswith("B;MCADropDitis(")):
            self._tips_on_since, self._in_cycle = 0, False
        elif match := _PIPETTING.fullmatch(record):
            self._pipette(match, line, queue)
        else:
            return False
        return True

    def _get_tips(self, record: str, line: int) -> None:
        context = self._context
        if self._tips_on_since:
            context.fault(
                "tip-left-on", line, f"The head still has the tips of line {self._tips_on_since}."
            )
        if self._stamps.load_tips and not context.lone and self._full_boxes[record] < 1:
            context.fault("no-tip", line, "This tip box has not been refilled since its last use.")
        self._full_boxes[record] -= 1
        self._tips_on_since, self._in_cycle = line, False

    def _pipette(self, match: re.Match[str], line: int, queue: int) -> None:
        context = self._context
        action, liquid_class, volume, grid, site, selection = match.groups()
        if read_selection(selection) is None:
            context.fault(
                "unreadable-record", line, f"{quoted(selection)} is not a well selection."
            )
            return
        # A lone worklist may leave the tips to the script that calls it.
        if not self._tips_on_since and not context.lone:
            context.fault("no-tip", line, "The head has no tips on.")
            return
        label = self._labels.get((int(grid), int(site)), f"grid {grid}, site {site}")
        command = _Command(line, label, selection, volume, liquid_class)
        if action == "Aspirate":
            self._aspirates.append(command)
            self._tip.append(self._tips_on_since)
            self._queue.append(queue)
            self._in_cycle = True
        elif self._in_cycle:
            self._dispenses.append(command)
            self._cycle.append(len(self._aspirates) - 1)
        else:
            context.fault(
                "empty-tip", line, "It dispenses from empty tips: no aspiration comes before it."
            )

    def finish(self) -> list[Cycles]:
        if self._tips_on_since and not self._context.lone:
            self._context.fault(
                "tip-left-on", self._tips_on_since, "The file ends without dropping these tips."
            )
        if not self._aspirates:
            return []
        return [
            Cycles(
                self._records(self._aspirates),
                self._records(self._dispenses),
                cycle=np.array(self._cycle, dtype=np.int64),
                tip=np.array(self._tip, dtype=np.int64),
                queue=np.array(self._queue, dtype=np.int64),
                position_style="selection",
                by_head=True,
                names_tips=True,
            )
        ]

    def _records(self, commands: list[_Command]) -> Records:
        lines = np.array([command.line for command in commands], dtype=np.int64)
        return Records(
            line=lines,
            volume_ul=read_volumes([command.volume for command in commands], lines, self._context),
            label=[command.label for command in commands],
            position=[command.selection for command in commands],
            liquid_class=[command.liquid_class for command in commands],
        )
