"""Times, file names and system errors as text for messages, logs and pages."""

import re
from datetime import datetime

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def clock_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def printable(name: str) -> str:
    return _UNPRINTABLE.sub("?", name)


def cause_of(error: OSError) -> str:
    return printable(error.strerror or str(error))
