"""What a reconciliation has to tell: the moves in doubt, the failures and the flagged wells."""

from dataclasses import dataclass

import msgspec
import numpy as np

from planner.problems import Place, Problem, warning
from planner.wording import counted
from rackplan.reconciling.account import Account
from rackplan.reconciling.reasons import IN_DOUBT, NOT_MADE_GOOD, UNSURE
from rackplan.reconciling.remainder import Remainder
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.order.past import Doubt

_MOST_NAMED = 10


class MoveRow(msgspec.Struct):
    worklist: str
    line: int
    source: str
    destination: str
    volume_ul: float
    note: str


class FlaggedRow(msgspec.Struct):
    well: str
    note: str
    reason: str


@dataclass(frozen=True)
class Findings:
    done: int  # these two count transfers, a stamp's tips one by one
    planned: int
    unsure: list[MoveRow]
    failed: list[MoveRow]
    flagged: list[FlaggedRow]

    @property
    def is_made_good(self) -> bool:
        return not (self.unsure or self.flagged)


def findings_of(run: StoppedRun, account: Account, remainder: Remainder) -> Findings:
    ledger, real = run.ledger, ~run.is_mix & ~run.is_idle

    def move(row: int, volume_ul: float, note: str) -> MoveRow:
        ends = run.name_of(ledger.source[row]), run.name_of(ledger.target[row])
        file = run.files[run.file_of_row[row]].name
        return MoveRow(file, int(ledger.to_line[row]), *ends, round(float(volume_ul), 9), note)

    notes = {Doubt.UNSURE: "may have run", Doubt.IN_TIP: "was in the tip"}
    return Findings(
        int((real & (ledger.open_ul == 0) & (ledger.done_ul > 0)).sum()),
        int((real & remainder.planned).sum()),
        [
            move(row, ledger.open_ul[row], notes[ledger.doubt[row]])
            for row in np.flatnonzero(ledger.doubt).tolist()
        ],
        [move(row, ledger.asked_ul[row], why) for row, why in sorted(account.failures.items())],
        [
            FlaggedRow(run.name_of(vessel), UNSURE if why == IN_DOUBT else NOT_MADE_GOOD, why)
            for vessel, why in remainder.reasons.items()
        ],
    )


def problems_of(findings: Findings, account: Account) -> list[Problem]:
    problems = [warning("assumed", Place(), sentence) for sentence in account.to_check]
    if unsure := findings.unsure:
        lines = [f"{m.worklist}:{m.line}, {m.source} to {m.destination}, {m.note}" for m in unsure]
        problems.append(
            warning(
                "in-doubt",
                Place(),
                _listed(f"{counted(len(unsure), 'transfer')} may or may not have happened.", lines),
                "Look at those wells, then say of each --ran, --did-not-run or --lost.",
            )
        )
    if spoilt := [well for well in findings.flagged if well.note == NOT_MADE_GOOD]:
        lead = f"{counted(len(spoilt), 'well')} cannot be made good."
        lines = [f"{well.well}: {well.reason}" for well in spoilt]
        problems.append(warning("not-made-good", Place(), _listed(lead, lines)))
    return problems


def _listed(lead: str, lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_NAMED:,} more."] if lines[_MOST_NAMED:] else []
    return "\n".join([lead, *lines[:_MOST_NAMED], *more])
