"""The process that plans: no order can crash or hang the watcher."""

import errno
import os
import signal
import subprocess
import sys
from functools import partial

import psutil
import pytest

from tests.hotfolder import interference as do
from tests.hotfolder.lab import CAN_FORK, finish, order, until

GOOD = order("R1")
needs_fork = pytest.mark.skipif(not CAN_FORK, reason="the worker has to inherit a spoilt planner")


@needs_fork
@pytest.mark.parametrize(
    ("how", "said"),
    [
        (partial(os._exit, 3), "crashed twice"),
        (partial(divmod, 1, 0), "ZeroDivisionError"),
        (do.hang, "stopped after 3 seconds"),
    ],
    ids=["crash", "exception", "hang"],
)
def test_an_order_that_breaks_the_planner_is_rejected_and_the_next_is_planned(lab, how, said):
    lab.drop("1-evil.csv", GOOD)
    lab.drop("2-good.csv", GOOD)
    lab.once("--timeout", "3", before=partial(do.spoil_the_planner, "evil", how))
    lab.assert_handled_once({"2-good": {"2-good.csv": GOOD}}, {"1-evil": {"1-evil.csv": GOOD}})
    assert said in lab.text_of("rejected/1-evil/report.html")
    assert said in lab.log()


@needs_fork
@pytest.mark.parametrize("fault", ["disk", "kill"])
def test_a_passing_fault_in_the_worker_rejects_nothing(lab, fault):
    def fail_once():
        if not (lab.folder / "failed").exists():
            (lab.folder / "failed").touch()
            if fault == "kill":
                os._exit(1)
            raise OSError(errno.ENOSPC, "No space left on device")

    lab.drop("a.csv", GOOD)
    lab.once(before=[do.hurry, partial(do.spoil_the_planner, "a", fail_once)])
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@needs_fork
@pytest.mark.parametrize(("sent", "code"), [("SIGINT", 0), ("SIGTERM", 0), ("SIGKILL", -9)])
def test_the_worker_ends_with_its_watcher_and_the_order_is_taken_up_again(lab, sent, code):
    note = lab.folder / "pid"
    lab.drop("a.csv", GOOD)
    watcher = lab.watch(before=partial(do.spoil_the_planner, "a", partial(do.hang, note)))
    until(lambda: note.exists() and "It is being planned" in lab.text_of())
    worker = psutil.Process(int(note.read_text()))
    os.kill(watcher.pid, getattr(signal, sent))
    until(lambda: has_ended(worker))
    assert finish(watcher) == code
    assert ("The watcher is stopped" in lab.text_of()) == (code == 0)
    lab.once()
    lab.assert_handled_once({"a": {"a.csv": GOOD}})


def test_the_command_works_with_a_spawned_worker_as_on_windows(lab):
    lab.drop("a.csv", GOOD)
    program = (
        "import multiprocessing, rackplan.cli; "
        "multiprocessing.set_start_method('spawn'); rackplan.cli.main()"
    )
    command = [sys.executable, "-c", program, "watch", lab.root, "--once", "--settle", "0"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    lab.assert_handled_once({"a": {"a.csv": GOOD}})
