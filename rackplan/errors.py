"""The exceptions that reach a caller, and the exit codes."""

from enum import IntEnum


class UsageError(Exception):
    """The request cannot be carried out as given, such as an output folder that is in use."""


class InternalFault(Exception):
    """A fresh plan failed its own replay. Nothing was published."""

    @property
    def detail(self) -> list[str]:
        """What the simulator found, one fault a line."""
        return [line for line in str(self).splitlines() if line.startswith(" ")]


class ExitCode(IntEnum):
    DONE = 0
    REFUSED = 1
    BAD_INPUT = 2
    PARTIAL = 3
    INTERNAL_FAULT = 4
    INTERRUPTED = 130  # what a shell gives for Ctrl-C


EXIT_CODE_OF_STATUS = {
    "planned": ExitCode.DONE,
    "infeasible": ExitCode.REFUSED,
    "invalid": ExitCode.BAD_INPUT,
    "partial": ExitCode.PARTIAL,
}
