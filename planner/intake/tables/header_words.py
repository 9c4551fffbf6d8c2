"""Headers that no list spells out, understood by their words."""

import re
from dataclasses import replace

from planner.intake.cells.spellings import DECOYS, WORDS
from planner.intake.cells.text import key_of, split_words
from planner.intake.tables.header_names import FALLBACK, Meaning, meaning_of, name_in

_CONTAINERS = WORDS["rack"] | {"well", "tube", "vial", "bottle", "container"}
_PREPOSITIONS = frozenset(["in", "on", "per", "inside"])
_PREFIX_APART = re.compile(r"\b(milli|micro|nano|pico|femto) ")


def quantity_by_words(header: str, *, may_be_capacity: bool = False) -> Meaning | None:
    """Such as "Volume in each plate well (micro litres)".

    With no preposition, "Tube weight" is the tube's own, and "Tube volume" may be its capacity.
    """
    if len(header) > 100 or not DECOYS.isdisjoint((key_of(header), name_in(header))):
        return None
    words = split_words(header)
    rest = [word for word in words if word not in _CONTAINERS | _PREPOSITIONS | WORDS["idle"]]
    text = _PREFIX_APART.sub(r"\1", " ".join(rest))
    if text == " ".join(words) or meaning_of(header, "Sources", {}):
        return None
    meaning = meaning_of(text, "Sources", {})
    if not meaning or not (meaning.spec.says_contents or meaning.spec.name == "MW"):
        return None
    if not name_in(text) and meaning.spec.name != "Mass" and _PREPOSITIONS.isdisjoint(words):
        return None  # in a worksheet, "Stock (µL)" is what is to be pipetted
    if not _CONTAINERS.isdisjoint(words) and _PREPOSITIONS.isdisjoint(words):
        is_tare = meaning.spec.name == "Mass" and not name_in(text).startswith(
            ("amount", "q", "net")
        )
        if is_tare or (meaning.spec.name == "Volume" and not may_be_capacity):
            return None
    needs_unit = meaning.unit is None and meaning.spec.name != "MW"
    rank = meaning.rank if meaning.spec.name == "MW" else FALLBACK
    return replace(meaning, rank=rank, needs_unit=needs_unit)
