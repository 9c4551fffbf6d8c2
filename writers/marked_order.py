"""A copy of a refused workbook, with each faulty cell coloured and commented.

An .xlsx keeps its formulas, formats and drop-downs. Other workbooks are rebuilt from their values.
Either way the copy is an .xlsx that can be corrected and handed in again.
"""

from collections import defaultdict
from collections.abc import Iterable
from io import BytesIO

from openpyxl import Workbook
from openpyxl.cell import Cell, MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter

from planner.intake.files import read_sheets
from planner.intake.files.formats import container_of
from planner.intake.inputs import InputFile, Merge, Sheet
from planner.intake.size_limits import MAX_COLUMNS, MAX_ROWS
from planner.problems import InputError, Place, Problem
from writers.workbook_copy import MAX_COPIED_CELLS, opened, rebuilt, storable

MAX_MARKS = 2_000
MAX_COMMENT_CHARACTERS = 2_000
COLOURS = {"error": "FFFFB3B3", "warning": "FFFFE699"}
HEADING = "rackplan found:"

Spot = tuple[int, int, int | None]  # the sheet's index, the row, and a column unless it is all


def marked_order(file: InputFile, problems: Iterable[Problem]) -> bytes | None:
    """None for a text file, an unreadable or very large one, or one with nothing to mark."""
    if container_of(file.content) == "text":
        return None
    try:
        sheets = read_sheets(file)
    except InputError:
        return None
    spots = _spots(file.name, sheets, problems)
    if not spots or sum(len(row) for sheet in sheets for row in sheet.rows) > MAX_COPIED_CELLS:
        return None
    if container_of(file.content) == "zip":
        try:
            return _marked(opened(file.content, sheets), sheets, spots)
        except Exception:  # an .ods, or one of the many things that openpyxl cannot carry over
            pass
    return _marked(rebuilt(sheets), sheets, spots)


def _spots(
    file: str, sheets: list[Sheet], problems: Iterable[Problem]
) -> dict[Spot, list[Problem]]:
    """Errors first. A problem with no row goes to the first cell of its sheet, or of the file."""
    indices = {sheet.name: index for index, sheet in enumerate(sheets)}
    first = next((i for i, sheet in enumerate(sheets) if sheet.rows and not sheet.hidden), 0)
    spots: dict[Spot, list[Problem]] = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: problem.severity != "error"):
        places = (place for place in (problem.place, *problem.also_at) if place.file in (file, ""))
        for spot in dict.fromkeys(_spot(place, sheets, indices, first) for place in places):
            if spot in spots or len(spots) < MAX_MARKS:
                spots[spot].append(problem)
    return spots


def _spot(place: Place, sheets: list[Sheet], indices: dict[str, int], first: int) -> Spot:
    if not (place.file or place.sheet) or place.sheet not in indices:
        place = Place(sheet=sheets[first].name)
    index = indices[place.sheet]
    if place.row and 0 < place.row <= MAX_ROWS:
        return index, place.row, place.column and min(place.column, MAX_COLUMNS)
    return index, next(iter(sheets[index].row_numbers), 1), place.column or 1


def _marked(book: Workbook, sheets: list[Sheet], spots: dict[Spot, list[Problem]]) -> bytes:
    _clear_old_marks(book)
    rows = [dict(zip(sheet.row_numbers, sheet.rows, strict=True)) for sheet in sheets]
    found: dict[tuple[int, int, int], list[Problem]] = defaultdict(list)
    errors: dict[tuple[int, int, int], bool] = defaultdict(bool)
    for (index, row, column), problems in spots.items():
        filled = [c for c, value in enumerate(rows[index].get(row, ()), 1) if value is not None]
        columns = [column] if column else filled or [1]
        merges = [m for m in sheets[index].merges if m.first_row <= row <= m.last_row]
        cells = [(index, *_anchor(merges, row, column)) for column in columns]
        found[cells[0]] += problems
        for cell in cells:
            errors[cell] |= problems[0].severity == "error"
        book.worksheets[index].sheet_state = "visible"
        book.worksheets[index].row_dimensions[row].hidden = False
    for (index, row, column), is_error in errors.items():
        colour = COLOURS["error" if is_error else "warning"]
        book.worksheets[index].cell(row, column).fill = PatternFill("solid", fgColor=colour)
    for (index, row, column), problems in found.items():
        _comment(book.worksheets[index].cell(row, column), problems)
    _open_at(book, *next(iter(found)))
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def _anchor(merges: list[Merge], row: int, column: int) -> tuple[int, int]:
    for merge in merges:
        if merge.first_column <= column <= merge.last_column:
            return merge.first_row, merge.first_column
    return row, column


def _comment(cell: Cell | MergedCell, problems: list[Problem]) -> None:
    lines = [HEADING]
    for problem in problems[:20]:
        lines.append(f"{problem.severity.capitalize()}: {problem.message}")
        lines += [f"- {remedy.text}" for remedy in problem.remedies]
    text = "\n".join(lines)
    if len(text) > MAX_COMMENT_CHARACTERS:
        text = text[:MAX_COMMENT_CHARACTERS] + "... (the report has the rest)"
    if cell.comment:
        text = f"{cell.comment.text}\n\n{text}"
    height = 20 * sum(1 + len(line) // 55 for line in text.splitlines()) + 20
    cell.comment = Comment(storable(text), "rackplan", height=height, width=420)


def _open_at(book: Workbook, index: int, row: int, column: int) -> None:
    sheet = book.worksheets[index]
    book.active = sheet
    for other in book.worksheets:  # with two tabs selected, typing would change both sheets
        other.sheet_view.tabSelected = other is sheet
    for selection in sheet.sheet_view.selection[-1:]:
        selection.activeCell = selection.sqref = f"{get_column_letter(column)}{row}"


def _clear_old_marks(book: Workbook) -> None:
    """The order may itself be a marked copy, corrected in part."""
    for sheet in book.worksheets:
        # iter_rows would make every cell up to a stray one at the far corner.
        for cell in sheet._cells.values():
            if cell.comment and HEADING in cell.comment.text:
                own = cell.comment.text.partition(HEADING)[0].rstrip()
                cell.comment = Comment(own, cell.comment.author) if own else None
            if (
                cell.has_style
                and cell.fill.tagname == "patternFill"
                and cell.fill.fgColor.rgb in COLOURS.values()
            ):
                cell.fill = PatternFill()
