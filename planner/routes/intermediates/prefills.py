"""The volumes of solvent with which an intermediate well may start, the handiest first."""

import math

from device_profiles.schema import Labware, Solvent

# Less than this is not pipetted well by hand or by a bulk dispenser.
LEAST_BY_HAND_UL = 2.0
_ROUND_STEPS = [digit * 10.0**power for power in range(-3, 6) for digit in (1, 2, 5)]


def by_hand(well: Labware) -> tuple[float, ...]:
    """Round volumes. Nearly full wells come first, so that most of a plate gets one volume."""
    step_ul = max(_step_for(well, 20), 0.5)
    volumes = _multiples(step_ul, LEAST_BY_HAND_UL, well.max_ul)
    return tuple(sorted(volumes, key=lambda volume: abs(volume - 0.8 * well.max_ul)))


def by_instrument(well: Labware, solvent: Solvent, least_transfer_ul: float) -> tuple[float, ...]:
    """Round volumes first, and of those the modest ones, which take less compound."""
    usual_ul = well.dead_ul + 0.3 * (well.max_ul - well.dead_ul)
    least_ul, most_ul = max(solvent.min_ul, solvent.step_ul), well.max_ul - least_transfer_ul
    volumes: list[float] = []
    for count in (20, 250):
        step_ul = math.ceil(_step_for(well, count) / solvent.step_ul - 1e-7) * solvent.step_ul
        found = _multiples(step_ul, least_ul, most_ul)
        volumes += sorted(found, key=lambda volume: abs(volume - usual_ul))
    # The two ends give the weakest and the strongest intermediate that there can be.
    ends = (math.ceil(least_ul / solvent.step_ul - 1e-7), int(most_ul / solvent.step_ul + 1e-7))
    if ends[0] <= ends[1]:
        volumes += [round(steps * solvent.step_ul, 9) for steps in ends]
    return tuple(dict.fromkeys(volumes))


def _step_for(well: Labware, count: int) -> float:
    """The finest round step that gives no more than `count` volumes."""
    return next((step for step in _ROUND_STEPS if well.max_ul / step <= count), _ROUND_STEPS[-1])


def _multiples(step_ul: float, least_ul: float, most_ul: float) -> list[float]:
    first, last = math.ceil(least_ul / step_ul - 1e-7), math.floor(most_ul / step_ul + 1e-7)
    return [round(count * step_ul, 9) for count in range(first, last + 1)]
