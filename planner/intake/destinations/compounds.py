"""Finds tubes by the name of their compound, or by their barcode."""

import re
from collections.abc import Callable
from functools import cached_property

from planner.intake.cells.text import did_you_mean, plain, quoted
from planner.order import Sources

_LEADING_ZEROS = re.compile(r"(?<![0-9.,])0+(?=[0-9])")

_Index = dict[str, dict[str, list[int]]]  # a key, the names that have it, and their tubes


class CompoundFinder:
    def __init__(self, sources: Sources) -> None:
        self._names: list[list[str]] = [sources.compound.tolist(), sources.barcode.tolist()]

    def find(self, name: str) -> dict[str, list[int]]:
        """The tubes under each name that fits best. More than one name leaves it in doubt."""
        fitting = self._exact.get(name) or self._loose.get(_loosely(name), {})
        # A tube's barcode may repeat its compound's name.
        widest = max(fitting.items(), key=lambda entry: len(entry[1]), default=None)
        if widest and len(fitting) > 1 and all(set(t) <= set(widest[1]) for t in fitting.values()):
            return dict([widest])
        return fitting

    def why_not(self, name: str) -> str:
        if fitting := list(self.find(name)):
            return f"{quoted(name)} may be {fitting[0]} or {fitting[1]}."
        hint = did_you_mean(name, self._exact)
        return f"No source has the compound or barcode {quoted(name)}.{hint}"

    @cached_property
    def _exact(self) -> _Index:
        return self._index(str)

    @cached_property
    def _loose(self) -> _Index:
        return self._index(_loosely)

    def _index(self, key: Callable[[str], str]) -> _Index:
        index: _Index = {}
        for kind, names in zip(("compound", "barcode"), self._names, strict=True):
            for tube, name in enumerate(names):
                if name:
                    label = f'the {kind} "{name}"'
                    index.setdefault(key(name), {}).setdefault(label, []).append(tube)
        return index


def _loosely(name: str) -> str:
    """Without case, spaces and leading zeros. Signs stay: (+)-x is not (-)-x."""
    return "".join(_LEADING_ZEROS.sub("", plain(name).casefold()).split())
