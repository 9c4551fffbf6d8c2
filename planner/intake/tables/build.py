"""A section's rows as tables of columns with meanings."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cache

from planner.intake.cells.quantities import DecimalMarks, is_numeric, read_quantity
from planner.intake.cells.spellings import ColumnSpec, TableName
from planner.intake.cells.text import filled, quoted
from planner.intake.cells.units import PERCENT
from planner.intake.inputs import Cell
from planner.intake.row_problems import Fault, Findings, rows_where
from planner.intake.tables.data_rows import (
    Body,
    cells_in,
    label_above,
    read_body,
    title_of_first_block,
)
from planner.intake.tables.destination_columns import check_destination_columns
from planner.intake.tables.header_names import ColumnChoices, unit_column_of, unit_in
from planner.intake.tables.header_row import Header, header_at
from planner.intake.tables.missing_markers import first_setting, heads_destinations, no_marker
from planner.intake.tables.sections import Section
from planner.intake.tables.shifted_rows import check_row_lengths
from planner.intake.tables.table import Column, Table, has_values
from planner.problems import Place, warning

_CELLS_TO_SAMPLE = 200
_TITLES_TO_SEARCH = 20
_UNREAD = ColumnSpec("", "text", "")


def read_tables(
    section: Section,
    header: Header,
    name: TableName,
    choices: ColumnChoices,
    marks: DecimalMarks,
    findings: Findings,
) -> list[Table]:
    """The table under `header`, and any with other headers further down."""
    tables = []
    label = label_above(section.rows[: header.index])
    if name == "Sources" and not label:
        label = title_of_first_block(section, header)
    while True:
        body = read_body(section, header, name, choices, label)
        _tell_of_odd_rows(section, body, findings)
        if body.data:
            tables.append(_table(section, header, body, name, choices, marks, findings))
        if body.next_header is None:
            return tables
        if name == "Sources" and heads_destinations(section, body.next_header):
            findings.add(no_marker(section, body.next_header, "Destinations"))
            return tables
        label = label_above(section.rows[max([header.index, *body.data[-1:]]) : body.next_header])
        header = header_at(section, body.next_header, name, choices)


def _tell_of_odd_rows(section: Section, body: Body, findings: Findings) -> None:
    def describe(index: int) -> str:
        text = quoted(", ".join(text for _, text in filled(section.rows[index])))
        return f"This row is taken for a note, and is not read: {text}."

    if (setting := first_setting(section, body.notes[:_CELLS_TO_SAMPLE])) is not None:
        findings.add(no_marker(section, setting, "Settings"))
    else:
        findings.warnings(Fault("not-read", rows_where(body.notes), section.place, describe))
    if hidden := section.sheet.hidden_rows:
        rows = rows_where(index for index in body.data if section.row_numbers[index] in hidden)
        message = "This row is hidden or filtered out, and is read like any other."
        remedy = "Delete the rows that are not part of the order."
        findings.warnings(Fault("hidden-rows", rows, section.place, message, (remedy,)))


def _table(
    section: Section,
    header: Header,
    body: Body,
    name: TableName,
    choices: ColumnChoices,
    marks: DecimalMarks,
    findings: Findings,
) -> Table:
    rows = [section.rows[index] for index in body.data]
    numbers = [section.row_numbers[index] for index in body.data]

    @cache
    def cells(column: int) -> list[Cell]:
        return _with_merges(cells_in(rows, column), column, numbers, section)

    def locator(column: int) -> Callable[[int], Place]:
        return lambda row: Place(section.sheet.file, section.sheet.name, numbers[row], column + 1)

    unit_columns = _unit_columns(header, name, choices, cells)
    meanings = {
        column: meaning
        for column, meaning in header.meanings.items()
        if not meaning.needs_unit or column in unit_columns or _has_units(cells(column))
    }
    unread = {
        column: text
        for column, text in header.texts.items()
        if column not in meanings and column not in unit_columns.values()
    }
    check_row_lengths(section, header, body.data, name, findings)
    if name == "Destinations":
        check_destination_columns(section, header, unread, findings)

    columns: dict[str, list[Column]] = {}
    blank: dict[str, Place] = {}
    for column, meaning in sorted(meanings.items(), key=lambda item: (item[1].rank, item[0])):
        place = section.place(header.index, column)
        if not has_values(cells(column)):
            blank.setdefault(meaning.spec.name, place)
            continue
        if column + 1 in section.sheet.hidden_columns:
            message = f"The column {quoted(header.texts[column])} is hidden, and is read."
            remedy = "Delete it if it is not part of the order, or unhide it."
            findings.add(warning("hidden-columns", place, message, remedy))
        columns.setdefault(meaning.spec.name, []).append(
            Column(
                meaning.spec,
                " ".join(header.texts[column].split()),
                place,
                cells(column),
                locator(column),
                marks,
                meaning.unit,
                cells(unit_columns[column]) if column in unit_columns else None,
                meaning.rank,
            )
        )
    headers = list(header.texts.values())
    others = [
        Column(
            _UNREAD,
            " ".join(text.split()),
            section.place(header.index, column),
            cells(column),
            locator(column),
            marks,
            unit_in(text),
            rank=-1,
        )
        for column, text in unread.items()
        if name == "Sources" and has_values(cells(column))
    ]
    place, titles = section.place(header.index), _titles(section, header)
    return Table(
        name, place, numbers, columns, blank, body.rack_labels, headers, titles, unread=others
    )


def _titles(section: Section, header: Header) -> list[tuple[Place, str]]:
    above = range(max(0, header.index - _TITLES_TO_SEARCH), header.index)
    return [
        (section.place(index), " ".join(text for _, text in filled(section.rows[index]))[:500])
        for index in above
    ]


def _unit_columns(
    header: Header, name: TableName, choices: ColumnChoices, cells: Callable[[int], list[Cell]]
) -> dict[int, int]:
    """For each quantity column that has one, its unit column."""
    quantities = {c: m for c, m in header.meanings.items() if m.spec.dimensions}
    found: dict[int, int] = {}
    for column, text in header.texts.items():
        named = None if column in header.meanings else unit_column_of(text, name, choices)
        if named:
            owners = [c for c, m in quantities.items() if m.spec.name == named and c not in found]
            owners.sort(key=lambda owner: (abs(owner - column), owner))
        elif named == "":
            is_after_unread = column - 1 in header.texts and column - 1 not in header.meanings
            if is_after_unread and any(map(is_numeric, cells(column - 1)[:_CELLS_TO_SAMPLE])):
                # It may belong to the unread column, so using it could be 1,000 times off.
                continue
            beside = [c for c in (column - 1, column + 1) if c in quantities and c not in found]
            owners = [c for c in beside if quantities[c].spec.name not in ("MW", "Purity")]
            owners = [c for c in owners if not quantities[c].unit] or [
                c for c in owners if c < column
            ]
        else:
            continue
        if owners:
            found[owners[0]] = column
    return found


def _has_units(cells: Sequence[Cell]) -> bool:
    sample = list(dict.fromkeys(cells))[:_CELLS_TO_SAMPLE]
    units = (read_quantity(cell).unit for cell in sample)
    return any(unit and unit.dimension != PERCENT for unit in units)


def _with_merges(
    cells: list[Cell], column: int, numbers: Sequence[int], section: Section
) -> list[Cell]:
    """Copies a merged cell's value to every row that it spans."""
    for merge in section.sheet.merges:
        if merge.first_column == column + 1 and merge.last_row > merge.first_row:
            start, end = (
                bisect_left(numbers, merge.first_row),
                bisect_right(numbers, merge.last_row),
            )
            if start < end and numbers[start] == merge.first_row:
                cells[start:end] = [cells[start]] * (end - start)
    return cells
