"""Finds the run that a dropped log is of."""

import re
from pathlib import PurePath

from planner.problems import InputError
from rackplan.errors import UsageError
from rackplan.hotfolder.results.succession import is_taken_up
from rackplan.hotfolder.store.paths import Root
from rackplan.hotfolder.store.runs import Run
from rackplan.logs.record import Log
from rackplan.reconciling.log_batches import Tying
from rackplan.reconciling.log_rows import require_no_repeats
from rackplan.reconciling.request import refusal
from rackplan.reconciling.stopped_run import StoppedRun

_RUNS_TRIED = 50  # those that were last loaded or planned
_MOST_NAMED = 5


def run_of_log(root: Root, runs: list[Run], log: Log) -> tuple[Run, str]:
    """Gives the batch too, where the file's name has both the run's and the batch's."""
    open_runs = [r for r in runs if not (r.history.is_replaced() or is_taken_up(r, runs))]
    named = _named_in(log.name, open_runs)
    barcodes = {spot.barcode for row in log.rows for spot in (row.source, row.target) if spot}
    holding = [
        run
        for run in open_runs
        if any(barcodes & {*batch.racks, *batch.plates} for batch in run.batches)
    ]
    batch = "".join(re.findall(r"batch-\d+", log.name)[:1]) if named else ""
    fitting, reasons = [], []
    for run in sorted(named or holding or open_runs, key=_last_used, reverse=True)[:_RUNS_TRIED]:
        try:
            stopped = StoppedRun(root.runs / run.name)
            require_no_repeats(stopped, [log])
            Tying(stopped).candidates(log, batch, vouched=bool(batch))
            fitting.append(run)
        except InputError as error:
            if error.problems[0].code == "log-given-twice":
                raise
            reasons.append(error.problems[0].message)
        except UsageError as error:
            reasons.append(str(error))
    if not fitting:
        why = reasons[:1] if named or holding or len(reasons) == 1 else []
        message = "\n".join(["No run in the runs folder asks for what this log shows.", *why])
        raise refusal("other-runs-log", log.name, message)
    # An instrument can have run only what it was handed.
    fitting = [run for run in fitting if run.history.loads()] or fitting
    if len(fitting) > 1:
        names = [run.name for run in fitting[:_MOST_NAMED]]
        raise refusal(
            "other-runs-log",
            log.name,
            f"It fits more than one run: {', '.join(names)}.",
            f'Start its name with its run\'s and a space, as in "{names[0]} {log.name}", and '
            "drop it again.",
        )
    return fitting[0], batch


def _named_in(file_name: str, runs: list[Run]) -> list[Run]:
    stem = PurePath(file_name).stem.casefold()
    found = [run for run in runs if stem.startswith(f"{run.name.casefold()} ")]
    return sorted(found, key=lambda run: len(run.name))[-1:]


def _last_used(run: Run) -> float:
    return max([run.created, *(load.at for load in run.history.loads())]).timestamp()
