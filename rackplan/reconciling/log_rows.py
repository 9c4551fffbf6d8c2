"""Enters what logs show in the ledger."""

from collections import defaultdict
from pathlib import PurePath

import numpy as np

from planner.arrays import Bools
from rackplan.logs.record import Log, Row
from rackplan.reconciling.log_batches import SAME_UL, TiedLog
from rackplan.reconciling.request import refusal
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.order.past import Doubt


def require_no_repeats(run: StoppedRun, logs: list[Log]) -> None:
    earlier = {identity: each.name for each in run.runs for identity in each.logs}
    seen: dict[object, Log] = {}
    for log in logs:
        if log.identity in earlier:
            message = f"It was already taken in when run {earlier[log.identity]} was reconciled."
            raise refusal("log-given-twice", log.name, message)
        # Two copies of one log may have been made at different moments.
        keys = [(log.run_id, row[1:5]) for row in log.rows] if log.run_id else []
        if first := next((seen[key] for key in (log.identity, *keys) if key in seen), None):
            raise refusal(
                "log-given-twice",
                log.name,
                f"It is the same log as {first.name}, and would count each transfer twice.",
                "Give each log once.",
            )
        seen |= dict.fromkeys((log.identity, *keys), log)


def enter_rows(run: StoppedRun, logs: list[TiedLog]) -> Bools:
    """Gives the moves that a log has a row for."""
    ledger, shown = run.ledger, np.zeros(len(run.ledger), dtype=np.bool_)
    stamps: dict[int, list[int]] = defaultdict(list)
    for tip in np.flatnonzero((run.stamp_of_row >= 0) & ~run.is_idle).tolist():
        stamps[run.stamp_of_row[tip]].append(tip)

    def moves_of(row: Row, fitting: list[int]) -> list[int]:
        lacking = [move for move in fitting if ledger.open_ul[move] > 0]
        move = next((move for move in lacking if not shown[move]), (lacking or fitting)[0])
        return stamps.get(run.stamp_of_row[move], [move]) if row.whole_head else [move]

    # What arrived comes first, so that a failure which was made good counts as done.
    for tied in logs:
        is_news = []
        for row, fitting in tied.matched:
            for move in moves_of(row, fitting) if row.moved_ul else ():
                is_news.append(ledger.open_ul[move] > 0)
                shown[move] = True
                ledger.done_ul[move] += row.moved_ul or 0.0
                open_ul = ledger.asked_ul[move] - ledger.done_ul[move]
                ledger.open_ul[move] = open_ul if open_ul > SAME_UL else 0.0
                ledger.too_low[move] = row.too_low
        if is_news and not any(is_news):
            raise refusal(
                "log-given-twice",
                tied.log.name,
                "The other logs already show every transfer in it. It is a copy or another run's, "
                "or else its worklist was run twice and those wells cannot be made good.",
            )
    for row, fitting in (pair for tied in logs for pair in tied.matched if not pair[0].moved_ul):
        moves = np.array(moves_of(row, fitting), dtype=np.int64)
        shown[moves] = True
        ledger.too_low[moves] |= row.too_low
        if row.moved_ul is None:
            run.mark_doubt(moves, Doubt.UNSURE)
    for tied in logs:
        _enter_tips(run, tied, shown, stamps)
    ledger.too_low[ledger.open_ul == 0] = False
    return shown


def _enter_tips(run: StoppedRun, tied: TiedLog, shown: Bools, stamps: dict[int, list[int]]) -> None:
    """What is in a tip was on its way to the next wells that its source has to serve."""
    if not tied.in_tips:
        return
    ledger = run.ledger
    first_file = run.file_of_row[min(fitting[0] for _, fitting in tied.matched)]
    may_be = run.is_own & (run.file_of_row >= first_file) & (ledger.open_ul > 0) & ~run.is_mix
    may_be &= (ledger.batch == tied.batch) | (tied.batch < 0)
    for row, source in tied.in_tips:
        moves = np.flatnonzero(may_be & ~shown & (ledger.source == source))
        alike = moves[np.abs(ledger.asked_ul[moves] - row.asked_ul) < SAME_UL][:1]
        held = (
            alike if len(alike) else moves[ledger.open_ul[moves].cumsum() < row.asked_ul + SAME_UL]
        )
        if row.whole_head and len(held):
            held = np.array(stamps.get(run.stamp_of_row[held[0]], held))
        shown[held] = True
        run.mark_doubt(held, Doubt.IN_TIP)


def measured_too_low(run: StoppedRun, logs: list[TiedLog]) -> dict[int, float]:
    """The measured volume of each source that has too little for what it has yet to give."""
    ledger, order = run.ledger, run.order
    left_ul: dict[int, float] = {}
    for row, fitting in (pair for tied in logs for pair in tied.matched):
        if row.left_ul and (source := int(ledger.source[fitting[0]])) >= 0:
            left_ul[source] = min(row.left_ul, left_ul.get(source, np.inf))
    draws = ledger.take(ledger.source >= 0)
    owed_ul = np.bincount(draws.source, draws.open_ul, len(run.holder))
    low = set(draws.source[draws.too_low].tolist())
    dead_ul = np.concatenate([order.sources.dead_ul, order.wells.dead_ul])
    return {
        source: ul
        for source, ul in left_ul.items()
        if source in low or (owed_ul[source] and ul - owed_ul[source] < dead_ul[source])
    }


def surveyed(run: StoppedRun, survey: Log) -> dict[int, float]:
    found = {}
    for spot, volume_ul in survey.survey:
        if (holder := run.holder_by_name.get(spot.barcode)) is None:
            raise refusal(
                "other-runs-log",
                survey.name,
                f"It is a survey of {spot.barcode}, and run {run.name} has no such plate.",
                "A survey without a barcode must be named after its plate, as in "
                f"{run.holder_names[0]}{PurePath(survey.name).suffix}.",
            )
        if (vessel := run.vessel_at(holder, spot.well)) >= 0:
            found[vessel] = volume_ul
    return found
