"""The nearest value of a parameter at which an order works."""

from collections.abc import Callable, Iterable

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.order import Order
from planner.remedies.edits import Edit
from planner.remedies.parameters import Parameter
from planner.remedies.quick_check import QuickCheck, select
from planner.routes.attempt import failing_tubes
from planner.volume_rounding import times_ten_to

VALUES_PER_DECADE = 900
DECADES_EACH_WAY = 4
WITNESS_ROUNDS = 8
SOLVES_PER_PARAMETER = 4
WITNESSES_FOR_HOLES = 6
DENSE_VALUES = VALUES_PER_DECADE
VALUES_AT_ONCE = 200


def value_at(index: Ints) -> Floats:
    """Every number of three significant digits, in order: 0 is 100, 1 is 101, -1 is 99.9."""
    exponent, mantissa = np.divmod(index, VALUES_PER_DECADE)
    return times_ten_to(mantissa + 100, exponent)


def index_below(value: Floats) -> Ints:
    """Of the largest three-digit number that is no more than the value."""
    exponent = np.floor(np.log10(value) + 1e-12) - 2
    mantissa = np.floor(value / 10**exponent + 1e-9) - 100
    return np.asarray(exponent * VALUES_PER_DECADE + mantissa, dtype=np.int64)


def search_parameters(
    order: Order,
    quick_check: QuickCheck,
    parameters: Iterable[Parameter],
    suspects: Ints,
    failures: Callable[[Order], Ints] = failing_tubes,
) -> Edit | None:
    """The smallest change of any of the parameters after which `failures` finds none.

    `suspects` are tubes that fail by a hole in their window, which the quick check does not see.
    """
    spread = suspects[:: len(suspects) // WITNESSES_FOR_HOLES + 1]
    options = []
    for parameter in parameters:
        values = _quickly_checked(order, quick_check, parameter, _values(parameter))
        if len(spread):
            values = _pipettable(order, quick_check, parameter, values, spread)
        if len(values):
            options.append((abs(np.log(values[0] / parameter.start)), parameter, values))
    for _, parameter, values in sorted(options, key=lambda option: option[0]):
        for attempt in range(SOLVES_PER_PARAMETER):
            edit = parameter.edit(order, float(values[0]), exactly=bool(attempt or len(spread)))
            failing = failures(edit.order)
            if not len(failing):
                return edit
            failing = failing[:: len(failing) // WITNESSES_FOR_HOLES + 1]
            rest = _pipettable(order, quick_check, parameter, values, failing)
            # Each tube is feasible alone but they share no target, so try a larger change.
            values = rest[4**attempt :] if len(rest) and rest[0] == values[0] else rest
            if not len(values):
                break
    return None


def _values(parameter: Parameter) -> Floats:
    steps = np.arange(VALUES_PER_DECADE * DECADES_EACH_WAY, dtype=np.int64)
    values = value_at(
        index_below(np.array([parameter.start])) + (steps if parameter.up else -steps)
    )
    return (
        values[(values > parameter.start) & (values <= parameter.end)]
        if parameter.up
        else values[values < parameter.start]
    )


def _quickly_checked(
    order: Order, quick_check: QuickCheck, parameter: Parameter, values: Floats
) -> Floats:
    """Drops the values at which the worst tube fails, until no tube fails at the first."""
    witnesses = quick_check.worst(order)
    for _ in range(WITNESS_ROUNDS):
        if len(witnesses):
            values = _passing(order, quick_check, parameter, values, witnesses, _by_windows)
        if not len(values):
            break
        witnesses = quick_check.worst(
            parameter.apply(order, np.where(parameter.scope, values[0], np.nan))
        )
        if not len(witnesses):
            return values
    return values[:0]


def _pipettable(
    order: Order, quick_check: QuickCheck, parameter: Parameter, values: Floats, tubes: Ints
) -> Floats:
    """One tube thins out the values, and the others are tried on the nearest that are left."""
    values = np.concatenate([values[:DENSE_VALUES], values[DENSE_VALUES::12]])
    values = _passing(order, quick_check, parameter, values, tubes[:1], _by_volumes)
    while len(values) and len(tubes) > 1:
        nearest = _passing(
            order, quick_check, parameter, values[:VALUES_AT_ONCE], tubes[1:], _by_volumes
        )
        values = values[VALUES_AT_ONCE:]
        if len(nearest):
            return np.concatenate([nearest, values])
    return values


def _by_windows(quick_check: QuickCheck, trial: Order, trials: int) -> Bools:
    unit = np.arange(len(trial.sources), dtype=np.int64) // (len(trial.sources) // trials)
    return quick_check.passes(trial, unit, trials)


def _by_volumes(quick_check: QuickCheck, trial: Order, trials: int) -> Bools:
    return np.asarray(quick_check.pipettable(trial).reshape(trials, -1).all(axis=1))


def _passing(
    order: Order,
    quick_check: QuickCheck,
    parameter: Parameter,
    values: Floats,
    tubes: Ints,
    judge: Callable[[QuickCheck, Order, int], Bools],
) -> Floats:
    """Tries every value at once, on a copy of the tubes for each."""
    if not len(values):
        return values
    copies = np.tile(tubes, len(values))
    value = np.where(parameter.scope[copies], np.repeat(values, len(tubes)), np.nan)
    trial = parameter.apply(select(order, copies), value)
    return values[judge(quick_check.for_tubes(copies), trial, len(values))]
