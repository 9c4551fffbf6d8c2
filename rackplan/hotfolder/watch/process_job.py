"""Has a job's order planned, and decides what is published for it."""

import logging
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.records import Receipt
from rackplan.hotfolder.store.run_index import RunIndex
from rackplan.hotfolder.store.wording import clock_time, printable
from rackplan.hotfolder.watch import pages, worker_tasks
from rackplan.hotfolder.watch.heartbeat import WatcherFolder
from rackplan.hotfolder.watch.job import Changed, Job, Ticket, all_jobs, claimant
from rackplan.hotfolder.watch.plan_request import PlanRequest
from rackplan.hotfolder.watch.settling import signature_of
from rackplan.hotfolder.watch.worker import Crash, Worker

log = logging.getLogger(__name__)


class JobProcessor:
    def __init__(
        self,
        root: Root,
        presence: WatcherFolder,
        worker: Worker,
        index: RunIndex,
        keep_alive: Callable[[], None],
    ) -> None:
        self._root, self._presence, self._worker = root, presence, worker
        self._index, self._keep_alive = index, keep_alive

    def give_result(self, job: Job) -> None:
        ticket = job.ticket()
        job.take_scans(ticket)
        order = job.original / ticket.order
        as_planned = signature_of(order)
        # The worker writes to this machine's own disk, so a share's fault cannot fail the plan.
        with self._presence.scratch() as scratch:
            outcome = Path(scratch, "planned")
            receipt = self._plan(job, ticket, outcome)
            if receipt.fingerprint:
                receipt = self._unless_seen_before(receipt)
            if receipt.outcome in ("duplicate", "failed"):
                outcome = Path(scratch, "notice")
                outcome.mkdir()
                (outcome / "report.html").write_bytes(pages.notice(receipt))
            if signature_of(order) != as_planned:
                raise Changed  # POSIX lets a writer carry on in a file that was renamed
            job.keep_result(outcome, receipt, self._keep_alive)

    def _plan(self, job: Job, ticket: Ticket, outcome: Path) -> Receipt:
        receipt = Receipt(
            job=job.name, order=ticket.shown, received=ticket.received, outcome="failed"
        )
        request = PlanRequest(
            order=job.original / ticket.order,
            recipe=job.recipe_copy / ticket.recipe if ticket.recipe else None,
            scans=tuple(job.scan_copies / name for name in sorted(ticket.scans)),
            profile=ticket.profile,
            dropped_in=self._root.inbox / ticket.folder,
            root=self._root.path,
        )
        try:
            return self._worker.call(worker_tasks.plan, request, outcome, receipt)
        except Crash as crash:
            log.error("%s: the planner failed: %s\n%s", ticket.shown, crash.summary, crash.detail)
            summary = printable(" ".join(crash.summary.split())[:500]).rstrip(".")
            return replace(receipt, reason=f"The planner failed on this order: {summary}.")

    def _unless_seen_before(self, receipt: Receipt) -> Receipt:
        first = claimant(self._root, receipt.fingerprint)
        if first and first.job == receipt.job:
            return receipt
        # Jobs are listed before runs, so that a job which ends meanwhile is found in one list.
        under_way = first and any(job.name == first.job for job in all_jobs(self._root))
        self._index.refresh()
        run = self._index.run_with(receipt.fingerprint)
        duplicate = replace(receipt, outcome="duplicate", fingerprint="")
        if run:
            reason = f"The same order is already planned, as run {printable(run.name)}."
            return replace(duplicate, reason=reason, same_as=printable(run.name))
        if first is None:
            return receipt
        if under_way:
            raise OSError(f"the same order is still being published from {first.order}")
        reason = (
            f"The same order was planned from {first.order} on {clock_time(first.received)}. "
            "Its run has since been moved out of the runs folder."
        )
        return replace(duplicate, reason=reason)
