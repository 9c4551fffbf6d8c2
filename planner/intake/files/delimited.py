"""CSV, TSV and other delimited text. Rows are numbered as Excel shows them."""

import csv
import re
from collections.abc import Iterator
from typing import cast

from planner.intake import limits
from planner.intake.files import refusals
from planner.intake.files.delimiter import detect_delimiter
from planner.intake.sheet import Cell, Sheet
from planner.problems import InputError, Place, error

SEP_LINE = re.compile(r'"?sep=([^\w\n"])"?[\t;, ]*(?:\n|\Z)', re.IGNORECASE)
# How exports keep Excel from dropping leading zeros.
TEXT_FORMULA = re.compile(r'="([^"]*)"')
ONE_COLUMN = "\0"  # never in decoded text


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
    if len(records) != len(lines) or max(map(len, lines), default=0) > limits.MAX_CELL_CHARACTERS:
        _check_cell_lengths(records)
    numbers = [number for number, record in enumerate(records, 1) if any(record)]
    rows = records if len(numbers) == len(records) else [records[n - 1] for n in numbers]
    return Sheet(file, "", cast(list[list[Cell]], rows), numbers, delimiter=delimiter)


def _lines(text: str, delimiter: str) -> list[str]:
    """The lines down to the last that holds anything, once they are known to be within limits."""
    end = text.find("\n", len(text.rstrip(delimiter + "\n")))
    if end >= 0:
        text = text[:end]
    if text.count("\n") >= limits.MAX_ROWS:
        raise refusals.too_many_rows("")
    lines = text.split("\n")
    if max(map(len, lines)) >= limits.MAX_COLUMNS:
        for number, line in enumerate(lines, 1):
            if line.count(delimiter) >= limits.MAX_COLUMNS:
                raise refusals.too_many_columns("", number)
    if text.count(delimiter) + len(lines) > limits.MAX_CELLS:
        raise refusals.too_many_cells()
    return lines


def _quoted_records(lines: list[str], delimiter: str, *, spaced: bool) -> Iterator[list[str]]:
    # A quote that is still open at the end takes in the extra line, and so gives itself away.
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
            if len(record) > limits.MAX_COLUMNS:
                raise refusals.too_many_columns("", number)
            if end <= len(lines):
                yield record
            number, start, width_above = number + 1, end, len(record)
    except csv.Error as fault:  # a cell beyond the csv module's own limit
        if reader.line_num - start > 1:
            raise _unclosed_quote(Place(row=number)) from fault
        raise refusals.cell_too_long(Place(row=number)) from fault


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
        if max(map(len, record), default=0) > limits.MAX_CELL_CHARACTERS:
            column = record.index(max(record, key=len)) + 1
            raise refusals.cell_too_long(Place(row=number, column=column))
