"""The replay of a staged run. A large one runs on a second core, batch by batch as it is written.

If the second process gives no answer, for whatever reason, the replay is done here. The process
that replays writes the inventory and the plate map, and only that one imports the simulator.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from writers.inventory import inventory_csv, inventory_xlsx

if TYPE_CHECKING:
    from simulator import Fault, Replay

WELLS_WORTH_A_PROCESS = 20_000  # below this, starting one costs more than it saves
_START = "import sys; sys.path[:] = sys.argv[2:]; import rackplan.verification as v; v.serve()"
_PART_WRITTEN, _ALL_WRITTEN = b"w", b"g"
_BATCH_DONE, _VERDICT_FOLLOWS = b".", b"!"


@dataclass(frozen=True)
class Verification:
    faults: list[str]  # as lines of text; none: the run may be published
    warnings: "tuple[Fault, ...]" = ()


class Verifier:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    def expect(self, wells: int) -> None:
        """Call early, so that a second process has time to start."""
        if wells >= WELLS_WORTH_A_PROCESS and _has_second_core() and _can_start_python():
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, str(self._folder), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def follows(self) -> bool:
        """Whether the replay keeps up with the writing, for which it needs a draft order.json."""
        return self._process is not None

    def stop(self) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()
            self._process = None

    def part_written(self) -> None:
        """Call once the draft is on disk, and again after each batch."""
        self._tell(_PART_WRITTEN)

    def all_written(self) -> None:
        """Call once the finished order.json and every worklist are on disk."""
        self._tell(_ALL_WRITTEN)
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def _tell(self, mark: bytes) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(mark)
                self._process.stdin.flush()

    def verdict(self, on_batch: Callable[[], None]) -> Verification:
        if self._process and (answers := self._process.stdout):
            while (mark := answers.read(1)) == _BATCH_DONE:
                on_batch()
            if mark == _VERDICT_FOLLOWS:
                with suppress(EOFError, pickle.UnpicklingError):
                    verdict: Verification = pickle.load(answers)
                    return verdict
        self.stop()
        return _verify(self._folder, on_batch)


class _FirstProcess:
    """As the second one sees it. That one ends at its next read or write if this has gone."""

    def __init__(self) -> None:
        self._heard = b""
        self._parts_taken = self._batches_told = 0

    def wait_for_part(self) -> None:
        self._parts_taken += 1
        while len(self._heard) < self._parts_taken and not self._heard.endswith(_ALL_WRITTEN):
            self._listen()
        # While it writes it does not read, and two full pipes would block both processes.
        if self._heard.endswith(_ALL_WRITTEN):
            done = max(self._parts_taken - 2, 0)  # neither the draft, nor the part to come
            self.answer(_BATCH_DONE * (done - self._batches_told))
            self._batches_told = done

    def wait_for_all(self) -> None:
        while not self._heard.endswith(_ALL_WRITTEN):
            self._listen()

    def answer(self, marks: bytes) -> None:
        sys.stdout.buffer.write(marks)
        sys.stdout.buffer.flush()

    def _listen(self) -> None:
        self._heard += os.read(sys.stdin.fileno(), 2**16) or sys.exit()


def serve() -> None:
    """The second process."""
    gc.disable()
    from simulator.early_replay import replay_early

    folder, first = Path(sys.argv[1]), _FirstProcess()
    first.wait_for_part()
    replay = replay_early(folder, first.wait_for_part)
    first.wait_for_all()
    if replay:
        verdict = _conclude(replay, folder)
    else:
        verdict = _verify(folder, lambda: first.answer(_BATCH_DONE))
    first.answer(_VERDICT_FOLLOWS)
    pickle.dump(verdict, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _verify(folder: Path, on_batch: Callable[[], None]) -> Verification:
    from simulator import OrderFileError, replay_run

    try:
        return _conclude(replay_run(folder, on_batch), folder)
    except OrderFileError as error:
        return Verification([f"  {error}"])


def _conclude(replay: "Replay", folder: Path) -> Verification:
    from rackplan.findings import fault_lines

    if not replay.ok:
        return Verification(fault_lines(replay))
    tables = {"inventory.csv": replay.inventory}
    if len(replay.platemap["well"]):
        tables["platemap.csv"] = replay.platemap
    for name, table in tables.items():
        with (folder / name).open("wb") as file:
            file.writelines(inventory_csv(table))
    if workbook := inventory_xlsx(replay.inventory):
        (folder / "inventory.xlsx").write_bytes(workbook)
    return Verification([], replay.warnings)


def _has_second_core() -> bool:
    return (os.cpu_count() or 1) > 1


def _can_start_python() -> bool:
    """In a frozen or an embedding program, sys.executable is that program."""
    return Path(sys.executable or "").name.casefold().startswith("python")
