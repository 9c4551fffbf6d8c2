"""Collects a workbook's cells into sheets, and stops at a limit before memory is spent on it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import repeat

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.inputs import Cell, Merge, Sheet
from planner.problems import InputError, Place

FIRST_COLUMNS = list(range(1, 257))
_LAST_HIDDEN_COLUMN = 256  # many sheets hide every column right of their table
CELLS_PER_RECORD = 5  # rows and merges take memory too, however few cells they hold


class Budget:
    """What one file has used of the limits on sheets and cells."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._sheets = self._cells = self._records = 0

    def new_sheet(self, name: str, *, hidden: bool = False) -> "SheetBuilder":
        self._sheets += 1
        if self._sheets > size_limits.MAX_SHEETS:
            message = f"There are more sheets than the limit of {size_limits.MAX_SHEETS:,}."
            raise errors.over_limit(message)
        return SheetBuilder(self, name, hidden)

    def spend(self, cells: int, records: int = 0) -> None:
        self._cells += cells
        self._records += records
        if (
            self._cells > size_limits.MAX_CELLS
            or self._records * CELLS_PER_RECORD > size_limits.MAX_CELLS
        ):
            raise errors.too_many_cells()


class SheetBuilder:
    """One sheet as it is being read. Rows and columns count from 1."""

    def __init__(self, budget: Budget, name: str, hidden: bool) -> None:
        self.name = name
        self.hidden = hidden
        self.hidden_rows: set[int] = set()
        self._hidden_columns: set[int] = set()
        self._budget = budget
        self._rows: dict[int, list[Cell]] = {}
        self._merges: list[Merge] = []

    def put(self, row: int, column: int, value: Cell) -> None:
        self.put_all([(row, column, value)])

    def put_row(self, number: int, columns: list[int], values: list[Cell]) -> None:
        """As `put_all`, but quicker for a new row that is full from column A."""
        if (
            columns == FIRST_COLUMNS[: len(columns)]
            and values[-1]
            and 0 < number <= size_limits.MAX_ROWS
            and self._rows.setdefault(number, values) is values
        ):
            self._budget.spend(len(values), 1)
        else:
            self.put_all(zip(repeat(number), columns, values))

    def put_all(self, cells: Iterable[tuple[int, int, Cell]]) -> None:
        rows, rows_before = self._rows, len(self._rows)
        current, count = None, 0
        row: list[Cell] = []
        for number, column, value in cells:
            if value is None or value == "":
                continue
            if number != current:
                if not 0 < number <= size_limits.MAX_ROWS:
                    raise errors.too_many_rows(self.name)
                current, row = number, rows.setdefault(number, [])
            row.append(value)
            count += 1
            if len(row) != column or column > size_limits.MAX_COLUMNS:
                self._move_last(row, number, column)
        self._budget.spend(count, len(rows) - rows_before)

    def repeat_row(self, number: int, times: int) -> None:
        """Makes the row stand `times` times in all."""
        if times > 1 and (row := self._rows.get(number)):
            if number + times - 1 > size_limits.MAX_ROWS:
                raise errors.too_many_rows(self.name)
            self._budget.spend(len(row) * (times - 1), times - 1)
            copies = range(number + 1, number + times)
            self._rows.update((copy, row.copy()) for copy in copies)
            if number in self.hidden_rows:
                self.hidden_rows.update(copies)

    def replace(self, row: int, column: int, value: Cell) -> None:
        self._rows[row][column - 1] = value

    def hide_columns(self, first: int, last: int) -> None:
        columns = range(max(first, 1), min(last, _LAST_HIDDEN_COLUMN) + 1)
        self._hidden_columns.update(columns)

    def merge(self, first_row: int, first_column: int, last_row: int, last_column: int) -> None:
        last_row, last_column = (
            min(last_row, size_limits.MAX_ROWS),
            min(last_column, size_limits.MAX_COLUMNS),
        )
        is_range = (first_row, first_column) != (last_row, last_column)
        if is_range and 0 < first_row <= last_row and 0 < first_column <= last_column:
            self._budget.spend(0, 1)
            self._merges.append(Merge(first_row, first_column, last_row, last_column))

    def too_long(self, row: int, column: int) -> InputError:
        return errors.cell_too_long(Place(sheet=self.name, row=row, column=column))

    def sheet(self) -> Sheet:
        numbers = sorted(self._rows)
        if self._merges:
            self._clear_covered_cells(numbers)
            numbers = [number for number in numbers if self._rows[number]]
        return Sheet(
            self._budget.file,
            self.name,
            [self._rows[number] for number in numbers],
            numbers,
            frozenset(self.hidden_rows.intersection(numbers) if self.hidden_rows else ()),
            tuple(self._merges),
            self.hidden,
            hidden_columns=frozenset(self._hidden_columns),
        )

    def _move_last(self, row: list[Cell], number: int, column: int) -> None:
        """Takes the value just appended to its own column, past a gap or back into one."""
        if not 0 < column <= size_limits.MAX_COLUMNS:
            raise errors.too_many_columns(self.name, number)
        gap = column - len(row)
        if gap > 0:
            self._budget.spend(gap)
            row[-1:-1] = [None] * gap
        elif row[column - 1] is None:
            row[column - 1] = row.pop()
        else:
            raise errors.damaged("one cell has two values", Place("", self.name, number, column))

    def _clear_covered_cells(self, numbers: list[int]) -> None:
        """A merge can keep old values under it, which nobody who looks at the sheet sees."""
        visited = 0
        for merge in self._merges:
            first, last = (
                bisect_left(numbers, merge.first_row),
                bisect_right(numbers, merge.last_row),
            )
            for number in numbers[first:last]:
                row = self._rows[number]
                start = merge.first_column - (number != merge.first_row)
                covered = len(row[start : merge.last_column])
                row[start : start + covered] = [None] * covered
                while row and row[-1] is None:
                    row.pop()
                visited += 1 + covered
            if visited > 2 * size_limits.MAX_CELLS:
                raise errors.damaged("its merged ranges overlap", Place(sheet=self.name))
