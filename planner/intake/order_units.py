"""Whether an order is planned in moles or by mass."""

import numpy as np

from planner.intake.cells.units import MOLARITY
from planner.intake.columns.settings import SettingValues
from planner.intake.destinations.rows import DestinationRows
from planner.intake.row_problems import Findings
from planner.intake.sources.build import GIVE_MW, spoilt_rows
from planner.intake.sources.rows import SourceRows
from planner.order import BY_MASS, MOLAR, Units

_PLAN_BY_MASS = 'To plan every tube by mass, add the setting "Column MW" = none.'


def choose_units(
    source_rows: SourceRows,
    values: SettingValues,
    destination_rows: DestinationRows,
    findings: Findings,
) -> Units:
    """Molar when every source can be. Rows that cannot follow become faults of their own."""
    tubes = source_rows.tubes
    is_sound = tubes.is_tube & ~spoilt_rows(source_rows)
    is_sound &= ~(tubes.gives_solvent | tubes.is_unknown | tubes.reads_zero)
    only_ng = is_sound & np.isnan(tubes.nmol) & ~np.isnan(tubes.ng)
    only_nmol = is_sound & np.isnan(tubes.ng) & ~np.isnan(tubes.nmol)
    # A target is one figure for all tubes, so it cannot be converted tube by tube.
    targets = [stated.dimension == MOLARITY for stated in values.concentrations.values()]
    if targets and not any(targets) and not only_nmol.any():
        return BY_MASS
    if not only_ng.any():
        holds_nothing_known = np.isnan(tubes.nmol).all()
        return BY_MASS if holds_nothing_known and destination_rows.asks_for_mass else MOLAR
    tops_off_molar = (only_ng & (tubes.final_concentration > 0) & ~tubes.final_is_by_mass).any()
    # One forgotten MW must not change what every other tube is diluted to.
    asks_for_mass = destination_rows.asks_for_mass or tubes.final_is_by_mass.any()
    lost_its_mw = (is_sound & ~only_ng).any() and not asks_for_mass
    if (
        destination_rows.asks_for_moles
        or any(targets)
        or tops_off_molar
        or only_nmol.any()
        or lost_its_mw
    ):
        message = "This tube is given by mass and has no MW, but the order needs its moles."
        needs_moles = destination_rows.asks_for_moles or any(targets) or tops_off_molar
        can_go_by_mass = lost_its_mw and not needs_moles and tubes.has_mass[is_sound].all()
        remedies = (GIVE_MW, _PLAN_BY_MASS) if can_go_by_mass else (GIVE_MW,)
        source_rows.faults.append(
            source_rows.fault("missing-mw", only_ng, "MW", message, *remedies)
        )
        return MOLAR
    if (is_sound & ~only_ng).any():
        message = "This tube has no MW, so the whole order is planned by mass, in ng and ng/µL."
        findings.warnings(source_rows.fault("missing-mw", only_ng, "MW", message, GIVE_MW))
    return BY_MASS
