"""A run and its logs, named by their paths, taken to a published folder."""

from collections.abc import Iterable
from pathlib import Path

from rackplan.errors import UsageError
from rackplan.file_names import readable_name
from rackplan.hotfolder.results.succession import Succession
from rackplan.hotfolder.store.paths import Root
from rackplan.logs.read import load_log
from rackplan.publish import staged
from rackplan.reconciling.flow import Reconciled, write_reconciled
from rackplan.reconciling.request import Evidence, GivenLog
from rackplan.reconciling.stopped_run import StoppedRun


def given_logs(names: Iterable[str]) -> tuple[GivenLog, ...]:
    """Each is a path, or BATCH=PATH."""
    logs = []
    for name in names:
        batch, _, path = name.partition("=")
        is_pinned = path and batch.startswith("batch-") and batch.removeprefix("batch-").isdecimal()
        logs.append(GivenLog(load_log(Path(path)), batch) if is_pinned else _whole(name))
    return tuple(logs)


def _whole(name: str) -> GivenLog:
    return GivenLog(load_log(Path(name)))


def reconcile_path(folder: Path, evidence: Evidence, out: Path | None) -> tuple[Reconciled, Path]:
    """Raises InputError for evidence that does not fit, and UsageError for what is no run."""
    said = (evidence.stopped_after, evidence.ran, evidence.did_not_run, evidence.lost)
    if not (evidence.logs or any(said)):
        raise UsageError("Give the instrument's log, or say where the run stopped.")
    run, place = StoppedRun(folder), folder.resolve()
    if out and place in (out.resolve(), *out.resolve().parents):
        raise UsageError(f"{out} is within the stopped run, which is never changed.")
    # `load` takes runs from any folder of this name, whether or not it is watched.
    in_hot_folder = place.parent.name.casefold() == "runs"
    succession = Succession(Root(place.parent.parent), place.name) if in_hot_folder else None
    name = f"{readable_name(run.name, 50)}-rest"
    target = out or (place.with_name(name) if succession else Path(name))
    with staged(target, numbered=out is None) as staging:
        loads, to_check = (succession.loads, succession.to_check) if succession else ({}, ())
        reconciled = write_reconciled(run, evidence, loads, staging.folder, to_check)
        if succession:
            succession.close(reconciled, staging.folder)
        return reconciled, staging.publish()
