"""A run folder or a lone worklist, named by its path, put through the simulator."""

from pathlib import Path

from planner.intake.files import load
from planner.problems import InputError
from rackplan.errors import UsageError
from rackplan.progress import Progress
from rackplan.site_profiles import named_profile
from simulator import OrderFileError, Replay, WorklistCheck, check_worklist, replay_run


def simulate_path(path: Path, profile: str | None, progress: Progress) -> Replay | WorklistCheck:
    try:
        path.stat()
    except OSError as error:
        raise UsageError(f"{path} cannot be opened: {error.strerror}.") from error
    if path.is_dir() != (profile is None):
        raise UsageError(
            f"{path} is a run folder, which is replayed on the profile stored in it. Give none."
            if path.is_dir()
            else f"{path} is a single file. Name the profile to check it against (--profile), "
            "or name its run folder."
        )
    try:
        if profile is None:
            progress.begin("Replaying the run", len(list(path.glob("worklists/*"))))
            return replay_run(path, progress.advance)
        file = load(path)
    except (OrderFileError, InputError) as error:
        raise UsageError(str(error)) from error
    return check_worklist(file.name, file.content, named_profile(profile))
