"""Settles which columns of a Sources table are read, by their headers and their cells."""

from dataclasses import replace

from planner.intake.cells.spellings import DECOYS, SOURCE_COLUMNS
from planner.intake.cells.text import is_typo, key_of, quoted
from planner.intake.review import contents, names, places
from planner.intake.review.state import Review, is_placeholder
from planner.intake.row_problems import Findings
from planner.intake.tables.header_names import name_in
from planner.intake.tables.settings_rows import GivenSettings
from planner.intake.tables.table import Column, Table


def review_columns(table: Table, given: GivenSettings, findings: Findings) -> Table:
    """The table with the columns to be read. Its `unread` are left for `check_statements`."""
    if table.is_plate_map:
        return table
    review = Review(table, given, findings)
    _drop_placeholders(review)
    # A rule that settles a column takes it out of `review.unread`, so the first that fits wins.
    for rule in (
        contents.other_mw,
        contents.tare,
        _decoy,
        places.wells,
        contents.by_its_words,
        contents.doubtful_volume,
        contents.unknown_unit,
        _misspelt,
        contents.dried_down,
        contents.described_strength,
    ):
        for column in review.unread:
            rule(review, column)
    contents.drop_needless_amounts(review)
    contents.titles(review)
    names.find_names(review)
    places.find_racks(review)
    names.fill_names(review)
    return replace(table, columns=review.columns, unread=review.unread)


def _drop_placeholders(review: Review) -> None:
    """A column of nothing but "-", "n/a" or 0 gives way to a real one with its meaning."""
    for name, same in list(review.columns.items()):
        void = [column for column in same if all(map(is_placeholder, column.cells))]
        real = [column for column in same if not any(column is other for other in void)]
        is_replaced = bool(real) or (name == "Rack" and places.has_holder(review))
        if SOURCE_COLUMNS[name].says_contents:
            # A 0 in the better column, such as "Volume left", says that the tube is used up.
            void = [
                c
                for c in void
                if not contents.has_numbers(c) or any(r.rank <= c.rank for r in real)
            ]
            other = {"Amount": "Mass", "Mass": "Amount"}.get(name, "")
            is_replaced |= review.has(other)
        for column in void if is_replaced and name not in review.chosen else ():
            review.drop(column)


def _decoy(review: Review, column: Column) -> None:
    if name_in(column.header) in DECOYS or key_of(column.header) in DECOYS:
        review.settle(column)


def _misspelt(review: Review, column: Column) -> None:
    name, unit = name_in(column.header), column.unit
    for spec in SOURCE_COLUMNS.values():
        if review.is_settled(spec.name) or (unit and unit.dimension not in spec.dimensions):
            continue
        spellings = [spec.name, *spec.spellings] if spec.dimensions else [spec.name]
        if spec.name == "Column" or not any(is_typo(name, key_of(s)) for s in spellings):
            continue
        doubt = f"is not a column of Sources. Did you mean {quoted(spec.name)}?"
        if spec.name == "Compound":
            review.read(column, "Compound")
        elif spec.name in ("Barcode", "Purity"):
            review.remark(column, "not-read", f"{quoted(column.header)} {doubt}")
        else:
            review.ask(column, spec.name, doubt)
        return
