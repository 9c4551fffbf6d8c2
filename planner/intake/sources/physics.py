"""Refuses contents that no tube can hold, and warns of concentrations that few compounds reach."""

import numpy as np

from planner.arrays import Bools, Floats
from planner.intake.row_problems import Findings
from planner.intake.sources.amounts import PURE_WATER_MM
from planner.intake.sources.rows import SourceRows
from planner.order import RARE_MM
from planner.wording import figure

_NG_UL_IN_MG_ML = 1000
_MOST_DISSOLVED_MG_ML = 1000  # a gram of solid takes up most of a millilitre by itself
_MOST_NEAT_MG_ML = 1300  # a tube may hold a neat liquid: glycerol has 1,260
_RARE_MG_ML = 200
_REMEDIES = (
    "Check the figure and its unit: it may be that of the whole lot, or a µ may have been lost.",
    "If it is right, put less in the tube, use larger labware, or ask for a lower concentration.",
)


def check_physics(
    source_rows: SourceRows,
    is_sound: Bools,
    amount: Floats,
    max_ul: Floats,
    target: float,
    findings: Findings,
) -> None:
    """`amount` and `target` are in the order's units. The target is NaN unless it is a figure."""
    tubes = source_rows.tubes
    is_wet = tubes.volume_ul > 0
    # A dry tube is at its weakest when it is full, or at the Target if that is stronger.
    volume_ul = np.where(is_wet, tubes.volume_ul, np.fmin(max_ul, amount / target))
    mm, mg_ml = tubes.nmol / volume_ul, tubes.ng / volume_ul / _NG_UL_IN_MG_ML
    most_mg_ml = np.where(is_wet, _MOST_NEAT_MG_ML, _MOST_DISSOLVED_MG_ML)
    is_impossible = is_sound & ((mg_ml > most_mg_ml) | (mm > PURE_WATER_MM))
    is_rare = (mm > RARE_MM * (1 + 1e-9)) | (mg_ml > _RARE_MG_ML * (1 + 1e-9))
    is_rare &= is_sound & ~is_impossible & ~(tubes.max_concentration > 0)

    def strength(index: int) -> str:
        both = ((mg_ml[index], "mg/mL"), (mm[index], "mM"))
        figures = " or ".join(f"{figure(value)} {unit}" for value, unit in both if value > 0)
        where = "In its" if is_wet[index] else "Dissolved in"
        return f"{where} {figure(volume_ul[index])} µL, this tube's compound comes to {figures}"

    table = source_rows.readers[0].table
    meaning = next((name for name in ("Mass", "Amount") if table.has(name)), "Concentration")
    source_rows.faults.append(
        source_rows.fault(
            "impossible-amount",
            is_impossible,
            meaning,
            lambda index: f"{strength(index)}. No solution holds that much.",
            *_REMEDIES,
        )
    )
    findings.warnings(
        source_rows.fault(
            "high-concentration",
            is_rare,
            meaning,
            lambda index: f"{strength(index)}, which few compounds reach.",
            _REMEDIES[0],
            "If it does dissolve that well, give its Max concentration.",
        )
    )
