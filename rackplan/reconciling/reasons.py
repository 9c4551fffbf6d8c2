"""Why each flagged tube or well does not end as ordered."""

import numpy as np

from rackplan.reconciling.stopped_run import StoppedRun
from simulator.vessels.state import Vessels

UNSURE, NOT_MADE_GOOD = "unsure", "not made good"  # the notes of platemap.csv
IN_DOUBT = "It waits for a transfer that is in doubt."
WRONG_DOSE = "What is left to do would not bring it within the tolerance, so it is not done."
_WRONG_ALREADY = "What went into it is not what was ordered."


def reasons_of(run: StoppedRun, end: Vessels, held: dict[int, str]) -> dict[int, str]:
    """By vessel. `end` has been judged, and `held` has why each move is held back."""
    ledger, wrong = run.ledger, end.ends_wrong
    found: dict[int, str] = {}
    for row, why in held.items():
        source, target = int(ledger.source[row]), int(ledger.target[row])
        if why == IN_DOUBT:
            found[target] = why
        for vessel in (vessel for vessel in (target, source) if vessel >= 0 and wrong[vessel]):
            found.setdefault(vessel, why)
    _follow_through(run, end, found)
    for vessel in np.flatnonzero(wrong).tolist():
        found.setdefault(vessel, _WRONG_ALREADY)
    return dict(sorted(found.items()))


def _follow_through(run: StoppedRun, end: Vessels, found: dict[int, str]) -> None:
    """A dose from a well that had missed something is wrong, though its own transfer ran."""
    ledger = run.ledger
    short = (ledger.done_ul < ledger.asked_ul * (1 - 1e-9)) & ~run.is_mix & ~run.is_idle
    missed = {vessel: vessel for vessel in np.unique(ledger.target[short]).tolist()}
    drawn = ledger.take((ledger.done_ul > 0) & (ledger.source >= 0))
    for source, target in zip(drawn.source.tolist(), drawn.target.tolist(), strict=True):
        if source not in missed or not (end.ends_wrong[target] or end.intermediate[target]):
            continue
        missed.setdefault(target, missed[source])
        if found.get(source) == IN_DOUBT:
            found[target] = IN_DOUBT
        elif end.ends_wrong[target] and found.get(target) in (None, WRONG_DOSE):
            origin = run.name_of(missed[source])
            found[target] = f"Its liquid came from {origin}, which had missed an addition."
