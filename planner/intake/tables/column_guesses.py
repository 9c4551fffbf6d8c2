"""What a column under no known header seems to hold, going by its title and its cells."""

import re
from collections.abc import Callable, Sequence

from planner.intake.cells.quantities import is_numeric, read_quantity
from planner.intake.cells.spellings import SOURCE_COLUMNS, WORDS, ColumnSpec
from planner.intake.cells.text import is_typo, key_of, mentions, plain, text_of
from planner.intake.cells.units import MASS, VOLUME, Unit
from planner.intake.cells.wells import read_row_letters, read_well
from planner.intake.inputs import Cell
from planner.intake.tables.header_names import CHOSEN, PLAIN, meaning_of
from planner.intake.tables.header_row import Header

CELLS_TO_SAMPLE = 200
_NAME_AND_UNKNOWN_UNIT = re.compile(r"([^(\[,]+?)(?:\s*[(\[,].*|[\s_]\S*[^\w\s]\S*)", re.DOTALL)
_RACK_AND_WELL = re.compile(r".+[\W_]([A-P]\d\d?)")
_QUANTITY_WORDS = ("amount", "mass", "weight", "vol", "conc", "corrected")


def may_identify(sample: Sequence[Cell], column: int, header: Header, taken: set[str]) -> bool:
    """Whether "XYZ ID" names the compound: no column does, or it is first and only Name does."""
    names = {key_of(header.texts[other]) for other in header.columns_of("Compound")}
    leads = column == min(header.texts) and names == {"name"}
    return ("Compound" not in taken or leads) and len(set(sample)) > len(sample) / 2


def may_be_the_mw(
    title: str,
    own: Sequence[Cell],
    header: Header,
    cells: Callable[[int], list[Cell]],
    taken: set[str],
) -> bool:
    if "Mass" not in taken or not mentions(title, WORDS["mw"]):
        return False
    if "MW" not in taken:
        return any(map(is_numeric, own[:CELLS_TO_SAMPLE]))
    is_chosen = any(header.meanings[column].rank == CHOSEN for column in header.columns_of("MW"))
    return not is_chosen and outweighs_mw(own, header, cells)


def outweighs_mw(salts: Sequence[Cell], header: Header, cells: Callable[[int], list[Cell]]) -> bool:
    for column in header.columns_of("MW")[:1]:
        for pair in zip(salts[:CELLS_TO_SAMPLE], cells(column), strict=False):
            salt, mw = (read_quantity(cell).number for cell in pair)
            if salt and mw and salt.value > mw.value > 0:
                return True
    return False


def with_unknown_unit(header: str, sample: Sequence[Cell]) -> ColumnSpec | None:
    """For a header such as "Volume (?L)" over numbers."""
    match = _NAME_AND_UNKNOWN_UNIT.fullmatch(plain(header[:200]))
    meaning = meaning_of(match[1], "Sources", {}) if match else None
    is_quantity = meaning and meaning.spec.dimensions and not meaning.needs_unit
    return meaning.spec if meaning and is_quantity and any(map(is_numeric, sample)) else None


def mass_with_tube(
    tares: Sequence[Cell], unit: Unit | None, header: Header, cells: Callable[[int], list[Cell]]
) -> str:
    """The header of a plain Mass column that outweighs the empty tube in every row, or ""."""
    for column in header.columns_of("Mass")[:1]:
        meaning = header.meanings[column]
        pairs = zip(tares[:CELLS_TO_SAMPLE], cells(column), strict=False)
        weights = [(_ng(tare, unit or meaning.unit), _ng(own, meaning.unit)) for tare, own in pairs]
        is_heavier = [own > tare for tare, own in weights if tare and own]
        if meaning.rank >= PLAIN and is_heavier and all(is_heavier):
            return header.texts[column]
    return ""


def _ng(cell: Cell, unit: Unit | None) -> float:
    quantity = read_quantity(cell)
    own = quantity.unit or unit
    is_mass = own is not None and own.dimension == MASS
    return quantity.number.value * own.size if quantity.number and own and is_mass else 0.0


def are_racks_and_wells(sample: Sequence[Cell]) -> bool:
    """Cells such as "BOX7:A01". Compound names may end in "-A1" too, but rarely share a prefix."""
    matches = [_RACK_AND_WELL.fullmatch(text_of(cell)[:100]) for cell in sample]
    racks = {match[0].removesuffix(match[1]) for match in matches if match}
    wells = [match[1] if match else "" for match in matches]
    return len(racks) < len(sample) and are_wells(wells)


def are_rows(
    sample: Sequence[Cell], column: int, header: Header, cells: Callable[[int], list[Cell]]
) -> bool:
    """Letters that, with the small numbers beside them, make a different well in each row."""
    letters = [text_of(cell) for cell in sample]
    if len(set(letters)) < 2 or not all(0 <= read_row_letters(text) < 16 for text in letters):
        return False
    for other in {column - 1, column + 1} & header.texts.keys():
        meaning = header.meanings.get(other)
        numbers = map(text_of, cells(other))
        wells = [row + number for row, number in zip(letters, numbers, strict=False)]
        if not (meaning and meaning.spec.dimensions) and are_wells(wells):
            return True
    return False


def are_wells(sample: Sequence[Cell]) -> bool:
    wells = [read_well(cell) for cell in sample]
    on_a_plate = [(row, column) for row, column in wells if 0 <= row < 32 and column < 48]
    # A grade or a freezer shelf is the same on many rows.
    return len(on_a_plate) >= 0.8 * len(wells) and len(set(on_a_plate)) >= min(len(wells), 8) > 0


def has_liquid(sample: Sequence[Cell], unit: Unit | None) -> bool:
    for quantity in map(read_quantity, sample):
        own = quantity.unit or unit
        if quantity.number and quantity.number.value and own and own.dimension == VOLUME:
            return True
    return False


def misspelt(name: str, unit: Unit | None, taken: set[str]) -> ColumnSpec | None:
    for spec in SOURCE_COLUMNS.values():
        if spec.name in taken or (unit and unit.dimension not in spec.dimensions):
            continue
        spellings = [spec.name, *spec.spellings] if spec.dimensions else [spec.name]
        if spec.name != "Column" and any(is_typo(name, key_of(s)) for s in spellings):
            return spec
    return None


def may_be_a_quantity(name: str, unit: Unit | None, sample: Sequence[Cell]) -> bool:
    quantities = [read_quantity(cell) for cell in sample[:20]]
    units = [q.unit or unit for q in quantities if q.number and q.number.value]
    dimensions = {unit.dimension for unit in units if unit} - {"percent", "molar-mass"}
    is_named = any(word in name for word in _QUANTITY_WORDS)
    return VOLUME in dimensions or (bool(dimensions) and is_named)
