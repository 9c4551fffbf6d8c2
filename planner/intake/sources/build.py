"""Placed tubes as the order's Sources, in one set of units."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats
from planner.intake.cells.units import MOLARITY
from planner.intake.columns.settings import SettingValues
from planner.intake.destinations.rows import Wishes
from planner.intake.row_problems import Findings
from planner.intake.sources.racks import Placing
from planner.intake.sources.rows import Listing
from planner.order import BY_MASS, MOLAR, Sources, Units
from planner.wording import figure

_GIVE_MW = 'Give its MW, or name the column that has it in the setting "Column MW".'
_PLAN_BY_MASS = 'To plan every tube by mass, add the setting "Column MW" = none.'


@dataclass(frozen=True)
class Stock:
    sources: Sources
    mw: Floats


def convert(values: Floats, is_by_mass: Bools, mw: Floats, units: Units) -> Floats:
    """Amounts or concentrations in the order's units. NaN where that takes a missing MW."""
    if units == MOLAR:
        return np.where(is_by_mass, values / mw, values)
    return np.where(is_by_mass, values, values * mw)


def choose_units(
    listing: Listing, values: SettingValues, wishes: Wishes, findings: Findings
) -> Units:
    """Molar when every source can be. Rows that cannot follow become faults of the listing."""
    tubes = listing.tubes
    is_sound = tubes.is_tube & ~spoilt_rows(listing)
    only_ng = is_sound & np.isnan(tubes.nmol) & ~np.isnan(tubes.ng)
    only_nmol = is_sound & np.isnan(tubes.ng) & ~np.isnan(tubes.nmol)
    # A target is one figure for all tubes, so it cannot be converted tube by tube.
    targets = [stated.dimension == MOLARITY for stated in values.concentrations.values()]
    if targets and not any(targets) and not only_nmol.any():
        return BY_MASS
    if not only_ng.any():
        return MOLAR
    tops_off_molar = (only_ng & (tubes.final_concentration > 0) & ~tubes.final_is_by_mass).any()
    # One forgotten MW must not change what every other tube is diluted to.
    asks_for_mass = wishes.asks_for_mass or tubes.final_is_by_mass.any()
    lost_its_mw = (is_sound & ~only_ng).any() and not asks_for_mass
    if wishes.asks_for_moles or any(targets) or tops_off_molar or only_nmol.any() or lost_its_mw:
        message = "This tube is given by mass and has no MW, but the order needs its moles."
        remedies = (_GIVE_MW, _PLAN_BY_MASS) if lost_its_mw else (_GIVE_MW,)
        listing.faults.append(listing.fault("missing-mw", only_ng, "MW", message, *remedies))
        return MOLAR
    if (is_sound & ~only_ng).any():
        message = "This tube has no MW, so the whole order is planned by mass, in ng and ng/µL."
        findings.warnings(listing.fault("missing-mw", only_ng, "MW", message, _GIVE_MW))
    return BY_MASS


def spoilt_rows(listing: Listing) -> Bools:
    spoilt = np.zeros(len(listing.tubes), dtype=bool)
    for fault in listing.faults:
        spoilt[fault.rows] = True
    return spoilt


def build_sources(listing: Listing, placing: Placing, units: Units, findings: Findings) -> Stock:
    tubes = listing.tubes
    final = convert(tubes.final_concentration, tubes.final_is_by_mass, tubes.mw, units)
    limit = convert(tubes.max_concentration, tubes.max_is_by_mass, tubes.mw, units)
    is_sound = tubes.is_tube & ~spoilt_rows(listing)
    for meaning, stated, converted in (
        ("Final concentration", tubes.final_concentration, final),
        ("Max concentration", tubes.max_concentration, limit),
    ):
        message = f"{meaning} cannot be converted to {units.concentration} without the tube's MW."
        lacks_mw = is_sound & (stated > 0) & np.isnan(converted)
        listing.faults.append(listing.fault("missing-mw", lacks_mw, meaning, message, _GIVE_MW))

    own_max = np.array([rack.labware.max_ul for rack in placing.racks])[placing.rack]
    own_dead = np.array([rack.labware.dead_ul for rack in placing.racks])[placing.rack]
    max_ul = np.where(tubes.max_ul > 0, tubes.max_ul, own_max)
    dead_ul = np.where(tubes.dead_ul >= 0, tubes.dead_ul, own_dead)
    is_all_dead = tubes.is_tube & (dead_ul >= max_ul)
    findings.errors(
        listing.fault(
            "bad-value",
            is_all_dead,
            "Dead volume" if (tubes.dead_ul[is_all_dead] >= 0).any() else "Max volume",
            lambda index: (
                f"The dead volume of {figure(dead_ul[index])} µL leaves nothing of "
                f"the {figure(max_ul[index])} µL that the tube may hold."
            ),
        )
    )

    amount = tubes.nmol if units == MOLAR else tubes.ng
    is_sound = ~spoilt_rows(listing) & (amount > 0)
    sources = Sources(
        rack=placing.rack,
        row=tubes.row,
        column=tubes.column,
        compound=tubes.compound,
        barcode=tubes.barcode,
        amount=np.where(is_sound, amount, np.nan),
        volume_ul=np.where(is_sound, tubes.volume_ul, 0.0),
        final_concentration=np.where(is_sound, final, np.nan),
        dry_down=tubes.dry_down & is_sound,
        max_concentration=np.where(is_sound & (limit > 0), limit, np.inf),
        max_ul=max_ul,
        dead_ul=dead_ul,
        sheet=tubes.table,
        sheet_row=tubes.sheet_row,
    )
    if tubes.is_tube.all():
        return Stock(sources, tubes.mw)
    return Stock(sources.take(tubes.is_tube), tubes.mw[tubes.is_tube])


def report_row_faults(listing: Listing, skip: bool, findings: Findings) -> None:
    """As errors or, where rows may be skipped and some are sound, as warnings that list them."""
    is_tube = listing.tubes.is_tube
    if not skip or not (is_tube & ~spoilt_rows(listing)).any():
        findings.errors(*listing.faults)
        return
    source_of_row = np.cumsum(is_tube) - 1
    for fault in (fault.only(is_tube) for fault in listing.faults):
        if len(fault.rows):
            problem = fault.problem("warning")
            findings.add(
                replace(
                    problem,
                    message=f"{problem.message}\nSkipped, because If infeasible is skip.",
                    remedies=tuple(r for r in problem.remedies if "If infeasible" not in r.text),
                    sources=tuple(source_of_row[fault.rows].tolist()),
                )
            )
