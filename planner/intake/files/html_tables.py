"""The tables of a web page, which web shops and LIMS exports often name .xls.

As in Excel, they make one sheet, one below the other. Every cell is text.
"""

import re
from html.parser import HTMLParser

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.files.sheet_builder import Budget, SheetBuilder
from planner.intake.inputs import Sheet

Attributes = list[tuple[str, str | None]]

SPACES = re.compile(r"[ \t\r\n]+")
HIDDEN_STYLE = re.compile(r"display\s*:\s*none", re.IGNORECASE)
# Excel's own web pages show a rounded number, and keep the whole of it in an attribute.
SHOWN_DECIMAL = re.compile(r"-?[\d.,]*[.,]\d+|-?[1-9]\d*|0")


def read_html(file: str, text: str) -> Sheet:
    budget = Budget(file)
    page = _Page(budget, budget.new_sheet(""))
    try:
        page.feed(text)
    except (AssertionError, ValueError) as fault:  # html.parser's way with a broken declaration
        raise errors.damaged("its HTML cannot be read") from fault
    if page.open_tables:
        raise errors.damaged("a table in it never ends")
    sheet = page.builder.sheet()
    if not sheet.rows:
        raise errors.wrong_format("a web page with no table")
    return sheet


class _Page(HTMLParser):
    def __init__(self, budget: Budget, builder: SheetBuilder) -> None:
        super().__init__()
        self.builder = builder
        self.open_tables = 0
        self._budget = budget
        self._row = self._column = 0
        self._covered_to: dict[int, int] = {}  # for each column, the last row that a span covers
        self._cell: dict[str, str | None] | None = None
        self._text: list[str] = []
        self._is_code = False

    def handle_starttag(self, tag: str, attrs: Attributes) -> None:
        if tag in ("table", "tr", "td", "th", "caption"):
            self._end_cell()
        if tag == "table":
            self.open_tables += 1
            self._covered_to = {}
        elif tag in ("tr", "caption"):
            self._row, self._column = self._row + 1, 0
            given = dict(attrs)
            if "hidden" in given or HIDDEN_STYLE.search(given.get("style") or ""):
                self.builder.hidden_rows.add(self._row)
        elif tag in ("br", "p", "div"):
            self._text.append("\n")
        elif tag in ("script", "style"):
            self._is_code = True
        if tag in ("td", "th", "caption") and self.open_tables:
            self._row = max(self._row, 1)
            self._cell, self._text = dict(attrs), []

    def handle_endtag(self, tag: str) -> None:
        self._is_code = False
        if tag in ("table", "tr", "td", "th", "caption"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables -= 1
            self._row += 1

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._is_code:
            self._text.append(SPACES.sub(" ", data))

    def _end_cell(self) -> None:
        if (cell := self._cell) is None:
            return
        self._cell, row, first = None, self._row, self._column + 1
        while self._covered_to.get(first, 0) >= row:
            first += 1
        text = "".join(self._text).strip()
        if len(text) > size_limits.MAX_CELL_CHARACTERS:
            raise self.builder.too_long(row, first)
        if cell.get("x:num") and SHOWN_DECIMAL.fullmatch(text):
            text = str(cell["x:num"])[: size_limits.MAX_CELL_CHARACTERS]
        self.builder.put(row, first, text)
        last_row, last = (
            row + _span(cell.get("rowspan")) - 1,
            first + _span(cell.get("colspan")) - 1,
        )
        self.builder.merge(row, first, last_row, last)
        self._budget.spend(last - self._column - 1)
        if last_row > row:
            self._covered_to |= dict.fromkeys(range(first, last + 1), last_row)
        self._column = last


def _span(text: str | None) -> int:
    text = (text or "").strip()
    return max(1, int(text)) if text.isdecimal() and len(text) < 6 else 1
