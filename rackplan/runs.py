"""An order named by paths or given as tables, taken to a verdict or to a published folder."""

from dataclasses import dataclass, replace
from pathlib import Path

from planner.intake.files import load
from planner.intake.reading import InputFile
from planner.intake.sheet import Sheet
from planner.plan import Headroom
from planner.problems import InputError, Place, Problem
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
    except InputError as error:
        return refusal(job.title, error.problems), None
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


def check_job(job: Job, progress: Progress) -> tuple[RunRecord, tuple[Headroom, ...]]:
    from planner.remedies.headroom import headroom  # planning never needs it

    try:
        order, recipe, scans = _load(job)
    except InputError as error:
        return refusal(job.title, error.problems), ()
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


def _load(job: Job) -> tuple[Tables, Tables | None, list[InputFile]]:
    """Every file's bytes, or one InputError that names each file which cannot be had."""
    files: dict[Path, InputFile] = {}
    problems: list[Problem] = []
    for path in (job.order, job.recipe, *job.scans):
        if isinstance(path, Path):
            try:
                files[path] = _load_file(path)
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return (
        files[job.order] if isinstance(job.order, Path) else job.order,
        files[job.recipe] if isinstance(job.recipe, Path) else job.recipe,
        [files[scan] for scan in job.scans],
    )


def _load_file(path: Path) -> InputFile:
    try:
        file = load(path)
    except InputError as error:
        problems = (
            replace(p, place=Place(_writable(p.place.file)), message=_writable(p.message))
            for p in error.problems
        )
        raise InputError(*problems) from error
    return replace(file, name=_writable(file.name))


def _writable(text: str) -> str:
    """A file name in another system's encoding arrives with surrogates, which no file can hold."""
    return text.encode(errors="replace").decode()
