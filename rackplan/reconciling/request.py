"""What a person knows about a run: its logs, where it stopped, and what became of the doubts."""

from dataclasses import dataclass

from device_profiles.schema import LogColumns
from planner.intake.inputs import InputFile
from planner.problems import InputError, Place, error


@dataclass(frozen=True)
class GivenLog:
    file: InputFile
    batch: str = ""  # where the log itself does not say which batch it is of


@dataclass(frozen=True)
class Evidence:
    logs: tuple[GivenLog, ...] = ()
    stopped_after: str = ""  # WORKLIST:LINE, WORKLIST:PLATE WELL, or PLATE WELL
    # Each is "all", WORKLIST, WORKLIST:LINE or WORKLIST:FIRST-LAST.
    ran: tuple[str, ...] = ()
    did_not_run: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    tables: tuple[LogColumns, ...] = ()  # to read a log by, besides those of the run's profile
    note: InputFile | None = None  # the dropped note that said so


def refusal(code: str, about: str, message: str, *remedies: str) -> InputError:
    return InputError(error(code, Place(about=about), message, *remedies))
