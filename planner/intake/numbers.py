"""Numbers written as text, and what a file shows about its decimal mark."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from planner.intake.sheet import Cell, Sheet
from planner.intake.text import plain
from planner.intake.units import read_unit

NUMBER = r"[+-]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[ '](?=[0-9]{3}))*(?:[eE][+-]?[0-9]+)?"

_UNGROUPED = re.compile(r"[+-]?[0-9]*([.,]?)[0-9]*(?:[eE][+-]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)(?:([.,])([0-9]+))?")
_OTHER_MARK = {".": ",", ",": "."}
# Cells are joined by NUL, so that one search covers a whole file.
_DIGIT_AFTER = {mark: re.compile(rf"[{mark}][0-9]") for mark in _OTHER_MARK}
_GROUP_AFTER = {mark: re.compile(rf"[{mark}][0-9]{{3}}[.,][0-9]") for mark in _OTHER_MARK}
_NUMBER_AND_REST = re.compile(rf"({NUMBER})(.{{0,20}})")


@dataclass(frozen=True, slots=True)
class Number:
    value: float  # with `mark` taken as the decimal mark
    mark: str = ""  # the decimal mark that the text shows or implies
    is_ambiguous: bool = False  # such as 1,286: `mark` may set off thousands instead


def read_number(text: str) -> Number | None:
    """The number in text that matches NUMBER; None where its marks make no sense."""
    if match := _UNGROUPED.fullmatch(text):
        value = float(text.replace(",", "."))
        return Number(value, match[1], is_ambiguous=bool(_EITHER_WAY.fullmatch(text)))
    match = _GROUPED.fullmatch(text)
    if not match or match[2] == match[3]:
        return None
    whole, grouping, mark, decimals = match.groups("")
    value = float(f"{whole.replace(grouping, '')}.{decimals}")
    return Number(value, mark or _OTHER_MARK.get(grouping, ""))


class Evidence:
    """The numbers among some cells that can be read in one way only."""

    def __init__(self, rows: Sequence[Sequence[Cell]]) -> None:
        self._rows = rows
        self._found: dict[tuple[re.Pattern[str], str], bool] = {}

    def shows(self, mark: str) -> bool:
        """Whether some number has this decimal mark."""
        return self._has(_DIGIT_AFTER[mark], mark) or self.groups_with(_OTHER_MARK[mark])

    def groups_with(self, mark: str) -> bool:
        return self._has(_GROUP_AFTER[mark], _OTHER_MARK[mark])

    def _has(self, clue: re.Pattern[str], decimal_mark: str) -> bool:
        if (clue, decimal_mark) not in self._found:
            self._found[clue, decimal_mark] = any(
                number.mark == decimal_mark and not number.is_ambiguous
                for number in self._numbers_with(clue)
            )
        return self._found[clue, decimal_mark]

    def _numbers_with(self, clue: re.Pattern[str]) -> Iterator[Number]:
        text, end = self._text, 0
        while hit := clue.search(text, end):
            start, end = text.rfind("\0", 0, hit.start()) + 1, text.find("\0", hit.end())
            match = _NUMBER_AND_REST.fullmatch(plain(text[start:end]).strip())
            if match and (not match[2] or read_unit(match[2])) and (n := read_number(match[1])):
                yield n

    @cached_property
    def _text(self) -> str:
        cells = chain.from_iterable(self._rows)
        return "\0".join([cell for cell in cells if type(cell) is str]) + "\0"


class DecimalMarks:
    """Settles 1,286 and 1.286 for one file."""

    def __init__(self, sheets: Sequence[Sheet] = (), stated: str = "") -> None:
        self.stated = stated  # by the setting Decimal mark
        self._file = Evidence([row for sheet in sheets for row in sheet.rows])
        # Semicolons come from a PC on which people type decimal commas.
        self._is_exported = any(sheet.delimiter not in ("", ";") for sheet in sheets)

    def is_decimal(self, mark: str, column: Evidence) -> bool | None:
        """Whether `mark` before three digits is the decimal mark. None: nothing settles it."""
        if self.stated:
            return mark == self.stated
        other, file = _OTHER_MARK[mark], self._file
        if mark == "." and not file.shows(","):
            return True
        if column.shows(mark):
            return None if column.groups_with(mark) else True
        if file.shows(mark):
            is_contradicted = column.shows(other) or file.groups_with(mark)
            is_mixed = mark == "," and file.shows(other)
            return None if is_contradicted or is_mixed else True
        # A thousandfold reading needs more than a decimal mark in some other column, which a
        # colleague may have typed. A text file with points was written by one program.
        is_uniform = mark == "," and self._is_exported and file.shows(other)
        return False if column.shows(other) or file.groups_with(mark) or is_uniform else None
