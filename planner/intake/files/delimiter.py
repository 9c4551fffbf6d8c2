"""Which character parts the cells of a text file.

Counting characters fails on orders: titles and names hold commas, so do decimals, and the tables
differ in width. The header decides where there is one, and the shape of the rows otherwise.
"""

import re
from itertools import pairwise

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
