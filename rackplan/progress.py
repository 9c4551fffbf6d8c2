"""How far a long run has come, and a bar that shows it on a terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

PATIENCE_S = 1.0  # quicker work shows no bar
_REDRAW_S = 0.1
_LINE_WIDTH = 72

# Where each step starts and ends on the bar, in percent.
_STEPS = {
    "Reading the order": (0, 20),
    "Solving": (20, 35),
    "Writing worklists": (35, 55),
    "Writing the report": (55, 70),
    "Replaying": (70, 100),
    "Finding the headroom": (55, 100),
    "Replaying the run": (0, 100),
}


class Progress:
    """Written by the pipeline, and read by the thread that draws the bar, if there is one."""

    def __init__(self) -> None:
        self.step = ""
        self.percent = 0.0
        self._percent_per_part = 0.0

    def begin(self, step: str, parts: int = 1) -> None:
        start, end = _STEPS[step]
        self.step, self.percent = step, start
        self._percent_per_part = (end - start) / max(parts, 1)

    def advance(self) -> None:
        self.percent = min(self.percent + self._percent_per_part, 100)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    progress, finished = Progress(), threading.Event()
    if sys.stderr is None or not sys.stderr.isatty():
        yield progress
        return
    drawing = threading.Thread(target=_draw, args=(progress, finished), daemon=True)
    drawing.start()
    try:
        yield progress
    finally:
        finished.set()
        drawing.join()


def _draw(progress: Progress, finished: threading.Event) -> None:
    # Not click.progressbar, which leaves its line behind, above the verdict.
    if finished.wait(PATIENCE_S):
        return
    while not finished.is_set():
        bar = "#" * int(progress.percent * 0.3)
        _overwrite_line(f"[{bar:-<30}] {progress.percent:3.0f}%  {progress.step}")
        finished.wait(_REDRAW_S)
    _overwrite_line("")


def _overwrite_line(text: str) -> None:
    click.echo(f"\r{text:<{_LINE_WIDTH}}\r", nl=False, err=True)
