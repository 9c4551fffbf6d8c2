"""One cell as a quantity: a number with its unit, a word such as `dry`, or a cause for refusal."""

import math
import re
from dataclasses import dataclass
from datetime import date, time, timedelta

from planner.intake.numbers import NUMBER, Number, read_number
from planner.intake.sheet import Cell, ShownNumber
from planner.intake.text import key_of, plain, quoted, text_of, why_bad
from planner.intake.units import MASS_CONCENTRATION, MOLARITY, VOLUME, Unit, read_unit
from planner.intake.vocabulary import WORDS

_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_PAIR = re.compile(rf"({NUMBER}[^*×@]+?)\s*(?:[*×x@/]|\bat\b|\bof\b)\s*({NUMBER}.+)", re.IGNORECASE)
CELL_WORDS = ("dry", "contents", "empty", "not_applicable")
_WORD_OF = {key: word for word in CELL_WORDS for key in WORDS[word]}
_LONGEST_QUANTITY = 60
_SMALLEST, _LARGEST = 1e-15, 1e15


@dataclass(frozen=True, slots=True)
class Quantity:
    number: Number | None = None
    unit: Unit | None = None
    volume_ul: float = math.nan  # the second half of "10 mM * 50 uL"
    word: str = ""
    refusal: str = ""  # a sentence in which {cell} stands for what the cell holds


BLANK = Quantity()
NOT_A_NUMBER = Quantity(refusal="{cell} is not a number, or a number with its unit.")


def read_quantity(cell: Cell) -> Quantity:
    if why_bad(cell):
        return Quantity(refusal="The cell holds {cell}, not a number.")
    if isinstance(cell, date | time | timedelta):
        return Quantity(refusal="{cell} is a date or time. Excel may have made it from a number.")
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return _checked(Number(float(cell) if abs(cell) < 1e300 else math.inf), None)
    text = plain(text_of(cell)).strip()
    if not text.strip("-"):
        return BLANK
    if len(text) > _LONGEST_QUANTITY:
        return NOT_A_NUMBER
    quantity = _single(text) or _pair(text) or _word(text)
    if isinstance(cell, ShownNumber) and quantity.number:
        # A format's text has a decimal point, and may be rounded where it has an exponent.
        return _checked(
            Number(quantity.number.value if quantity.unit else cell.value), quantity.unit
        )
    return quantity


def describe_refusal(refusal: str, cell: Cell) -> str:
    return refusal.replace("{cell}", why_bad(cell) or quoted(text_of(cell)))


def is_numeric(cell: Cell) -> bool:
    """Whether a cell is a number or a quantity, sound or not, rather than a word or a phrase."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | ShownNumber) and not isinstance(cell, bool)
    text = plain(text_of(cell))
    return len(text) <= _LONGEST_QUANTITY and bool(_single(text.lstrip("<>~≈ ")) or _pair(text))


def _single(text: str) -> Quantity | None:
    match = _QUANTITY.fullmatch(text)
    if not match:
        return None
    number, unit = read_number(match[1]), read_unit(match[2])
    return None if number is None or (match[2] and not unit) else _checked(number, unit)


def _pair(text: str) -> Quantity | None:
    match = _PAIR.fullmatch(text)
    halves = [_single(half.strip()) for half in match.groups()] if match else []
    by_dimension = {half.unit.dimension: half for half in halves if half and half.unit}
    volume = by_dimension.get(VOLUME)
    strength = by_dimension.get(MOLARITY) or by_dimension.get(MASS_CONCENTRATION)
    if not (volume and volume.number and volume.unit and strength):
        return None
    if volume.number.is_ambiguous and volume.number.mark == ",":
        return None
    return Quantity(strength.number, strength.unit, volume.number.value * volume.unit.size)


def _word(text: str) -> Quantity:
    if word := _WORD_OF.get(key_of(text)):
        return Quantity(word=word)
    if text[0] in "<>≤≥~≈":
        return Quantity(refusal="{cell} is a limit or an estimate, not a number.")
    return NOT_A_NUMBER


def _checked(number: Number, unit: Unit | None) -> Quantity:
    if not math.isfinite(number.value):
        return Quantity(refusal="{cell} is not a finite number.")
    if number.value < 0:
        return Quantity(refusal="{cell} is negative.")
    if number.value and not _SMALLEST <= number.value <= _LARGEST:
        return Quantity(refusal="{cell} is too large or too small to be a real quantity.")
    return Quantity(number, unit)
