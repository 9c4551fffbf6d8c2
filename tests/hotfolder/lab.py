"""A hot folder to test in, with real watcher processes and ways to interfere with them."""

import hashlib
import json
import multiprocessing
import os
import re
import sys
import time
from html import unescape
from pathlib import Path

from rackplan import cli

PATIENCE_S = 90
# Forked from the test process, a watcher starts with the planner already imported.
CAN_FORK = sys.platform == "linux"
PROCESSES = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
KILLED = 137

RECIPE = """[Settings]
Source labware,tubes-96-1400
[Destinations]
Plate,Labware,Amount (nmol),Final volume (uL)
{rack}-assay,plate-96-v,200,100
"""


def tubes(*racks, nmol=5000):
    """Two dry tubes a rack. At 10 mM, 5,000 nmol takes 500 µL and gives 200 nmol in 20 µL."""
    rows = [
        f"{rack},{well},CPD-{rack}-{well},{barcode(rack, well)},{nmol}\n"
        for rack in racks
        for well in ("A1", "B1")
    ]
    return "Rack,Well,Compound,Barcode,Amount (nmol)\n" + "".join(rows)


def barcode(rack, well):
    return f"04{int(hashlib.sha256(f'{rack}{well}'.encode()).hexdigest(), 16) % 10**8:08d}"


def scan(rack):
    found = {well: barcode(rack, well) for well in ("A1", "B1")}
    wells = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
    rows = [f"{well},{found.get(well, 'No Tube')}" for well in wells]
    return "Tube Position,Tube ID,Rack ID\n" + "".join(f"{row},{rack}\n" for row in rows)


def order(*racks, nmol=5000, profile="tecan-evo", order_id="", recipe=RECIPE):
    settings = f"[Settings]\nProfile,{profile}\n" + (f"Order ID,{order_id}\n" if order_id else "")
    return recipe.replace("[Settings]\n", settings) + "[Sources]\n" + tubes(*racks, nmol=nmol)


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def finish(process):
    process.join(PATIENCE_S)
    assert process.exitcode is not None, "it never ended"
    return process.exitcode


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.root = folder / "share"
        self.inbox = self.root / "inbox"
        self.method = folder / "method"
        self.inbox.mkdir(parents=True)
        (self.root / "blank-order.xlsx").touch()  # spares each watcher the time to write one
        self.processes = []

    def drop(self, name, content):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self.folder / "unfinished"
        unfinished.write_bytes(content.encode() if isinstance(content, str) else content)
        return unfinished.replace(path)

    def start(self, *arguments, before=None):
        """A real process that calls `before`, then runs a rackplan command."""
        process = PROCESSES.Process(target=_run, args=(list(map(str, arguments)), before))
        process.start()
        self.processes.append(process)
        return process

    def watch(self, *options, before=None):
        return self.start("watch", self.root, "--settle", "0", *options, before=before)

    def once(self, *options, before=None, expect=0):
        assert finish(self.watch("--once", *options, before=before)) == expect

    def plan(self, name, text):
        """A run made without the watcher."""
        (self.folder / "order.csv").write_text(text, encoding="utf-8")
        out = self.root / "runs" / name
        assert cli.run(["plan", str(self.folder / "order.csv"), "--out", str(out)]) in (0, 3)
        return out

    def close(self):
        for process in self.processes:
            process.kill()
            process.join()

    def runs(self):
        return names_in(self.root / "runs")

    def rejected(self):
        return names_in(self.root / "rejected")

    def receipt(self, folder):
        return json.loads((self.root / folder / "received.json").read_bytes())

    def plan_json(self, folder):
        return json.loads((self.root / folder / "plan.json").read_bytes())

    def text_of(self, page="status.html"):
        try:
            html = (self.root / page).read_text(encoding="utf-8")
        except FileNotFoundError:
            return ""
        html = re.sub(r"(?s)<(style|script)>.*?</\1>", "", html)
        return " ".join(unescape(re.sub(r"<[^>]+>", "", html)).split())

    def log(self):
        return "".join(path.read_text(encoding="utf-8") for path in self.root.glob("logs/*.log"))

    def jobs(self):
        return [path for path in self.root.glob(".rackplan/v1/work/*/*") if path.is_dir()]

    def assert_runs_are_whole(self):
        for name in self.runs():
            run = self.root / "runs" / name
            assert b"</h1>" in (run / "report.html").read_bytes()
            assert (run / "original" / Path(self.receipt(run)["order"]).name).is_file()
            worklists = [file for b in self.plan_json(run)["batches"] for file in b["worklists"]]
            assert worklists
            for file in worklists:
                digest = hashlib.sha256((run / file["path"]).read_bytes()).hexdigest()
                assert digest == file["sha256"]

    def assert_handled_once(self, runs, rejected=None):
        """Each argument maps a folder's name to the files that were dropped for it."""
        for shelf, expected in (("runs", runs), ("rejected", rejected or {})):
            kept = {
                name: {
                    file.name: file.read_bytes()
                    for file in (self.root / shelf / name / "original").iterdir()
                }
                for name in names_in(self.root / shelf)
            }
            assert kept == {
                folder: {n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
                for folder, files in expected.items()
            }
        self.assert_runs_are_whole()
        assert not self.jobs()
        left = [p for p in self.inbox.rglob("*") if p.is_file() and p.stem != "recipe"]
        assert not left


def names_in(folder):
    return sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []


def _run(arguments, before):
    import signal

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for step in before if isinstance(before, list) else [before] if before else []:
        step()
    os._exit(cli.run(arguments))
