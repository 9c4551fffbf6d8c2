"""`rackplan load`: clear the method's folder, choose, verify, record, then hand over.

The record comes before the files. A load that is killed may therefore need `--again`, but no
worklist reaches an instrument unrecorded.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from rackplan.errors import UsageError
from rackplan.hotfolder.load.find_runs import RunFinder
from rackplan.hotfolder.load.method_folder import MethodFolder
from rackplan.hotfolder.load.request import LoadRequest, Refusal
from rackplan.hotfolder.load.select_batch import (
    SelectedBatch,
    choose_batch,
    choose_run,
    conflicting_runs,
    next_step,
)
from rackplan.hotfolder.load.stock_check import pour_and_check
from rackplan.hotfolder.stock.loads import record_load, withdraw_load
from rackplan.hotfolder.stock.record import StockRecord
from rackplan.hotfolder.store import load_history
from rackplan.hotfolder.store.load_history import History, HistoryEntry, Stage
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import now
from rackplan.hotfolder.store.runs import Run, VerifiedFile
from rackplan.hotfolder.store.wording import cause_of, clock_time, printable

_ATTEMPTS = 20  # an attempt fails only when another PC has just added to the same history


@dataclass(frozen=True)
class Loaded:
    run: str
    order_sha256: str  # its start is at the foot of the printed run sheet
    run_code: str  # as is this, unless it is ""
    sheet_code: str  # both, as the sheet has them
    batch: str
    stages: tuple[Stage, ...]
    profile: str
    dummy: bool
    racks: tuple[str, ...]
    deck: dict[str, str]
    files: dict[str, int]  # operations by file name, in running order
    next: str  # what the rack still has to come; "" for nothing
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]  # each is among the warnings too


def load(request: LoadRequest, root: Root, target: Path) -> Loaded:
    """Raises Refusal, and then leaves no worklist in `target`."""
    folder = MethodFolder(target, root)
    folder.clear()
    try:
        return _load(request, root, folder)
    except UsageError as error:
        raise Refusal("wrong-folder", str(error)) from error
    except OSError as error:
        raise Refusal(
            "share-unusable",
            f"{error.filename or root.path} cannot be read or written: {cause_of(error)}.",
            "Check the share and this account's right to write to it, then try once more.",
        ) from error
    finally:
        folder.discard_unfinished()


def _load(request: LoadRequest, root: Root, folder: MethodFolder) -> Loaded:
    finder = RunFinder(root, request)
    first_choice = None
    for _ in range(_ATTEMPTS):
        run = choose_run(request, finder.runs_holding([request.rack]))
        plan = finder.plan(run.name)
        folder.clear_also(file.name for batch in plan.batches for file in batch.worklists)
        if request.stage and any(f.whole_batch for b in plan.batches for f in b.worklists):
            raise Refusal(
                "out-of-order",
                f"In run {run.name}, each batch is one protocol, which runs all of its stages.",
                "Load it without --stage.",
            )
        selected = choose_batch(request, run)
        batch = selected.batch
        # Whoever loses a race for a batch must not be handed the rack's next one instead.
        if (first_choice := first_choice or (run.name, batch.name)) != (run.name, batch.name):
            break
        others = [other for other in finder.runs_holding(batch.racks) if other.name != run.name]
        superseded = conflicting_runs(request, selected, others)
        planned = next(b for b in plan.batches if b.name == batch.name)
        # Check every stage, so that no rack is dissolved for a transfer that will be refused.
        verified = _verified(root.runs / run.name, [*planned.side_files, *planned.worklists])
        worklists = [file for file in planned.worklists if file.stage in selected.stages]
        poured = pour_and_check(root, selected, plan, others)
        folder.prepare({f.name: verified[f.name] for f in (*planned.side_files, *worklists)})
        if not all(_supersede(root, other, selected) for other in superseded):
            continue
        entry = _entry(run.history, batch.racks)
        entry = replace(entry, batch=batch.name, stages=selected.stages, again=selected.again)
        entry = replace(entry, to=printable(str(folder.path)))
        if not load_history.append(root, root.runs / run.name, entry):
            continue
        try:
            if poured:
                record_load(StockRecord(root), run, entry, poured)
            folder.hand_over()
        except (Refusal, OSError, KeyboardInterrupt):
            folder.clear()
            _withdraw(root, run, entry)
            raise
        warnings = list(_warnings(selected, others, superseded))
        if poured and poured.fault:
            warnings.append(
                f"The stock record can neither check nor follow this load. {poured.fault}"
            )
        after = replace(run, history=History((*run.history.entries, entry)))
        return Loaded(
            run=run.name,
            order_sha256=plan.order_file.sha256,
            run_code=run.run_code,
            sheet_code=run.sheet_code,
            batch=batch.name,
            stages=selected.stages,
            profile=run.profile,
            dummy=run.dummy,
            racks=batch.racks,
            deck=planned.deck,
            files={file.name: file.operations for file in worklists},
            next=next_step(after, request.rack),
            warnings=tuple(warnings),
            assumptions=run.assumptions,
        )
    raise Refusal("already-loaded", f"Another PC has just loaded the batch of rack {request.rack}.")


def _verified(run: Path, files: Iterable[VerifiedFile]) -> dict[str, bytes]:
    """The files' contents by name, so that the bytes handed over are those that were checked."""
    contents, faults = {}, []
    for file in files:
        try:
            content = (run / file.path).read_bytes()
        except FileNotFoundError:
            faults.append(f"  {file.path} is missing")
            continue
        if hashlib.sha256(content).hexdigest() != file.sha256:
            faults.append(f"  {file.path} has been changed")
        contents[file.name] = content
    if faults:
        raise Refusal(
            "files-changed",
            f"Run {run.name} is not as it was verified:",
            *faults,
            "Put the original files back, or plan the order again under a new Order ID.",
        )
    return contents


def _entry(history: History, racks: Iterable[str]) -> HistoryEntry:
    return HistoryEntry(
        number=history.next_number,
        event="loaded",
        at=now(),
        by=load_history.who(),
        racks=tuple(racks),
    )


def _supersede(root: Root, other: Run, selected: SelectedBatch) -> bool:
    """Keeps `other` from being taken for the rack's next run once the chosen one is done."""
    racks = sorted(other.racks_to_load().intersection(selected.batch.racks))
    entry = _entry(other.history, racks)
    entry = replace(entry, event="superseded", superseded_by=printable(selected.run.name))
    return load_history.append(root, root.runs / other.name, entry)


def _withdraw(root: Root, run: Run, load: HistoryEntry) -> None:
    folder = root.runs / run.name
    with suppress(OSError):  # the load then stays recorded, which is the safe side
        for _ in range(_ATTEMPTS):
            entry = _entry(load_history.read_history(folder), ())
            if load_history.append(
                root, folder, replace(entry, event="withdrawn", withdraws=load.number)
            ):
                if not run.dummy:
                    withdraw_load(StockRecord(root), run, load)
                return


def _warnings(selected: SelectedBatch, others: list[Run], superseded: list[Run]) -> Iterable[str]:
    run, racks = selected.run, set(selected.batch.racks)
    if run.dummy:
        yield f"DUMMY RUN: profile {run.profile} is for trials. Do not run these on an instrument."
    if run.reconciled:
        yield f"This run finishes a stopped one. {run.verdict}"
    elif run.status == "partial":
        yield "This order is planned in part. The run sheet lists the tubes that were skipped."
    for assumption in run.assumptions:
        yield f"Check what was assumed before you run this. {assumption}"
    if scan := run.history.late_scan():
        yield f"The rack scan {scan} shows tubes elsewhere than this run takes them to be."
    if selected.again:
        yield "These files have been loaded before."
    loads = [entry for entry in run.history.loads() if racks.intersection(entry.racks)]
    if loads and loads[-1].batch != selected.batch.name:
        yield (
            f"This is {selected.batch.name}, and the last load was {loads[-1].batch}, on "
            f"{clock_time(loads[-1].at)}. Set the deck up for {selected.batch.name} first."
        )
    for other in superseded:
        yield f"Run {other.name} is superseded for this rack, and loads only with --run."
    if not loads:
        earlier = [(e, r) for r in others for e in r.history.loads() if racks.intersection(e.racks)]
        if earlier:
            entry, other = max(earlier, key=lambda pair: pair[0].at)
            yield (
                f"Rack {min(racks.intersection(entry.racks))} was loaded for run {other.name} on "
                f"{clock_time(entry.at)}. Check that its tubes hold what this order says."
            )
