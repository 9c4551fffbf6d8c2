"""A child process that reads and plans, so that no order can crash or hang the watcher."""

import errno
import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from rackplan.hotfolder.watch import worker_tasks

if TYPE_CHECKING:
    if sys.platform == "win32":
        from multiprocessing.connection import PipeConnection as Connection
    else:
        from multiprocessing.connection import Connection

P = ParamSpec("P")
T = TypeVar("T")

_START_WITHIN_S = 120.0
_TICK_S = 0.5
_RETIRE_AFTER_S = 5.0  # a large order leaves the process large
_CAUSED_BY_THE_ORDER = {errno.ENAMETOOLONG, errno.EILSEQ}


class Crash(Exception):
    """The task failed in a way that trying again will not mend."""

    def __init__(self, summary: str, detail: str = "") -> None:
        super().__init__(summary, detail)
        self.summary, self.detail = summary, detail


class _Died(Exception):
    pass


class Worker:
    def __init__(self, timeout_s: float, tick: Callable[[], None]) -> None:
        """`tick` is called now and then while the child is busy."""
        self._timeout_s, self._tick = timeout_s, tick
        self._child: tuple[multiprocessing.Process, Connection] | None = None
        self._ready = False
        self._restart_at = 0.0

    def keep_warm(self) -> None:
        """Start a child if there is none, without waiting for it to be ready."""
        if time.monotonic() >= self._restart_at:  # one that cannot start must not keep us busy
            self._start()

    def _start(self) -> None:
        if self._child and self._child[0].is_alive():
            return
        self.stop()
        self._restart_at = time.monotonic() + _RETIRE_AFTER_S
        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs:
            process.start()
        self._child = process, ours

    def stop(self) -> None:
        if self._child:
            (process, connection), self._child = self._child, None
            process.kill()
            process.join(5)
            connection.close()
        self._ready = False

    def call(self, task: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Raises Crash for a fault of the task's own, and OSError for one that may pass."""
        for _ in range(2):  # once more, in case something else killed the child
            connection = self._warm_child()
            began = time.monotonic()
            try:
                with suppress(OSError):  # if the child has died, _answer says so
                    connection.send((task, args, kwargs, self._timeout_s))
                answer = self._answer(connection, self._timeout_s)
            except _Died:
                self.stop()
                continue
            except TimeoutError:
                self.stop()
                raise Crash(f"it was stopped after {self._timeout_s:g} seconds") from None
            if time.monotonic() - began > _RETIRE_AFTER_S:
                self.stop()
            if isinstance(answer, Crash | OSError):
                raise answer
            return cast(T, answer)
        raise Crash("it crashed twice, perhaps for lack of memory")

    def _warm_child(self) -> "Connection":
        self._start()
        assert self._child
        connection = self._child[1]
        if not self._ready:
            try:
                self._answer(connection, _START_WITHIN_S)
            except (_Died, TimeoutError):
                self.stop()
                raise OSError("the planner cannot be started") from None
            self._ready = True
        return connection

    def _answer(self, connection: "Connection", within_s: float) -> Any:
        deadline = time.monotonic() + within_s
        while time.monotonic() < deadline:
            try:
                if connection.poll(min(_TICK_S, within_s)):
                    return connection.recv()
            except (EOFError, OSError):
                raise _Died from None
            self._tick()
        raise TimeoutError


def _serve(connection: "Connection") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the watcher's to act on
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with_the_watcher, daemon=True).start()
    worker_tasks.warm_up()
    with suppress(EOFError, OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
        connection.send(None)
        while True:
            task, args, kwargs, timeout_s = connection.recv()
            # Ends a child that is stuck in C code, where the thread above cannot get the GIL.
            faulthandler.dump_traceback_later(timeout_s + 30, exit=True, file=nowhere)
            answer = _attempt(task, args, kwargs)
            faulthandler.cancel_dump_traceback_later()
            connection.send(answer)


def _attempt(task: Callable[..., object], args: Any, kwargs: Any) -> object:
    try:
        return task(*args, **kwargs)
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in _CAUSED_BY_THE_ORDER:
            return OSError(error.errno, error.strerror or str(error))
        return Crash(f"{type(error).__name__}: {error}", traceback.format_exc())


def _die_with_the_watcher() -> None:
    watcher = multiprocessing.parent_process()
    assert watcher
    watcher.join()
    os._exit(1)
