"""A log, a survey or a note from the inbox, taken to a new run or into the stock record.

Evidence may come a file at a time, so each is added to what the last result for its run rests on.
"""

import hashlib
from dataclasses import replace
from pathlib import Path

import msgspec

from device_profiles.schema import LogColumns
from planner.intake.cells.text import did_you_mean
from planner.intake.files.encoding import decode
from planner.intake.inputs import InputFile
from planner.problems import InputError
from rackplan.errors import UsageError
from rackplan.file_names import readable_name
from rackplan.hotfolder.results.find_run import run_of_log
from rackplan.hotfolder.results.notes import Note, is_note, read_note
from rackplan.hotfolder.results.stock_entries import record_survey
from rackplan.hotfolder.results.succession import Overtaken, Succession
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.runs import read_plan
from rackplan.hotfolder.store.wording import printable
from rackplan.logs.read import read_log
from rackplan.logs.record import Log
from rackplan.reconciling.flow import write_reconciled
from rackplan.reconciling.request import Evidence, GivenLog, refusal
from rackplan.reconciling.stopped_run import StoppedRun


def take_result(
    root: Root, file: InputFile, tables: tuple[LogColumns, ...], folder: Path, receipt: Receipt
) -> Receipt:
    """Writes any new run into `folder`. Raises InputError to turn the file away."""
    index = RunIndex(root)
    index.refresh()
    text = decode(file.content)
    try:
        if is_note(text):
            note = read_note(file.name, text)
            names = {run.name.casefold(): run.name for run in index.runs}
            if note.run.casefold() not in names:
                hint = did_you_mean(note.run, list(names.values()))
                raise refusal("unclear-stop", file.name, f"There is no run {note.run}.{hint}")
            succession = Succession(root, names[note.run.casefold()])
            evidence = _with_note(_earlier(root, succession, tables), note, file)
        elif (log := read_log(file, tables)).is_survey:
            reason = record_survey(root, index.runs, log, f"survey-{receipt.job}")
            return msgspec.structs.replace(receipt, outcome="recorded", reason=printable(reason))
        else:
            run, batch = run_of_log(root, index.runs, log)
            succession = Succession(root, run.name)
            evidence = _with_log(_earlier(root, succession, tables), log, GivenLog(file, batch))
        return _reconcile(root, succession, evidence, folder, receipt)
    except Overtaken as error:
        raise OSError("its run has just been loaded") from error  # so it is tried again
    except UsageError as error:
        raise refusal("unclear-stop", file.name, str(error)) from error


def _reconcile(
    root: Root, succession: Succession, evidence: Evidence, folder: Path, receipt: Receipt
) -> Receipt:
    run = succession.run
    stopped = StoppedRun(root.runs / run.name)
    found = write_reconciled(stopped, evidence, succession.loads, folder, succession.to_check)
    for same in succession.earlier:
        if same.reconciled == found.code and not same.history.is_closed():
            name = printable(same.name)
            reason = f"The same is already known, and the result is run {name}."
            return msgspec.structs.replace(
                receipt, outcome="duplicate", reason=reason, same_as=name
            )
    succession.close(found, folder)
    # The entry that closed the run was claimed by this job alone.
    claim = f"{found.code} {run.created.timestamp()} {run.history.next_number}"
    return msgspec.structs.replace(
        receipt,
        outcome="planned" if found.status == "planned" else "partial",
        fingerprint=hashlib.sha256(claim.encode()).hexdigest(),
        run_name=f"{readable_name(run.name, 50)}-rest",
    )


def _earlier(root: Root, succession: Succession, tables: tuple[LogColumns, ...]) -> Evidence:
    if not succession.earlier:
        return Evidence(tables=tables)
    folder = root.runs / succession.earlier[-1].name
    plan = read_plan(folder)
    said = plan.reconciled
    copies = [copy for copy in plan.inputs if copy.role == "log"]
    logs = tuple(
        GivenLog(InputFile(copy.name, (folder / copy.path).read_bytes(), folder), batch)
        for copy, batch in zip(copies, said.log_batches, strict=True)
    )
    return Evidence(logs, said.stopped_after, said.ran, said.did_not_run, said.lost, tables)


def _with_note(earlier: Evidence, note: Note, file: InputFile) -> Evidence:
    """A new stop leaves other things in doubt. Otherwise a later word replaces an earlier one."""
    if note.stopped_after not in ("", earlier.stopped_after):
        earlier = replace(
            earlier, stopped_after=note.stopped_after, ran=(), did_not_run=(), lost=()
        )
    new = {*note.ran, *note.did_not_run, *note.lost}

    def added(before: tuple[str, ...], now: tuple[str, ...]) -> tuple[str, ...]:
        return (*(text for text in before if text not in new), *now)

    return replace(
        earlier,
        ran=added(earlier.ran, note.ran),
        did_not_run=added(earlier.did_not_run, note.did_not_run),
        lost=added(earlier.lost, note.lost),
        note=file,
    )


def _with_log(earlier: Evidence, log: Log, given: GivenLog) -> Evidence:
    """A fuller copy of a log replaces the first. What was settled by hand has to be said again."""

    def is_start_of_it(old: GivenLog) -> bool:
        try:
            known = read_log(old.file, earlier.tables)
        except InputError:
            return False
        is_more = len(log.rows) > len(known.rows) or known.cut_short > log.cut_short
        return (
            bool(log.run_id)
            and known.run_id == log.run_id
            and is_more
            and ({row[1:5] for row in known.rows if row.target} <= {row[1:5] for row in log.rows})
        )

    logs = (*(old for old in earlier.logs if not is_start_of_it(old)), given)
    return replace(earlier, logs=logs, ran=(), did_not_run=(), lost=())
