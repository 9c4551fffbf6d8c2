"""The solver's tables made from plain numbers, in nmol, µL and mM, with no order to read."""

from functools import cache
from math import inf, nan

import numpy as np

from device_profiles import load_profile
from planner.order import Settings
from planner.solver.pipettes import PipetteRules
from planner.solver.tubes import Draws, Stock, Tubes
from tests.solver.orders import profile

CONTENTS = nan
_TUBE = {
    "volume_ul": 0,
    "final_concentration": nan,
    "max_concentration": inf,
    "max_ul": 1200,
    "dead_ul": 20,
}
_DRAW = {
    "final_concentration": nan,
    "offset": 0,
    "final_ul": nan,
    "initial_ul": 0,
    "initial_amount": 0,
    "max_ul": 350,
    "min_ul": 0,
    "times": 1,
}
_loaded = cache(load_profile)


def draw(amount, **well):
    return _DRAW | {"amount": amount} | well


def one_tube(amount, *draws, undiluted=False, **tube):
    stock = Stock(
        source=np.array([0]),
        undiluted=np.array([undiluted]),
        draw_count=np.array([len(draws)]),
        **{name: column(value) for name, value in (_TUBE | {"amount": amount} | tube).items()},
    )
    columns = {name: column(*(each[name] for each in draws)) for name in ("amount", *_DRAW)}
    by_head = np.zeros(len(draws), dtype=bool)
    return Tubes(stock, Draws(delivery=np.arange(len(draws)), by_head=by_head, **columns))


def column(*values):
    return np.array(values, dtype=float)


def rules(channels=None, solvent=None, **settings):
    """Unless changed: 1 to 1,000 µL in steps of 0.01 with no loss, and a tolerance of 1%."""
    path = profile(head=False, channels=channels, solvent=solvent)
    return PipetteRules(_loaded(path), Settings(**settings))
