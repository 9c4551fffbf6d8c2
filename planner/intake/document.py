"""One order or recipe file: its settings first, since they say how to read its tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from planner.intake.cells.quantities import DecimalMarks
from planner.intake.cells.spellings import CONTENT_COLUMNS, IGNORED_SHEETS, WORDS, TableName
from planner.intake.cells.text import filled, key_of, quoted, text_of
from planner.intake.inputs import Sheet
from planner.intake.row_problems import Findings
from planner.intake.tables.build import read_tables
from planner.intake.tables.destination_maps import tables_of_destination_maps
from planner.intake.tables.header_names import ColumnChoices
from planner.intake.tables.header_row import Header, find_header
from planner.intake.tables.missing_markers import first_setting, heads_destinations, no_marker
from planner.intake.tables.plate_maps import PlateMap, find_plate_maps, tables_of_plate_maps
from planner.intake.tables.sections import Section, split_sections
from planner.intake.tables.settings_rows import SettingEntry, entries_in
from planner.intake.tables.table import Table
from planner.problems import Place, error, warning

_ROWS_TO_SEARCH = 50


class Document:
    def __init__(self, sheets: Sequence[Sheet], folder: Path | None, findings: Findings) -> None:
        self.findings = findings
        self.place = Place(sheets[0].file if sheets else "")
        self._sheets = sheets
        sheets = [s for s in sheets if key_of(s.name) not in IGNORED_SHEETS or len(sheets) == 1]
        self.marks = DecimalMarks(sheets)
        self._sections = split_sections(sheets, findings)
        self.entries: list[SettingEntry] = [
            entry
            for section in self._named("Settings")
            for entry in entries_in(section, self.marks, folder, findings)
        ]

    @property
    def has_recipe_parts(self) -> bool:
        return bool(self._named("Settings", "Destinations"))

    def destinations(self) -> list[Table]:
        return self._destination_tables(self._named("Destinations"))

    def as_layout(self, order: "Document") -> list[Table]:
        """The Destinations of a file that needs no marker, since it holds nothing else."""
        for section in order._named("Destinations"):
            if len(section.rows) > 1:
                message = f"These Destinations are not read: {self.place.file} replaces them."
                self.findings.add(warning("not-read", section.place(), message))
        errors_before = self.findings.error_count
        unnamed = [s for s in self._named("") if not s.sheet.hidden]
        sections = [replace(s, is_foreign=True) for s in self._named("Destinations") or unnamed]
        tables = self._destination_tables(sections)
        if not tables and self.findings.error_count == errors_before:
            message = "This layout has no rows under a header that rackplan knows."
            remedy = "Start it with its column names, such as Plate, Well, Compound, Amount (nmol)."
            self.findings.add(error("missing-column", self.place, message, remedy))
        return tables

    @property
    def first_rows(self) -> str:
        """A sentence that shows what stood where a header was looked for; or ""."""
        rows = [filled(row) for section in self._named("Sources", "") for row in section.rows[:20]]
        widest = max(rows, key=len, default=[])
        headers = ", ".join(quoted(text) for _, text in widest[:30])
        return f" The row most like a header has {headers}." if len(widest) > 1 else ""

    def choose_sheets(self, entry: SettingEntry) -> None:
        """Makes Sources of the sheets that the setting Sheet names, and of no others."""
        sheets = {key_of(sheet.name): sheet for sheet in self._sheets if sheet.name}
        if not sheets:  # a text file, under a recipe that is written for workbooks too
            return
        names = [entry.text] if key_of(entry.text) in sheets else entry.text.split(";")
        if key_of(names[0]) not in sheets:
            names = entry.text.replace(",", ";").split(";")
        chosen = {}
        for name in filter(None, map(str.strip, names)):
            exact = [sheet for sheet in self._sheets if sheet.name == name]
            if sheet := exact[0] if exact else sheets.get(key_of(name)):
                chosen[sheet.name] = sheet
            else:
                listed = ", ".join(quoted(sheet.name) for sheet in self._sheets[:30])
                message = f"The workbook has no sheet {quoted(name)}. Its sheets are {listed}."
                self.findings.add(error("bad-setting", entry.place, message))
        own = [
            s for s in split_sections([*chosen.values()], Findings()) if s.name in ("", "Sources")
        ]
        marked = {section.sheet.name for section in own if section.name}
        self._sections = [
            *(replace(s, name="Sources") for s in own if s.name or s.sheet.name not in marked),
            *self._named("Settings", "Destinations"),
        ]

    def sources(self, choices: ColumnChoices) -> list[Table]:
        named = [section for section in self._named("Sources") if len(section.rows) > 1]
        named_sheets = {section.sheet.name for section in named}
        found: list[tuple[Section, Header]] = []
        plate_maps: list[PlateMap] = []
        for section in self._named("Sources", ""):
            own_grids = find_plate_maps(section)
            header = find_header(section, "Sources", choices)
            if own_grids and not (header and header.columns_of("Well")):
                if not named or section.sheet.name in named_sheets:
                    plate_maps += own_grids
                continue
            if not section.name and self._is_another_table(section, header):
                continue
            if header is None and section.name:
                self._tell_of_no_header(section, "Sources")
            elif header and named and section.sheet.name not in named_sheets:
                if not header.is_loose:
                    self._tell_of_unread(section, "there is a Sources table")
            elif header:
                found.append((section, header))
        if plate_maps or not all(header.is_loose for _, header in found):
            found = [(section, header) for section, header in found if not header.is_loose]

        tables = [
            table
            for section, header in self._best(found)
            for table in read_tables(section, header, "Sources", choices, self.marks, self.findings)
        ]
        # Where there is also a list of tubes, a plate map only illustrates it.
        if not plate_maps or any(table.has(*CONTENT_COLUMNS) for table in tables):
            return tables
        of_maps = Findings()
        maps = tables_of_plate_maps(plate_maps, "Sources", choices, self.marks, of_maps)
        listed = sum(len(table) for table in tables if table.has("Well", "Column"))
        says_more = any(table.has(*CONTENT_COLUMNS) for table in maps) or _names_in(maps) > listed
        if listed and not says_more:
            return tables
        self.findings.add(*of_maps.problems)
        return maps or tables

    def _best(self, found: list[tuple[Section, Header]]) -> list[tuple[Section, Header]]:
        """Leaves out the unnamed sheets that are summaries, QC data or hidden leftovers."""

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

    def _destination_tables(self, sections: Sequence[Section]) -> list[Table]:
        tables: list[Table] = []
        plate_maps: list[PlateMap] = []
        for section in sections:
            header, grids = find_header(section, "Destinations", {}), find_plate_maps(section)
            if grids and not (
                header and len(header.meanings) > 1 and header.columns_of("Plate", "Well")
            ):
                plate_maps += grids
            elif header:
                tables += read_tables(
                    section, header, "Destinations", {}, self.marks, self.findings
                )
            else:
                self._tell_of_no_header(section, "Destinations")
        return tables + tables_of_destination_maps(plate_maps, self.marks, self.findings)

    def _is_another_table(self, section: Section, as_sources: Header | None) -> bool:
        above = as_sources.index if as_sources else min(len(section.rows), _ROWS_TO_SEARCH)
        setting = first_setting(section, range(above))
        # If there is a Settings table, a setting on a sheet of notes is only a remark.
        if setting is not None and (as_sources or not self._named("Settings")):
            self.findings.add(no_marker(section, setting, "Settings"))
        rows = range(min(len(section.rows), above + 1))
        header = next((index for index in rows if heads_destinations(section, index)), None)
        if header is not None and self._named("Destinations"):
            self._tell_of_unread(section, "there is a Destinations table")
        elif header is not None:
            self.findings.add(no_marker(section, header, "Destinations"))
        return header is not None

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
        remedy = (
            'If it lists sources, name its sheet in the setting "Sheet", or put [Sources] above it.'
        )
        self.findings.add(warning("not-read", section.place(), message, remedy))


def _names_in(maps: Sequence[Table]) -> int:
    """How many wells of these maps name a compound."""
    cells = (
        cell for t in maps for column in t.columns.get("Compound", [])[:1] for cell in column.cells
    )
    no_names = {"", *WORDS["empty"], *WORDS["solvent"], *WORDS["no_name"]}
    return sum(key_of(text_of(cell)) not in no_names for cell in cells)
