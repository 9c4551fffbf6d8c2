"""Holds what the unread columns say of each tube against what the tube was read to hold."""

import numpy as np

from planner.arrays import Bools
from planner.intake.cells.descriptions import solvents_in
from planner.intake.cells.quantities import read_quantity
from planner.intake.cells.spellings import CONTENT_COLUMNS
from planner.intake.cells.text import has_word, quoted, text_of
from planner.intake.cells.units import MASS, MOLARITY, VOLUME
from planner.intake.columns.reader import TableReader
from planner.intake.columns.settings import SettingValues
from planner.intake.review.column_check import GIVE_VOLUME, NAME_OF, UNIT_OF, ColumnCheck, Held
from planner.intake.review.phrases import check_phrases, check_solvent_of_figures
from planner.intake.review.state import is_harmless, is_placeholder, sample_of


def check_statements(reader: TableReader, held: Held, values: SettingValues) -> None:
    """A contradiction spoils its own row only, so `If infeasible` = skip can leave that out."""
    for column in reader.table.unread:
        if not is_harmless(column):
            check = ColumnCheck(reader, column, held, values)
            _check_figures(check)
            check_phrases(check)
        elif has_word(column.header, ("solubility",)):
            check_phrases(ColumnCheck(reader, column, held, values), only_how_sent=True)
        elif has_word(column.header, ("date",)):
            _check_date(ColumnCheck(reader, column, held, values))
    for column in (c for name in CONTENT_COLUMNS for c in reader.table.columns.get(name, [])):
        check_solvent_of_figures(ColumnCheck(reader, column, held, values))


def _check_figures(check: ColumnCheck) -> None:
    """A column of numbers with a unit."""
    column, held = check.column, check.held
    quantities = [read_quantity(cell) for cell in sample_of(column)[:20]]
    units = [q.unit or column.unit for q in quantities if q.number]
    dimension = next((unit.dimension for unit in units if unit), "")
    is_solvent = check.says("solvent_header") or check.says("solution")
    is_solvent |= bool(solvents_in(column.header))
    if is_solvent and not any(units) and has_word(column.header, ("mass", "weight", "volume")):
        cells, of_row = column.distinct  # with no unit, it still shows that there is some
        numbers = (read_quantity(cell).number for cell in cells)
        _refuse_solvent(check, np.array([bool(n and n.value) for n in numbers])[of_row])
    is_named = check.says("quantity") or dimension == VOLUME
    is_named |= dimension == MOLARITY and check.says("sent")  # "Plated at (mM)"
    if dimension not in UNIT_OF or not (is_named or is_solvent):
        return
    if check.says("form") and has_word(text_of(sample_of(column)[0]), ("tube", "vial")):
        return  # "1.4 mL tube"
    cells, of_row = column.distinct
    stated = np.array([check.size(text_of(cell), dimension) for cell in cells])[of_row]
    name = NAME_OF.get(dimension, "Concentration")
    use_it = f'If it is {name}, add the setting "Column {name}" = {quoted(column.header)}.'
    if is_solvent and dimension in (MASS, VOLUME):
        _refuse_solvent(check, stated > 0)
        if dimension == MASS:
            return
    is_own = check.reader.has_own("Volume") if dimension == VOLUME else held.is_own
    differs = check.differs(stated, dimension, is_own)
    if name == "Concentration":
        check.refuse(differs & ~is_own & check.says("strength"), check.read_as(dimension), use_it)
        check.assume((stated > 0) & ~check.is_wet, "but the tube is taken to be dry", GIVE_VOLUME)
    elif not check.says("newer"):
        differs &= ~is_own  # such as what was used or packed, beside the tube's own figure
    check.assume(differs, check.read_as(dimension), use_it)


def _check_date(check: ColumnCheck) -> None:
    """A tube with a "Date dissolved" is not dry."""
    if check.says("dissolved") or check.says("dissolving"):
        cells, of_row = check.column.distinct
        has_date = np.array([not is_placeholder(cell) for cell in cells])[of_row]
        check.assume(has_date & ~check.is_wet, "but the tube is taken to be dry", GIVE_VOLUME)


def _refuse_solvent(check: ColumnCheck, has_solvent: Bools) -> None:
    but = "so the tube has solvent in it, but it has no Volume"
    check.refuse(has_solvent & ~check.is_wet, but, GIVE_VOLUME)
