"""Expands Destinations rows into one delivery for each destination well."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats, Ints
from planner.intake import size_limits
from planner.intake.cells.wells import repeats
from planner.intake.columns.quantities import without_float_noise
from planner.intake.destinations.rows import DestinationRows
from planner.intake.destinations.source_selection import pick_sources
from planner.intake.destinations.wells import ExpandedRows, find_wells, name_plates
from planner.intake.row_problems import Findings
from planner.intake.sources.build import BuiltSources, convert
from planner.order import Deliveries, Plate, Rack, Requests, Units, Wells
from planner.problems import error
from planner.wording import figure

_FLOAT_ERROR = 1e-9


def build_requests(destination_rows: DestinationRows, first_sheet: int) -> Requests:
    rows = destination_rows.rows
    return Requests(
        plate=rows.plate,
        copies=rows.copies.astype(np.int64),
        states_amount=(rows.amount > 0) | rows.is_contents,
        states_concentration=rows.concentration > 0,
        states_volume=rows.final_ul > 0,
        sheet=rows.table + first_sheet,
        sheet_row=rows.sheet_row,
    )


def expand(
    destination_rows: DestinationRows,
    racks: Sequence[Rack],
    built_sources: BuiltSources,
    units: Units,
    tolerance: float,
    findings: Findings,
) -> tuple[tuple[Plate, ...], Wells, Deliveries] | None:
    """None where the order comes to more transfers than the limit."""
    expanded = _expand_rows(destination_rows, racks, built_sources, findings)
    if expanded is None:
        return None
    rows, request = destination_rows.rows, expanded.request
    plates, plate = name_plates(expanded, findings)
    positions = find_wells(expanded, plates, plate, findings)
    _refuse_second_contents(expanded, findings)
    amount, concentration, final_ul, initial = _amounts(
        expanded, built_sources.mw, units, tolerance, findings
    )

    own_max = np.array([each.labware.max_ul for each in plates], dtype=np.float64)[plate]
    max_ul = np.where(rows.max_ul[request] > 0, rows.max_ul[request], own_max)
    min_ul = rows.min_ul[request]
    _refuse_past_capacity(expanded, "Min volume", min_ul, max_ul, findings)
    _refuse_past_capacity(expanded, "Initial volume", rows.initial_ul[request], max_ul, findings)
    wells = Wells.of(
        plate=plate,
        row=positions.row,
        column=positions.column,
        initial_ul=rows.initial_ul[request],
        initial_amount=initial,
        final_ul=final_ul,
        dry_down=rows.dry_down[request],
        max_ul=max_ul,
        min_ul=min_ul,
    )
    deliveries = Deliveries.of(
        source=expanded.source,
        well=np.arange(len(request), dtype=np.int64),
        request=request,
        copy=expanded.copy,
        amount=amount,
        final_concentration=concentration,
    )
    return plates, wells.compacted(), deliveries.compacted()


def _expand_rows(
    destination_rows: DestinationRows,
    racks: Sequence[Rack],
    built_sources: BuiltSources,
    findings: Findings,
) -> ExpandedRows | None:
    picks = pick_sources(destination_rows, racks, built_sources.sources, findings)
    sizes = picks.count * destination_rows.rows.copies
    if sizes.sum() > size_limits.MAX_TRANSFERS:
        findings.add(
            error(
                "over-limit",
                destination_rows.locate(int(sizes.argmax()), "Copies"),
                f"The order comes to {sizes.sum():,.0f} transfers, and the limit is "
                f"{size_limits.MAX_TRANSFERS:,}.",
                "Order fewer copies, or split the order.",
            )
        )
        return None
    counts: Ints = sizes.astype(np.int64)
    request = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    within = np.arange(len(request)) - (np.cumsum(counts) - counts)[request]
    copy, offset = np.divmod(within, picks.count[request])
    source = picks.pool[picks.start[request] + offset]
    is_read = ~np.isnan(built_sources.sources.amount[source])
    return ExpandedRows(
        destination_rows,
        racks,
        built_sources.sources,
        request[is_read],
        source[is_read],
        copy[is_read],
    )


def _refuse_past_capacity(
    expanded: ExpandedRows, meaning: str, volume_ul: Floats, max_ul: Floats, findings: Findings
) -> None:
    findings.errors(
        expanded.fault(
            "conflicting-values",
            volume_ul > max_ul,
            meaning,
            lambda delivery: (
                f"{meaning} is {figure(volume_ul[delivery])} µL, but the well may hold "
                f"{figure(max_ul[delivery])} µL at most."
            ),
        )
    )


def _refuse_second_contents(expanded: ExpandedRows, findings: Findings) -> None:
    contents = np.flatnonzero(expanded.destination_rows.rows.is_contents[expanded.request])
    again, _ = repeats(expanded.source[contents])
    findings.errors(
        expanded.fault(
            "conflicting-values",
            contents[again],
            "Amount",
            lambda delivery: (
                f"The contents of {expanded.tube(delivery)} are ordered more than once."
            ),
            "Order a tube's contents in one row, with one copy.",
        )
    )


def _amounts(
    expanded: ExpandedRows, source_mw: Floats, units: Units, tolerance: float, findings: Findings
) -> tuple[Floats, Floats, Floats, Floats]:
    """Amount, final concentration, final volume and initial amount: any two fix the third."""
    rows, request, mw = expanded.destination_rows.rows, expanded.request, source_mw[expanded.source]
    converted = []
    for meaning, stated, is_by_mass in (
        ("Amount", rows.amount, rows.amount_is_by_mass),
        ("Final concentration", rows.concentration, rows.concentration_is_by_mass),
        ("Initial amount", rows.initial_amount, rows.initial_is_by_mass),
    ):
        values = convert(stated[request], is_by_mass[request], mw, units)
        converted.append(np.where(stated[request] == 0, 0.0, values))
        findings.errors(
            expanded.fault(
                "missing-mw",
                (stated[request] > 0) & np.isnan(values),
                meaning,
                lambda delivery: (
                    f"The sources are in {units.amount} and {units.concentration}, and "
                    f"the tube in {expanded.tube(delivery)} has no MW to convert this figure by."
                ),
                "Give the sources their MW, or give this figure in the sources' units.",
            )
        )
    amount, concentration, initial = converted
    final_ul = rows.final_ul[request]

    total = concentration * final_ul
    implied = without_float_noise(total - initial)
    is_full = implied <= _FLOAT_ERROR * total
    findings.errors(
        expanded.fault(
            "conflicting-values",
            is_full,
            "Initial amount",
            lambda delivery: (
                f"The well is to end with {figure(total[delivery])} {units.amount}, and "
                f"already holds {figure(initial[delivery])}: there is nothing to transfer."
            ),
        ),
        expanded.fault(
            "conflicting-values",
            ~is_full & (np.abs(amount - implied) > (tolerance + _FLOAT_ERROR) * amount),
            "Amount",
            lambda delivery: (
                f"Amount is {figure(amount[delivery])} {units.amount}, but Final volume and "
                f"Final concentration make it {figure(implied[delivery])} {units.amount}."
            ),
            "Give two of the three, and leave the other blank.",
        ),
    )
    amount = np.where(np.isnan(implied), amount, implied)
    return (
        amount,
        np.where(
            np.isnan(concentration),
            without_float_noise((initial + amount) / final_ul),
            concentration,
        ),
        np.where(
            np.isnan(final_ul), without_float_noise((initial + amount) / concentration), final_ul
        ),
        initial,
    )
