"""A series as a picture: delivered against ordered on log axes, and beside it how far off it is."""

import math

import numpy as np
from markupsafe import Markup

from planner.arrays import Floats
from writers.report import figures
from writers.report.quantities import with_unit
from writers.report.racks.window_chart import DOT

TOP, BOTTOM, PANEL = 22, 172, 290
LEFTS = 70, 455
MOST_TICKS = 6
MARGIN_DECADES = 0.3


def dose_chart(
    ordered: Floats, least: Floats, most: Floats, tolerance: float, unit: str
) -> Markup | None:
    """`least` and `most` are what like series deliver at each point. It holds no user's text."""
    drawn = (ordered > 0) & (least > 0)
    if np.count_nonzero(drawn) < 2:
        return None
    ordered, ends = ordered[drawn], (least[drawn], most[drawn])
    logs = np.log10([ordered, *ends])
    low, high = logs.min() - MARGIN_DECADES, logs.max() + MARGIN_DECADES
    along, *up = (logs - low) / (high - low)
    steps = (1, 2, 5) if high - low < 2 else (1,)
    powers = range(math.floor(low), math.ceil(high), math.ceil((high - low) / MOST_TICKS))
    values = [step * 10.0**power for power in powers for step in steps]
    ticks = {(math.log10(v) - low) / (high - low): with_unit(v, unit) for v in values}
    ticks = {at: text for at, text in ticks.items() if 0 <= at <= 1}

    off = [end / ordered - 1 for end in ends]
    reach = 1.25 * max(tolerance, float(np.abs(off).max()), figures.SMALLEST_ERROR)
    marks = {0.5 + f / reach / 2: figures.signed_percent(f) for f in (-tolerance, 0, tolerance)}
    if tolerance < reach / 5:  # a flagged dose is far off, and the band has no room for figures
        marks = {0.5: "0%", 0.9: figures.signed_percent(0.8 * reach)}
    edge = _y(0.5 + tolerance / reach / 2), _y(0.5 - tolerance / reach / 2)
    first, second = LEFTS
    return Markup(
        f'<path class="band" d="M{second} {edge[0]}h{PANEL}V{edge[1]}H{second}z"/>'
        + _panel(first, "Delivered; the line is what was ordered", ticks, ticks)
        + f'<path class="other-target" d="M{first} {BOTTOM}L{first + PANEL} {TOP}"/>'
        + _points(first, along, *up)
        + _panel(second, "How far off; the band is the tolerance", ticks, marks)
        + _points(second, along, *(0.5 + each / reach / 2 for each in off))
    )


def _y(share: float) -> int:
    return round(BOTTOM - share * (BOTTOM - TOP))


def _panel(left: int, title: str, across: dict[float, str], up: dict[float, str]) -> str:
    xs = {round(left + at * PANEL): text for at, text in across.items()}
    rules = "".join(f"M{x} {TOP}V{BOTTOM + 3}" for x in xs)
    rules += "".join(f"M{left - 3} {_y(at)}h{PANEL + 3}" for at in up)
    below = "".join(f'<text x="{x}" y="{BOTTOM + 12}">{text}</text>' for x, text in xs.items())
    below += f'<text x="{left + PANEL // 2}" y="{BOTTOM + 27}">Ordered, log scale</text>'
    beside = "".join(f'<text x="{left - 6}" y="{_y(at)}">{text}</text>' for at, text in up.items())
    return (
        f'<path class="rule" d="{rules}"/><path class="frame" d="M{left} {TOP}V{BOTTOM}h{PANEL}"/>'
        f'<g class="well">{below}</g><g class="tick">{beside}</g>'
        f'<text x="{left}" y="{TOP - 12}">{title}</text>'
    )


def _points(left: int, along: Floats, least: Floats, most: Floats) -> str:
    """A ring at each end of what like series deliver, and a line between them."""
    lines = rings = ""
    for at, bottom, top in zip(along.tolist(), map(_y, least), map(_y, most), strict=True):
        x = round(left + at * PANEL)
        lines += f"M{x} {bottom}V{top}"
        rings += "".join(f"M{x} {y}{DOT}" for y in dict.fromkeys((bottom, top)))
    return f'<path d="{lines}"/><path class="dot" d="{rings}"/>'
