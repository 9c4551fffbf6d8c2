"""Pairs aspirations with their dispenses, for a log that lists them apart."""

from collections import defaultdict
from dataclasses import dataclass

from rackplan.logs.record import Row, Spot, unreadable

_SAME_UL = 1e-6


@dataclass
class _Drawn:
    line: int
    source: Spot
    left_ul: float
    whole_head: bool
    has_given: bool = False


class Tips:
    def __init__(self, name: str) -> None:
        self._name = name
        self._rows: list[Row] = []
        self._held: dict[object, list[_Drawn]] = defaultdict(list)

    def aspirate(
        self, tip: object, line: int, source: Spot, volume_ul: float, whole_head: bool = False
    ) -> None:
        """Where a log does not tell its tips apart, one `tip` holds several aspirations."""
        self._held[tip].append(_Drawn(line, source, volume_ul, whole_head))

    def dispense(
        self, tip: object, line: int, target: Spot, volume_ul: float, failure: str = ""
    ) -> None:
        held = self._held[tip]
        exact = (drawn for drawn in held if abs(drawn.left_ul - volume_ul) < _SAME_UL)
        drawn = next(exact, None) or next((d for d in held if d.left_ul > volume_ul), None)
        if drawn is None:
            raise unreadable(self._name, "No aspiration comes before this dispense.", line)
        drawn.left_ul -= volume_ul
        drawn.has_given = True
        if drawn.left_ul < _SAME_UL:
            held.remove(drawn)
        if target != drawn.source:  # or else it is a mix
            moved_ul = None if failure else volume_ul
            row = Row(line, drawn.source, target, volume_ul, moved_ul, failure)
            self._rows.append(row._replace(whole_head=drawn.whole_head))

    def discard(self, tip: object) -> None:
        """What is left after a dispense is an excess. A full tip is a trip that was lost."""
        self._note_undelivered([d for d in self._held.pop(tip, ()) if not d.has_given])

    def rows(self) -> tuple[Row, ...]:
        """At the end of the log."""
        self._note_undelivered([drawn for held in self._held.values() for drawn in held])
        return tuple(self._rows)

    def _note_undelivered(self, held: list[_Drawn]) -> None:
        self._rows += [
            Row(d.line, d.source, None, d.left_ul, None, whole_head=d.whole_head) for d in held
        ]
