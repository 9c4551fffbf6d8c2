"""Which of the open moves the new run makes, and which wells it cannot bring to their order.

A move is held back if it is in doubt, if it has to wait for one that is held back, or if a trial
shows that it would fail or give a wrong dose. What is held back stays in the ledger.
"""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from planner.arrays import Bools, Floats, Ints
from rackplan.reconciling.account import Account
from rackplan.reconciling.reasons import IN_DOUBT, NOT_MADE_GOOD, UNSURE, WRONG_DOSE, reasons_of
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.ledger.trial import Trial, try_moves
from simulator.order.model import Batch, Mix, Order, Past, Prefill
from simulator.order.past import SOLVENT, Ledger, Measurement
from simulator.vessels.state import Vessels


@dataclass(frozen=True)
class Remainder:
    order: Order  # with the whole past, and no batch
    planned: Bools  # for each row of the ledger; with the idle tips of a whole stamp
    volume_ul: Floats
    batches: list[int]  # those with work left, in the order in which to do it
    reasons: dict[int, str]  # for each flagged vessel


def remainder_of(run: StoppedRun, account: Account) -> Remainder:
    return _Choosing(run, account).choose()


class _Choosing:
    def __init__(self, run: StoppedRun, account: Account) -> None:
        self.run, self.account, self.ledger = run, account, run.ledger
        self.start = Vessels(run.order)
        ledger = self.ledger
        # What an earlier reconciliation held back may have to wait for what it planned.
        self.batch_order = np.argsort(-run.run_of_batch, kind="stable")
        self.turn_of_batch = np.argsort(self.batch_order)
        self.in_turn: Ints = np.argsort(self.turn_of_batch[ledger.batch], kind="stable")
        self.is_solvent = (ledger.source == SOLVENT) | self.start.solvent_supply[ledger.source]
        self.is_contents = self.start.deliveries.of_contents(ledger.target, ledger.source) >= 0
        self.is_contents &= (ledger.source >= 0) & (ledger.source < self.start.first_well)
        self._drop_what_serves_nothing()
        self.volume_ul = self._in_whole_steps()
        ledger.open_ul[(self.volume_ul == 0) & (ledger.doubt == 0)] = 0
        self.is_open = ledger.open_ul > 0

    def choose(self) -> Remainder:
        run, ledger = self.run, self.ledger
        low = self.is_open & np.isin(ledger.source, ledger.source[ledger.too_low])
        causes = {
            row: f"{run.name_of(ledger.source[row])} has too little left, as the instrument found."
            for row in np.flatnonzero(low).tolist()
        } | dict.fromkeys(np.flatnonzero(ledger.doubt).tolist(), IN_DOUBT)
        while True:
            held = self._with_those_that_wait(causes)
            planned = self.is_open.copy()
            planned[list(held)] = False
            if more := self._parts_of_stamps(planned, held):
                causes |= more
                continue
            order = replace(run.order, batches=(), past=self._past(planned))
            planned = self._with_idle_tips(planned)
            trial, rows = self._try(order, planned)
            if not (more := self._failing(trial, rows) or self._wrong_doses(trial, planned, held)):
                break
            causes |= more
        reasons = reasons_of(run, trial.vessels, held)
        flagged = {
            note: tuple(vessel for vessel, why in reasons.items() if (why == IN_DOUBT) == unsure)
            for note, unsure in ((UNSURE, True), (NOT_MADE_GOOD, False))
        }
        assert order.past
        busy = set(ledger.batch[planned].tolist())
        busy |= {n for n in range(len(run.batches)) if self._to_prefill(n)}
        return Remainder(
            replace(order, past=replace(order.past, flagged=flagged)),
            planned,
            self.volume_ul,
            [batch for batch in self.batch_order.tolist() if batch in busy],
            reasons,
        )

    def _drop_what_serves_nothing(self) -> None:
        """An intermediate whose doses have all been drawn is not worth more stock."""
        ledger, is_open = self.ledger, self.ledger.open_ul > 0
        between = is_open & self.start.intermediate[ledger.target] & (ledger.doubt == 0)
        # A source that is to be topped off must give all that was planned.
        topped = is_open & self.is_solvent & (ledger.target < self.start.first_well)
        between &= (self.run.stamp_of_row < 0) & ~np.isin(ledger.source, ledger.target[topped])
        between &= np.isin(ledger.target, ledger.source[ledger.done_ul > 0])
        while (unused := between & ~np.isin(ledger.target, ledger.source[is_open])).any():
            ledger.open_ul[unused], is_open[unused], between[unused] = 0, False, False

    def _in_whole_steps(self) -> Floats:
        """The rest of a transfer that was made in part. 0 where it is too little to pipette."""
        run, ledger = self.run, self.ledger
        volume_ul = np.where(run.is_idle, ledger.asked_ul, ledger.open_ul)
        for row in np.flatnonzero((ledger.open_ul > 0) & (ledger.done_ul > 0)).tolist():
            instrument = run.order.instrument(run.worklist(ledger.batch[row], ledger.step[row]))
            pipette = (ledger.source[row] == SOLVENT and instrument.solvent) or instrument.channels
            rest_ul = round(round(volume_ul[row] / pipette.step_ul) * pipette.step_ul, 9)
            volume_ul[row] = rest_ul * (rest_ul >= pipette.min_ul)
        return volume_ul

    def _with_those_that_wait(self, causes: dict[int, str]) -> dict[int, str]:
        if not causes:
            return {}
        ledger, held = self.ledger, {}
        lacks: dict[int, str] = {}  # by vessel: why it misses an addition,
        lacks_solvent: dict[int, str] = {}
        owes: dict[int, str] = {}  # and why a draw from it is held back
        # An idle tip needs its well to stay empty until its stamp has been made.
        stamp = self.run.stamp_of_row
        waiting = [
            stamp[row] for row, why in causes.items() if why == IN_DOUBT and self.is_open[row]
        ]
        idle = self.run.is_idle & np.isin(stamp, waiting)
        rows = self.in_turn[(self.is_open | idle)[self.in_turn]]
        columns = (rows, ledger.source[rows], ledger.target[rows], self.is_solvent[rows])
        for row, source, target, is_solvent in zip(*(c.tolist() for c in columns), strict=True):
            if idle[row]:
                owes.setdefault(target, IN_DOUBT)
                continue
            why = causes.get(row) or lacks.get(source) or owes.get(target)
            why = why or (lacks if is_solvent else lacks_solvent).get(target)
            if why := why or (owes.get(source) if self.is_contents[row] else None):
                held[row] = why
                for missing in (lacks, lacks_solvent) if is_solvent else (lacks,):
                    missing.setdefault(target, why)
                owes.setdefault(source, why)
        return held

    def _parts_of_stamps(self, planned: Bools, held: dict[int, str]) -> dict[int, str]:
        """A head that always has all its tips cannot make a part of a stamp."""
        run, ledger, stamp = self.run, self.ledger, self.run.stamp_of_row
        broken = (stamp >= 0) & ~run.is_idle & ~(planned & (self.volume_ul == ledger.asked_ul))
        waits = {stamp[row] for row, why in held.items() if why == IN_DOUBT}
        found = {}
        for row in np.flatnonzero(planned & np.isin(stamp, stamp[broken])).tolist():
            head = run.order.instrument(run.worklist(ledger.batch[row], ledger.step[row])).head
            if not (head and head.partial_tips) or self.volume_ul[row] != ledger.asked_ul[row]:
                misfit = "The head cannot make only a part of its stamp."
                found[row] = IN_DOUBT if stamp[row] in waits else misfit
        return found

    def _with_idle_tips(self, planned: Bools) -> Bools:
        run, stamp = self.run, self.run.stamp_of_row
        whole = np.setdiff1d(stamp[planned], stamp[~planned & ~run.is_idle])
        with_idle: Bools = planned | (run.is_idle & ~run.is_mix & np.isin(stamp, whole))
        return with_idle

    def _to_prefill(self, batch: int) -> bool:
        steps = self.run.batches[batch].steps
        return batch > self.account.last_batch and any(isinstance(s, Prefill) for s in steps)

    def _past(self, planned: Bools) -> Past:
        run, ledger, measured = self.run, self.ledger, self.account.measured_ul
        moves = replace(ledger, open_ul=ledger.open_ul * ~planned)
        matters = (moves.done_ul > 0) | (moves.lost_ul > 0) | (moves.open_ul > 0)
        matters |= run.is_idle & np.isin(run.stamp_of_row, run.stamp_of_row[moves.open_ul > 0])
        found = Measurement(len(run.batches) - 1, tuple(measured), tuple(measured.values()))
        logs = tuple(log.identity for log in self.account.logs)
        return Past(
            (*run.runs[:-1], msgspec.structs.replace(run.runs[-1], logs=logs)),
            tuple(_by_hand(b, not self._to_prefill(n)) for n, b in enumerate(run.batches)),
            moves.take(matters),
            (*run.past.measurements, *([found] if measured else [])),
            {},
        )

    def _try(self, order: Order, planned: Bools) -> tuple[Trial, Ints]:
        rows = self.in_turn[planned[self.in_turn]]
        moves: Ledger = self.ledger.take(rows)
        moves = replace(
            moves,
            batch=self.turn_of_batch[moves.batch],
            done_ul=self.volume_ul[rows],
            lost_ul=np.zeros(len(rows)),
            excess_ul=np.zeros(len(rows)),
        )
        batches = [_by_hand(self.run.batches[n], self._to_prefill(n)) for n in self.batch_order]
        return try_moves(order, batches, moves), rows

    def _failing(self, trial: Trial, rows: Ints) -> dict[int, str]:
        run, ledger = self.run, self.ledger
        found: dict[int, str] = {}
        emptied: dict[int, int] = {}  # by source, the first draw that it cannot give
        for turn, (code, message) in sorted(trial.failed.items()):
            row, source = int(rows[turn]), int(ledger.source[rows[turn]])
            if code == "dead-volume":
                emptied.setdefault(source, turn)
            elif run.is_idle[row]:
                stamp = (run.stamp_of_row == run.stamp_of_row[row]) & self.is_open
                found |= dict.fromkeys(np.flatnonzero(stamp).tolist(), message)
            else:
                found[row] = f"The missing transfer cannot be made. {message}"
        for turn in np.flatnonzero(np.isin(ledger.source[rows], list(emptied))).tolist():
            if turn >= emptied[source := int(ledger.source[rows[turn]])]:
                found[int(rows[turn])] = f"{run.name_of(source)} has too little left."
        return found

    def _wrong_doses(self, trial: Trial, planned: Bools, held: dict[int, str]) -> dict[int, str]:
        """A vessel with a move held back is wrong for that reason, and its other moves are not."""
        ledger, vessels = self.ledger, trial.vessels
        waiting = np.concatenate([ledger.source[list(held)], ledger.target[list(held)]])
        wrong = planned & self.is_open & vessels.ends_wrong[ledger.target]
        wrong &= ~np.isin(ledger.target, waiting)
        # The other compounds of a pool are still worth having.
        delivery = vessels.deliveries.of_liquid(
            ledger.target, vessels.contents.liquid[ledger.source]
        )
        well = vessels.order.deliveries.well + vessels.first_well
        pooled = np.bincount(well, minlength=len(vessels.kind))[ledger.target] > 1
        is_right = np.append(trial.as_ordered.deliveries, True)[delivery]
        return dict.fromkeys(np.flatnonzero(wrong & ~(pooled & is_right)).tolist(), WRONG_DOSE)


def _by_hand(batch: Batch, with_prefills: bool) -> Batch:
    """With no mixing, which nothing vouches for. Every step keeps its number."""
    dropped = Mix if with_prefills else (Mix, Prefill)
    steps = tuple(Mix(()) if isinstance(step, dropped) else step for step in batch.steps)
    return msgspec.structs.replace(batch, steps=steps)
