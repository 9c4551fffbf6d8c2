"""Kills, faults and stalls for a process under test, set off by what it does to the disk.

Each is to be called inside that process. They listen to Python's audit events, so the product
needs no hook, and a step that is added to it is tested without a change here.
"""

import errno
import itertools
import os
import sys
import time
from pathlib import Path

from tests.hotfolder.lab import KILLED, until

_CHANGES = {"os.rename", "os.mkdir", "os.remove", "os.rmdir", "shutil.rmtree"}


def on_changes(under, react):
    """Call react(event, paths) before each change that this process makes below a folder."""
    pid, busy = os.getpid(), False

    def hook(event, arguments):
        nonlocal busy
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if busy or not (writes or event in _CHANGES) or os.getpid() != pid:
            return
        named = arguments[: 2 if event == "os.rename" else 1]
        paths = [Path(os.fsdecode(path)) for path in named if not isinstance(path, int)]
        if any(path.is_relative_to(under) for path in paths):
            busy = True
            try:
                react(event, paths)
            finally:
                busy = False

    sys.addaudithook(hook)


def at_step(under, number, act, reached):
    """Act at one step of handling an order, and say so by making the file `reached`."""
    steps = itertools.count()

    def react(event, paths):
        in_a_job = any(
            len(path.parts) > len(Path(under, ".rackplan/v1/work/watcher").parts)
            and path.name not in ("heartbeat", "stopped")
            and path.suffix != ".tmp"
            for path in paths
        )
        # One of the run's many files stands for all: they are copied into a draft alike.
        copying = "draft" in paths[0].parts[:-1] and paths[0].name not in (
            "plan.json",
            "received.json",
        )
        if in_a_job and not copying and next(steps) == number:
            reached.touch()
            act(event, paths)

    on_changes(under, react)


def die(event, paths):
    if event == "open":
        paths[0].write_bytes(b"")  # the file is made, and its bytes never come
    os._exit(KILLED)


def fill_the_disk(event, paths):
    if event == "open":
        paths[0].write_bytes(b"")
    if event != "shutil.rmtree":  # told to ignore errors, it lets none out
        raise OSError(errno.ENOSPC, "No space left on device")


def stall_until(release, event, paths):
    until(release.exists)


def fail_while(flag, under, error, events, word):
    """While the file `flag` exists, such changes to a path with `word` in it raise `error`."""

    def react(event, paths):
        if event in events and word in paths[0].parts and flag.exists():
            raise error

    on_changes(under, react)


def rename_like_windows(under, refusals):
    """No rename replaces anything, and each is first refused, as while a scanner holds the file."""
    tries = {}

    def react(event, paths):
        if event == "os.rename" and paths[0].suffix != ".tmp":
            tries[paths[0].name] = tries.get(paths[0].name, 0) + 1
            if tries[paths[0].name] % (refusals + 1):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            if paths[1].exists():
                raise FileExistsError(errno.EEXIST, "Cannot create a file when it already exists")

    on_changes(under, react)


def lose_the_answer_to_renames():
    """Each rename is carried out, but the share's reply never arrives."""
    rename = Path.rename

    def unanswered(source, target):
        rename(source, target)
        raise OSError(errno.EIO, "The specified network name is no longer available")

    Path.rename = unanswered


def be_another_machine(name):
    import socket

    socket.gethostname = lambda: name


def hurry(patience_s=30):
    from rackplan.hotfolder.watch import watcher

    watcher.POLL_S, watcher.REBUILD_AFTER_S, watcher.LONGEST_PAUSE_S = 0.03, 0.3, 0.2
    watcher.ONCE_PATIENCE_S = patience_s


def spoil_the_planner(word, how):
    """Needs fork: the worker inherits a planner that does `how` for orders with `word` in them."""
    from rackplan import pipeline

    write_run = pipeline.write_run

    def spoilt(order, *arguments, **options):
        if word in order.name:
            how()
        return write_run(order, *arguments, **options)

    pipeline.write_run = spoilt


def hang(note=None):
    if note:
        note.with_suffix(".new").write_text(str(os.getpid()))
        note.with_suffix(".new").rename(note)
    time.sleep(600)
