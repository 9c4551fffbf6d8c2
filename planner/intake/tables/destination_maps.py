"""Plate maps of Destinations as a table with a row for each well that gets something."""

from collections.abc import Sequence
from dataclasses import replace

from planner.intake.cells.quantities import DecimalMarks, read_quantity
from planner.intake.cells.spellings import DESTINATION_COLUMNS, WORDS
from planner.intake.cells.text import key_of, text_of
from planner.intake.inputs import Cell
from planner.intake.row_problems import Fault, Findings, rows_where
from planner.intake.tables.plate_maps import PlateMap, tables_of_plate_maps
from planner.intake.tables.table import Column, Table

_PICKS = ("Compound", "Source well")
_DOSES = ("Amount", "Final concentration", "Final volume")


def tables_of_destination_maps(
    plate_maps: Sequence[PlateMap], marks: DecimalMarks, findings: Findings
) -> list[Table]:
    tables = tables_of_plate_maps(plate_maps, "Destinations", {}, marks, findings)
    return [rows for table in tables if len(rows := _with_sources(table, findings))]


def _with_sources(table: Table, findings: Findings) -> Table:
    """Without a map of the sources, each well gets the source in its own position."""

    def filled(*meanings: str) -> set[int]:
        columns = [column for name in meanings for column in table.columns.get(name, [])]
        return {
            row
            for column in columns
            for row, cell in enumerate(column.cells)
            if not _is_gap(cell, is_figure=bool(column.spec.dimensions))
        }

    picked, dosed, held = filled(*_PICKS), filled(*_DOSES), filled("Initial volume")
    (well,), columns = table.columns["Well"], dict(table.columns)
    if table.has(*_PICKS):
        first = next((name for name in _DOSES if table.has(name)), "")
        stray = Fault(
            "missing-value",
            rows_where(sorted(dosed - picked)),
            lambda row: table.locate(row, first),
            lambda row: f"Well {well.cells[row]} has a figure here, but the map of names has none.",
            ("Name its compound, or clear the figure.",),
        )
        findings.errors(stray)
    else:
        picked = dosed
        columns["Source well"] = [replace(well, spec=DESTINATION_COLUMNS["Source well"])]
    if plate := table.rack_labels[0]:
        names = [plate] * len(table)
        spec = DESTINATION_COLUMNS["Plate"]
        columns["Plate"] = [replace(well, spec=spec, header="the grid's title", cells=names)]
    rows = sorted(picked | held)

    def taken(column: Column) -> Column:
        is_cleared = column.spec.name in (*_PICKS, *_DOSES)  # in a well that is only kept
        cells = [None if is_cleared and row not in picked else column.cells[row] for row in rows]
        return replace(column, cells=cells, locate=lambda index: column.locate(rows[index]))

    return replace(
        table,
        row_numbers=[table.row_numbers[row] for row in rows],
        columns={name: [taken(column) for column in same] for name, same in columns.items()},
    )


def _is_gap(cell: Cell, *, is_figure: bool) -> bool:
    if key_of(text_of(cell)) in WORDS["empty"] or not text_of(cell).strip("-"):
        return True
    number = read_quantity(cell).number if is_figure else None
    return number is not None and number.value == 0
