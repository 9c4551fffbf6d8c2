"""Mended orders, scans that come apart from them, assumptions, names and the clock."""

import csv
import json
import os
import re
import time
from pathlib import Path

import psutil
import pytest

from rackplan import cli
from rackplan.copies import safe_stem
from rackplan.hotfolder.store.load_history import read_history
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.watch.heartbeat import WatcherFolder
from tests.hotfolder.lab import names_in, order, scan

CASES = Path(__file__).parent / "fixtures" / "lab"
SHIPMENT, SCAN, RECIPE = (
    (CASES / f"{name}.csv").read_text("utf-8") for name in ("shipment", "shipment-scan", "recipe")
)
SCANNED = {
    tube: well[0] + str(int(well[1:]))
    for well, tube, _ in csv.reader(SCAN.splitlines()[1:])
    if tube.isdigit()
}


@pytest.fixture
def drop(lab):
    def drop_and_watch(**files):
        for name, text in files.items():
            lab.drop(f"tecan-evo/{name}.csv", text)
        lab.once()

    lab.drop("tecan-evo/recipe.csv", RECIPE)
    return drop_and_watch


@pytest.fixture
def load(lab, capsys):
    def run(*options):
        capsys.readouterr()
        folders = ["--from", str(lab.root), "--to", str(lab.method)]
        cli.run(["load", "BOX-17", *folders, "--json", *options])
        return json.loads(capsys.readouterr().out)

    return run


def places(lab, run):
    return {tube["barcode"]: tube["well"] for tube in lab.plan_json(f"runs/{run}")["sources"]}


def codes(lab, folder):
    return [problem["code"] for problem in lab.plan_json(folder)["problems"]]


@pytest.mark.parametrize("name", ["shipment", "corrected"])
def test_a_mended_order_gets_its_scan_back(lab, drop, name):
    drop(shipment=SHIPMENT.replace("1,81", "lots"), rack=SCAN)
    assert lab.rejected() == ["shipment"]
    drop(**{name: SHIPMENT})
    assert places(lab, name) == SCANNED
    assert codes(lab, f"runs/{name}") == ["earlier-scan"]


def test_a_new_scan_beats_the_one_that_was_left_behind(lab, drop):
    drop(shipment=SHIPMENT, rack=SCAN.replace("0352342935", "No Tube"))
    drop(shipment=SHIPMENT)
    assert lab.runs() == []
    drop(shipment=SHIPMENT, rack=SCAN)
    assert (places(lab, "shipment"), codes(lab, "runs/shipment")) == (SCANNED, [])


def test_an_order_with_wells_that_its_scan_rejected_comes_back_as_an_assumption(lab):
    lab.drop("rack.csv", scan("R2").replace(",R2", ",R1"))
    for _ in range(2):
        lab.drop("a.csv", order("R1"))
        lab.once()
    assert (lab.rejected(), codes(lab, "runs/a")) == (["a"], ["assumed"])


def test_a_late_scan_replaces_the_run_that_guessed(lab, drop, load):
    drop(shipment=SHIPMENT)
    assert places(lab, "shipment") != SCANNED
    drop(recipe=RECIPE.replace("100,2", "100,3"), rack=SCAN)
    assert places(lab, "shipment-2") == SCANNED
    assert (lab.root / "runs/shipment-2/recipe.csv").read_text("utf-8") == RECIPE
    assert names_in(lab.inbox / "tecan-evo") == ["recipe.csv"]
    assert "the rack scan rack.csv shows its tubes elsewhere" in lab.text_of()
    assert load()["run"] == "shipment-2"


def test_a_late_scan_that_rejects_the_order_still_stops_its_run(lab, drop, load):
    drop(shipment=SHIPMENT)
    drop(rack=SCAN.replace("0352342935", "No Tube"))
    assert (lab.runs(), lab.rejected()) == (["shipment"], ["shipment"])
    assert "rack.csv shows tubes elsewhere" in load()["message"]


def test_a_scan_that_comes_after_the_load_raises_the_alarm(lab, drop, load):
    drop(shipment=SHIPMENT)
    assert load("--stage", "dilute")["outcome"] == "loaded"
    drop(rack=SCAN)
    assert lab.runs() == ["shipment"]
    assert "elsewhere than run shipment takes them to be" in lab.text_of()
    refused = load("--stage", "transfer")
    assert (refused["outcome"], names_in(lab.method)) == ("choose-run", [])
    assert "--run shipment" in refused["message"]
    assert "rack.csv" in " ".join(load("--stage", "transfer", "--run", "shipment")["warnings"])
    lab.once()
    assert load("--stage", "topoff")["outcome"] == "loaded"


def test_a_late_scan_halts_only_its_own_rack(lab):
    lab.drop("a.csv", order("R1", "R2"))
    lab.once()
    command = ["load", "R1", "--from", str(lab.root), "--to", str(lab.method), "--stage", "dilute"]
    assert cli.run(command) == 0
    lab.drop(
        "rack.csv",
        scan("R2").replace("\nB1,", "\nZ,").replace("\nA1,", "\nB1,").replace("\nZ,", "\nA1,"),
    )
    lab.once()
    assert read_history(lab.root / "runs/a").superseded().keys() == {"R2"}


@pytest.mark.parametrize("in_recipe", [False, True])
def test_if_unsure_stop_refuses_an_order_that_its_scan_rejected_until_a_new_scan(lab, in_recipe):
    text, stop = order("R1"), "[Settings]\nIf unsure,stop\n"
    if in_recipe:
        lab.drop("recipe.csv", stop)
    else:
        text = text.replace("[Settings]\n", stop)
    lab.drop("rack.csv", scan("R2").replace(",R2", ",R1"))
    for _ in range(3):
        lab.drop("a.csv", text)
        lab.once()
    assert (lab.runs(), codes(lab, "rejected/a-3")) == ([], ["assumed"])
    assert "If unsure is stop" in lab.receipt("rejected/a-2")["reason"]
    assert not (lab.root / "rejected/a-2/worklists").exists()
    lab.drop("rack.csv", scan("R1"))
    lab.drop("a.csv", text)
    lab.once()
    assert codes(lab, "runs/a") == []


def test_a_late_scan_that_agrees_changes_nothing(lab):
    for name, text in {"a.csv": order("R1"), "rack.csv": scan("R1")}.items():
        lab.drop(name, text)
        lab.once()
    assert (lab.runs(), lab.rejected(), names_in(lab.inbox)) == (["a"], [], ["rack.csv"])


@pytest.mark.parametrize("has_run_code", [True, False])
def test_the_page_and_the_load_show_the_sheets_code_and_assumption(lab, drop, load, has_run_code):
    drop(shipment=SHIPMENT)
    path = lab.root / "runs/shipment/report.html"
    if not has_run_code:  # as release 0.1.0 wrote it
        path.write_bytes(re.sub(rb'<meta name="run-code".*|Run \w{8}, ', b"", path.read_bytes()))
        index = lab.root / ".rackplan/v1/index.json"
        index.write_bytes(index.read_bytes().replace(b'"assumptions"', b'"other"'))
        lab.once()
    foot = re.search(r'@bottom-left { content: "(.*?)"', path.read_text("utf-8"))[1]
    said = load()
    assert said["sheet_code"] == foot
    assert foot.startswith("Run " if has_run_code else "Order ")
    assert foot in lab.text_of()
    (assumption,) = said["assumptions"]
    assert "no wells" in assumption
    assert assumption in said["warnings"][0]
    assert f"Assumed: {assumption}" in lab.text_of()


def test_a_rejection_is_listed_until_its_order_is_planned(lab):
    lab.drop("a.csv", order("R1", nmol="lots"))
    lab.drop("b.csv", order("R2", nmol=10))
    lab.once()
    assert "2 rejected" in lab.text_of()
    lab.drop("a-marked.csv", order("R1"))
    lab.drop("b.csv", order("R3"))  # someone else's, of the same name
    lab.once()
    (lab.root / "runs/a-marked").rename(lab.folder / "archived")
    lab.once()
    assert "1 rejected" in lab.text_of()
    assert re.findall(r'href="rejected/(\w+)', (lab.root / "status.html").read_text("utf-8")) == [
        "b"
    ]
    assert lab.rejected() == ["a", "b"]


def test_orders_keep_their_names_in_any_script(lab):
    lab.drop("订单 七.csv", order("R1"))
    lab.drop("Новый заказ.csv", order("R2", nmol="lots"))
    lab.once()
    assert (lab.runs(), lab.rejected()) == (["订单_七"], ["Новый_заказ"])
    assert (lab.root / "runs/订单_七/订单_七.csv").is_file()


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("Café (µ).csv", "Cafe_u"),
        ("заказ: 7?.xlsx", "заказ_7"),
        ("con.订单.csv", "_con"),
        ("注文 é.csv", "e"),  # as the first release names it
        ("7.订单.csv", "7.订单"),
        ("..\\订单\u202e.csv", "订单"),
        ("आदेश.csv", "आदेश"),
        ("订" * 100 + ".csv", "订" * 60),
    ],
)
def test_a_stem_is_safe_and_readable(name, stem):
    assert safe_stem(name) == stem


def two_watchers(lab):
    root = Root(lab.root)
    root.make_folders()
    watchers = WatcherFolder(root), WatcherFolder(root)
    for watcher in watchers:
        watcher.beat()
    return watchers


def test_setting_this_machines_clock_kills_no_watcher(lab, monkeypatch):
    one, other = two_watchers(lab)
    booted, started = psutil.boot_time(), psutil.Process().create_time()
    monkeypatch.setattr(psutil, "boot_time", lambda: booted + 3600)  # as Linux reports it
    monkeypatch.setattr(psutil.Process, "create_time", lambda _: started + 3600)
    assert not one.is_dead(other.folder)


def test_setting_the_file_servers_clock_kills_no_watcher(lab, monkeypatch):
    one, other = two_watchers(lab)
    write, monotonic = Path.write_bytes, time.monotonic

    def write_an_hour_on(path, content):
        write(path, content)
        os.utime(path, (0, time.time() + 3600))

    monkeypatch.setattr(Path, "write_bytes", write_an_hour_on)
    one.beat()
    assert not one.is_dead(other.folder)
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 121)
    assert one.is_dead(other.folder)
