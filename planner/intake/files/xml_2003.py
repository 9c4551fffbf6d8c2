"""Excel's "XML Spreadsheet 2003", which LIMS exports often name .xls."""

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.number_formats import number_reader
from planner.intake.files.sheet_builder import Budget, SheetBuilder
from planner.intake.files.values import UNCALCULATED, date_from_iso, error_cell
from planner.intake.files.xml_events import Attributes, XmlReader, blocks_of, without_prefixes
from planner.intake.inputs import Cell, Sheet

NAMED_FORMATS = {
    "Percent": "0%",
    "Scientific": "0.00E+00",
    **dict.fromkeys(["General Number", "Fixed", "Standard", "Currency", "Euro Currency"], ""),
    **dict.fromkeys(["Yes/No", "True/False", "On/Off"], ""),
    **dict.fromkeys(["General Date", "Long Date", "Medium Date", "Short Date"], "yyyy-mm-dd"),
    **dict.fromkeys(["Long Time", "Medium Time", "Short Time"], "hh:mm"),
}


def read_xml_2003(file: str, xml: bytes) -> list[Sheet]:
    workbook = _Workbook(file)
    workbook.read(blocks_of(xml), "utf-8")
    if not workbook.sheets:
        raise errors.wrong_format("a workbook with no sheet of cells")
    return workbook.sheets


class _Workbook(XmlReader):
    def __init__(self, file: str) -> None:
        super().__init__()
        self.sheets: list[Sheet] = []
        self._budget = Budget(file)
        self._builder: SheetBuilder | None = None
        self._formats: dict[str, str] = {}  # by style
        self._column_styles: dict[int, str] = {}
        self._style = self._row_style = ""
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._value: Cell = None
        self._kind = ""

    def start(self, name: str, attributes: Attributes) -> None:
        given = without_prefixes(attributes)
        if self._builder is not None:
            self._start_in_sheet(self._builder, name, given)
        elif name == "Style":
            self._style = given.get("ID", "")
            self._formats[self._style] = self._formats.get(given.get("Parent", ""), "")
        elif name == "NumberFormat":
            code = given.get("Format", "")
            self._formats[self._style] = NAMED_FORMATS.get(code, code)
        elif name == "Worksheet":
            self._builder = self._budget.new_sheet(given.get("Name", ""))
            self._row, self._column, self._column_styles = 0, 0, {}

    def end(self, name: str) -> None:
        if (builder := self._builder) is None:
            return
        if name == "Data" and self.path[-1] == "Cell":
            self._value = self._read_value(self.take_text())
        elif name == "Cell":
            lacks_result = self._value is None and "Formula" in self._cell
            builder.put(self._row, self._column, UNCALCULATED if lacks_result else self._value)
            across, down = (abs(int(self._cell.get(m, 0))) for m in ("MergeAcross", "MergeDown"))
            builder.merge(self._row, self._column, self._row + down, self._column + across)
            self._column += across
        elif name == "Visible":
            builder.hidden = "Hidden" in self.take_text()
        elif name == "Worksheet":
            self.sheets.append(builder.sheet())
            self._builder = None

    def _start_in_sheet(self, builder: SheetBuilder, name: str, given: Attributes) -> None:
        if name == "Column":
            first = max(int(given.get("Index", 0)), self._column + 1)
            self._column = first + abs(int(given.get("Span", 0)))
            columns = range(first, min(self._column, size_limits.MAX_COLUMNS) + 1)
            self._column_styles |= dict.fromkeys(columns, given.get("StyleID", ""))
            if given.get("Hidden") == "1":
                builder.hide_columns(first, self._column)
        elif name == "Row":
            self._row, self._column = int(given.get("Index", self._row + 1)), 0
            self._row_style = given.get("StyleID", "")
            if given.get("Hidden") == "1":
                builder.hidden_rows.add(self._row)
            self._row += abs(int(given.get("Span", 0)))  # only empty rows span
        elif name == "Cell":
            self._column = int(given.get("Index", self._column + 1))
            self._cell, self._value = given, None
        elif name == "Visible" or (name == "Data" and self.path[-1] == "Cell"):
            self._kind = given.get("Type", "")
            self.begin_text()

    def _read_value(self, text: str) -> Cell:
        match self._kind:
            case "Number":
                inherited = self._row_style or self._column_styles.get(self._column, "")
                return number_reader(self._formats.get(self._cell.get("StyleID", inherited), ""))(
                    text
                )
            case "DateTime":
                return date_from_iso(text.removeprefix("1899-12-31T"))  # that day marks a time
            case "Boolean":
                return text.strip() in ("1", "true")
            case "Error":
                return error_cell(text)
        return text
