"""An order named by paths or given as tables, taken to a verdict or to a published folder."""

from dataclasses import dataclass
from pathlib import Path

from planner.intake.files import errors, load
from planner.intake.inputs import InputFile, Sheet
from planner.plan import Headroom
from planner.problems import InputError, Problem
from rackplan.copies import Tables, safe_stem
from rackplan.pipeline import check_order, refusal, write_run
from rackplan.progress import Progress
from rackplan.publish import staged
from writers.record import RunRecord


@dataclass(frozen=True)
class Inputs:
    order: Path | list[Sheet]
    recipe: Path | list[Sheet] | None = None
    scans: tuple[Path, ...] = ()
    overrides: tuple[tuple[str, str], ...] = ()
    profile: str | None = None
    destinations: Path | None = None

    @property
    def title(self) -> str:
        return (self.order.name or str(self.order)) if isinstance(self.order, Path) else "order"


def plan_inputs(
    inputs: Inputs, out: Path | None, progress: Progress
) -> tuple[RunRecord, Path | None]:
    """The record, and the folder that was published. Invalid input publishes none."""
    try:
        order, recipe, destinations, scans = _load(inputs)
        with staged(out or Path(f"{safe_stem(inputs.title)}-run"), numbered=out is None) as staging:
            record = write_run(
                order,
                staging.folder,
                recipe=recipe,
                destinations=destinations,
                scans=scans,
                overrides=inputs.overrides,
                profile=inputs.profile,
                progress=progress,
            )
            return record, None if record.status == "invalid" else staging.publish()
    except (InputError, MemoryError) as error:
        return _refused(inputs, error), None


def check_inputs(inputs: Inputs, progress: Progress) -> tuple[RunRecord, tuple[Headroom, ...]]:
    from planner.remedies.headroom import headroom  # planning never needs it

    try:
        order, recipe, destinations, scans = _load(inputs)
        record = check_order(
            order,
            recipe=recipe,
            destinations=destinations,
            scans=scans,
            overrides=inputs.overrides,
            profile=inputs.profile,
            progress=progress,
        )
        progress.begin("Finding the headroom")
        return record, headroom(record.plan.order) if record.plan else ()
    except (InputError, MemoryError) as error:
        return _refused(inputs, error), ()


def _refused(inputs: Inputs, cause: InputError | MemoryError) -> RunRecord:
    if isinstance(cause, MemoryError):
        cause = errors.in_file(inputs.title, errors.out_of_memory())
    return refusal(inputs.title, cause.problems)


def _load(inputs: Inputs) -> tuple[Tables, Tables | None, InputFile | None, list[InputFile]]:
    """Every file's bytes, or one InputError that names each file which cannot be had."""
    files: dict[Path, InputFile] = {}
    problems: list[Problem] = []
    for path in (inputs.order, inputs.recipe, inputs.destinations, *inputs.scans):
        if isinstance(path, Path):
            try:
                files[path] = load(path)
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return (
        files[inputs.order] if isinstance(inputs.order, Path) else inputs.order,
        files[inputs.recipe] if isinstance(inputs.recipe, Path) else inputs.recipe,
        files[inputs.destinations] if inputs.destinations else None,
        [files[scan] for scan in inputs.scans],
    )
