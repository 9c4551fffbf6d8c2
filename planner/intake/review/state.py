"""A Sources table while its columns are reviewed, and the outcomes that a column can have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from planner.intake.cells.spellings import DOUBTFUL_VOLUMES, SOURCE_COLUMNS, WORDS
from planner.intake.cells.text import has_word, key_of, quoted, text_of
from planner.intake.cells.wells import read_well
from planner.intake.inputs import Cell
from planner.intake.row_problems import Findings
from planner.intake.tables.header_names import LAST, meaning_of, name_in
from planner.intake.tables.settings_rows import GivenSettings
from planner.intake.tables.table import Column, Table
from planner.problems import error, warning

CELLS_TO_SAMPLE = 200
_PURPOSE = re.compile(r"\b(?:for|to)[ _]\d", re.IGNORECASE)  # "Solvent for 10 mM (µL)"
_FIGURE = re.compile("[1-9]")


class Review:
    def __init__(self, table: Table, given: GivenSettings, findings: Findings) -> None:
        self.table, self.defaults, self.findings = table, given.defaults, findings
        self.chosen = given.choices.keys()
        self.columns = {name: list(same) for name, same in table.columns.items()}
        self.unread = [column for column in table.unread if not self._is_set_aside(column, given)]

    def _is_set_aside(self, column: Column, given: GivenSettings) -> bool:
        """Whether a setting has already said that the column is not to be read."""
        usual = meaning_of(column.header, "Sources", {})
        rival = (
            "Volume" if name_in(column.header) in DOUBTFUL_VOLUMES else usual and usual.spec.name
        )
        return given.ignores(column.header) or rival in self.chosen

    def has(self, *meanings: str) -> bool:
        return any(meaning in self.columns for meaning in meanings)

    def is_settled(self, meaning: str) -> bool:
        """Whether a column gives this, or a setting says which does."""
        if meaning == "Well" and self.is_settled("Row") and self.is_settled("Column"):
            return True
        return meaning in self.columns or meaning in self.chosen

    def read(self, column: Column, meaning: str, rank: int = LAST) -> None:
        spec = SOURCE_COLUMNS[meaning]
        unit = column.unit if spec.dimensions else None
        same = self.columns.setdefault(meaning, [])
        same.append(replace(column, spec=spec, unit=unit, rank=rank))
        same.sort(key=lambda each: each.rank)
        self.settle(column)

    def drop(self, column: Column) -> None:
        name = column.spec.name
        self.columns[name] = [other for other in self.columns[name] if other is not column]
        if not self.columns[name]:
            del self.columns[name]

    def settle(self, column: Column) -> None:
        """Nothing more is to be said of this column."""
        self.unread = [other for other in self.unread if other is not column]

    def assume(self, column: Column, message: str, *remedies: str) -> None:
        self.findings.add(warning("assumed", column.place, message, *remedies))
        self.settle(column)

    def remark(self, column: Column, code: str, message: str, *remedies: str) -> None:
        self.findings.add(warning(code, column.place, message, *remedies))
        self.settle(column)

    def refuse(self, column: Column, code: str, message: str, *remedies: str) -> None:
        self.findings.add(error(code, column.place, message, *remedies))
        self.settle(column)

    def ask(self, column: Column, meaning: str, doubt: str) -> None:
        message = f"{quoted(column.header)} {doubt}"
        self.refuse(column, "unknown-column", message, *either_way(column, meaning))


def either_way(column: Column, meaning: str) -> tuple[str, str]:
    setting = f'"Column {meaning}"'
    return (
        f"If it is {meaning}, rename it or add the setting {setting} = {quoted(column.header)}.",
        f"If it is not, add the setting {setting} = none.",
    )


def to_ignore(column: Column) -> str:
    setting = f'"Ignore columns" = {quoted(column.header)}'
    return f"If it does not tell of these tubes as they are now, add the setting {setting}."


def is_harmless(column: Column) -> bool:
    """Whether its header shows that it is about something other than what the tube holds."""
    header = column.header
    if has_word(header, WORDS["harmless"]) or _PURPOSE.search(header):
        return True
    is_about_contents = has_word(header, WORDS["form"] | WORDS["solvent_header"])
    is_about_contents |= has_word(header, ("conc", "concentration")) and "for" not in header.lower()
    return has_word(header, WORDS["mostly_harmless"]) and not is_about_contents


def is_placeholder(cell: Cell) -> bool:
    if type(cell) is str and (len(cell) > 40 or _FIGURE.search(cell)):
        return False
    key = key_of(text_of(cell))
    return not key.strip("0?") or key in WORDS["placeholder"]


def sample_of(column: Column) -> list[Cell]:
    """Its first cells that hold anything, however far down they are."""
    return list(islice((cell for cell in column.cells if cell and text_of(cell)), CELLS_TO_SAMPLE))


def are_wells(sample: Sequence[Cell]) -> bool:
    wells = [read_well(cell) for cell in sample]
    on_a_plate = [(row, column) for row, column in wells if 0 <= row < 32 and column < 48]
    # A grade or a freezer shelf is the same on many rows.
    return len(on_a_plate) >= 0.8 * len(wells) and len(set(on_a_plate)) >= min(len(wells), 8) > 0
