"""Which run, batch and stages a scanned rack stands for, or why none may be loaded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rackplan.hotfolder.load.request import LoadRequest, Refusal
from rackplan.hotfolder.store.load_history import HistoryEntry, Stage
from rackplan.hotfolder.store.runs import Batch, Run
from rackplan.hotfolder.store.wording import clock_time


@dataclass(frozen=True)
class SelectedBatch:
    run: Run
    batch: Batch
    stages: tuple[Stage, ...]
    again: bool


def choose_run(request: LoadRequest, runs: Sequence[Run]) -> Run:
    """`runs` are those that hold the rack."""
    named = [run for run in runs if request.allows_run(run.name)]
    if not named:
        lead = f"No run named {request.run} holds rack {request.rack}. These do:"
        raise Refusal("unknown-rack", lead, *map(_describe, runs))
    fitting = [run for run in named if request.allows_profile(run.profile)]
    if not fitting:
        lead = f"Rack {request.rack} is not planned for {' or '.join(request.profiles)}, but in:"
        raise Refusal("other-profile", lead, *map(_describe, named))
    closed = [run for run in fitting if run.history.is_closed()]
    if not (fitting := [run for run in fitting if not run.history.is_closed()]):
        raise _reconciled(closed)
    if request.run:
        return min(fitting, key=lambda run: run.name != request.run)  # on Linux, case may differ
    current = [run for run in fitting if request.rack not in run.history.superseded()]
    begun = [run for run in current if _loads_of(run, request.rack)]
    used = (run for run in (*fitting, *closed) if _loads_of(run, request.rack))
    last = max(used, key=lambda run: _loads_of(run, request.rack)[-1].at, default=None)
    if last not in begun:
        begun = []  # the run that last had the rack is halted, and no older one is meant instead
    meant = [
        r for r in current if request.rack in r.racks_to_load() or (request.again and r in begun)
    ]
    if len(meant) > 1:
        raise _choose_among(
            f"Rack {request.rack} is in {len(meant)} runs that could be meant:", meant
        )
    if meant or begun:
        return (meant or [max(begun, key=lambda run: _loads_of(run, request.rack)[-1].at)])[0]
    if last in closed:
        raise _reconciled(closed)
    for run in (run for run in fitting if run.history.late_scan()):
        raise Refusal(
            "choose-run",
            f"The rack scan {run.history.late_scan()} shows tubes elsewhere than run {run.name} "
            "takes them to be.",
            "The run has been begun, so check the rack. Only if the tubes stand as on the run "
            f"sheet, go on with --run {run.name}."
            if run.history.loads()
            else "See on the status page what became of the order when it was planned with that "
            "scan.",
        )
    raise _choose_among(f"Another run was chosen for rack {request.rack} in place of:", fitting)


def choose_batch(request: LoadRequest, run: Run) -> SelectedBatch:
    loaded = run.history.stages_loaded()
    holding = [batch for batch in run.batches if request.rack in batch.racks]
    batches = [batch for batch in holding if request.allows_batch(batch.name)]
    if not batches:
        raise Refusal(
            "unknown-rack",
            f"In run {run.name}, rack {request.rack} is not in batch {request.batch}, but in "
            f"{', '.join(batch.name for batch in holding)}.",
        )
    if latest := next((batch for batch in reversed(batches) if batch.name in loaded), None):
        stages = request.stages_of(latest)
        if request.again and loaded[latest.name].intersection(stages):
            _require_nothing_later(run, latest, stages)
            return SelectedBatch(run, latest, stages, again=True)
        # A method may ask for every stage in turn, though the batch's last ones are empty.
        is_past = loaded[latest.name] & latest.stages_from(stages[0])
        if request.stage and latest.is_done(loaded) and not is_past:
            return SelectedBatch(run, latest, stages, again=False)
    batch = next((batch for batch in batches if not batch.is_done(loaded)), None)
    if batch is None:
        names = {batch.name for batch in batches}
        last = [entry for entry in run.history.loads() if entry.batch in names][-1]
        what = f"of {last.batch}" if request.batch else f"for rack {request.rack}"
        lead = f"Everything {what} in run {run.name} has been loaded, last {_when(last)}."
        raise Refusal("already-loaded", lead, _AGAIN)
    stages = request.stages_of(batch)
    _require_earlier_batches(run, batch)
    _require_turn(run, batch, stages)
    return SelectedBatch(run, batch, stages, again=False)


def conflicting_runs(
    request: LoadRequest, selected: SelectedBatch, others: Iterable[Run]
) -> list[Run]:
    """The runs that this load supersedes. Refuses unless the user has said which run is meant."""
    run, racks = selected.run, set(selected.batch.racks)
    found = [r for r in others if r.name != run.name and racks & r.racks_to_load()]
    if request.run:
        return found
    # Asking for an instrument's profile already rules a dummy run out.
    if doubtful := [r for r in found if run.dummy or not (request.profiles and r.dummy)]:
        shared = sorted(racks & set().union(*(r.racks_to_load() for r in doubtful)))
        lead = f"Several runs have work left for {', '.join(shared)} of this batch:"
        raise _choose_among(lead, [run, *doubtful])
    superseded = run.history.superseded()
    for rack in sorted(racks & superseded.keys()):
        raise _choose_among(
            f"The batch of rack {request.rack} also holds {rack}, for which run {superseded[rack]} "
            "was chosen instead of:",
            [run],
        )
    return found


def next_step(run: Run, rack: str) -> str:
    loaded = run.history.stages_loaded()
    for batch in run.batches_to_load():
        if rack in batch.racks:
            left = [stage for stage in batch.work if stage not in loaded.get(batch.name, ())]
            return f"{batch.name}, stage {left[0]}" if batch.name in loaded else batch.name
    return ""


_AGAIN = "Running a worklist twice ruins a rack. Only if it did not run, add --again."


def _require_earlier_batches(run: Run, batch: Batch) -> None:
    for earlier in run.batches_to_load():
        if earlier is batch:
            return
        if shared := sorted({*earlier.racks, *earlier.plates} & {*batch.racks, *batch.plates}):
            raise Refusal(
                "out-of-order",
                f"In run {run.name}, {earlier.name} comes before {batch.name}, as both use "
                f"{', '.join(shared)}.",
                f"Load rack {earlier.racks[0]} first.",
            )


def _require_nothing_later(run: Run, batch: Batch, stages: tuple[Stage, ...]) -> None:
    """A method that has asked for a later stage has run the earlier ones, so none is repeated."""
    loads = run.history.loads()
    furthest = max(
        (entry for entry in loads if entry.batch == batch.name),
        key=lambda entry: batch.stages.index(entry.stages[0]),
    )
    reached = furthest.stages[0]
    if passed := [s for s in batch.work if s in stages and s not in batch.stages_from(reached)]:
        raise Refusal(
            "already-loaded",
            f"Stage {passed[0]} of {batch.name} of run {run.name} cannot be repeated: the later "
            f"stage {reached} was loaded {_when(furthest)}.",
            f"If that one did not run, repeat it with --stage {reached} --again.",
        )
    # One load of the next batch may be a scan too many. A second is work that went on.
    later = {
        b.name for b in run.batches[run.batches.index(batch) + 1 :] if {*b.racks} & {*batch.racks}
    }
    since = [entry for entry in loads if entry.batch in later]
    if len({(entry.batch, entry.stages) for entry in since}) > 1:
        raise Refusal(
            "already-loaded",
            f"In run {run.name}, {batch.name} cannot be repeated: the work has gone on to "
            f"{since[-1].batch}, last loaded {_when(since[-1])}.",
        )


def _require_turn(run: Run, batch: Batch, stages: tuple[Stage, ...]) -> None:
    loads = [entry for entry in run.history.loads() if entry.batch == batch.name]
    loaded = {stage for entry in loads for stage in entry.stages}
    due = next((stage for stage in batch.work if stage not in loaded), stages[0])
    where = f"{batch.name} of run {run.name}"
    for entry in reversed(loads):
        if repeated := [stage for stage in stages if stage in entry.stages]:
            raise Refusal(
                "already-loaded",
                f"Stage {repeated[0]} of {where} was loaded {_when(entry)}.",
                f"Its next stage is {due}: load that with --stage {due}.",
                _AGAIN,
            )
    remaining = batch.stages_from(stages[0])
    if due not in remaining or loaded & remaining:
        raise Refusal(
            "out-of-order",
            f"It is not the turn of stage {stages[0]} in {where}.",
            f"Its next stage is {due}: load that with --stage {due}.",
        )


def _loads_of(run: Run, rack: str) -> list[HistoryEntry]:
    return [entry for entry in run.history.loads() if rack in entry.racks]


def _when(entry: HistoryEntry) -> str:
    return f"on {clock_time(entry.at)} by {entry.by}"


def _reconciled(closed: Iterable[Run]) -> Refusal:
    return Refusal(
        "reconciled",
        f"Run {max(closed, key=lambda run: run.created).name} has been reconciled, so nothing "
        "more of it may be run.",
        "The status page has the result, and any work that is left is a run of its own.",
    )


def _choose_among(lead: str, runs: Iterable[Run]) -> Refusal:
    oldest_first = sorted(runs, key=lambda run: run.created)
    return Refusal("choose-run", lead, *map(_describe, oldest_first), "Choose with --run NAME.")


def _describe(run: Run) -> str:
    progress = "part loaded" if run.batches_to_load() else "loaded"
    return (
        f"  {run.name}: planned {clock_time(run.created)} for {run.profile}, "
        f"{progress if run.history.loads() else 'not loaded'}"
    )
