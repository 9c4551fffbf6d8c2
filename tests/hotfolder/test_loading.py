"""`rackplan load`, on runs that the planner really made."""

import errno
import hashlib
import itertools
import json
import os
import shutil
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from device_profiles import profile_names
from rackplan import cli
from rackplan.hotfolder.load.request import Refusal
from tests.hotfolder import interference as do
from tests.hotfolder.lab import KILLED, PROCESSES, RECIPE, Lab, finish, names_in, order, until

GWL = ["1-dilute.gwl", "2-transfer.gwl", "3-topoff.gwl"]
# One rack and one plate at a time.
SMALL_DECK = """format = 1
name = "small"
extends = "tecan-evo"
[deck]
racks = ["Source1"]
plates = ["Dest1"]
"""
TWO_PLATES = RECIPE + "{rack}-second,plate-96-v,100,100\n"
NO_TOPOFF = RECIPE.replace("200,100", "200,")
ONE_PLATE = """[Settings]
Source labware,tubes-96-1400
[Destinations]
Plate,Labware,Source rack,Well,Amount (nmol),Final volume (uL)
Pool,plate-384,R1,Q1,200,100
Pool,plate-384,R2,Q2,200,100
"""


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """Each run is planned once, and copied into the tests that need it."""
    lab = Lab(tmp_path_factory.mktemp("stock"))
    (lab.folder / "small.toml").write_text(SMALL_DECK)
    orders = {
        "one": order("R1"),
        "changed": order("R1", nmol=6000),
        "pair": order("R1", "R2"),
        "star": order("R1", profile="hamilton-star"),
        "dummy": order("R1", profile="dummy"),
        "no-topoff": order("R1", recipe=NO_TOPOFF),
        "two-batches": order("R1", profile="small.toml", recipe=TWO_PLATES),
        "one-plate": order("R1", "R2", profile="small.toml", recipe=ONE_PLATE),
        "apart": order("R1", "R2", profile="small.toml"),
    }
    return {name: lab.plan(name, text) for name, text in orders.items()}


@pytest.fixture
def shelve(lab, stock):
    def copy(*names):
        for name in names:
            shutil.copytree(stock[name], lab.root / "runs" / name)

    return copy


@pytest.fixture
def load(lab, capsys):
    def run(rack, *options):
        capsys.readouterr()
        code = cli.run([*command(lab, rack), "--json", *options])
        run.said = json.loads(capsys.readouterr().out)
        return code, run.said["outcome"]

    return run


LOADED = (0, "loaded")


def command(lab, rack, to=None):
    return ["load", rack, "--from", str(lab.root), "--to", str(to or lab.method)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def batch(lab, run, number=1):
    return contents(sorted((lab.root / "runs" / run / "worklists").iterdir())[number - 1])


@contextmanager
def worklists_of(lab, run):
    """The first batch's list in plan.json, to be edited."""
    path = lab.root / "runs" / run / "plan.json"
    plan = json.loads(path.read_bytes())
    yield plan["batches"][0]["worklists"]
    path.write_text(json.dumps(plan), "utf-8")


def test_a_batch_is_handed_over_once(lab, shelve, load):
    shelve("one")
    assert load("R1\r\n") == LOADED
    assert names_in(lab.method) == GWL
    assert contents(lab.method) == batch(lab, "one")
    assert load("R1") == (1, "already-loaded")
    assert "--again" in load.said["message"]
    assert names_in(lab.method) == []
    assert load("R1", "--again") == LOADED
    assert contents(lab.method) == batch(lab, "one")
    entries = [json.loads(p.read_bytes()) for p in sorted(lab.root.glob("runs/one/loads/*/*"))]
    assert [(entry["format"], entry["again"]) for entry in entries] == [(1, False), (1, True)]
    assert cli.run(["simulate", str(lab.root / "runs/one")]) == 0


def test_stages_go_one_at_a_time_and_in_order(lab, shelve, load):
    shelve("one")
    assert load("R1", "--stage", "transfer") == (1, "out-of-order")
    assert load("R1", "--stage", "transfer", "--again") == (1, "out-of-order")
    assert load("R1", "--stage", "dilute") == LOADED
    assert load("R1", "--stage", "topoff") == (1, "out-of-order")
    assert load("R1", "--stage", "dilute") == (1, "already-loaded")
    assert load("R1") == (1, "already-loaded")
    assert "--stage transfer" in load.said["message"]
    for stage, name in [("transfer", GWL[1]), ("topoff", GWL[2])]:
        assert load("R1", "--stage", stage) == LOADED
        assert contents(lab.method) == {name: batch(lab, "one")[name]}
    assert load("R1", "--stage", "topoff") == (1, "already-loaded")
    assert load("R1", "--stage", "topoff", "--again") == LOADED


@pytest.mark.parametrize(
    "before",
    [[["--stage", "dilute"], ["--stage", "transfer"]], [[], ["--stage", "transfer", "--again"]]],
    ids=["by stage", "whole, then resumed"],
)
def test_no_stage_is_repeated_once_a_later_one_has_been_loaded(lab, shelve, load, before):
    shelve("one")
    assert [load("R1", *options) for options in before] == [LOADED, LOADED]
    for options in (["--stage", "dilute"], []):
        assert load("R1", *options, "--again") == (1, "already-loaded")
        assert "--stage transfer --again" in load.said["message"]
        assert names_in(lab.method) == []
    assert load("R1", "--stage", "transfer", "--again") == LOADED


def test_no_batch_is_repeated_once_the_next_is_under_way(shelve, load):
    shelve("two-batches")
    assert load("R1") == load("R1", "--stage", "transfer") == LOADED
    assert load("R1", "--stage", "topoff") == LOADED
    assert load("R1", "--batch", "1", "--again") == (1, "already-loaded")


def stall_before_the_last_file(lab):
    def react(event, paths):
        if event == "os.rename" and paths[1].name == GWL[-1]:
            (lab.folder / "reached").touch()
            until((lab.folder / "release").exists)

    do.on_changes(lab.method, react)


@pytest.mark.parametrize("second", ["R1", "R2", "unknown"])
def test_a_load_leaves_a_folder_alone_that_another_is_filling(lab, shelve, load, second):
    shelve("apart")
    first = lab.start(*command(lab, "R1"), before=partial(stall_before_the_last_file, lab))
    until((lab.folder / "reached").exists)
    assert load(second) == (1, "target-unusable")
    (lab.folder / "release").touch()
    assert finish(first) == 0
    assert contents(lab.method) == batch(lab, "apart")
    assert load("R2") == LOADED


def test_the_running_order_is_that_of_the_plan(lab, shelve, load):
    shelve("one")
    with worklists_of(lab, "one") as worklists:
        worklists.reverse()
    assert load("R1", "--stage", "dilute") == (1, "out-of-order")
    assert load("R1", "--stage", "topoff") == LOADED
    assert load.said["next"] == "batch-001, stage transfer"


def test_a_stage_with_no_file_keeps_its_turn(lab, shelve, load):
    shelve("one")
    with worklists_of(lab, "one") as worklists:
        del worklists[2], worklists[0]
    assert load("R1", "--stage", "topoff") == (1, "out-of-order")
    for stage, files in [("dilute", []), ("transfer", [GWL[1]]), ("topoff", [])]:
        assert load("R1", "--stage", stage) == LOADED
        assert names_in(lab.method) == files
    assert load("R1", "--again") == (1, "already-loaded")


def test_a_worklist_of_any_name_is_handed_over_and_cleared(lab, shelve, load):
    shelve("one")
    with worklists_of(lab, "one") as worklists:
        file = lab.root / "runs/one" / worklists[1]["path"]
        file.rename(file.with_name("Extra.txt"))
        worklists[1]["path"] = worklists[1]["path"].replace(GWL[1], "Extra.txt")
    lab.method.mkdir()
    for name in ("1-prime.gwl", "extra.txt"):
        (lab.method / name).write_bytes(b"old")
    assert load("R1") == LOADED
    assert contents(lab.method) == {**batch(lab, "one"), "1-prime.gwl": b"old"}
    assert load("R1") == (1, "already-loaded")
    assert names_in(lab.method) == ["1-prime.gwl"]


def test_an_empty_stage_may_be_asked_for_or_left_out(lab, shelve, load):
    shelve("no-topoff")
    for stage in ("dilute", "transfer"):
        assert load("R1", "--stage", stage) == LOADED
    assert load.said["next"] == ""
    assert load("R1", "--stage", "topoff") == LOADED
    assert load.said["files"] == {"3-topoff.gwl": 0}
    assert load("R1", "--stage", "topoff") == (1, "already-loaded")


def test_a_rack_in_two_batches_gets_them_in_turn(lab, shelve, load):
    shelve("two-batches")
    assert load("R1") == LOADED
    assert (contents(lab.method), load.said["next"]) == (batch(lab, "two-batches", 1), "batch-002")
    assert load("R1", "--again") == LOADED
    assert load.said["batch"] == "batch-001"
    assert load("R1", "--stage", "transfer") == LOADED  # its dilution is empty
    assert load.said["batch"] == "batch-002"
    assert load("R1", "--stage", "dilute") == (1, "out-of-order")
    assert load("R1", "--stage", "topoff") == LOADED
    assert load("R1") == (1, "already-loaded")


def test_a_second_scan_warns_and_a_named_batch_can_be_had_again(lab, shelve, load):
    shelve("two-batches")
    assert load("R1", "--batch", "2") == (1, "out-of-order")
    assert load("R1", "--batch", "3") == (2, "unknown-rack")
    assert load("R1", "--batch", "1") == LOADED
    assert load.said["warnings"] == []
    assert load("R1", "--batch", "1") == (1, "already-loaded")
    assert load("R1") == LOADED
    assert "the last load was batch-001" in load.said["warnings"][0]
    assert load("R1", "--batch", "Batch-001", "--again") == LOADED
    assert contents(lab.method) == batch(lab, "two-batches", 1)


def test_names_are_matched_as_windows_would_and_a_method_may_serve_two_profiles(lab, shelve, load):
    shelve("one", "changed")
    assert load("R1", "--run", "ONE", "--profile", "echo-550", "--profile", "Tecan-EVO") == LOADED
    order_file = (lab.root / "runs/one/order.csv").read_bytes()
    assert load.said["order_sha256"] == hashlib.sha256(order_file).hexdigest()
    assert f"Order {load.said['order_sha256'][:12]}" in (
        lab.root / "runs/one/report.html"
    ).read_text("utf-8")


def test_detailed_exit_codes_tell_the_refusals_apart(lab, shelve, load):
    def code(rack, *options):
        return load(rack, "--detailed-exit-codes", *options)[0]

    assert code("R1") == 23
    shelve("one", "changed")
    assert (code("R9"), code(""), code("R1"), code("R1", "--profile", "dummy")) == (21, 21, 22, 24)
    assert [code("R1", "--run", "one", "--stage", s) for s in ("topoff", "dilute", "dilute")] == [
        12,
        0,
        11,
    ]
    next(lab.root.glob("runs/one/worklists/*/3-topoff.gwl")).unlink()
    assert code("R1", "--stage", "transfer") == 13


def test_refusals_keep_their_released_exit_codes():
    released = {
        "already-loaded": (1, 11),
        "out-of-order": (1, 12),
        "files-changed": (1, 13),
        "target-unusable": (1, 14),
        "share-unusable": (1, 15),
        "unknown-rack": (2, 21),
        "choose-run": (2, 22),
        "wrong-folder": (2, 23),
        "other-profile": (2, 24),
    }
    assert {r.code: (r.exit_code, r.detailed_exit_code) for r in map(Refusal, released)} == released


def test_any_rack_of_a_batch_loads_it_once(shelve, load):
    shelve("pair")
    assert load("R2", "--stage", "dilute") == LOADED
    assert load.said["racks"] == ["R1", "R2"]
    assert load("R1", "--stage", "dilute") == (1, "already-loaded")
    assert load("R1", "--stage", "transfer") == LOADED


def test_batches_that_share_a_plate_go_in_order_and_others_need_not(shelve, load):
    shelve("one-plate", "apart")
    assert load("R2", "--run", "one-plate") == (1, "out-of-order")
    assert "Load rack R1 first" in load.said["message"]
    assert load("R2", "--run", "apart") == load("R1", "--run", "one-plate") == LOADED
    assert load("R2", "--run", "one-plate") == (1, "stock-differs")  # its turn, but dissolved


def test_a_batch_of_plates_alone_is_loaded_by_the_rack_that_filled_them(lab, shelve, load):
    shelve("one-plate")
    path = lab.root / "runs/one-plate/plan.json"
    plan = json.loads(path.read_bytes())
    plan["batches"][1]["racks"] = []
    path.write_text(json.dumps(plan))
    assert load("R1") == load("R1") == LOADED
    assert contents(lab.method) == batch(lab, "one-plate", 2)


def test_of_two_runs_one_has_to_be_chosen_and_the_other_never_follows_unasked(lab, shelve, load):
    shelve("one", "changed")
    assert load("R1") == (2, "choose-run")
    assert all(word in load.said["message"] for word in ("one:", "changed:", "--run NAME"))
    assert load("R1", "--run", "chnged") == (2, "unknown-rack")
    assert load("R1", "--run", "changed", "--stage", "dilute") == LOADED
    assert load("R1", "--stage", "transfer") == load("R1", "--stage", "topoff") == LOADED
    assert load.said["run"] == "changed"
    assert load("R1") == (1, "already-loaded")
    (lab.root / "runs/changed").rename(lab.folder / "archived")
    assert load("R1") == (2, "choose-run")
    assert load("R1", "--run", "one") == (1, "stock-differs")


def test_a_rival_for_another_rack_of_the_batch_counts_too(shelve, load):
    shelve("pair", "changed")
    assert load("R2") == (2, "choose-run")
    assert load("R1", "--run", "changed") == LOADED
    assert load("R2") == (2, "choose-run")
    assert "also holds R1" in load.said["message"]


def test_a_rack_that_comes_back_for_a_later_run_is_loaded_with_a_warning(lab, shelve, load):
    shelve("one")
    assert load("R1") == LOADED
    lab.plan("changed", order("R1", recipe=RECIPE.replace("]\n", "]\nSource state,order\n", 1)))
    lab.once()
    assert "Loaded before, for run one." in lab.text_of()
    assert load("R1", "--again") == (2, "choose-run")
    assert load("R1") == LOADED
    assert load.said["run"] == "changed"
    assert "was loaded for run one" in load.said["warnings"][0]


def test_a_dummy_run_says_so_and_a_profile_rules_it_out(lab, shelve, load, capsys):
    shelve("dummy")
    assert load("R1", "--profile", "tecan-evo") == (2, "other-profile")
    assert cli.run([*command(lab, "R1"), "--stage", "dilute"]) == 0
    said = capsys.readouterr()
    assert "Loaded stage dilute of batch-001 of run dummy" in said.out
    assert "DUMMY RUN" in said.err
    shelve("one")
    assert load("R1", "--profile", "tecan-evo") == LOADED
    assert load.said["run"] == "one"


def test_a_run_for_another_instrument_is_still_a_rival(shelve, load):
    shelve("one", "star")
    assert load("R1", "--profile", "tecan-evo") == (2, "choose-run")


@pytest.mark.parametrize("harm", [lambda p: p.write_bytes(p.read_bytes() + b"W;\r\n"), Path.unlink])
def test_a_file_that_is_not_as_verified_is_refused_and_nothing_is_recorded(lab, shelve, load, harm):
    shelve("one")
    (file,) = lab.root.glob("runs/one/worklists/*/2-transfer.gwl")
    verified = file.read_bytes()
    harm(file)
    assert load("R1") == (1, "files-changed")
    assert "2-transfer.gwl" in load.said["message"]
    assert load("R1", "--stage", "dilute") == (1, "files-changed")
    assert names_in(lab.method) == []
    file.write_bytes(verified)
    assert load("R1") == LOADED


def test_a_damaged_run_blocks_the_racks_it_names_and_no_others(lab, shelve, load):
    shelve("apart", "changed")
    plan = lab.root / "runs/changed/plan.json"
    plan.write_bytes(plan.read_bytes().replace(b'"format":1', b'"format":2'))
    (lab.root / "runs/notes").mkdir()
    assert load("R1") == (1, "files-changed")
    assert load("R2") == load("R1", "--run", "apart") == LOADED


def test_a_damaged_record_is_not_taken_for_no_load(lab, shelve, load):
    shelve("one")
    load("R1")
    (lab.root / "runs/one/loads/0001/load.json").write_bytes(b"")
    assert load("R1") == (1, "files-changed")


def test_stale_files_go_and_other_peoples_stay(lab, shelve, load):
    shelve("star")
    lab.method.mkdir()
    theirs = {"method.med": b"1", "2-transfer.log": b"2", "1-notes.csv": b"3"}
    theirs["1-prime.gwl"] = b"4"
    for name, content in (theirs | {"2-STAMP.gwl": b"old", "1-dilute.gwl": b"old"}).items():
        (lab.method / name).write_bytes(content)
    assert load("R1", "--stage", "dilute") == LOADED
    assert names_in(lab.method) == sorted([*theirs, "1-dilute.csv", "schema.ini"])
    assert load("r1") == (2, "unknown-rack")
    assert "There is a rack R1" in load.said["message"]
    assert contents(lab.method) == theirs
    theirs["schema.ini"] = b"[their-table.csv]\r\nFormat=CSVDelimited\r\n"
    (lab.method / "schema.ini").write_bytes(theirs["schema.ini"])
    assert load("R1", "--stage", "transfer") == (1, "target-unusable")
    assert contents(lab.method) == theirs


def test_every_profiles_files_are_known_as_ours(lab, load):
    for profile in profile_names():
        text = order(profile, profile=profile)
        if profile.startswith("echo"):
            text = (
                f"[Settings]\nProfile,{profile}\nSource labware,echo-384pp\n[Destinations]\n"
                "Plate,Labware,Amount (nmol)\nP,plate-384,1\n[Sources]\n"
                f"Rack,Well,Volume (uL),Concentration (mM)\n{profile},A1,50,10\n"
            )
        if profile.startswith("opentrons"):
            text = text.replace("tubes-96-1400", "plate-96-deep")
        lab.plan(profile, text)
        assert load(profile) == LOADED
        assert contents(lab.method) == batch(lab, profile)
    load("none")
    assert names_in(lab.method) == []


def test_wrong_folders(lab, shelve, load):
    shelve("one")
    assert load("R1") == LOADED
    (own,) = lab.root.glob("runs/one/worklists/*")
    elsewhere = shutil.copytree(lab.root / "runs/one", lab.folder / "copy") / "worklists" / own.name
    for target in (own, elsewhere, lab.inbox, lab.root / "blank-order.xlsx"):
        assert cli.run([*command(lab, "R1", target), "--again"]) == 2
    assert names_in(own) == names_in(elsewhere) == GWL
    lab.root.rename(lab.folder / "away")
    assert load("R1") == (2, "wrong-folder")
    assert names_in(lab.method) == []
    assert not lab.root.exists()


def test_a_file_locked_by_the_method_stops_the_load_before_it_is_recorded(lab, shelve, load):
    shelve("apart")
    load("R1")
    error = PermissionError(errno.EACCES, "The file is being used by another process")
    lock = partial(do.fail_while, lab.method, lab.method, error, {"os.remove"}, "2-transfer.gwl")
    assert finish(lab.start(*command(lab, "R2"), before=lock)) == 1
    assert names_in(lab.method) == ["2-transfer.gwl"]
    assert load("R2") == LOADED


def at_change(folder, number, act):
    changes = itertools.count()
    do.on_changes(folder, lambda *change: act(*change) if next(changes) == number else None)


@pytest.mark.parametrize("act", [do.die, do.fill_the_disk])
def test_a_kill_or_a_fault_at_each_step_never_leaves_a_worklist_unrecorded(new_lab, stock, act):
    for number in itertools.count():
        lab = new_lab()
        shutil.copytree(stock["one"], lab.root / "runs/one")
        code = finish(
            lab.start(*command(lab, "R1"), before=partial(at_change, lab.folder, number, act))
        )
        handed_over = [name for name in names_in(lab.method) if not name.startswith(".")]
        second = cli.run(command(lab, "R1"))
        if code == 0:
            assert (handed_over, second) == (GWL, 1)
            if number > 25:
                break
        elif code == KILLED:
            assert second == 1 or not handed_over
        else:
            assert (code, handed_over, second) == (1, [], 0)
        assert cli.run([*command(lab, "R1"), "--again"]) == 0
        assert contents(lab.method) == batch(lab, "one")


def meet_before_recording(barrier, root):
    def react(event, paths):
        if event == "os.rename" and paths[1].name == "0001":
            barrier.wait(60)

    do.on_changes(root, react)


@pytest.mark.parametrize(
    ("run", "racks", "codes"),
    [
        ("two-batches", ["R1", "R1"], [0, 1]),
        ("pair", ["R1", "R2"], [0, 1]),
        ("apart", ["R1", "R2"], [0, 0]),
    ],
)
def test_two_pcs_at_the_same_instant(lab, shelve, run, racks, codes):
    shelve(run)
    meet = partial(meet_before_recording, PROCESSES.Barrier(2), lab.root)
    folders = [lab.folder / "pc1", lab.folder / "pc2"]
    pcs = [lab.start(*command(lab, r, f), before=meet) for r, f in zip(racks, folders, strict=True)]
    results = sorted((finish(pc), names_in(f)) for pc, f in zip(pcs, folders, strict=True))
    assert results == [(code, [] if code else GWL) for code in codes]


def test_a_watcher_shows_a_load_and_its_index_hides_no_change(lab, shelve, load, stock):
    lab.drop("a.csv", order("R7"))
    shelve("one")
    watcher = lab.watch(before=do.hurry)
    until(lambda: "2 planned" in lab.text_of())
    assert load("R7", "--stage", "dilute") == LOADED
    until(lambda: "next: transfer" in lab.text_of())
    watcher.kill()
    shutil.rmtree(lab.root / "runs/one")
    os.utime(shutil.copytree(stock["apart"], lab.root / "runs/one"))
    assert load("R2") == LOADED
    (lab.root / ".rackplan/v1/index.json").write_bytes(b'{"runs": [')
    assert load("R7", "--stage", "transfer") == LOADED
