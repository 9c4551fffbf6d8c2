"""Ties a log to the batch that it is of, and each of its rows to the moves that it could be.

Deck labels come back in every batch, so barcodes, wells and volumes have to decide.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from planner.problems import InputError
from planner.wording import figure
from rackplan.logs.record import Log, Row, Spot
from rackplan.reconciling.request import refusal
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.order.model import Plate
from simulator.order.past import NOTHING, SOLVENT

SAME_UL = 5e-4  # a fifth of the smallest drop
_ANY_BATCH = -1
_LIKE_A_BARCODE = re.compile(r"\d{3}")


@dataclass(frozen=True)
class TiedLog:
    log: Log
    batch: int
    matched: list[tuple[Row, list[int]]]  # each row, with the ledger's rows that fit it
    in_tips: list[tuple[Row, int]]  # each undelivered aspiration, with its source
    unchecked: dict[str, str]  # barcodes that the order does not have, by the labware's name


class _MisfitError(Exception):
    def __init__(self, rows_fitted: int, reason: str) -> None:
        self.rows_fitted, self.reason = rows_fitted, reason


class Tying:
    def __init__(self, run: StoppedRun) -> None:
        self._run = run
        ledger = run.ledger
        rows = np.flatnonzero(run.is_own & ~run.is_mix & ~run.is_idle)
        self._moves: dict[tuple[int, int], list[int]] = defaultdict(list)
        for row, *ends in zip(
            rows.tolist(), ledger.source[rows].tolist(), ledger.target[rows].tolist(), strict=True
        ):
            self._moves[ends[0], ends[1]].append(row)
        self._batch_of, self._asked_ul = ledger.batch.tolist(), ledger.asked_ul.tolist()
        self._own = range(run.first_batch, len(run.batches))

    def candidates(self, log: Log, batch_name: str, *, vouched: bool) -> list[TiedLog]:
        """One for each batch that the log fits. Raises InputError where there is none."""
        run = self._run
        batches = [n for n in self._own if batch_name in ("", run.batches[n].name)]
        if not batches and batch_name:
            raise refusal("other-runs-log", log.name, f"Run {run.name} has no {batch_name}.")
        if not any(row.target for row in log.rows):
            raise refusal(
                "other-runs-log",
                log.name,
                "It shows no transfer, so nothing says which run it is of.",
                "Say where the run stopped instead.",
            )
        batches = self._with_the_move(next(row for row in log.rows if row.target), log, batches)
        firsts = {(row.source[:2], row.target and row.target[:2]): row for row in log.rows[::-1]}
        found: list[TiedLog] = []
        misfits = []
        for batch in [*batches, *([] if batch_name else [_ANY_BATCH])]:
            if batch == _ANY_BATCH and found:
                break
            try:
                plates = self._plates(list(firsts.values()), batch, vouched)
                found.append(self._tie(log, batch, plates))
            except _MisfitError as misfit:
                misfits.append(misfit)
        if not found:
            raise self._not_this_runs(log, max(misfits, key=lambda m: m.rows_fitted).reason)
        return found

    def _with_the_move(self, row: Row, log: Log, batches: list[int]) -> list[int]:
        """Where a row has both barcodes, it rules most batches out at once."""
        run, spots = self._run, [spot for spot in (row.source, row.target) if spot]
        if not all(spot.barcode in run.holder_by_name for spot in spots):
            return batches
        source, target = (
            run.vessel_at(run.holder_by_name[s.barcode], s.well, log.numbering) for s in spots
        )
        found = {self._batch_of[move] for move in self._moves.get((source, target), ())}
        return [batch for batch in batches if batch in found] or batches

    def _not_this_runs(self, log: Log, reason: str) -> InputError:
        return refusal("other-runs-log", log.name, f"It is not of run {self._run.name}. {reason}")

    def _plates(self, rows: list[Row], batch: int, vouched: bool) -> dict[tuple[str, ...], int]:
        """The holder of each label and barcode, with "" for a source and "into" for a target."""
        plates: dict[tuple[str, ...], int] = {}
        for row in rows:
            for side, spot in (("", row.source), ("into", row.target)):
                if spot:
                    plates[side, *spot[:2]] = self._holder(spot, side, batch, vouched, row.line)
        return plates

    def _holder(self, spot: Spot, side: str, batch: int, vouched: bool, line: int) -> int:
        run = self._run
        decks = [run.batches[n].deck for n in (self._own if batch == _ANY_BATCH else [batch])]
        slots = [slot for deck in decks for slot in deck]
        if (named := run.holder_by_name.get(spot.barcode)) is not None:
            return named
        labelled = [s for s in slots if spot.label in (s.label, s.solvent_label)]
        if labelled and labelled[0].holder < 0:
            return SOLVENT
        if not spot.label:
            labelled = [s for s in slots if s.role == ("plate" if side else "rack")]
        if len({slot.holder for slot in labelled}) == 1:
            holder = labelled[0].holder
        elif spot.label in run.holder_by_name:
            holder = run.holder_by_name[spot.label]
        else:
            name = str(spot._replace(well="")) or "a plate that it does not name"
            raise _MisfitError(-1, f"Line {line} has {name}, which is on no deck of the run.")
        name = run.holder_names[holder]
        # A rack goes by its barcode. A plate may only have been given a name.
        is_barcode = holder < len(run.order.racks) or _LIKE_A_BARCODE.search(name)
        is_added = isinstance(plate := run.order.holder(holder), Plate) and plate.added
        if spot.barcode and is_barcode and not (vouched or is_added):
            raise _MisfitError(
                0,
                f"Line {line} has the barcode {spot.barcode} where the run has {name}. If that is "
                "the same labware, say which batch the log is of.",
            )
        return holder

    def _tie(self, log: Log, batch: int, plates: dict[tuple[str, ...], int]) -> TiedLog:
        run = self._run

        def vessel(side: str, spot: Spot) -> int:
            holder = plates[side, *spot[:2]]
            return holder if holder < 0 else run.vessel_at(holder, spot.well, log.numbering)

        def fitting(moves: list[int], volume_ul: float) -> list[int]:
            return [move for move in moves if abs(self._asked_ul[move] - volume_ul) < SAME_UL]

        matched: list[tuple[Row, list[int]]] = []
        in_tips = []
        pieces: dict[tuple[int, ...], list[Row]] = defaultdict(list)
        for row in log.rows:
            source = vessel("", row.source)
            if row.target is None:
                in_tips.append((row, source))
                continue
            moves = self._moves.get((source, vessel("into", row.target)), [])
            moves = [move for move in moves if batch in (_ANY_BATCH, self._batch_of[move])]
            if not moves:
                raise _MisfitError(1 + len(matched), _unplanned(row))
            if same := fitting(moves, row.asked_ul):
                matched.append((row, same))
            else:
                pieces[tuple(moves)].append(row)
        # An instrument may make one transfer in several goes.
        for key, rows in pieces.items():
            if not (same := fitting(list(key), sum(row.asked_ul for row in rows))):
                raise _MisfitError(1 + len(matched), _unplanned(rows[0]))
            matched += [(row, same[:1]) for row in rows]
        unchecked = {
            run.holder_names[holder]: barcode
            for (_, _, barcode), holder in plates.items()
            if barcode and holder >= 0 and barcode != run.holder_names[holder]
        }
        return TiedLog(log, batch, matched, [p for p in in_tips if p[1] != NOTHING], unchecked)


def _unplanned(row: Row) -> str:
    return (
        f"Line {row.line} has {figure(row.asked_ul, 6)} µL from {row.source} to {row.target}, "
        "which no worklist of the run asks for."
    )


def choose_batches(
    run: StoppedRun, fits: list[list[TiedLog]], loaded: frozenset[int] | None
) -> list[TiedLog]:
    """One batch for each log. `loaded` has the batches that an instrument was handed."""
    chosen = []
    turns: Counter[tuple[int, ...]] = Counter()
    fits = [[t for t in own if loaded and t.batch in loaded] or own for own in fits]
    alike: dict[tuple[int, ...], list[list[str]]] = defaultdict(list)
    for own in (own for own in fits if len(own) > 1):
        alike[tuple(t.batch for t in own)].append(sorted(ascii(r[1:5]) for r in own[0].log.rows))
    for own in fits:
        batches = tuple(tied.batch for tied in own)
        # Where each batch has a log and all say the same, it does not matter which is which.
        if len(own) > 1 and alike[batches] != alike[batches][:1] * len(own):
            names = [run.batches[batch].name for batch in batches]
            raise refusal(
                "which-batch",
                own[0].log.name,
                f"It has no barcodes, and fits {', '.join(names)} alike.",
                f"Put the batch's name into the file's name, as in {names[0]}-{own[0].log.name}.",
            )
        chosen.append(own[turns[batches] % len(own)])
        turns[batches] += 1
    return chosen
