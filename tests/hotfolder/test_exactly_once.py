"""Real watchers are killed, stalled, raced and starved. Every order ends up handled once."""

import errno
import itertools
import os
import random
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil

from tests.hotfolder import interference as do
from tests.hotfolder.lab import KILLED, RECIPE, finish, names_in, order, scan, tubes, until

GOOD = order("R1")


def each_step(new_lab, act, *, start=None, stride=1):
    """A fresh hot folder for every step of handling an order, with `act` waiting at that step."""
    for number in itertools.count(0, stride):
        lab = new_lab()
        reached = lab.folder / "reached"
        (start or (lambda lab: lab.drop("a.csv", GOOD)))(lab)
        trap = partial(do.at_step, lab.root, number, act(lab), reached)
        process = lab.watch("--once", before=[do.hurry, trap])
        until(lambda: reached.exists() or not process.is_alive())  # noqa: B023
        if not reached.exists():
            assert number > 10, "the steps were not seen"
            return
        yield lab, process


def test_a_kill_at_each_step_of_an_order_with_its_recipe_and_scan(new_lab):
    files = {"a.csv": tubes("R1"), "rack.csv": scan("R1")}

    def drop_all(lab):
        for name, content in {"recipe.csv": RECIPE, **files}.items():
            lab.drop(f"tecan-evo/{name}", content)

    for lab, process in each_step(new_lab, lambda lab: do.die, start=drop_all):
        assert finish(process) == KILLED
        lab.assert_runs_are_whole()
        lab.once()
        lab.assert_handled_once({"a": files})
        roles = [file["role"] for file in lab.plan_json("runs/a")["inputs"]]
        assert sorted(roles) == ["order", "recipe", "scan"]
        assert not names_in(lab.root / ".rackplan/v1/work")
    assert not names_in(Path(tempfile.gettempdir()))


def test_a_kill_at_each_step_of_a_rejection(new_lab):
    start = lambda lab: lab.drop("a.csv", "no order")  # noqa: E731
    for lab, process in each_step(new_lab, lambda lab: do.die, start=start):
        assert finish(process) == KILLED
        lab.once()
        lab.assert_handled_once({}, {"a": {"a.csv": "no order"}})


def test_a_watcher_wrongly_thought_dead_at_each_step_publishes_nothing_more(new_lab):
    def stall(lab):
        return partial(do.stall_until, lab.folder / "release")

    for lab, sleeper in each_step(new_lab, stall):
        for heartbeat in lab.root.glob(".rackplan/v1/work/*/heartbeat"):
            os.utime(heartbeat, (0, time.time() - 3600))
        lab.once(before=partial(do.be_another_machine, "other-pc"))
        assert lab.runs() == ["a"]
        (lab.folder / "release").touch()
        assert finish(sleeper) == 0
        lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_a_full_disk_at_each_step_only_delays_the_order(new_lab):
    for lab, process in each_step(new_lab, lambda lab: do.fill_the_disk):
        assert finish(process) == 0
        lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_kills_at_random_moments_with_two_watchers_at_a_time(lab):
    chance = random.Random(6)
    orders = {f"o{n}": order(f"R{n}") for n in range(10)}
    for name, text in orders.items():
        lab.drop(f"{name}.csv", text)
    for _ in range(10):
        for watcher in [lab.watch(before=do.hurry), lab.watch(before=do.hurry)]:
            time.sleep(chance.uniform(0, 0.1))
            if chance.random() < 0.3:
                for worker in psutil.Process(watcher.pid).children():
                    worker.kill()
            watcher.kill()
            watcher.join()
        lab.assert_runs_are_whole()
    lab.once()
    lab.assert_handled_once({name: {f"{name}.csv": text} for name, text in orders.items()})


def test_two_watchers_share_the_orders_and_plan_twins_once(lab):
    watchers = [lab.watch(before=do.hurry), lab.watch(before=do.hurry)]
    until(lambda: lab.log().count("is watching") == 2)
    for n, twin in itertools.product(range(4), "ab"):
        lab.drop(f"{n}{twin}.csv", order(f"R{n}"))
    until(lambda: len(lab.runs() + lab.rejected()) == 8 and not lab.jobs())
    assert all(watcher.is_alive() for watcher in watchers)
    assert [name[0] for name in lab.runs()] == [name[0] for name in lab.rejected()] == list("0123")
    assert [lab.receipt(f"rejected/{name}")["same_as"] for name in lab.rejected()] == lab.runs()
    lab.assert_runs_are_whole()


def stall_at_rename_of(name, lab):
    def react(event, paths):
        if event == "os.rename" and paths[0].name == name:
            (lab.folder / "reached").touch()
            until((lab.folder / "release").exists)

    do.on_changes(lab.root, react)


def stalled_watcher(lab, at, *before):
    trap = partial(stall_at_rename_of, at, lab)
    process = lab.watch("--once", before=[do.hurry, trap, *before])
    until((lab.folder / "reached").exists)
    return process


def test_the_twin_that_loses_the_fingerprint_at_the_last_moment_is_a_duplicate(lab):
    lab.drop("slow.csv", GOOD)
    slow = stalled_watcher(lab, "claim")
    lab.drop("quick.csv", GOOD)
    lab.once()
    (lab.folder / "release").touch()
    assert finish(slow) == 0
    lab.assert_handled_once({"quick": {"quick.csv": GOOD}}, {"slow": {"slow.csv": GOOD}})
    assert lab.receipt("rejected/slow")["same_as"] == "quick"
    assert not (lab.root / "rejected/slow/worklists").exists()


def test_two_orders_that_race_for_one_name_get_a_name_each(lab):
    lab.drop("a.csv", GOOD)
    slow = stalled_watcher(lab, "result")
    lab.drop("a.csv", order("R2"))
    lab.once()
    (lab.folder / "release").touch()
    assert finish(slow) == 0
    lab.assert_handled_once({"a": {"a.csv": order("R2")}, "a-2": {"a.csv": GOOD}})


def test_a_dead_watcher_on_another_machine_keeps_its_job_until_its_heartbeat_is_stale(lab):
    lab.drop("a.csv", GOOD)
    distant = stalled_watcher(lab, "draft", partial(do.be_another_machine, "other-pc"))
    distant.kill()
    distant.join()
    lab.once()
    assert lab.runs() == []
    assert "a.csv" in lab.text_of()
    (heartbeat,) = lab.root.glob(".rackplan/v1/work/*/heartbeat")
    os.utime(heartbeat, (0, time.time() - 130))
    lab.once()
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_a_dead_watcher_is_known_though_its_pid_is_in_use_again(lab):
    lab.drop("a.csv", GOOD)
    dead = stalled_watcher(lab, "draft")
    dead.kill()
    dead.join()
    folder = lab.jobs()[0].parent
    machine, _, _, suffix = folder.name.split("-")
    folder.rename(folder.with_name(f"{machine}-{os.getpid()}-1000-{suffix}"))
    lab.once()
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_the_root_is_removed_and_restored_in_the_middle_of_an_order(lab):
    lab.drop("a.csv", GOOD)
    watcher = lab.watch(before=[do.hurry, partial(stall_at_rename_of, "draft", lab)])
    until((lab.folder / "reached").exists)
    away = lab.root.rename(lab.folder / "away")
    (lab.folder / "release").touch()
    time.sleep(0.6)
    assert not lab.root.exists()
    away.rename(lab.root)
    lab.drop("b.csv", order("R2"))
    until(lambda: len(lab.runs()) == 2 and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}, "b": {"b.csv": order("R2")}})
    assert watcher.is_alive()
    assert "it has gone" in lab.log()
    assert "is back" in lab.log()


def test_a_root_that_comes_back_empty_is_furnished_again(lab):
    lab.watch(before=do.hurry)
    until(lab.text_of)
    shutil.rmtree(lab.root.rename(lab.folder / "away"))
    lab.root.mkdir()
    until(lab.inbox.exists)
    lab.drop("a.csv", GOOD)
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_windows_rename_errors(lab):
    lab.plan("a", order("R9"))
    lab.drop("a.csv", GOOD)
    lab.drop("bad.csv", "no order")
    lab.once(before=[do.hurry, partial(do.rename_like_windows, lab.root, 2)])
    shutil.rmtree(lab.root / "runs/a")
    lab.assert_handled_once({"a-2": {"a.csv": GOOD}}, {"bad": {"bad.csv": "no order"}})


def test_renames_that_succeed_but_report_a_fault(lab):
    lab.drop("a.csv", GOOD)
    lab.once(before=[do.hurry, do.lose_the_answer_to_renames])
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_a_locked_order_waits_and_holds_up_no_other(lab):
    flag = lab.drop("../locked", "")
    lab.drop("a.csv", GOOD)
    lab.drop("b.csv", order("R2"))
    error = PermissionError(errno.EACCES, "The file is being used by another process")
    lock = partial(do.fail_while, flag, lab.root, error, {"os.rename"}, "a.csv")
    lab.once(before=[partial(do.hurry, patience_s=0.5), lock], expect=1)
    assert (lab.runs(), lab.rejected(), names_in(lab.inbox)) == (["b"], [], ["a.csv"])
    assert "Held up: The file is being used by another process" in lab.text_of()
    assert lab.log().count("Held up") == 1
    lab.once()
    lab.assert_handled_once({"a": {"a.csv": GOOD}, "b": {"b.csv": order("R2")}})


def test_a_disk_that_stays_full_for_a_while(lab):
    lab.once()
    flag = lab.folder / "full"
    flag.touch()
    lab.drop("a.csv", GOOD)
    error = OSError(errno.ENOSPC, "No space left on device")
    watcher = lab.watch(
        before=[do.hurry, partial(do.fail_while, flag, lab.root, error, {"open"}, "share")]
    )
    time.sleep(0.5)
    assert watcher.is_alive()
    assert (lab.runs(), lab.rejected(), names_in(lab.inbox)) == ([], [], ["a.csv"])
    flag.unlink()
    until(lambda: lab.runs() and not lab.jobs())
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_kills_during_a_late_scan(new_lab):
    unplaced = GOOD.replace("Rack,Well,", "Rack,").replace(",A1,", ",").replace(",B1,", ",")
    elsewhere = (
        scan("R1").replace("\nB1,", "\nZ,").replace("\nC1,", "\nB1,").replace("\nZ,", "\nC1,")
    )
    model = new_lab()
    model.drop("a.csv", unplaced)
    model.once()

    def start(lab):
        shutil.copytree(model.root, lab.root, dirs_exist_ok=True)
        lab.drop("rack.csv", elsewhere)

    # Most of these steps are those of any order, which the tests above take one by one.
    for lab, process in each_step(new_lab, lambda lab: do.die, start=start, stride=3):
        assert finish(process) == KILLED
        lab.once()
        first = {"a.csv": unplaced}
        lab.assert_handled_once({"a": first, "a-2": first | {"rack.csv": elsewhere}})
