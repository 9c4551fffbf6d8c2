"""An SD file's tags as a table: a header row, then a row for each record. Structures are unread."""

import re

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.inputs import Cell, Sheet
from planner.problems import InputError, Place, error

TITLE = "Title"  # the header for a record's first line

_END_OF_RECORD = re.compile(r"^\$\$\$\$[ \t]*(?:\n|\Z)", re.MULTILINE)
# A value ends at a blank line or, where a writer leaves that out, at the next tag.
_TAG = re.compile(r"^>[^<\n]*<([^\n]+)>[^>\n]*\n((?:(?!>[^<\n]*<)[ \t]*\S[^\n]*\n)*)", re.MULTILINE)


def read_sd_file(file: str, text: str) -> Sheet:
    *records, rest = _END_OF_RECORD.split(text.replace("\r\n", "\n").replace("\r", "\n"))
    if rest.strip("\x1a \t\n") and (records or _TAG.search(rest)):
        message = "The last record of this SD file does not end in $$$$, so the file is cut off."
        raise InputError(error("damaged-file", Place(), message, "Copy the file again."))
    if len(records) >= size_limits.MAX_ROWS:
        raise errors.too_many_rows("")
    columns: dict[tuple[str, int], int] = {}  # a tag that a record repeats gets another column
    values: list[dict[int, str]] = []
    for number, record in enumerate(records, start=2):
        values.append({})
        times: dict[str, int] = {}
        for tag, value in _TAG.findall(record):
            if len(value) > size_limits.MAX_CELL_CHARACTERS:
                raise errors.cell_too_long(Place(row=number))
            times[tag] = times.get(tag, 0) + 1
            values[-1][columns.setdefault((tag, times[tag]), len(columns))] = " ".join(
                value.split()
            )
    if not columns:
        raise errors.wrong_format("a structure file (SDF or MOL) with no data tags")
    if len(columns) >= size_limits.MAX_COLUMNS:
        raise errors.too_many_columns("", 1)
    if len(columns) * len(records) > size_limits.MAX_CELLS:
        raise errors.too_many_cells()
    rows: list[list[Cell]] = [[*(tag for tag, _ in columns), TITLE]]
    for record, own in zip(records, values, strict=True):
        title = record.partition("\n")[0].strip()[: size_limits.MAX_CELL_CHARACTERS]
        rows.append([*(own.get(column, "") for column in range(len(columns))), title])
    return Sheet(file, "", rows, list(range(1, len(rows) + 1)))
