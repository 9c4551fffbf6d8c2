"""What a rack holds, and how a newer account of its tubes is compared with it or laid over it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import msgspec
from msgspec.structs import replace

# Room for figures that were typed with fewer digits, and for a concentration given as its target.
VOLUME_TOLERANCE, VOLUME_SLACK_UL, AMOUNT_TOLERANCE = 0.001, 0.005, 0.01
_MOST_GONE = 2000  # a rack's name may be used for every shipment


class Tube(msgspec.Struct, frozen=True, array_like=True):
    """A tube or a well. It is stored by position, so a new field goes last, with a default."""

    well: str
    compound: str
    barcode: str
    volume_ul: float | None  # None, here and for the amount: not known
    amount: float | None
    unit: str  # of the amount: nmol or ng
    max_concentration: float | None = None  # these three only where an order stated them
    max_ul: float | None = None
    dead_ul: float | None = None
    gone: bool = False  # its rack has been filled anew, so nobody knows where it stands
    since: float = 0.0  # of two racks that have had its barcode, the later one has the tube

    @property
    def code(self) -> str:
        return self.barcode.lstrip("0'")  # Excel drops zeros

    def may_be(self, other: "Tube") -> bool:
        """For two accounts of one position: whether nothing shows them to be of different tubes."""
        if self.code and other.code:
            return self.code == other.code
        names = {name_key(self.compound), name_key(other.compound)}
        return len(names - {""}) <= 1

    def differs_from(self, other: "Tube") -> bool:
        if _apart(self.volume_ul, other.volume_ul, VOLUME_TOLERANCE, VOLUME_SLACK_UL):
            return True
        return self.unit == other.unit and _apart(self.amount, other.amount, AMOUNT_TOLERANCE, 0)

    def contents(self) -> str:
        amount = "an unknown amount" if self.amount is None else f"{self.amount:.6g} {self.unit}"
        if not self.volume_ul:
            return "nothing" if self.amount == 0 else f"{amount}, dry"
        return f"{amount} in {self.volume_ul:.6g} µL"


class Holding(msgspec.Struct, frozen=True):
    name: str
    labware: str
    tubes: tuple[Tube, ...]
    is_plate: bool = False  # a run filled it, and none has drawn from it as a source

    @property
    def present(self) -> list[Tube]:
        return [tube for tube in self.tubes if not tube.gone]


@dataclass(frozen=True)
class Contradiction:
    rack: str
    listed: Tube
    known_in: str  # the rack that the record has it in
    known: Tube

    def __str__(self) -> str:
        name = ", ".join(filter(None, [f"{self.rack} {self.listed.well}", self.listed.compound]))
        return f"{name}: listed with {self.listed.contents()}, but holds {self.known.contents()}"


def name_key(name: str) -> str:
    return name.lstrip("'").casefold()  # a CSV of ours may have put the apostrophe there


def contradictions(listed: Iterable[Holding], known: Iterable[Holding]) -> Iterator[Contradiction]:
    """Each listed tube that is known, by its barcode or its place, to hold something else."""
    known = list(known)
    by_code = newest_by_barcode(known)
    by_name = {holding.name: holding for holding in known}
    for holding in listed:
        before = by_name[holding.name].tubes if holding.name in by_name else ()
        by_well = {tube.well: tube for tube in reversed(before)}  # those that are gone come last
        for tube in holding.tubes:
            found = by_code.get(tube.code)
            if found is None and tube.well in by_well and tube.may_be(by_well[tube.well]):
                found = holding.name, by_well[tube.well]
            if found and tube.differs_from(found[1]):
                yield Contradiction(holding.name, tube, *found)


def newest_by_barcode(known: Iterable[Holding]) -> dict[str, tuple[str, Tube]]:
    found: dict[str, tuple[str, Tube]] = {}
    for holding in known:
        for tube in holding.tubes:
            if (code := tube.code) and (code not in found or found[code][1].since < tube.since):
                found[code] = holding.name, tube
    return found


def where_they_stand(known: list[Holding]) -> list[Holding]:
    """Each rack with only the tubes that it still has, down the columns.

    An area is filled in the order of Sources, which must not depend on the tube last used.
    """
    newest = newest_by_barcode(known)

    def standing(holding: Holding) -> tuple[Tube, ...]:
        tubes = (t for t in holding.present if not t.code or newest[t.code][0] == holding.name)
        return tuple(sorted(tubes, key=lambda tube: _down_the_columns(tube.well)))

    return [replace(holding, tubes=standing(holding)) for holding in known]


@cache
def _down_the_columns(well: str) -> tuple[int, int, str]:
    row = well.rstrip("0123456789")
    return int(well[len(row) :] or 0), len(row), row


def laid_over(old: Holding, new: Holding, *, whole: bool) -> Holding:
    """The tubes that `new` leaves out stay, unless it is `whole` or shows the rack refilled."""
    now = {tube.well: tube for tube in new.tubes}
    codes = {tube.code for tube in new.tubes} - {""}
    refilled = old.labware != new.labware or any(
        tube.well in now and not tube.may_be(now[tube.well]) for tube in old.present
    )
    stay, gone = [], []
    for tube in old.tubes:
        there = now.get(tube.well)
        if tube.code in codes or (there and not tube.code):
            continue
        if there and not tube.gone and tube.may_be(there):  # the order only left its barcode out
            now[tube.well] = replace(there, barcode=tube.barcode)
        elif not (whole or refilled or tube.gone):
            stay.append(tube)
        elif tube.code or not whole:
            gone.append(replace(tube, gone=True))
    return replace(new, tubes=(*now.values(), *stay, *gone[:_MOST_GONE]))


def _apart(one: float | None, other: float | None, tolerance: float, slack: float) -> bool:
    if one is None or other is None:
        return False
    return abs(one - other) > tolerance * max(one, other) + slack
