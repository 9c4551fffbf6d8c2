"""Pouring forward, one tube at a time, with none of the planner's algebra.

A case is a source, its destinations and a pipette, as plain dicts. An amount of None is contents.
"""

import math
from fractions import Fraction

from tests.solver.orders import order, plate, profile, tube


def works_exactly(case, concentration):
    """With unrounded volumes, in exact fractions."""

    def exact(table):
        return {key: None if v is None else Fraction(str(v)) for key, v in table.items()}

    source, pipette, at = exact(case["source"]), exact(case["pipette"]), Fraction(concentration)
    held = source["amount"] / at
    if not source["volume_ul"] <= held <= source["max_ul"] or at > (source.get("limit") or at):
        return False
    for well in sorted(map(exact, case["destinations"]), key=lambda w: w["amount"] is None):
        if well["amount"] is None:
            moved = (held - source["dead_ul"] - pipette["loss_ul"]) / (1 + pipette["loss_fraction"])
        else:
            moved = well["amount"] / at
        held -= moved * (1 + pipette["loss_fraction"]) + pipette["loss_ul"]
        filled = well["init_ul"] + moved
        final = (well["init_amount"] + moved * at) / well["final"] if well["final"] else filled
        if not pipette["min_ul"] <= moved <= pipette["max_ul"]:
            return False
        if not well["min_ul"] <= filled <= final <= well["max_ul"]:
            return False
    final = held * at / source["final"] if source["final"] else held
    return source["dead_ul"] <= held <= final <= source["max_ul"]


def passes_rounded(case, dilution_ul, step=0.1, least_solvent=5, tolerance=0.01):
    """Whether any transfer volumes on the step, with any top-offs, pass at this dilution."""
    source, pipette = case["source"], case["pipette"]
    full = source["volume_ul"] + dilution_ul
    if not 0 < full <= source["max_ul"]:
        return False
    real = source["amount"] / full

    def can_top_off(amount, volume, final, room):
        if not final or abs(amount / volume / final - 1) <= tolerance:
            return True
        near = round((amount / final - volume) / step)
        options = [n * step for n in (near - 1, near, near + 1, int((room - volume) / step))]
        return any(
            least_solvent - 1e-9 <= added <= room - volume
            and abs(amount / (volume + added) / final - 1) <= tolerance
            for added in [least_solvent, *options]
        )

    def well_passes(well, moved):
        filled, amount = well["init_ul"] + moved, well["init_amount"] + moved * real
        return (
            pipette["min_ul"] <= round(moved, 9) <= pipette["max_ul"]
            and well["min_ul"] <= filled <= well["max_ul"]
            and can_top_off(amount, filled, well["final"], well["max_ul"])
        )

    def rest_passes(held, remaining):
        if held < source["dead_ul"] - 1e-9:
            return False
        if not remaining:
            return can_top_off(held * real, held, source["final"], source["max_ul"])
        well, factor = remaining[0], 1 + pipette["loss_fraction"]
        if well["amount"] is None:
            usable = (held - source["dead_ul"] - pipette["loss_ul"]) / factor
            options = [math.floor(usable / step + 1e-9) * step]
        else:
            ideal = well["amount"] / real / step
            steps = range(math.ceil(ideal * (1 - tolerance)), int(ideal * (1 + tolerance)) + 1)
            options = [n * step for n in steps if well_passes(well, n * step)]
            options = {*options[:1], *options[-1:], *options[len(options) // 2 :][:1]}
        return any(
            well_passes(well, moved)
            and rest_passes(held - moved * factor - pipette["loss_ul"], remaining[1:])
            for moved in options
        )

    if real > (source.get("limit") or real):
        return False
    return rest_passes(full, sorted(case["destinations"], key=lambda w: w["amount"] is None))


def serves_at(amount, volume_ul, max_ul, ordered, final, target):
    """Plain rounding to 0.1 µL, with additions under 5 µL left out, 5 µL dead and 1% allowed."""

    def addition(ideal_ul):
        return round(ideal_ul, 1) if ideal_ul >= 5 else 0

    full = volume_ul + addition(amount / target - volume_ul)
    real, moved = amount / full, round(ordered / target, 1)
    errors = [real / target, moved * real / ordered]
    if final:
        errors.append(moved * real / (moved + addition(ordered / final - moved)) / final)
    in_window = volume_ul <= amount / target <= max_ul and target >= (final or 0)
    within_limits = full <= max_ul and ordered / target >= 1 and moved <= full - 5
    return in_window and within_limits and all(abs(error - 1) <= 0.01 for error in errors)


def as_order(case, step=0.01, least_solvent=1, **settings):
    source = case["source"]
    return order(
        [
            tube(
                amount=source["amount"],
                volume=source["volume_ul"],
                max_volume=source["max_ul"],
                dead_volume=source["dead_ul"],
                final_concentration=source["final"],
                max_concentration=source.get("limit"),
            )
        ],
        [
            plate(
                f"P{number}",
                "plate-96-deep",
                amount=well["amount"] or "contents",
                max_volume=well["max_ul"],
                min_volume=well["min_ul"],
                final_concentration=well["final"],
                initial_amount=well["init_amount"],
                initial_volume=well["init_ul"],
            )
            for number, well in enumerate(case["destinations"], start=1)
        ],
        profile=profile(
            head=False,
            channels={**case["pipette"], "step_ul": step},
            solvent={"min_ul": least_solvent, "step_ul": step},
        ),
        **settings,
    )
