"""What every row of the benchmark works with."""

import json
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.orders import Kind, write_order
from benchmarks.timing import Timing, time_process, typical

RACKPLAN = (sys.executable, "-m", "rackplan")
IMPORTS = "import pandas, openpyxl, jinja2, click"  # what a tool of this kind takes to start
OUT = "out"  # what a timed process writes; removed before the next one starts


@dataclass(frozen=True)
class Size:
    racks: int
    workbook_sources: int


FULL = Size(racks=500, workbook_sources=100_000)
SMALL = Size(racks=4, workbook_sources=1_000)


@dataclass(frozen=True)
class Work:
    title: str
    arguments: Sequence[str | Path]
    exit_code: int = 0


@dataclass
class Bench:
    folder: Path
    size: Size
    repeats: int
    make_peer_python: Callable[[], str]

    @cached_property
    def peer_python(self) -> str:
        return self.make_peer_python()

    def planning(self, racks: int, kind: Kind = "standard") -> Work:
        order = self.folder / f"{kind}-{racks}.csv"
        if not order.exists():
            write_order(order, racks, kind)
        arguments = [*RACKPLAN, "plan", order, "--out", OUT]
        return Work(f"rackplan plan, {racks:,} racks, {kind}", arguments, int(kind == "infeasible"))

    def once(self, work: Work) -> Timing:
        shutil.rmtree(self.folder / OUT, ignore_errors=True)
        return time_process(work.arguments, self.folder, work.exit_code)

    def plan_of(self, work: Work) -> Any:
        self.once(work)
        return json.loads((self.folder / OUT / "plan.json").read_bytes())

    def side_by_side(self, *works: Work, repeats: int = 0) -> list[Timing]:
        """In turn, so that a change in the machine's load falls on all alike."""
        rounds = [[self.once(work) for work in works] for _ in range(repeats or self.repeats)]
        timings = [typical(of_one_work) for of_one_work in zip(*rounds, strict=True)]
        for work, timing in zip(works, timings, strict=True):
            print(f"  {work.title:<52}{timing}", flush=True)
        return timings


def goal(measured: str, goal: str, met: bool) -> bool:
    print(f"  => {measured} (goal: {goal}): {'met' if met else 'MISSED'}", flush=True)
    return met
