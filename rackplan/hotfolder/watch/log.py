"""The watcher's log: on the terminal, and in a file per month and machine under logs/."""

import logging
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rackplan.console import say
from writers.safe_text import safe_file_name


class _Log(logging.Handler):
    """Holds no file open, and keeps its lines for later while the share is away."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        self._folder = folder
        self._unwritten: deque[str] = deque(maxlen=1000)

    def emit(self, record: logging.LogRecord) -> None:
        line = self.format(record).rstrip()
        with suppress(OSError):
            say(line)
        self._unwritten.append(line + "\n")
        path = self._folder / f"{time.strftime('%Y-%m')}-{safe_file_name(socket.gethostname())}.log"
        with suppress(OSError):
            with path.open("a", encoding="utf-8", errors="replace") as file:
                file.write("".join(self._unwritten))
            self._unwritten.clear()


@contextmanager
def logging_to(folder: Path) -> Iterator[None]:
    logger, handler = logging.getLogger("rackplan.hotfolder"), _Log(folder)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
