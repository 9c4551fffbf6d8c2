"""One order or recipe file: its settings first, since they say how to read its tables."""

from collections.abc import Sequence
from pathlib import Path

from planner.intake.faults import Findings
from planner.intake.grids import Grid, find_grids, tables_of_grids
from planner.intake.header_row import Header, find_header
from planner.intake.headers import Choices
from planner.intake.numbers import DecimalMarks
from planner.intake.sections import Section, split_sections
from planner.intake.settings import Entry, entries_in, identify
from planner.intake.sheet import Sheet
from planner.intake.table import Table
from planner.intake.tables import read_tables
from planner.intake.text import filled, key_of, quoted
from planner.intake.vocabulary import CONTENT_COLUMNS, IGNORED_SHEETS, TableName
from planner.problems import Place, error, warning

# A vendor's title rows may have these too, so they do not betray a forgotten [Settings] marker.
_EVERYDAY_SETTINGS = ("Solvent", "Order ID", "Target", "Rack", "Compound", "Barcode", "Well")
_ROWS_TO_SEARCH = 50


class Document:
    def __init__(self, sheets: Sequence[Sheet], folder: Path | None, findings: Findings) -> None:
        self.findings = findings
        self.place = Place(sheets[0].file if sheets else "")
        sheets = [s for s in sheets if key_of(s.name) not in IGNORED_SHEETS or len(sheets) == 1]
        self.marks = DecimalMarks(sheets)
        self._sections = split_sections(sheets, findings)
        self.entries: list[Entry] = [
            entry
            for section in self._named("Settings")
            for entry in entries_in(section, self.marks, folder, findings)
        ]

    def destinations(self) -> list[Table]:
        return [
            table
            for section in self._named("Destinations")
            for table in self._tables(section, "Destinations", {})
        ]

    def sources(self, choices: Choices) -> list[Table]:
        named = [section for section in self._named("Sources") if len(section.rows) > 1]
        named_sheets = {section.sheet.name for section in named}
        found: list[tuple[Section, Header]] = []
        grids: list[Grid] = []
        for section in self._named("Sources", ""):
            own_grids = find_grids(section)
            header = find_header(section, "Sources", choices)
            if own_grids and not (header and header.columns_of("Well")):
                if not named or section.sheet.name in named_sheets:
                    grids += own_grids
                continue
            if not section.name and self._is_another_table(section, header):
                continue
            if header is None and section.name:
                self._tell_of_no_header(section, "Sources")
            elif header and named and section.sheet.name not in named_sheets:
                self._tell_of_unread(section, "there is a Sources table")
            elif header:
                found.append((section, header))

        tables = [
            table
            for section, header in self._best(found)
            for table in read_tables(section, header, "Sources", choices, self.marks, self.findings)
        ]
        # Beside a list, a grid is a picture of it.
        if grids and not any(table.has(*CONTENT_COLUMNS) for table in tables):
            return tables_of_grids(grids, choices, self.marks, self.findings) or tables
        return tables

    def _best(self, found: list[tuple[Section, Header]]) -> list[tuple[Section, Header]]:
        """Without the unnamed sheets that are summaries, QC data or hidden leftovers."""

        def has_contents(entry: tuple[Section, Header]) -> bool:
            return bool(entry[1].columns_of(*CONTENT_COLUMNS))

        def has_wells(entry: tuple[Section, Header]) -> bool:
            return bool(entry[1].columns_of("Well", "Column"))

        def is_shown(entry: tuple[Section, Header]) -> bool:
            return not entry[0].sheet.hidden

        for is_good, cause in (
            (has_contents, "it gives no amounts"),
            (is_shown, "it is hidden"),
            (has_wells, "it has no wells, and another sheet has"),
        ):
            if any(map(is_good, found)):
                for section, _ in (e for e in found if not is_good(e) and not e[0].name):
                    self._tell_of_unread(section, cause)
                found = [entry for entry in found if is_good(entry) or entry[0].name]
        return found

    def _named(self, *names: str) -> list[Section]:
        return [section for section in self._sections if section.name in names]

    def _tables(self, section: Section, name: TableName, choices: Choices) -> list[Table]:
        if header := find_header(section, name, choices):
            return read_tables(section, header, name, choices, self.marks, self.findings)
        self._tell_of_no_header(section, name)
        return []

    def _is_another_table(self, section: Section, as_sources: Header | None) -> bool:
        """Refuses settings or destinations that lack their marker, which would go unread."""
        for index, row in enumerate(
            section.rows[: as_sources.index if as_sources else _ROWS_TO_SEARCH]
        ):
            cells = filled(row)
            known = identify(cells[0][1]) if 2 <= len(cells) <= 3 else None
            if known and known[1] not in _EVERYDAY_SETTINGS and not self._named("Settings"):
                self._tell_of_no_marker(section, index, "Settings")
                break
        header = find_header(section, "Destinations", {})
        if not header or not header.columns_of("Plate"):
            return False
        as_sources_count = len(as_sources.meanings) if as_sources else 0
        if len(header.meanings) < max(3, len(header.texts) - 1, as_sources_count + 1):
            return False
        if self._named("Destinations"):
            self._tell_of_unread(section, "there is a Destinations table")
        else:
            self._tell_of_no_marker(section, header.index, "Destinations")
        return True

    def _tell_of_no_marker(self, section: Section, index: int, name: str) -> None:
        self.findings.add(
            error(
                "unknown-table",
                section.place(index),
                f"This looks like {name}, but a table with no marker is Sources.",
                f"Put a row with [{name}] above it, or name its sheet {name}.",
            )
        )

    def _tell_of_no_header(self, section: Section, name: TableName) -> None:
        if any(len(filled(row)) > 1 for row in section.rows[:_ROWS_TO_SEARCH]):
            first = quoted(", ".join(text for _, text in filled(section.rows[0])))
            message = f"{name} has no header row that rackplan knows. It starts with {first}."
            example = (
                "Rack, Well, Mass (mg), MW"
                if name == "Sources"
                else "Plate, Labware, Amount (nmol)"
            )
            remedy = f"Start the table with its column names, such as {example}."
            self.findings.add(error("missing-column", section.place(0), message, remedy))

    def _tell_of_unread(self, section: Section, cause: str) -> None:
        message = f"This looks like a table of the order, but is not read: {cause}."
        remedy = "If it lists sources, put a row with [Sources] above it."
        self.findings.add(warning("not-read", section.place(), message, remedy))
