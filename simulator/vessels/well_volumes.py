"""Judges the volume that each well ends with, and its share of solvent."""

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats
from simulator.faults import FaultLog, number
from simulator.vessels.state import Vessels
from simulator.vessels.verdicts import against, misses, reporter


def judge_wells(vessels: Vessels, made: Bools, by_concentration: Bools, faults: FaultLog) -> Bools:
    """`made` and `by_concentration` are about the deliveries. Gives the wells that are wrong."""
    asked, tolerance = vessels.order.wells, vessels.order.tolerance
    report = reporter(vessels, lambda i: vessels.first_well + i, faults)
    filled = vessels.wells_with(made)
    # A well that got none of its deliveries has been reported.
    judged = vessels.served[vessels.wells] & (
        filled | ~vessels.wells_with(vessels.deliveries.served)
    )
    volume_ul = vessels.volume_ul[vessels.wells]
    # One compound's amount and concentration leave the volume to make up for the amount's error.
    has_one = np.bincount(vessels.order.deliveries.well, minlength=len(filled)) == 1
    follows = has_one & vessels.wells_with(by_concentration) & np.isnan(asked.assay_ul)
    wrong = report(
        "wrong-volume",
        judged & ~follows & misses(volume_ul, asked.final_ul, tolerance),
        lambda i: f"It ends with {against(volume_ul[i], asked.final_ul[i], 'µL', tolerance)}.",
    )
    received_ul = vessels.received_ul[vessels.wells]
    before_topoff_ul = asked.initial_ul + received_ul
    wrong |= report(
        "underfill",
        (filled | (asked.intermediate & (received_ul > 0)))
        & (before_topoff_ul < asked.min_ul - FLOAT_ERROR_UL),
        lambda i: (
            f"It holds {number(before_topoff_ul[i])} µL before any top-off, less than its minimum "
            f"of {number(asked.min_ul[i])} µL."
        ),
    )
    added_ul = volume_ul - asked.initial_ul
    wrong |= report(
        "overflow",
        (added_ul > 0) & (volume_ul > asked.assay_ul + FLOAT_ERROR_UL),
        lambda i: (
            f"It ends with {number(volume_ul[i])} µL, more than its assay volume of "
            f"{number(asked.assay_ul[i])} µL."
        ),
    )
    wrong |= report(
        "over-max-solvent",
        added_ul > asked.max_added_ul + FLOAT_ERROR_UL,
        lambda i: (
            f"It gets {number(added_ul[i])} µL in all, and its Max solvent allows "
            f"{number(asked.max_added_ul[i])} µL."
        ),
    )
    if asked.backfilled.any():
        due_ul = _backfills_ul(vessels, added_ul)
        # The tolerance excuses only a shortfall too small to pipette, so it hides no lost line.
        least_ul = np.array([*vessels.least_ul, np.inf])[
            np.where(vessels.last_line > 0, vessels.last_path, -1)[vessels.wells]
        ]
        is_short = due_ul - added_ul > least_ul - FLOAT_ERROR_UL
        wrong |= report(
            "wrong-backfill",
            judged & (is_short | misses(added_ul, due_ul, tolerance)),
            lambda i: (
                f"It gets {number(added_ul[i])} µL in all, but is to be backfilled to "
                f"{number(due_ul[i])} µL."
            ),
        )
    return wrong


def _backfills_ul(vessels: Vessels, added_ul: Floats) -> Floats:
    """A plate's largest is a stated backfill or a well's compound, so solvent cannot raise it."""
    wells = vessels.order.wells
    counts = wells.backfilled & vessels.served[vessels.wells]
    compound_ul = np.minimum(vessels.received_ul[vessels.wells], added_ul)
    largest_ul = np.zeros(len(vessels.order.plates))
    np.maximum.at(largest_ul, wells.plate[counts], np.fmax(wells.backfill_ul, compound_ul)[counts])
    return np.where(wells.backfill_to_largest, largest_ul[wells.plate], wells.backfill_ul)
