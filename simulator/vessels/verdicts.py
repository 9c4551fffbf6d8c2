"""What all judging shares: the test against the tolerance, and the words for a miss."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.faults import FaultLog, at_line, number
from simulator.vessels.state import Vessels

RELATIVE_ERROR = 1e-9  # of floats


class AsOrdered(NamedTuple):
    """Which ended with no fault."""

    deliveries: Bools
    wells: Bools


def reporter(
    vessels: Vessels, vessel_of: Callable[[Any], Any], faults: FaultLog, tubes: Ints | None = None
) -> Callable[[str, Bools, Callable[[int], str]], Bools]:
    """`tubes` says, for each entry, which of a pool's compounds is meant.

    `vessel_of` takes an entry or an array of them. A report hands back the entries that failed.
    """

    def last_dispense(vessel: int) -> str:
        line = int(vessels.last_line[vessel])
        if not line:
            return ""
        path = vessels.paths[vessels.last_path[vessel]]
        return f" The last dispense into it: {at_line(path, line)}."

    def report(code: str, failing: Bools, message: Callable[[int], str]) -> Bools:
        if not failing.any():
            return failing
        vessel = vessel_of(np.arange(len(failing)))
        vessels.ends_wrong[vessel[failing]] = True
        faults.add_each(
            code,
            failing & ~vessels.flagged[vessel],
            lambda i: vessels.name(vessel_of(i), None if tubes is None else int(tubes[i])),
            lambda i: message(i) + last_dispense(vessel_of(i)),
        )
        return failing

    return report


def concentration_of(amount: Floats, volume_ul: Floats) -> Floats:
    concentration = np.full(len(amount), np.nan)
    np.divide(amount, volume_ul, out=concentration, where=volume_ul > 0)
    return concentration


def misses(value: Floats, wanted: Floats, tolerance: float) -> Bools:
    """False where nothing is wanted. A value that is NaN misses."""
    return ~np.isnan(wanted) & ~(np.abs(value - wanted) <= wanted * (tolerance + RELATIVE_ERROR))


def against(value: float, wanted: float, unit: str, tolerance: float) -> str:
    return (
        f"{number(value)} {unit} instead of {number(wanted)} {unit}, "
        f"which is outside the tolerance of {number(tolerance * 100)}%"
    )
