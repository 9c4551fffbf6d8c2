"""The replay of a staged run. A large one runs on a second core while the report is written.

The second process only reads. If it gives no answer, for whatever reason, the replay is done here.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from rackplan.findings import fault_lines
from simulator import Fault, OrderFileError, replay_run
from writers.inventory import inventory_csv, inventory_xlsx

WELLS_WORTH_A_PROCESS = 20_000  # below this, starting one costs more than it saves
_START = "import sys; sys.path[:] = sys.argv[2:]; import rackplan.verification as v; v.serve()"
_GO, _BATCH_DONE, _VERDICT_FOLLOWS = b"g", b".", b"!"


@dataclass(frozen=True)
class Verification:
    faults: list[str]  # as lines of text; none: the run may be published
    warnings: tuple[Fault, ...] = ()
    inventory_files: dict[str, bytes] = field(default_factory=dict)


class Verifier:
    """Made before the worklists are written, so that a second process has time to start."""

    def __init__(self, folder: Path, wells: int) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        if wells >= WELLS_WORTH_A_PROCESS and _has_second_core() and _can_start_python():
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, str(folder), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()

    def start(self) -> None:
        """Call once order.json and every worklist are on disk."""
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(_GO)
                self._process.stdin.close()

    def verdict(self, on_batch: Callable[[], None]) -> Verification:
        if self._process and (answers := self._process.stdout):
            while (mark := answers.read(1)) == _BATCH_DONE:
                on_batch()
            if mark == _VERDICT_FOLLOWS:
                with suppress(EOFError, pickle.UnpicklingError):
                    verdict: Verification = pickle.load(answers)
                    return verdict
        return _verify(self._folder, on_batch)


def serve() -> None:
    """The second process. It ends at its next read or write if the first has gone."""

    def answer(mark: bytes) -> None:
        sys.stdout.buffer.write(mark)
        sys.stdout.buffer.flush()

    gc.disable()
    if sys.stdin.buffer.read(1) == _GO:
        verdict = _verify(Path(sys.argv[1]), lambda: answer(_BATCH_DONE))
        answer(_VERDICT_FOLLOWS)
        pickle.dump(verdict, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _verify(folder: Path, on_batch: Callable[[], None]) -> Verification:
    try:
        replay = replay_run(folder, on_batch)
    except OrderFileError as error:
        return Verification([f"  {error}"])
    if not replay.ok:
        return Verification(fault_lines(replay))
    files = {"inventory.csv": b"".join(inventory_csv(replay.inventory))}
    if workbook := inventory_xlsx(replay.inventory):
        files["inventory.xlsx"] = workbook
    if len(replay.platemap["well"]):
        files["platemap.csv"] = b"".join(inventory_csv(replay.platemap))
    return Verification([], replay.warnings, files)


def _has_second_core() -> bool:
    return (os.cpu_count() or 1) > 1


def _can_start_python() -> bool:
    """In a frozen or an embedding program, sys.executable is that program."""
    return Path(sys.executable or "").name.casefold().startswith("python")
