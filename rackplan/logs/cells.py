"""A log's text as rows of cells."""

import csv
import io

from rackplan.logs.record import unreadable

DELIMITERS = (",", ";", "\t")


def rows_of(name: str, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Each row that is not blank, with its line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as cause:
        raise unreadable(name, f"It cannot be read as a table: {cause}.") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def delimiter_of(line: str) -> str:
    return max(DELIMITERS, key=line.count)
