"""The review's rules for columns that may say what the tubes hold."""

import re
from dataclasses import replace

import numpy as np

from planner.intake.cells.descriptions import describe
from planner.intake.cells.quantities import is_numeric, read_quantity
from planner.intake.cells.spellings import (
    ASSAY_VOLUMES,
    DECOYS,
    DOUBTFUL_VOLUMES,
    SALT_WEIGHTS,
    TARES,
    WORDS,
)
from planner.intake.cells.text import has_word, is_typo, key_of, mentions, plain, quoted, text_of
from planner.intake.cells.units import MASS, MOLARITY, VOLUME, Unit
from planner.intake.inputs import Cell
from planner.intake.review.state import (
    CELLS_TO_SAMPLE,
    Review,
    either_way,
    is_harmless,
    is_placeholder,
    sample_of,
)
from planner.intake.tables.header_names import CHOSEN, FALLBACK, PLAIN, meaning_of, name_in
from planner.intake.tables.header_words import quantity_by_words
from planner.intake.tables.table import Column
from planner.problems import warning

_MICROLITRES = re.compile(r"\d ?[uµμ]l\b|\bvol(?:ume)?\W+[uµμ]l\W+\d", re.IGNORECASE)
_NAME_AND_UNKNOWN_UNIT = re.compile(r"([^(\[,]+?)(?:\s*[(\[,].*|[\s_]\S*[^\w\s]\S*)", re.DOTALL)


def has_numbers(column: Column) -> bool:
    return any(map(is_numeric, column.cells))


def other_mw(review: Review, column: Column) -> None:
    """An MW that is higher than the one read, or the only one, may be that of what was weighed."""
    title, name = quoted(column.header), name_in(column.header)
    is_an_mw = mentions(column.header, WORDS["mw"]) or has_word(column.header, ("fw", "mr"))
    if not (is_an_mw and review.has("Mass")) or "MW" in review.chosen:
        return
    if name in DECOYS - SALT_WEIGHTS or is_typo(name, "molecularweight"):
        return
    use_it = f'If it is, add the setting "Column MW" = {title}.'
    if review.has("MW"):
        used = review.columns["MW"][0]
        if _outweighs(column, used):
            message = (
                f"{quoted(used.header)} is used, though {title} is higher and may be the MW of "
                "what was weighed."
            )
            keep = f'If it is not, add the setting "Column MW" = {quoted(used.header)}.'
            review.assume(column, message, use_it, keep)
    elif name not in SALT_WEIGHTS and any(map(is_numeric, sample_of(column))):
        message = f"{title} is not read, though it may be the MW of what was weighed."
        review.assume(column, message, *either_way(column, "MW"))


def _outweighs(column: Column, used: Column) -> bool:
    own, read = (
        np.array(list(map(_number, each.distinct[0])))[each.distinct[1]] for each in (column, used)
    )
    return bool(((own > read) & (read > 0)).any())


def _number(cell: Cell) -> float:
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = read_quantity(cell).number
        return number.value if number else 0.0


def tare(review: Review, column: Column) -> None:
    """A plain Mass that outweighs the empty tube in every row may include the tube."""
    if name_in(column.header) not in TARES or not review.has("Mass"):
        return
    mass = review.columns["Mass"][0]
    pairs = zip(column.cells[:CELLS_TO_SAMPLE], mass.cells, strict=False)
    weights = [
        (_size(empty, column.unit or mass.unit, MASS), _size(own, mass.unit, MASS))
        for empty, own in pairs
    ]
    is_heavier = [own > empty for empty, own in weights if empty and own]
    if mass.rank >= PLAIN and is_heavier and all(is_heavier):
        gross = quoted(mass.header)
        review.refuse(
            column,
            "ambiguous-column",
            f"{gross} is always more than {quoted(column.header)}, so it may include the tube.",
            "Give the net weight, in a column named Net weight.",
            f'If it is net already, add the setting "Column Mass" = {gross}.',
        )


def _size(cell: Cell, unit: Unit | None, dimension: str) -> float:
    """In the planner's unit; 0 for a cell that is no such quantity."""
    quantity = read_quantity(cell)
    own = quantity.unit or unit
    return (
        quantity.number.value * own.size
        if quantity.number and own and own.dimension == dimension
        else 0.0
    )


def by_its_words(review: Review, column: Column) -> None:
    """Such as "Well volume", which may also be what the well can take, so nothing else may do."""
    meaning = quantity_by_words(column.header, may_be_capacity=True)
    if not meaning or not meaning.unit or review.is_settled(meaning.spec.name):
        return
    if meaning.spec.name == "Volume":
        may_be_dry = review.has("Amount", "Mass") and not review.has("Concentration")
        if may_be_dry or "Volume" in review.defaults:
            return
        if not has_word(column.header, ("well",)):
            _assume_volume(review, column)
    review.read(replace(column, unit=meaning.unit), meaning.spec.name, FALLBACK)
    review.settle(column)


def _assume_volume(review: Review, column: Column) -> None:
    title = quoted(column.header)
    message = f"{title} is read as the volume that each tube holds now."
    review.assume(column, message, f'If it is, add the setting "Column Volume" = {title}.')


def doubtful_volume(review: Review, column: Column) -> None:
    name = name_in(column.header)
    if name in ASSAY_VOLUMES and meaning_of(column.header, "Sources", {}):
        if not (review.has("Volume") or "Volume" in review.defaults):
            review.assume(
                column,
                f"{quoted(column.header)} is not read: in this export it is what was measured out.",
                'Give what the tubes hold in a Volume column, or the setting "Source volume".',
            )
        review.settle(column)
    elif name in DOUBTFUL_VOLUMES and not review.is_settled("Volume"):
        if not any(_size(cell, column.unit, VOLUME) for cell in sample_of(column)):
            return
        # Oligo suppliers write "Final volume" beside the concentration that they measured.
        if name == "finalvolume" and review.is_settled("Concentration"):
            _assume_volume(review, column)
            review.read(column, "Volume", FALLBACK)
        else:
            doubt = "may be the liquid in the tube, or liquid still to be added."
            review.ask(column, "Volume", doubt)


def unknown_unit(review: Review, column: Column) -> None:
    """A header such as "Volume (?L)" over numbers."""
    match = _NAME_AND_UNKNOWN_UNIT.fullmatch(plain(column.header[:200]))
    meaning = meaning_of(match[1], "Sources", {}) if match else None
    if not meaning or not meaning.spec.dimensions or meaning.needs_unit:
        return
    name = meaning.spec.name
    if review.is_settled(name) or not any(map(is_numeric, sample_of(column))):
        return
    doubt = f"may be {name}." if column.unit else "has no unit that rackplan knows."
    message, remedies = f"{quoted(column.header)} {doubt}", either_way(column, name)
    if name not in ("Amount", "Mass", "MW", "Concentration", "Purity"):
        review.ask(column, name, doubt)
    elif name in review.defaults:
        review.assume(column, f"{message} The setting is used in its place.", *remedies)
    else:  # a row either has another amount or is refused for having none
        review.remark(column, "unknown-column", message, *remedies)


def dried_down(review: Review, column: Column) -> None:
    """An inventory gives a well's liquid from before its dry-down. Only the amount is left."""
    liquid = ("Volume", "Concentration")
    if key_of(column.header) != "drydown" or not all(map(review.has, ("Amount", *liquid))):
        return
    dried = {cell for cell in set(column.cells) if key_of(text_of(cell)) in WORDS["yes"]}
    for name in liquid if dried else ():
        review.columns[name] = [
            replace(
                own,
                cells=[
                    0 if flag in dried else c
                    for flag, c in zip(column.cells, own.cells, strict=True)
                ],
            )
            for own in review.columns[name]
        ]
    review.settle(column)


def described_strength(review: Review, column: Column) -> None:
    """Where no column gives an amount, a formulation such as "in 2mM DMSO" beats any default."""
    if review.has("Amount", "Mass") or review.is_settled("Concentration") or is_harmless(column):
        return
    if not has_word(column.header, WORDS["form"] | WORDS["solvent_header"]):
        return
    figures: dict[Cell, Cell] = {}
    for cell in set(column.cells):
        said = describe(text_of(cell))
        if said.is_plain and said.strength:
            figures[cell] = said.strength if review.is_settled("Volume") else said.as_quantity
    if figures:  # the column itself stays under review, for its solvents and dry tubes
        cells = list(map(figures.get, column.cells))
        review.read(replace(column, cells=cells, unit=None), "Concentration", PLAIN)


def drop_needless_amounts(review: Review) -> None:
    """An amount with no unit is not read where every row says in full what it holds without it."""
    amounts = [column for name in ("Amount", "Mass") for column in review.columns.get(name, [])]
    bare = [column for column in amounts if column.rank != CHOSEN and not _has_unit(column)]
    if not bare:
        return

    def rows_in(*names: str) -> set[int]:
        columns = [c for name in names for c in review.columns.get(name, []) if _has_unit(c)]
        return {row for column in columns for row in _filled_rows(column)}

    complete = rows_in("Amount", "Mass") | (rows_in("Volume") & rows_in("Concentration"))
    for column in bare:
        if complete and _filled_rows(column) <= complete:
            review.drop(column)


def _has_unit(column: Column) -> bool:
    return bool(column.unit or column.unit_cells) or any(
        read_quantity(cell).unit
        or describe(text_of(cell)).as_quantity
        or key_of(text_of(cell)) in WORDS["empty"]
        for cell in sample_of(column)
    )


def _filled_rows(column: Column) -> set[int]:
    void = set(filter(is_placeholder, set(column.cells)))
    return {row for row, cell in enumerate(column.cells) if cell not in void}


def titles(review: Review) -> None:
    """A title above the table may give the volume or the concentration of all its tubes."""
    default = review.defaults.get("Concentration")
    for place, text in review.table.titles:
        has_volume = review.is_settled("Volume") or "Volume" in review.defaults
        if _MICROLITRES.search(text) and not has_volume:
            message = "This tells of liquid in the tubes, but is not read, and no Volume is given."
            remedies = (
                'Unless they are dry, add a Volume column or the setting "Source volume".',
                'If they are dry, add the setting "Source volume" = 0.',
            )
            review.findings.add(warning("assumed", place, message, *remedies))
        if default and not review.has("Amount", "Mass", "Concentration"):
            said = describe(text).strength
            own, used = _size(said, None, MOLARITY), _size(default.text, default.unit, MOLARITY)
            if own and used and not np.isclose(own, used):
                message = f"This says {said}, but {default.key} is {default.text}, and is used."
                remedy = "Correct the setting, or delete the title if it is out of date."
                review.findings.add(warning("assumed", place, message, remedy))
