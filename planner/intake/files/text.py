"""CSV, TSV and other delimited text: finds the delimiter and splits the rows.

Rows are numbered as Excel shows them.
"""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import cast

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.inputs import Cell, Sheet
from planner.problems import InputError, Place, error

SEP_LINE = re.compile(r'"?sep=([^\w\n"])"?[\t;, ]*(?:\n|\Z)', re.IGNORECASE)
# How exports keep Excel from dropping leading zeros.
TEXT_FORMULA = re.compile(r'="([^"]*)"')
ONE_COLUMN = "\0"  # never in decoded text

CANDIDATES = ("\t", ";", ",", "|")  # a tie goes to the one least likely to be part of a value
SAMPLE_CHARACTERS = 60_000
SAMPLE_LINES = 300
QUOTED = re.compile(r'(?<![^\t;,|\n ])"(?:[^"]|"")*+"')
FIRST_SEPARATOR = re.compile(r"[\t;|]|(?<!\d),|,(?!\d)")
LONE_DECIMAL = re.compile(r"\s*+-?[\d. ]++,\d+ ?[^\d,;\t|]*")
HEADER_WORD = re.compile(
    r"rack|well|plate|tube|position|compound|sample|name|code|labware"
    r"|mass|weight|amount|vol|conc|mw\b",
    re.IGNORECASE,
)


def read_delimited(file: str, text: str) -> Sheet:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := SEP_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = detect_delimiter(text)
    separator = delimiter or ONE_COLUMN
    lines = _lines(text, separator)
    has_quotes, has_formulas = '"' in text, '="' in text
    # As in: A1, "1,2-diol"
    spaced = has_quotes and f'{separator} "' in text and f'{separator}"' not in text
    del text  # a large file is not to be held three times over
    if has_quotes:
        records = list(_quoted_records(lines, separator, spaced=spaced))
        for record in records if has_formulas else ():
            record[:] = map(_without_formula, record)
    else:
        records = [line.split(separator) for line in lines]
    if (
        len(records) != len(lines)
        or max(map(len, lines), default=0) > size_limits.MAX_CELL_CHARACTERS
    ):
        _check_cell_lengths(records)
    numbers = [number for number, record in enumerate(records, 1) if any(record)]
    rows = records if len(numbers) == len(records) else [records[n - 1] for n in numbers]
    return Sheet(file, "", cast(list[list[Cell]], rows), numbers, delimiter=delimiter)


def _lines(text: str, delimiter: str) -> list[str]:
    """The lines down to the last that holds anything, once they are known to be within limits."""
    end = text.find("\n", len(text.rstrip(delimiter + "\n")))
    if end >= 0:
        text = text[:end]
    if text.count("\n") >= size_limits.MAX_ROWS:
        raise errors.too_many_rows("")
    lines = text.split("\n")
    if max(map(len, lines)) >= size_limits.MAX_COLUMNS:
        for number, line in enumerate(lines, 1):
            if line.count(delimiter) >= size_limits.MAX_COLUMNS:
                raise errors.too_many_columns("", number)
    if text.count(delimiter) + len(lines) > size_limits.MAX_CELLS:
        raise errors.too_many_cells()
    return lines


def _quoted_records(lines: list[str], delimiter: str, *, spaced: bool) -> Iterator[list[str]]:
    # A quote that is still open at the end takes in the extra line, which reveals it.
    ended = (line + "\n" for part in (lines, [""]) for line in part)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=spaced and delimiter != " ")
    number, start, width_above = 1, 0, 0
    try:
        for record in reader:
            end = reader.line_num
            if end - start > 1 and (
                end > len(lines) or _swallows_rows(lines[start:end], delimiter, record, width_above)
            ):
                column = next(i for i, cell in enumerate(record, 1) if "\n" in cell)
                raise _unclosed_quote(Place(row=number, column=column))
            if len(record) > size_limits.MAX_COLUMNS:
                raise errors.too_many_columns("", number)
            if end <= len(lines):
                yield record
            number, start, width_above = number + 1, end, len(record)
    except csv.Error as fault:  # a cell beyond the csv module's own limit
        if reader.line_num - start > 1:
            raise _unclosed_quote(Place(row=number)) from fault
        raise errors.cell_too_long(Place(row=number)) from fault


def _swallows_rows(lines: list[str], delimiter: str, record: list[str], width_above: int) -> bool:
    """Whether a record of several lines is rows between two stray quotes, not a wrapped cell."""
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True))
    except csv.Error:
        return True
    width = min(len(record), width_above) if width_above > 1 else len(record)
    if width == 1:  # a title may wrap, but a cell cannot be whole rows of a table
        return sum(line.count(delimiter) > 1 for line in lines) > 1
    return sum(line.count(delimiter) >= width - 1 for line in lines) > 1


def _unclosed_quote(place: Place) -> InputError:
    message = 'A quotation mark (") opens here and is not closed, which would hide the rows below.'
    remedy = "Remove or close it in a text editor. If the file is cut off, copy it again."
    return InputError(error("unclosed-quote", place, message, remedy))


def _without_formula(cell: str) -> str:
    formula = cell.startswith("=") and TEXT_FORMULA.fullmatch(cell)
    return formula[1] if formula else cell


def _check_cell_lengths(records: list[list[str]]) -> None:
    for number, record in enumerate(records, 1):
        if max(map(len, record), default=0) > size_limits.MAX_CELL_CHARACTERS:
            column = record.index(max(record, key=len)) + 1
            raise errors.cell_too_long(Place(row=number, column=column))


def detect_delimiter(text: str) -> str:
    """The delimiter of text whose lines end in LF; "" where there is one column only."""
    sample = QUOTED.sub(_without_separators, text[:SAMPLE_CHARACTERS])
    lines = [line for line in sample.split("\n") if line.strip()][:SAMPLE_LINES]
    present = [candidate for candidate in CANDIDATES if candidate in sample]
    if not present or not lines or (present == [","] and _is_a_column_of_decimals(lines)):
        return ""
    return max(present, key=lambda d: (_header_cells(lines, d), _regular_lines(lines, d)))


def _without_separators(quoted: re.Match[str]) -> str:
    return re.sub(r"[\t;,|\n]", " ", quoted[0])


def _is_a_column_of_decimals(lines: list[str]) -> bool:
    return "," not in lines[0] and all(
        LONE_DECIMAL.fullmatch(line) for line in lines if "," in line
    )


def _header_cells(lines: list[str], delimiter: str) -> int:
    """The most cells with a header's word in any line that has a row of like width below it."""
    most = 0
    for line, below in pairwise(lines):
        if 0 < line.count(delimiter) <= 2 * below.count(delimiter):
            most = max(most, sum(1 for cell in line.split(delimiter) if HEADER_WORD.search(cell)))
    return most if most > 1 else 0


def _regular_lines(lines: list[str], delimiter: str) -> int:
    """A point for each line as wide as the one before, and one where it ends the first cell."""
    counts = [line.count(delimiter) for line in lines]
    firsts = filter(None, map(FIRST_SEPARATOR.search, lines))
    return sum(0 < a == b for a, b in pairwise(counts)) + sum(f[0] == delimiter for f in firsts)
