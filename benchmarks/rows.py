"""The rows of the benchmark. Each prints its timings, and says whether its goal was met."""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks import robot_cost
from benchmarks.orders import Kind, write_order
from benchmarks.timing import ENVIRONMENT, ROOT, Timing, time_process, typical

_RACKPLAN = (sys.executable, "-m", "rackplan")
_OUT = "out"  # what a timed process writes; removed before the next one starts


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
        arguments = [*_RACKPLAN, "plan", order, "--out", _OUT]
        return Work(f"rackplan plan, {racks:,} racks, {kind}", arguments, int(kind == "infeasible"))

    def once(self, work: Work) -> Timing:
        shutil.rmtree(self.folder / _OUT, ignore_errors=True)
        return time_process(work.arguments, self.folder, work.exit_code)

    def plan_of(self, work: Work) -> Any:
        self.once(work)
        return json.loads((self.folder / _OUT / "plan.json").read_bytes())

    def side_by_side(self, *works: Work, repeats: int = 0) -> list[Timing]:
        """In turn, so that a change in the machine's load falls on all alike."""
        rounds = [[self.once(work) for work in works] for _ in range(repeats or self.repeats)]
        timings = [typical(of_one_work) for of_one_work in zip(*rounds, strict=True)]
        for work, timing in zip(works, timings, strict=True):
            print(f"  {work.title:<52}{timing}", flush=True)
        return timings


def peer(bench: Bench) -> bool:
    ours = bench.planning(bench.size.racks)
    plan = bench.plan_of(ours)
    (bench.folder / "volumes.json").write_text(json.dumps(_volumes(plan)), encoding="utf-8")
    operations = sum(file["operations"] for b in plan["batches"] for file in b["worklists"])
    script = [bench.peer_python, "-m", "benchmarks.peer_robotools", "volumes.json", _OUT]
    rackplan, robotools = bench.side_by_side(ours, Work("robotools, the same volumes", script))
    written = sum(file.read_bytes().count(b"\nD;") for file in (bench.folder / _OUT).iterdir())
    if not written == operations == bench.size.racks * 96 * 5:
        raise SystemExit(f"Not the same work: {operations:,} operations against {written:,}.")
    ratio = robotools.seconds / rackplan.seconds
    return _goal(f"{operations:,} operations, {ratio:.1f} times as fast", "at least 5", ratio >= 5)


def one_rack(bench: Bench) -> bool:
    imports = "import pandas, openpyxl, jinja2, click"
    order = ROOT / "examples" / "dry-rack.xlsx"
    ours, baseline = bench.side_by_side(
        Work("rackplan plan, one rack from .xlsx", [*_RACKPLAN, "plan", order, "--out", _OUT]),
        Work(imports, [sys.executable, "-c", imports]),
        repeats=3 * bench.repeats,
    )
    ratio = ours.seconds / baseline.seconds
    return _goal(f"{ratio:.2f} times the time", "at most 1.5", ratio <= 1.5)


def help_text(bench: Bench) -> bool:
    bench.side_by_side(
        Work("rackplan --help", [*_RACKPLAN, "--help"]),
        Work("python -c pass", [sys.executable, "-c", "pass"]),
        repeats=3 * bench.repeats,
    )
    traced = [sys.executable, "-X", "importtime", "-m", "rackplan", "--help"]
    trace = subprocess.run(traced, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in trace.stderr.splitlines()}
    heavy = sorted(imported & {"numpy", "openpyxl", "pandas"})
    return _goal(f"heavy imports: {', '.join(heavy) or 'none'}", "none", not heavy)


def workbook(bench: Bench) -> bool:
    file, sources = bench.folder / "sources.xlsx", bench.size.workbook_sources
    write = [bench.peer_python, "-m", "benchmarks.write_workbook", str(file), str(sources)]
    subprocess.run(write, env=ENVIRONMENT, check=True)
    by_pandas = "import sys, pandas; pandas.read_excel(sys.argv[1], engine='openpyxl')"
    ours, pandas = bench.side_by_side(
        Work(
            f"{sources:,} sources from .xlsx to a checked order",
            [sys.executable, "-m", "benchmarks.read_workbook", file, str(sources)],
        ),
        Work("pandas.read_excel with openpyxl", [sys.executable, "-c", by_pandas, file]),
    )
    ratio = pandas.seconds / ours.seconds
    return _goal(f"{ratio:.1f} times as fast", "at least 4", ratio >= 4)


def scale(bench: Bench) -> bool:
    racks = bench.size.racks
    large, standard = bench.side_by_side(bench.planning(10 * racks), bench.planning(racks))
    ratio = large.seconds / standard.seconds
    quick = _goal(f"{ratio:.1f} times the time", "at most 12", ratio <= 12)
    return _goal(f"{large.peak_mb:,.0f} MB", "under 2,000", large.peak_mb < 2_000) and quick


def hard_orders(bench: Bench) -> bool:
    racks = bench.size.racks
    several, infeasible = bench.planning(racks, "several"), bench.planning(racks, "infeasible")
    if any(len(rack["targets"]) < 3 for rack in bench.plan_of(several)["racks"]):
        raise SystemExit("Every rack was meant to need three concentrations.")
    if not any(problem["remedies"] for problem in bench.plan_of(infeasible)["problems"]):
        raise SystemExit("The refusal was meant to come with remedies.")
    standard, *others = bench.side_by_side(bench.planning(racks), several, infeasible)
    met = True
    for name, timing in zip(("several concentrations", "infeasible"), others, strict=True):
        ratio = timing.seconds / standard.seconds
        met &= _goal(f"{name}: {ratio:.2f} times the time", "at most 3", ratio <= 3)
    return met


def watcher(bench: Bench) -> bool:
    script = [sys.executable, str(ROOT / "benchmarks" / "watcher.py")]
    small = ["--small"] if bench.size == SMALL else []
    return subprocess.run([*script, *small], env=ENVIRONMENT, check=False).returncode == 0


def tips(bench: Bench) -> bool:
    rows = list(robot_cost.table(bench.folder))
    print("  | Order | Tips, `fresh` | Tips, `reuse` | Least | Plunges, `fresh` | Least |")
    for title, *counts in rows:
        print(f"  | {title} | {' | '.join(f'{count:,}' for count in counts)} |")
    dry_rack_tips = rows[0][2]
    return _goal(f"{dry_rack_tips} tips for the dry rack", "at most 120", dry_rack_tips <= 120)


ROWS = {
    "peer": peer,
    "one-rack": one_rack,
    "help": help_text,
    "workbook": workbook,
    "scale": scale,
    "hard-orders": hard_orders,
    "watcher": watcher,
    "tips": tips,
}


def _volumes(plan: Any) -> list[Any]:
    """The plan's volumes, laid out as peer_robotools.py hands them to robotools."""
    racks: dict[str, Any] = {
        rack["rack"]: {"name": rack["rack"], "wells": [], "dilution_ul": [], "plates": {}}
        for rack in plan["racks"]
    }
    for source in plan["sources"]:
        racks[source["rack"]]["wells"].append(_padded(source["well"]))
        racks[source["rack"]]["dilution_ul"].append(source["dilution_ul"])
    for transfer in plan["transfers"]:
        empty: dict[str, list[object]] = {"wells": [], "volume_ul": [], "topoff_ul": []}
        plate = racks[transfer["rack"]]["plates"].setdefault(transfer["plate"], empty)
        plate["wells"].append(_padded(transfer["well"]))
        plate["volume_ul"].append(transfer["volume_ul"])
        plate["topoff_ul"].append(transfer["topoff_ul"])
    return list(racks.values())


def _padded(well: str) -> str:
    return f"{well[0]}{well[1:]:0>2}"


def _goal(measured: str, goal: str, met: bool) -> bool:
    print(f"  => {measured} (goal: {goal}): {'met' if met else 'MISSED'}", flush=True)
    return met
