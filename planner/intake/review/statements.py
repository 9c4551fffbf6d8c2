"""Holds what the unread columns say of each tube against what the tube was read to hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats
from planner.intake.cells.descriptions import Description, describe, solvents_in
from planner.intake.cells.quantities import is_numeric, read_quantity
from planner.intake.cells.spellings import CONTENT_COLUMNS, NOTE_HEADERS, SOLVENT_OF, WORDS
from planner.intake.cells.text import has_word, key_of, quoted, text_of
from planner.intake.cells.units import MASS, MASS_CONCENTRATION, MOLARITY, MOLES, VOLUME
from planner.intake.columns.reader import TableReader
from planner.intake.columns.settings import SettingValues
from planner.intake.review.state import is_harmless, is_placeholder, sample_of, to_ignore
from planner.intake.row_problems import Fault, rows_where
from planner.intake.tables.table import Column
from planner.wording import figure

_NOMINAL_WITHIN = 0.10  # a label's round figure may be this far from the row's own measurement
_CLUES = (*WORDS["solution"], *(word for word in SOLVENT_OF if len(word) > 2))
_STRENGTH = re.compile(r"[mµμun](?<=[\d ].)(?:m\b|mx|g/)")
_UNIT_ENDS = ("M", "L", "l", "DMSO")
_NAME_OF = {VOLUME: "Volume", MOLES: "Amount", MASS: "Mass"}
_UNIT_OF = {VOLUME: "µL", MOLES: "nmol", MASS: "ng", MOLARITY: "mM", MASS_CONCENTRATION: "ng/µL"}
_GIVE_VOLUME = 'Give the liquid that it holds in a Volume column, or the setting "Source volume".'


@dataclass(frozen=True)
class Held:
    """What each row was read to hold."""

    is_tube: Bools
    nmol: Floats
    ng: Floats
    volume_ul: Floats
    is_own: Bools  # its own cells give its amount or concentration, and no setting does

    def of(self, dimension: str) -> Floats:
        if dimension == VOLUME:
            return self.volume_ul
        amount = self.nmol if dimension in (MOLES, MOLARITY) else self.ng
        liquid = np.where(self.volume_ul > 0, self.volume_ul, np.nan)
        return amount if dimension in (MOLES, MASS) else amount / liquid


def check_statements(reader: TableReader, held: Held, values: SettingValues) -> None:
    """A contradiction spoils its own row only, so `If infeasible` = skip can leave that out."""
    for column in reader.table.unread:
        if not is_harmless(column):
            check = _Check(reader, column, held, values)
            check.figures()
            check.phrases()
    for column in (c for name in CONTENT_COLUMNS for c in reader.table.columns.get(name, [])):
        _Check(reader, column, held, values).solvent_of_figures()


class _Check:
    def __init__(
        self, reader: TableReader, column: Column, held: Held, values: SettingValues
    ) -> None:
        self.reader, self.column, self.held, self.values = reader, column, held, values
        self.is_wet = held.volume_ul > 0
        self.is_open = held.is_tube & (self.is_wet | (np.fmax(held.nmol, held.ng) > 0))

    def figures(self) -> None:
        """A column of numbers with a unit."""
        column, held = self.column, self.held
        quantities = [read_quantity(cell) for cell in sample_of(column)[:20]]
        units = [q.unit or column.unit for q in quantities if q.number]
        dimension = next((unit.dimension for unit in units if unit), "")
        is_solvent = self._says("solvent_header") or self._says("solution")
        is_solvent |= bool(solvents_in(column.header))
        if is_solvent and not any(units) and has_word(column.header, ("mass", "weight", "volume")):
            cells, of_row = column.distinct  # with no unit, it still shows that there is some
            numbers = (read_quantity(cell).number for cell in cells)
            self._refuse_solvent(np.array([bool(n and n.value) for n in numbers])[of_row])
        is_named = self._says("quantity") or dimension == VOLUME
        if dimension not in _UNIT_OF or not (is_named or is_solvent):
            return
        if self._says("form") and has_word(text_of(sample_of(column)[0]), ("tube", "vial")):
            return  # "1.4 mL tube"
        cells, of_row = column.distinct
        stated = np.array([self._size(text_of(cell), dimension) for cell in cells])[of_row]
        name = _NAME_OF.get(dimension, "Concentration")
        use_it = f'If it is {name}, add the setting "Column {name}" = {quoted(column.header)}.'
        if is_solvent and dimension in (MASS, VOLUME):
            self._refuse_solvent(stated > 0)
            if dimension == MASS:
                return
        is_own = self.reader.has_own("Volume") if dimension == VOLUME else held.is_own
        differs = self._differs(stated, dimension, is_own)
        if name == "Concentration":
            self._refuse(
                differs & ~is_own & self._says("strength"), self._read_as(dimension), use_it
            )
            self._assume(
                (stated > 0) & ~self.is_wet, "but the tube is taken to be dry", _GIVE_VOLUME
            )
        elif not self._says("newer"):
            differs &= ~is_own  # such as what was used or packed, beside the tube's own figure
        self._assume(differs, self._read_as(dimension), use_it)

    def _refuse_solvent(self, has_solvent: Bools) -> None:
        but = "so the tube has solvent in it, but it has no Volume"
        self._refuse(has_solvent & ~self.is_wet, but, _GIVE_VOLUME)

    def phrases(self) -> None:
        """A column of words, such as "Powder" or "in 2mM DMSO"."""
        column, held = self.column, self.held
        is_form, is_solvent = self._says("form"), self._says("solvent_header")
        is_flag = self._says("solution") or self._says("dry")
        if not (is_form or is_solvent or is_flag or _has_clue(column)):
            return
        cells, of_row = column.distinct
        texts = ["" if is_placeholder(cell) else text_of(cell) for cell in cells]
        said = [self._meant(text, is_form or is_solvent) for text in texts]

        def where(test: Callable[[Description], object]) -> Bools:
            return np.array([bool(test(each)) for each in said])[of_row]

        # Under "Solvent", a bare "DMSO" may be what a dry tube is to be dissolved in.
        was_dissolved = is_form or self._says("solution")
        is_solution = where(
            lambda d: (
                d.says_solution
                or d.strength
                or (d.solvents and (d.volume or was_dissolved or not is_solvent))
            )
        )
        is_sure = where(lambda d: d.is_plain or is_form or is_solvent)
        no_volume = "but the tube has no Volume and would be dissolved as if it were dry"
        self._refuse(is_solution & ~self.is_wet & is_sure, no_volume, _GIVE_VOLUME)
        is_liquid = np.array([key_of(text) == "liquid" for text in texts])[of_row] & is_form
        self._assume(
            (is_solution | is_liquid) & ~self.is_wet,
            "but the tube is taken to be dry",
            _GIVE_VOLUME,
        )

        is_dry, own_volume = (
            where(lambda d: d.says_dry) & self.is_wet,
            self.reader.has_own("Volume"),
        )
        if is_form or is_flag or is_solvent:
            # If all came as powder, a Volume may well tell that they were dissolved since.
            is_contrary = ~own_volume & (~held.is_own | is_solution.any())
            remedy = "If it is dry, give it a Volume of 0 and its Amount or Mass."
            self._refuse(is_dry & is_contrary, self._read_as(VOLUME), remedy)
            self._assume(
                is_dry & (not self._says("of_the_substance")), self._read_as(VOLUME), remedy
            )

        for dimension in (MOLARITY, MASS_CONCENTRATION, VOLUME):
            figures = [d.volume if dimension == VOLUME else d.strength for d in said]
            stated = np.array([self._size(text, dimension) for text in figures])[of_row]
            differs = self._differs(stated, dimension, held.is_own) & self.is_wet
            if dimension == VOLUME:  # a tube may have been drawn from since it was described
                differs &= is_solution & ~own_volume & ("Volume" in self.reader.defaults)
            remedy = (
                f"Give each tube its own {_NAME_OF.get(dimension, 'Concentration')}, in a column."
            )
            self._refuse(differs & is_sure, self._read_as(dimension), remedy)
            self._assume(differs, self._read_as(dimension), remedy)

        self._compare_solvents([each.solvents for each in said], is_sure)
        if key_of(column.header) in WORDS["solvent_header"]:
            solvent = key_of(self.values.solvent)
            is_unknown = [
                bool(text)
                and not (d.solvents or d.is_plain or d.says_dry or is_numeric(text))
                and solvent not in key_of(text)
                and key_of(text) not in WORDS["yes"] | WORDS["no"]
                for text, d in zip(texts, said, strict=True)
            ]
            self._assume(np.array(is_unknown)[of_row], self._gets_solvent)

    def solvent_of_figures(self) -> None:
        """A column that is read may name a solvent too: "2 mM in water"."""
        in_header = solvents_in(self.column.header)
        cells, _ = self.column.distinct
        wordy = {
            cell for cell in cells if (type(cell) is str and cell[-1:] > "9") or str(cell)[:1] > "9"
        }
        if in_header or wordy:
            named = [
                describe(text_of(c)).solvents or in_header if c in wordy else in_header
                for c in cells
            ]
            self._compare_solvents(named, self.is_wet)

    def _meant(self, text: str, is_about_contents: bool) -> Description:
        """What a cell says. Under a header such as Notes, "5 µM" or "Water" could be anything."""
        if key_of(text) in WORDS["yes"]:
            says_dry = self._says("dry")
            return Description(
                says_solution=self._says("solution"), says_dry=says_dry, is_plain=True
            )
        if key_of(text) in WORDS["no"]:
            is_wet = key_of(self.column.header).rstrip("?") in ("dry", "isdry")
            return Description(says_solution=is_wet, is_plain=True)
        said = describe(text)
        if is_about_contents:
            return said
        is_stated = has_word(text, WORDS["stated"])
        is_remark = key_of(self.column.header) in NOTE_HEADERS
        is_phrase = said.solvents and (said.strength or said.volume or has_word(text, ("in",)))
        is_phrase = is_phrase or (said.strength and (said.volume or is_remark or is_stated))
        if said.is_plain and (said.says_solution or is_phrase):
            return said
        if has_word(text, ("dissolved", "resuspended")):
            return replace(said, volume="")
        return Description(strength=said.strength if said.solvents or is_stated else "")

    def _compare_solvents(self, named: list[frozenset[str]], is_sure: Bools) -> None:
        solvent, of_row = self.values.solvent, self.column.distinct[1]
        ours = solvents_in(solvent)
        differs = np.array([bool(own) and own.isdisjoint(ours) for own in named])[of_row]
        if not (differs & self.is_open).any():
            return
        kinds = {named[index] for index in np.unique(of_row[self.held.is_tube]).tolist()} - {
            frozenset()
        }
        remedy = "An order has one solvent. Put the tubes of each solvent in an order of their own."
        if len(kinds) == 1:
            remedy = f'To use their solvent, add the setting "Solvent" = {min(min(kinds))}.'
        # Stocks in one solvent may be diluted in another on purpose, if the order names it.
        is_meant = self.values.solvent_is_set and len(kinds) == 1
        self._refuse(
            differs & is_sure & ~(self.is_wet & is_meant) & bool(ours), self._gets_solvent, remedy
        )
        self._assume(differs, self._gets_solvent, remedy)

    @property
    def _gets_solvent(self) -> str:
        return f"but the order's Solvent is {self.values.solvent}"

    def _says(self, words: str) -> bool:
        return has_word(self.column.header, WORDS[words])

    def _size(self, text: str, dimension: str) -> float:
        quantity = read_quantity(text)
        unit = quantity.unit or self.column.unit
        fits = unit is not None and unit.dimension == dimension
        return quantity.number.value * unit.size if quantity.number and unit and fits else np.nan

    def _differs(self, stated: Floats, dimension: str, is_own: Bools) -> Bools:
        allowed = np.where(is_own, _NOMINAL_WITHIN, self.values.tolerance) + 1e-9
        differs: Bools = (stated > 0) & (
            np.abs(stated - self.held.of(dimension)) > allowed * stated
        )
        return differs

    def _read_as(self, dimension: str) -> Callable[[int], str]:
        def tell(row: int) -> str:
            value = self.held.of(dimension)[row]
            held = f"hold {figure(value)} {_UNIT_OF[dimension]}" if value else "be dry"
            return f"but the tube is taken to {held}"

        return tell

    def _refuse(self, rows: Bools, but: str | Callable[[int], str], *remedies: str) -> None:
        self.reader.faults.append(self._fault("contradicted", rows, but, remedies))

    def _assume(self, rows: Bools, but: str | Callable[[int], str], *remedies: str) -> None:
        self.reader.findings.warnings(self._fault("assumed", rows, but, remedies))

    def _fault(
        self, code: str, rows: Bools, but: str | Callable[[int], str], remedies: tuple[str, ...]
    ) -> Fault:
        """One column tells of a row once."""
        column, rows = self.column, rows & self.is_open
        self.is_open = self.is_open & ~rows

        def message(row: int) -> str:
            rest = but if isinstance(but, str) else but(row)
            return f"{quoted(column.header)} says {quoted(column.text(row))}, {rest}."

        remedies += () if column.spec.name else (to_ignore(column),)
        return Fault(code, rows_where(rows), column.locate, message, remedies, column.text)


def _has_clue(column: Column) -> bool:
    """A quick look, so that a long column of codes is not read phrase by phrase."""
    texts = (cell for cell in set(column.cells) if type(cell) is str)
    phrases = (text for text in texts if " " in text or text.isalpha() or text.endswith(_UNIT_ENDS))
    everything = "\n".join(phrases).lower()
    return any(clue in everything for clue in _CLUES) or bool(_STRENGTH.search(everything))
