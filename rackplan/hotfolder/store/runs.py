"""A published run as the status page and `load` see it: its batches, and how far each has got."""

import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import msgspec

from rackplan.hotfolder.store.load_history import LOADS, STAGES, History, Stage, read_history
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import (
    RECEIPT,
    Damaged,
    Receipt,
    Record,
    cause_of,
    changed_at,
    fetch,
    replace_file,
)

PLAN = "plan.json"


class VerifiedFile(msgspec.Struct, frozen=True):
    path: str
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class Worklist(VerifiedFile, frozen=True):
    stage: Stage
    operations: int


class PlannedBatch(msgspec.Struct, frozen=True):
    name: str
    deck: dict[str, str]
    racks: tuple[str, ...]
    plates: tuple[str, ...]
    worklists: tuple[Worklist, ...]
    side_files: tuple[VerifiedFile, ...]


class _Input(msgspec.Struct, frozen=True):
    role: str
    name: str
    sha256: str = ""


class PlanDocument(msgspec.Struct, frozen=True):
    """The part of plan.json that matters here."""

    format: Literal[1]
    status: str
    batches: tuple[PlannedBatch, ...]
    inputs: tuple[_Input, ...] = ()
    profile: str | None = None
    dummy: bool = False
    order_id: str | None = None

    @property
    def order_file(self) -> _Input:
        return next((file for file in self.inputs if file.role == "order"), _Input("order", ""))


class Batch(msgspec.Struct, frozen=True):
    name: str
    racks: tuple[str, ...]  # that load it. A batch of plates alone has the racks that filled them
    plates: tuple[str, ...]
    work: tuple[Stage, ...]  # the stages that are not empty

    def is_done(self, loaded: dict[str, set[Stage]]) -> bool:
        return self.name in loaded and loaded[self.name].issuperset(self.work)


class Run(msgspec.Struct, frozen=True):
    name: str
    order: str
    order_id: str
    created: datetime
    status: str
    profile: str
    dummy: bool
    fingerprint: str  # "" where `rackplan plan` made the run
    batches: tuple[Batch, ...]
    history: History

    @property
    def racks(self) -> list[str]:
        return list(dict.fromkeys(rack for batch in self.batches for rack in batch.racks))

    def batches_to_load(self) -> list[Batch]:
        loaded = self.history.stages_loaded()
        return [batch for batch in self.batches if not batch.is_done(loaded)]

    def racks_to_load(self) -> set[str]:
        racks = {rack for batch in self.batches_to_load() for rack in batch.racks}
        return racks - self.history.superseded().keys()


def read_plan(folder: Path) -> PlanDocument:
    content = (folder / PLAN).read_bytes()
    try:
        return msgspec.json.decode(content, type=PlanDocument)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Damaged(f"its {PLAN} is damaged, or from a later version of rackplan") from error


def read_run(folder: Path, plan: PlanDocument) -> Run:
    try:
        receipt = fetch(folder / RECEIPT, Receipt)
        order, created, fingerprint = receipt.order, receipt.received, receipt.fingerprint
    except FileNotFoundError:
        order = plan.order_file.name
        created, fingerprint = datetime.fromtimestamp((folder / PLAN).stat().st_mtime, UTC), ""
    return Run(
        name=folder.name,
        order=order,
        order_id=plan.order_id or "",
        created=created,
        status=plan.status,
        profile=plan.profile or "",
        dummy=plan.dummy,
        fingerprint=fingerprint,
        batches=_batches(plan),
        history=read_history(folder),
    )


def _batches(plan: PlanDocument) -> tuple[Batch, ...]:
    batches = []
    filled_from: dict[str, tuple[str, ...]] = {}
    for batch in plan.batches:
        inherited = (rack for plate in batch.plates for rack in filled_from.get(plate, ()))
        racks = batch.racks or tuple(dict.fromkeys(inherited))
        filled_from |= dict.fromkeys(batch.plates, racks)
        busy = {worklist.stage for worklist in batch.worklists if worklist.operations}
        batches.append(
            Batch(batch.name, racks, batch.plates, tuple(s for s in STAGES if s in busy))
        )
    return tuple(batches)


# Some disks keep times to 2 s, so a folder changed this lately may change again unnoticed.
_TOO_FRESH_NS = 2_000_000_000


class _Known(msgspec.Struct, frozen=True, array_like=True):
    folder_changed: int
    loads_changed: int
    run: Run


class _Index(Record, frozen=True, kw_only=True):
    runs: dict[str, _Known]


class Catalogue:
    def __init__(self, root: Root) -> None:
        self._root = root
        self._known: dict[str, _Known] = {}
        self.unreadable: dict[str, str] = {}  # why, by the run's name
        self.revision = 0
        with suppress(OSError, ValueError, msgspec.DecodeError):
            self._known = msgspec.json.decode(root.index.read_bytes(), type=_Index).runs

    @property
    def runs(self) -> list[Run]:
        return [known.run for known in self._known.values()]

    def run_with(self, fingerprint: str) -> Run | None:
        return next((run for run in self.runs if run.fingerprint == fingerprint), None)

    def refresh(self, *, histories: bool = True) -> None:
        """Without `histories` it costs a share one listing, and each run's history may be old."""
        known, unreadable = {}, {}
        with os.scandir(self._root.runs) as listing:
            entries = [e for e in listing if e.is_dir() and not e.name.startswith(".")]
        for entry in entries:
            try:
                known[entry.name] = self._up_to_date(entry, histories)
            except OSError as error:
                gone = isinstance(error, FileNotFoundError) and not Path(entry, PLAN).exists()
                if not gone:  # a folder with no plan is not a run
                    unreadable[entry.name] = cause_of(error)
        if (known, unreadable) != (self._known, self.unreadable):
            self._known, self.unreadable = known, unreadable
            self.revision += 1

    def save(self, by_way_of: Path) -> None:
        with suppress(UnicodeError):  # a folder whose name is not Unicode costs only the cache
            content = msgspec.json.encode(_Index(runs=self._known))
            replace_file(self._root.index, content, by_way_of=by_way_of)

    def _up_to_date(self, entry: os.DirEntry[str], histories: bool) -> _Known:
        known, folder_changed = self._known.get(entry.name), entry.stat().st_mtime_ns
        if known and known.folder_changed != folder_changed:
            known = None
        if known and not histories:
            return known
        loads_changed = changed_at(entry.path + os.sep + LOADS)
        if known and known.loads_changed == loads_changed:
            return known
        if abs(time.time_ns() - loads_changed) < _TOO_FRESH_NS:
            loads_changed = -1
        folder = Path(entry)
        if known:
            run = msgspec.structs.replace(known.run, history=read_history(folder))
        else:
            run = read_run(folder, read_plan(folder))
        return _Known(folder_changed, loads_changed, run)
