"""The CV to expect of each dose, from the CVs that the profile gives its pipettes.

Every trip errs on its own. Each error is weighted by its effect on the dose, and they are added in
quadrature along the dose's route. docs/reference/planning.md works one through.
NaN: a CV is not known.
"""

import numpy as np

from device_profiles.schema import Pipette, Profile, VolumeRange
from planner.arrays import Bools, Floats, Ints, count_by, sum_by, where_true
from planner.plan import TO_SOURCE_PLATE, Plan
from planner.volume_rounding import FUZZ_UL
from writers.worklists.tip_sizes import band_of


def bands_with_a_cv(profile: Profile) -> list[VolumeRange]:
    pipettes = (p for each in (profile, profile.for_solvent) for p in (each.channels, each.head))
    return [band for pipette in pipettes if pipette for band in pipette.bands if band.cv_percent]


def expected_cv(plan: Plan) -> Floats:
    """For each delivery, as a fraction."""
    if not bands_with_a_cv(plan.order.profile) or not len(plan.transfers):
        return np.full(len(plan.deliveries), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return _Spread(plan).of_deliveries()


class _Spread:
    """Variances are relative, but for those in µL²."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        order, moved, wells, tubes = plan.order, plan.transfers, plan.wells, plan.sources
        profile, count = order.profile, len(order.wells)
        self._transfer_ul2 = np.where(
            moved.hop == TO_SOURCE_PLATE,
            _variance_ul2(profile.for_solvent, moved.volume_ul, moved.by_head),
            _variance_ul2(profile, moved.volume_ul, moved.by_head),
        )
        self._mixed_ul = wells.volume_ul + wells.given_ul
        self._mixed_ul2 = sum_by(moved.well, self._transfer_ul2, count)
        self._mixed_ul2 += _solvent_ul2(profile, wells.topoff_ul, wells.topoff_by_head)

        # Of the concentration in each vessel, filled in hop by hop.
        self._strength = np.zeros(len(order.vessels))
        diluted_ul2 = _solvent_ul2(profile, tubes.dilution_ul, tubes.dilution_by_head)
        self._strength[: len(tubes)] = (
            diluted_ul2 / (order.sources.volume_ul + tubes.dilution_ul) ** 2
        )
        passes_on = (wells.given_ul > 0)[moved.well] & (moved.source >= 0)
        for hop in np.unique(moved.hop[passes_on]).tolist():
            rows = where_true(passes_on & (moved.hop == hop))
            filled, group = np.unique(moved.well[rows], return_inverse=True)
            found = self._combined(rows, group, filled, np.ones(len(filled)))
            self._strength[order.vessel_of(filled)] = found

    def of_deliveries(self) -> Floats:
        plan, order, moved = self._plan, self._plan.order, self._plan.transfers
        well, rows = order.deliveries.well, where_true(moved.delivery >= 0)
        # In an assay or a dry film the amount counts, and not the volume that it came in.
        by_amount = (~np.isnan(order.wells.assay_ul) | order.wells.dry_down)[well]
        left_ul, given_ul = plan.wells.volume_ul[well], plan.wells.given_ul[well]
        dilutes = np.where(by_amount, -given_ul / left_ul, 1.0)
        variance = self._combined(rows, moved.delivery[rows], well, dilutes)
        given_ul2 = sum_by(moved.from_vessel, self._transfer_ul2, len(order.vessels))
        variance += np.where(by_amount, given_ul2[order.vessel_of(well)] / left_ul**2, 0)
        return np.where(plan.deliveries.made, np.sqrt(np.maximum(variance, 0)), np.nan)

    def _combined(self, rows: Ints, group: Ints, well: Ints, dilutes: Floats) -> Floats:
        """For each group of transfers, which go into its `well`.

        `dilutes`: by how many percent the dose falls if the well holds 1% more solvent.
        """
        moved, own_ul2, count = self._plan.transfers.take(rows), self._transfer_ul2[rows], len(well)
        order = self._plan.order
        alone = count_by(order.deliveries.well, len(order.wells)) <= 1
        held = (order.wells.initial_amount * alone)[well] + sum_by(group, moved.amount, count)
        by_volume = moved.volume_ul / sum_by(group, moved.volume_ul, count)[group]
        share = np.where(held[group] > 0, moved.amount / held[group], by_volume)
        per_ul = dilutes / self._mixed_ul[well]
        own = share**2 * self._strength[moved.from_vessel]
        own += (share / moved.volume_ul - per_ul[group]) ** 2 * own_ul2
        others_ul2 = self._mixed_ul2[well] - sum_by(group, own_ul2, count)
        return sum_by(group, own, count) + np.where(per_ul != 0, per_ul**2 * others_ul2, 0)


def _solvent_ul2(profile: Profile, volume_ul: Floats, by_head: Bools) -> Floats:
    if profile.solvent is None:
        return np.zeros(len(volume_ul))
    return _variance_ul2(profile.for_solvent, volume_ul, by_head, profile.solvent.max_ul)


def _variance_ul2(
    profile: Profile, volume_ul: Floats, by_head: Bools, solvent_max_ul: float | None = None
) -> Floats:
    def of(pipette: Pipette, most_ul: float) -> Floats:
        trips = np.maximum(np.ceil((volume_ul - FUZZ_UL) / most_ul), 1)
        cvs = np.array([(band.cv_percent or np.nan) / 100 for band in pipette.bands])
        variance = (cvs[band_of(volume_ul / trips, pipette.bands)] * volume_ul) ** 2 / trips
        return np.where(volume_ul > 0, variance, 0)

    channels, head = profile.channels, profile.head or profile.channels
    return np.where(
        by_head,
        of(head, min(head.max_ul, solvent_max_ul or np.inf)),
        of(channels, solvent_max_ul or channels.max_ul),
    )
