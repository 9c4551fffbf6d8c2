"""An OpenDocument spreadsheet, zipped (.ods) or flat (.fods).

Attributes are looked up under their customary prefixes, which every known program writes.
"""

import re
from bisect import bisect_left
from datetime import timedelta

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.archive import Archive
from planner.intake.files.ods_styles import OdsStyles
from planner.intake.files.sheet_builder import Budget, SheetBuilder
from planner.intake.files.values import (
    SECONDS_A_DAY,
    UNCALCULATED,
    UNREADABLE,
    date_from_iso,
    date_from_serial,
    error_cell,
)
from planner.intake.files.xml_events import Attributes, blocks_of, find_elements
from planner.intake.inputs import Cell, Sheet

MANIFEST = "META-INF/manifest.xml"
CELLS = ("table-cell", "covered-table-cell")
CONSTANTS = {"of:=TRUE()": True, "of:=FALSE()": False}  # LibreOffice stores them as 1 and 0
SPACING = {"s": " ", "tab": "\t", "line-break": "\n"}
DURATION = re.compile(r"(-?)P(?:(\d{1,6})D)?T(?:(\d{1,7})H)?(?:(\d{1,7})M)?(?:([\d.]{1,20})S)?")
ERROR_TEXT = re.compile(r"#(?:N/A|[A-Z/0]+[!?])|Err:\d+")


def read_ods(file: str, archive: Archive) -> list[Sheet]:
    if MANIFEST in archive:
        found = find_elements(archive.blocks(MANIFEST), "file-entry/encryption-data")
        if any(found.values()):
            raise errors.password_protected()
    content = _Content(file)
    if "styles.xml" in archive:
        content.read(archive.blocks("styles.xml"))
    content.read(archive.blocks("content.xml"))
    return content.finished_sheets()


def read_flat_ods(file: str, xml: bytes) -> list[Sheet]:
    content = _Content(file)
    content.read(blocks_of(xml), "utf-8")
    return content.finished_sheets()


class _Content(OdsStyles):
    def __init__(self, file: str) -> None:
        super().__init__()
        self._budget = Budget(file)
        self._sheets: list[Sheet] = []
        self._builder: SheetBuilder | None = None
        self._column_ends: list[int] = []  # of each run of columns with one default style
        self._column_styles: list[str] = []
        self._row = self._column = self._row_repeats = self._paragraphs = 0
        self._row_style = ""
        self._cell: Attributes | None = None
        self._skipped_depth = 0  # of a note or a drawing, whose text is not the cell's

    def finished_sheets(self) -> list[Sheet]:
        if not self._sheets:
            raise errors.wrong_format("an OpenDocument file that is not a spreadsheet")
        return self._sheets

    def start(self, name: str, attributes: Attributes) -> None:
        if self._skipped_depth:
            return
        if self._cell is not None:
            self._start_in_cell(name, attributes)
        elif self._builder is not None:
            self._start_in_table(self._builder, name, attributes)
        elif name == "table" and self.path[-1:] == ["spreadsheet"]:
            hidden = attributes.get("table:style-name") in self.hidden_table_styles
            self._builder = self._budget.new_sheet(attributes.get("table:name", ""), hidden=hidden)
            self._row, self._column_ends, self._column_styles = 1, [], []
        else:
            super().start(name, attributes)

    def add_text(self, text: str) -> None:
        if not self._skipped_depth and self.path and self.path[-1] not in CELLS:
            super().add_text(text)

    def end(self, name: str) -> None:
        if self._skipped_depth:
            if len(self.path) == self._skipped_depth:
                self._skipped_depth = 0
        elif self._builder is None:
            super().end(name)
        elif self._cell is not None:
            if name in CELLS:
                self._end_cell(self._builder, self._cell)
        elif name == "table-row":
            self._builder.repeat_row(self._row, self._row_repeats)
            self._row += self._row_repeats
        elif name == "table":
            self._sheets.append(self._builder.sheet())
            self._builder = None

    def text_too_long(self) -> Exception:
        return (
            self._builder.too_long(self._row, self._column)
            if self._builder
            else super().text_too_long()
        )

    def _start_in_table(self, builder: SheetBuilder, name: str, attributes: Attributes) -> None:
        if name in CELLS:
            self._cell, self._paragraphs = attributes, 0
            self.begin_text()
        elif name == "table-row":
            self._column, self._row_repeats = 1, _count(attributes, "table:number-rows-repeated")
            self._row_style = attributes.get("table:default-cell-style-name", "")
            if attributes.get("table:visibility", "visible") != "visible":
                builder.hidden_rows.add(min(self._row, size_limits.MAX_ROWS + 1))
        elif name == "table-column":
            before = self._column_ends[-1] if self._column_ends else 0
            if before < size_limits.MAX_COLUMNS:
                self._column_ends.append(
                    before + _count(attributes, "table:number-columns-repeated")
                )
                self._column_styles.append(attributes.get("table:default-cell-style-name", ""))
                if attributes.get("table:visibility", "visible") != "visible":
                    builder.hide_columns(before + 1, self._column_ends[-1])
        elif name == "shapes":
            self._skipped_depth = len(self.path)

    def _start_in_cell(self, name: str, attributes: Attributes) -> None:
        if self.path[-1] not in CELLS:
            if name in SPACING:
                count = min(_count(attributes, "text:c"), size_limits.MAX_CELL_CHARACTERS + 1)
                self.add_text(SPACING[name] * count)
        elif name in ("p", "h"):
            if self._paragraphs:
                super().add_text("\n")
            self._paragraphs += 1
        else:
            self._skipped_depth = len(self.path)

    def _end_cell(self, builder: SheetBuilder, cell: Attributes) -> None:
        text, row, first = self.take_text(), self._row, self._column
        self._cell = None
        self._column += _count(cell, "table:number-columns-repeated")
        if "table:number-rows-spanned" in cell or "table:number-columns-spanned" in cell:
            last_row = row + _count(cell, "table:number-rows-spanned") - 1
            builder.merge(
                row, first, last_row, first + _count(cell, "table:number-columns-spanned") - 1
            )
        if self._value(cell, text, first) not in (None, ""):
            if self._column - 1 > size_limits.MAX_COLUMNS:
                raise errors.too_many_columns(builder.name, row)
            builder.put_all(
                (row, c, self._value(cell, text, c)) for c in range(first, self._column)
            )

    def _value(self, cell: Attributes, text: str, column: int) -> Cell:
        is_formula, kind = "table:formula" in cell, cell.get("office:value-type")
        if cell.get("calcext:value-type") == "error" or (is_formula and ERROR_TEXT.fullmatch(text)):
            return error_cell(text)
        if is_formula and cell["table:formula"] in CONSTANTS:
            return CONSTANTS[cell["table:formula"]]
        missing = UNCALCULATED if is_formula else UNREADABLE
        match kind:
            case "float" | "percentage" | "currency":
                style = cell.get("table:style-name") or self._default_style(column)
                value = self.reader_of_style(style)(cell.get("office:value", ""))
                return missing if value is None else value
            case "boolean":
                return {"true": True, "false": False}.get(
                    cell.get("office:boolean-value", ""), missing
                )
            case "date":
                return date_from_iso(cell.get("office:date-value", "")) or missing
            case "time":
                return _time(cell.get("office:time-value", ""))
        text = cell.get("office:string-value") or text
        if len(text) > size_limits.MAX_CELL_CHARACTERS:
            raise self.text_too_long()
        # A formula that gives empty text has an empty paragraph.
        return UNCALCULATED if is_formula and not (text or self._paragraphs) else text

    def _default_style(self, column: int) -> str:
        run = bisect_left(self._column_ends, column)
        return self._row_style or (self._column_styles[run] if run < len(self._column_ends) else "")


def _count(attributes: Attributes, name: str) -> int:
    return max(1, int(attributes[name])) if name in attributes else 1


def _time(text: str) -> Cell:
    match = DURATION.fullmatch(text)
    if not match:
        return UNREADABLE
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    seconds += days * SECONDS_A_DAY + hours * 3600 + minutes * 60
    if seconds < SECONDS_A_DAY and not match[1]:
        return date_from_serial(seconds / SECONDS_A_DAY, from_1904=False)
    return timedelta(seconds=-seconds if match[1] else seconds) if seconds < 1e11 else UNREADABLE
