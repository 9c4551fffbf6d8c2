"""An order named by paths or given as tables, taken to a verdict or to a published folder."""

from dataclasses import dataclass
from pathlib import Path

from planner.intake.files import load, refusals
from planner.intake.reading import InputFile
from planner.intake.sheet import Sheet
from planner.plan import Headroom
from planner.problems import InputError, Problem
from rackplan.copies import Tables, safe_stem
from rackplan.pipeline import check_order, refusal, write_run
from rackplan.progress import Progress
from rackplan.publish import staged
from writers.record import RunRecord


@dataclass(frozen=True)
class Job:
    order: Path | list[Sheet]
    recipe: Path | list[Sheet] | None = None
    scans: tuple[Path, ...] = ()
    overrides: tuple[tuple[str, str], ...] = ()
    profile: str | None = None

    @property
    def title(self) -> str:
        return (self.order.name or str(self.order)) if isinstance(self.order, Path) else "order"


def plan_job(job: Job, out: Path | None, progress: Progress) -> tuple[RunRecord, Path | None]:
    """The record, and the folder that was published. Invalid input publishes none."""
    try:
        order, recipe, scans = _load(job)
        with staged(out or Path(f"{safe_stem(job.title)}-run"), numbered=out is None) as staging:
            record = write_run(
                order,
                staging.folder,
                recipe=recipe,
                scans=scans,
                overrides=job.overrides,
                profile=job.profile,
                progress=progress,
            )
            return record, None if record.status == "invalid" else staging.publish()
    except (InputError, MemoryError) as error:
        return _refused(job, error), None


def check_job(job: Job, progress: Progress) -> tuple[RunRecord, tuple[Headroom, ...]]:
    from planner.remedies.headroom import headroom  # planning never needs it

    try:
        order, recipe, scans = _load(job)
        record = check_order(
            order,
            recipe=recipe,
            scans=scans,
            overrides=job.overrides,
            profile=job.profile,
            progress=progress,
        )
        progress.begin("Finding the headroom")
        return record, headroom(record.plan.order) if record.plan else ()
    except (InputError, MemoryError) as error:
        return _refused(job, error), ()


def _refused(job: Job, cause: InputError | MemoryError) -> RunRecord:
    if isinstance(cause, MemoryError):
        cause = refusals.in_file(job.title, refusals.out_of_memory())
    return refusal(job.title, cause.problems)


def _load(job: Job) -> tuple[Tables, Tables | None, list[InputFile]]:
    """Every file's bytes, or one InputError that names each file which cannot be had."""
    files: dict[Path, InputFile] = {}
    problems: list[Problem] = []
    for path in (job.order, job.recipe, *job.scans):
        if isinstance(path, Path):
            try:
                files[path] = load(path)
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return (
        files[job.order] if isinstance(job.order, Path) else job.order,
        files[job.recipe] if isinstance(job.recipe, Path) else job.recipe,
        [files[scan] for scan in job.scans],
    )
