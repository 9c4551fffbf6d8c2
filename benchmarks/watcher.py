"""The hot folder with 5,000 runs on disk: idle load, time to a run, and time to load a rack.

python benchmarks/watcher.py [--small]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

RACKPLAN = [sys.executable, "-m", "rackplan"]
SETTLE_S = 1.0


def order(rack: str) -> str:
    wells = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
    return (
        "[Settings]\nProfile,tecan-evo\nSource labware,tubes-96-1400\n"
        "[Destinations]\nPlate,Labware,Copies,Amount (nmol),Final volume (uL)\n"
        "{rack}-assay,plate-96-v,2,200,100\n[Sources]\nRack,Well,Compound,Amount (nmol)\n"
    ) + "".join(f"{rack},{well},CPD-{n},{4000 + 37 * n}\n" for n, well in enumerate(wells))


def fill(root: Path, runs: int) -> None:
    """Copies of one real run's plan, each for a rack of its own. A watcher reads nothing else."""
    (root / "seed.csv").write_text(order("SEED"), encoding="utf-8")
    command = [*RACKPLAN, "plan", str(root / "seed.csv"), "--out", str(root / "seed")]
    subprocess.run(command, check=True, capture_output=True)
    plan = (root / "seed" / "plan.json").read_bytes()
    for number in range(runs):
        folder = root / "runs" / f"old-{number}"
        folder.mkdir(parents=True)
        (folder / "plan.json").write_bytes(plan.replace(b"SEED", b"OLD%d" % number))


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("The watcher did not answer.")
        time.sleep(0.01)


def cpu_s(watcher: psutil.Process) -> float:
    return sum(sum(p.cpu_times()[:2]) for p in (watcher, *watcher.children(recursive=True)))


def seconds_to_a_run(root: Path, rack: str) -> float:
    (root / "inbox" / f"{rack}.csv").write_text(order(rack), encoding="utf-8")
    settled = time.monotonic() + SETTLE_S
    wait_for((root / "runs" / rack).exists)
    return time.monotonic() - settled


def seconds_to_load(root: Path, rack: str) -> float:
    began = time.monotonic()
    command = [*RACKPLAN, "load", rack, "--from", str(root), "--to", str(root / "method")]
    subprocess.run(command, check=True, capture_output=True)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="a smoke run of a few seconds")
    # The idle time spans one of the watcher's full rescans.
    runs, orders, idle_s = (50, 1, 2) if parser.parse_args().small else (5000, 10, 130)
    racks = [f"NEW{number}" for number in range(orders)]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        root = Path(folder)
        fill(root, runs)
        command = [*RACKPLAN, "watch", folder, "--settle", str(SETTLE_S)]
        watcher = psutil.Popen(command, stdout=subprocess.DEVNULL)
        try:
            wait_for(
                lambda: (root / "status.html").exists() and (root / "blank-order.xlsx").exists()
            )
            delays = [seconds_to_a_run(root, rack) for rack in racks]
            loads = [seconds_to_load(root, rack) for rack in racks]
            time.sleep(min(idle_s, 8))
            before = cpu_s(watcher)
            time.sleep(idle_s)
            share = (cpu_s(watcher) - before) / idle_s
        finally:
            watcher.terminate()
            watcher.wait()
    print(f"Hot folder with {runs:,} runs on disk, on {os.cpu_count()} cores")
    print(
        f"  Settled order of 96 tubes to run: median {statistics.median(delays):.2f} s, "
        f"worst of {orders} {max(delays):.2f} s (must be under 2 s)"
    )
    print(
        f"  Idle watcher and its worker over {idle_s} s: {share:.2%} of a core (must be under 1%)"
    )
    print(f"  rackplan load, whole process: median {statistics.median(loads):.2f} s")


if __name__ == "__main__":
    main()
