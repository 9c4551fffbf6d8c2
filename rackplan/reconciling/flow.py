"""The way through: take account, choose the remainder, write, replay, report."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from planner.problems import Problem
from rackplan import __version__
from rackplan.errors import InternalFault
from rackplan.file_names import readable_name
from rackplan.findings import fault_lines
from rackplan.reconciling import documents
from rackplan.reconciling.account import Account, Loads, take_account
from rackplan.reconciling.batches import new_batches
from rackplan.reconciling.findings import Findings, findings_of, problems_of
from rackplan.reconciling.remainder import remainder_of
from rackplan.reconciling.request import Evidence
from rackplan.reconciling.sheet import report_html, verdict
from rackplan.reconciling.sheet_steps import batch_steps, first_steps, last_steps
from rackplan.reconciling.stopped_run import StoppedRun
from rackplan.reconciling.worklists import write_worklists
from simulator import Replay, replay_run
from simulator.ledger.pouring import state_after_past
from simulator.vessels.inventory import inventory
from writers.inventory import Columns, inventory_csv, inventory_xlsx
from writers.plan_rows import problem_row


@dataclass(frozen=True)
class Reconciled:
    code: str  # the same for the same run and the same outcome
    status: str  # plan.json's
    findings: Findings
    problems: list[Problem]
    account: Account
    actual: Columns
    replay: Replay
    worklists: list[str]
    touched: set[str]  # the racks and plates of the batches that were begun
    runs: set[str]  # the stopped run, and those that it was to finish


def write_reconciled(
    run: StoppedRun, evidence: Evidence, loads: Loads, folder: Path, to_check: tuple[str, ...] = ()
) -> Reconciled:
    """Fills an empty staging folder. Raises InputError for evidence that does not fit the run."""
    first = documents.read_plan_document(run.folder)
    account = take_account(run, evidence, loads)
    account.to_check += to_check
    remainder = remainder_of(run, account)
    new = new_batches(run, remainder, account)
    present = state_after_past(remainder.order)
    volume_ul, pairs = present.volume_ul[: present.first_trough], []
    for batch, written, files in write_worklists(run, volume_ul, first.get("order_id") or "", new):
        pairs.append((batch, written))
        _write(folder, files)
    stored = [documents.as_written(b, written) for b, (_, written) in zip(new, pairs, strict=True)]
    order_json = documents.order_json(run, remainder, stored)
    _write(folder, {"order.json": order_json})
    replay = replay_run(folder)
    if not replay.ok:
        lead = "The worklists failed their own replay, so nothing was published."
        raise InternalFault("\n".join([lead, *fault_lines(replay)]))

    findings, code = findings_of(run, account, remainder), hashlib.sha256(order_json).hexdigest()
    problems = problems_of(findings, account)
    status = first["status"] if findings.is_made_good else "partial"
    actual = inventory(present)[0]
    plan = first | documents.remaining_work(run, first, new)
    plan |= {
        "status": status,
        "version": __version__,
        "wells": documents.well_rows(first, replay.platemap),
        "batches": list(documents.batch_rows(run, new, pairs)),
        "problems": list(map(problem_row, problems)),
        "columns": [],
        "inputs": _copy_inputs(run, first, evidence, folder),
        "reconciled": {"run": run.name, "code": code, "verdict": ": ".join(verdict(findings))}
        | _said(evidence)
        | vars(findings),
    }
    sections = [("First", list(first_steps(run, account)))]
    for one, batch_, (_, written) in zip(new, stored, pairs, strict=True):
        title = f"Steps: {batch_.name}, the rest of {run.batches[one.was].name}"
        sections.append((title, batch_steps(run, one, batch_, written)))
    sections.append(("Last", list(last_steps(run, account, remainder))))
    tables = {"actual.csv": actual, "inventory.csv": replay.inventory}
    tables |= {"platemap.csv": replay.platemap} if len(replay.platemap["well"]) else {}
    files = {name: b"".join(inventory_csv(table)) for name, table in tables.items()}
    files["plan.json"] = documents.plan_json(plan)
    files["report.html"] = report_html(run, account, findings, sections, code[:8])
    if workbook := inventory_xlsx(replay.inventory):
        files["inventory.xlsx"] = workbook
    _write(folder, files)
    begun = [b for n, b in enumerate(run.batches) if n <= account.last_batch or b.name in loads]
    touched = {run.holder_names[s.holder] for batch in begun for s in batch.deck if s.holder >= 0}
    worklists = list(dict.fromkeys(file.path for batch in stored for file in batch.files))
    runs = {each.name for each in run.runs}
    return Reconciled(
        code, status, findings, problems, account, actual, replay, worklists, touched, runs
    )


def _said(evidence: Evidence) -> dict[str, object]:
    said = {key: getattr(evidence, key) for key in ("stopped_after", "ran", "did_not_run", "lost")}
    return said | {"log_batches": [log.batch for log in evidence.logs]}


def _copy_inputs(
    run: StoppedRun, first: dict[str, Any], evidence: Evidence, folder: Path
) -> list[dict[str, str]]:
    given = [("log", log.file.name, log.file.content) for log in evidence.logs]
    given += [("note", evidence.note.name, evidence.note.content)] if evidence.note else []
    for file in first["inputs"]:
        if file["role"] == "order" and ".." not in (parts := PurePosixPath(file["path"]).parts):
            with suppress(OSError):  # the order is not needed, and may have been removed
                given.insert(0, ("order", file["name"], run.folder.joinpath(*parts).read_bytes()))
    records = []
    for number, (role, name, content) in enumerate(given, 1):
        plain = PurePosixPath(name)
        suffix = plain.suffix if plain.suffix.isascii() and plain.suffix[1:].isalnum() else ""
        path = f"inputs/{number}-{readable_name(plain.stem, 40)}{suffix[:10]}"
        _write(folder, {path: content})
        digest = hashlib.sha256(content).hexdigest()
        records.append({"role": role, "name": name, "path": path, "sha256": digest})
    return records


def _write(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
