"""Cells as text, and the forms in which text is compared."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time
from difflib import SequenceMatcher, get_close_matches
from functools import lru_cache
from itertools import pairwise

from planner.intake.inputs import BadCell, Cell, ShownNumber

_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff\x00"
# Superscripts are set apart before NFKC, which would make 10³ into 103.
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'"}
    | dict.fromkeys(_INVISIBLE, "")
    | {raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
)
# "?" and U+FFFD are left inside words: "?L" is a µL that lost its µ, and must not become L.
_WORD = re.compile(r"%|[^\s_\-,.;:/\\()\[\]{}<>*^·⋅'\"|=#%]+")
_WORD_START = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z][A-Za-z])")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)|Err:\d{3}")
_LONGEST_QUOTE = 60


def text_of(cell: Cell) -> str:
    """What the user sees in a cell, trimmed."""
    if isinstance(cell, str):
        text = cell.strip()
        if not text.isascii() or "\x00" in text:
            text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
        # ="007" is how exports keep Excel from dropping zeros.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    if isinstance(cell, ShownNumber):
        return cell.shown
    if isinstance(cell, BadCell):
        return cell.cause
    if isinstance(cell, datetime) and cell.time() == time():
        return date.isoformat(cell)
    return str(cell)


def filled(row: Iterable[Cell]) -> list[tuple[int, str]]:
    """The index and text of each cell that holds anything."""
    texts = ((index, text_of(cell)) for index, cell in enumerate(row) if cell not in (None, ""))
    return [(index, text) for index, text in texts if text]


def why_bad(cell: Cell) -> str:
    """Completes "the cell holds ..." for an error value, also one saved as text; else ""."""
    if isinstance(cell, BadCell):
        return cell.cause
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell.strip()):
        return f"the error {cell.strip()}"
    return ""


def plain(text: str) -> str:
    """Text with full-width forms, odd spaces and dashes made ordinary."""
    if text.isascii():
        return text
    text = text.replace("Âµ", "µ").replace("Î¼", "µ")  # UTF-8 that was once read as cp1252
    return unicodedata.normalize("NFKC", text.translate(_PLAIN)).translate(_PLAIN)


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(plain(text).casefold().replace("μ", "u")))


def key_of(text: str) -> str:
    """Text without case, spaces or punctuation."""
    return "".join(words_of(text))


def mentions(text: str, keys: Iterable[str]) -> bool:
    key = key_of(text)
    return any(word in key for word in keys)


@lru_cache(maxsize=4096)
def split_words(text: str) -> tuple[str, ...]:
    """As `words_of`, but PlateID is two words. A unit such as uL or mM stays whole."""
    return words_of(_WORD_START.sub(" ", text).replace("? ", " ").removesuffix("?"))


def has_word(text: str, words: Iterable[str]) -> bool:
    """Whether one of these keys is a word of the text, or two in a row. A plural counts."""
    own = split_words(text)
    keys = {*own, *words_of(text), *map("".join, pairwise(own))}
    return not (keys | {key.removesuffix("s") for key in keys}).isdisjoint(words)


def quoted(text: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in text[: _LONGEST_QUOTE + 1])
    return f'"{text[:_LONGEST_QUOTE]}..."' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def did_you_mean(text: str, names: Iterable[str]) -> str:
    """A sentence, with its leading space, that names the nearest of `names`; or ""."""
    by_key = {key_of(name): name for name in names}
    close = get_close_matches(key_of(text[:100]), by_key, n=1, cutoff=0.6)
    return f" Did you mean {quoted(by_key[close[0]])}?" if close else ""


def is_typo(key: str, right: str) -> bool:
    """Whether one key is the other with a typing mistake, and not merely a similar word."""
    slips = 2 if len(right) >= 11 else 1
    if key == right or key[:1] != right[:1] or abs(len(key) - len(right)) > slips:
        return False
    if len(right) <= 4 and not (len(right) == 4 and set(key) <= set(right)):
        return False  # Rank is not Rack
    shared = sum(block.size for block in SequenceMatcher(None, key, right).get_matching_blocks())
    return max(len(key), len(right)) - shared <= slips
