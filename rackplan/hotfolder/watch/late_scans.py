"""A rack scan that comes after its order was planned, and shows that the plan is wrong.

The run is superseded first, and then a copy of its order goes through a job with the scan. A
watcher that is killed in between finds the scan still in the inbox, and carries on.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rackplan.hotfolder.store import load_history
from rackplan.hotfolder.store.load_history import History, HistoryEntry
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import now
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.runs import Run, read_plan
from rackplan.hotfolder.store.wording import printable
from rackplan.hotfolder.watch.inbox import InboxFile, Wait
from rackplan.hotfolder.watch.plan_request import PlanRequest
from rackplan.hotfolder.watch.previews import preview, rack_key, read_input
from rackplan.hotfolder.watch.settling import signature_of
from rackplan.hotfolder.watch.submissions import Submission
from rackplan.hotfolder.watch.worker import Crash, Worker

_RUNS_SEARCHED = 50  # the newest of the scan's inbox folder


class LateScans:
    def __init__(self, root: Root, index: RunIndex, worker: Worker) -> None:
        self._root, self._index, self._worker = root, index, worker
        self._judged: dict[object, PlanRequest | None] = {}
        self._rack_names: dict[object, frozenset[str]] = {}

    def look(self, scans: Sequence[InboxFile], waits: dict[Path, Wait]) -> Submission | None:
        """`scans` have no order beside them. Gives an order to plan again, its run superseded."""
        if not scans:
            self._judged, self._rack_names = {}, {}
        for folder in dict.fromkeys(scan.path.parent for scan in scans):
            beside = [scan for scan in scans if scan.path.parent == folder]
            for run in self._runs_from(folder):
                if request := self._contradicted(run, beside):
                    own = [scan for scan in beside if scan.path in request.scans]
                    if run.history.loads():
                        waits |= dict.fromkeys((scan.path for scan in own), _too_late(run))
                        self._halt(run, own)
                    elif self._supersede(run, own[0]):
                        return _submission(request, own)
        return None

    def _runs_from(self, folder: Path) -> list[Run]:
        inbox = self._root.inbox
        runs = [r for r in self._index.runs if r.fingerprint and (inbox / r.order).parent == folder]
        runs = [run for run in runs if not (run.reconciled or run.history.is_closed())]
        runs.sort(key=lambda run: run.created, reverse=True)
        return [
            r
            for r in runs[:_RUNS_SEARCHED]
            if r.racks_to_load() or r.history.loads() or r.history.late_scan()
        ]

    def _contradicted(self, run: Run, scans: list[InboxFile]) -> PlanRequest | None:
        key = (run.name, run.created, *((scan.path, scan.signature) for scan in scans))
        if key not in self._judged:
            try:
                request, late = self._as_planned(run), [scan.path for scan in scans]
                self._judged[key] = self._worker.call(_with_late_scans, request, late)
            except (Crash, FileNotFoundError):  # archived meanwhile, or no longer whole
                self._judged[key] = None
        return self._judged[key]

    def _as_planned(self, run: Run) -> PlanRequest:
        folder, dropped = self._root.runs / run.name, Path(run.order)
        inputs = read_plan(folder).inputs
        return PlanRequest(
            order=folder / "original" / dropped.name,
            recipe=next((folder / file.path for file in inputs if file.role == "recipe"), None),
            scans=tuple(folder / file.path for file in inputs if file.role == "scan"),
            profile=next(iter(dropped.parent.parts), None),
            dropped_in=self._root.inbox / dropped.parent,
            root=self._root.path,
        )

    def _supersede(self, run: Run, scan: InboxFile) -> bool:
        """False where the run has just been loaded, or was replaced for an earlier scan."""
        history = load_history.read_history(self._root.runs / run.name)
        if history.loads():
            return False
        if history.late_scan():
            return not any(
                other.order == run.order and other.created > run.created
                for other in self._index.runs
            )
        return self._note_scan(run, history, scan, run.racks)

    def _halt(self, run: Run, scans: list[InboxFile]) -> None:
        """A method reads no status page, so the scanned racks of a begun run stop loading."""
        if not run.racks_to_load():
            return
        history = load_history.read_history(self._root.runs / run.name)
        for scan in scans:
            if any(entry.late_scan == printable(scan.path.name) for entry in history.entries):
                continue  # whoever has loaded it by its name since has overruled the scan
            if racks := self._scanned_racks(run, scan):
                self._note_scan(run, history, scan, racks)
                history = load_history.read_history(self._root.runs / run.name)

    def _scanned_racks(self, run: Run, scan: InboxFile) -> list[str]:
        """Those with work left. A scan that names no rack of the run may be of any."""
        key = (scan.path, scan.signature)
        if key not in self._rack_names:
            self._rack_names[key] = frozenset()
            with suppress(Crash, FileNotFoundError):
                self._rack_names[key] = self._worker.call(preview, scan.path, True).names
        named = {rack for rack in run.racks if rack_key(rack) in self._rack_names[key]}
        return sorted(run.racks_to_load().intersection(named or run.racks))

    def _note_scan(self, run: Run, history: History, scan: InboxFile, racks: list[str]) -> bool:
        name = printable(scan.path.name)
        entry = HistoryEntry(
            number=history.next_number,
            event="superseded",
            at=now(),
            by=load_history.who(),
            racks=tuple(racks),
            superseded_by=f"with the scan {name}",
            late_scan=name,
        )
        return load_history.append(self._root, self._root.runs / run.name, entry)


def _submission(request: PlanRequest, late: list[InboxFile]) -> Submission:
    def stored(path: Path) -> InboxFile:
        return InboxFile(path, signature_of(path), None)

    kept = [stored(path) for path in request.scans if path.parent != request.dropped_in]
    recipe = stored(request.recipe) if request.recipe else None
    return Submission(
        stored(request.order), request.profile, recipe, (*kept, *late), request.dropped_in
    )


def _too_late(run: Run) -> Wait:
    return Wait(
        f"This rack scan shows tubes elsewhere than run {run.name} takes them to be, and that run "
        "has been loaded. Unless the tubes were moved afterwards, stop it: it pipettes the wrong "
        "tubes. The scan waits for a new order."
    )


def _with_late_scans(request: PlanRequest, late: list[Path]) -> PlanRequest | None:
    """A run's request with those of `late` that hold its tubes. None unless they contradict it."""
    from planner.intake.read import read_order

    listed = preview(request.order, True).barcodes
    seen = {scan: preview(scan, True).barcodes for scan in (*request.scans, *late)}
    if not (own := [scan for scan in late if seen[scan] & listed]):
        return None
    kept = [old for old in request.scans if all(seen[old].isdisjoint(seen[new]) for new in own)]

    def places(scans: Sequence[Path]) -> object:
        order = read_order(
            read_input(request.order, request.dropped_in),
            recipe=read_input(request.recipe, request.dropped_in) if request.recipe else None,
            scans=[read_input(scan, request.dropped_in) for scan in scans],
            profile=request.profile,
        ).order
        return order and [
            getattr(order.sources, name).tolist() for name in ("rack", "row", "column")
        ]

    before = places(request.scans)
    if before is None or before == places([*kept, *own]):
        return None
    return replace(request, scans=(*kept, *own))
