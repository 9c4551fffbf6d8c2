"""Numbers written as text, and what a file shows about its decimal mark."""

import re
from collections.abc import Iterable, Sequence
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
_CELL_WITH = {
    mark: re.compile(rf"\0\s*([0-9\s'{other}]*[{mark}][0-9.,]*[0-9])([^\0]{{0,12}})(?=\0)")
    for mark, other in _OTHER_MARK.items()
}


@dataclass(frozen=True, slots=True)
class Number:
    value: float  # with `mark` taken as the decimal mark
    mark: str = ""  # the decimal mark that the text shows or implies
    is_grouped: bool = False  # it has thousands marks as well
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
    return Number(value, mark or _OTHER_MARK.get(grouping, ""), grouping in _OTHER_MARK)


class Evidence:
    """The numbers among some cells that can be read in one way only."""

    def __init__(self, rows: Iterable[Sequence[Cell]]) -> None:
        self._rows = rows
        self._numbers: dict[str, list[Number]] = {}

    def shows(self, mark: str) -> bool:
        """Whether some number has this decimal mark."""
        return any(n.mark == mark for n in self._with(mark)) or self.groups_with(_OTHER_MARK[mark])

    def groups_with(self, mark: str) -> bool:
        return any(n.is_grouped and n.mark != mark for n in self._with(mark))

    def _with(self, character: str) -> list[Number]:
        if character not in self._numbers:
            found = _CELL_WITH[character].findall(self._text) if character in self._text else []
            numbers = (
                read_number(plain(digits))
                for digits, rest in set(found)
                if not rest.strip() or read_unit(rest)
            )
            kinds = {(n.mark, n.is_grouped): n for n in numbers if n and not n.is_ambiguous}
            self._numbers[character] = list(kinds.values())
        return self._numbers[character]

    @cached_property
    def _text(self) -> str:
        texts = [cell for cell in chain.from_iterable(self._rows) if type(cell) is str]
        return "\0".join(["", *texts, ""])


class DecimalMarks:
    """Settles 1,286 and 1.286 for one file."""

    def __init__(self, sheets: Sequence[Sheet] = (), stated: str = "") -> None:
        self.stated = stated  # by the setting Decimal mark
        self._file = Evidence([row for sheet in sheets for row in sheet.rows])
        self._is_text_file = any(sheet.delimiter for sheet in sheets)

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
        is_uniform = mark == "," and self._is_text_file and file.shows(other)
        return False if column.shows(other) or file.groups_with(mark) or is_uniform else None
