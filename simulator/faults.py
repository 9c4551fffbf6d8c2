"""Collects faults: every one is counted, and the first few of each kind are put into words."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from simulator.arrays import Bools
from simulator.results import Fault

LISTED_PER_KIND = 10
_LONGEST_QUOTE = 60


class FaultLog:
    def __init__(self) -> None:
        self.listed: list[Fault] = []
        self._counts: Counter[str] = Counter()

    @property
    def count(self) -> int:
        return self._counts.total()

    def add(self, code: str, where: str, message: str) -> None:
        self._counts[code] += 1
        if self._counts[code] <= LISTED_PER_KIND:
            self.listed.append(Fault(code, where, message))

    def add_each(
        self, code: str, failing: Bools, where: Callable[[int], str], message: Callable[[int], str]
    ) -> None:
        """One fault for each true entry. The callables are given its index."""
        if not np.count_nonzero(failing):
            return
        rows = np.flatnonzero(failing)
        for row in rows[: max(0, LISTED_PER_KIND - self._counts[code])].tolist():
            self.listed.append(Fault(code, where(row), message(row)))
        self._counts[code] += len(rows)


def at_line(path: str, line: int) -> str:
    return f"{path}, line {line}"


def number(value: float) -> str:
    """Enough digits to show why a limit is passed, and no trailing zeros."""
    if not math.isfinite(value) or abs(value) >= 1e12 or 0 < abs(value) < 1e-3:
        return f"{value:.6g}"
    return f"{value + 0.0:,.6f}".rstrip("0").rstrip(".")


def quoted(text: str) -> str:
    """Text from a worklist, short and free of control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")
