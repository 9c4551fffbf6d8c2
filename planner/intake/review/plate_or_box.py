"""A shipment with a plate column and a box column, of which each row fills its own."""

from planner.intake.cells.spellings import WORDS
from planner.intake.cells.text import key_of, quoted
from planner.intake.cells.wells import NUMBERED, read_well
from planner.intake.inputs import Cell
from planner.intake.review.state import Review, is_placeholder, sample_of
from planner.intake.tables.table import Column, mixed


def join_holders(review: Review) -> None:
    """Makes one Rack and one Well column, so that a box never gets a plate's position."""
    racks = review.columns["Rack"]
    best, *others = racks
    if not others:
        return
    void = [set(filter(is_placeholder, set(column.cells))) for column in racks]
    holder_of: dict[int, Column] = {}  # for the rows that leave the best column blank
    for row in [r for r, cell in enumerate(best.cells) if cell in void[0]] if void[0] else ():
        for other, blanks in zip(others, void[1:], strict=True):
            # A plate's barcode does not stand in for a name that is given once, above it.
            if _kinds(other) != _kinds(best) and other.cells[row] not in blanks:
                holder_of.setdefault(row, other)
    fills_down = len(holder_of) and _is_named_once(best, void[0], holder_of)
    if fills_down:
        holder_of = {}

    wells = [column for column in review.columns.get("Well", []) if _has_wells(column)]
    if len(wells) > 1 and len(set(map(_kinds, racks))) > 1:
        own = {id(rack): _own_position(rack, racks, wells) for rack in racks}
        first = own[id(best)] or wells[0]
        origin = {}
        for row, holder in holder_of.items():
            filled = [column for column in wells if not is_placeholder(column.cells[row])]
            origin[row] = own[id(holder)] or (filled[0] if len(filled) == 1 else first)
        if any(own.values()) or origin:
            _tell_of_two_places(review, best, first, [(r, own[id(r)]) for r in others], holder_of)
            review.columns["Well"] = [mixed(first, origin)]
    if holder_of:
        racks[0] = mixed(best, holder_of)


def _is_named_once(best: Column, void: set[Cell], holder_of: dict[int, Column]) -> bool:
    """Whether the blanks are those under a merged cell: the other holder goes on unchanged."""
    names = [cell for cell in best.cells if cell not in void]
    goes_on = all(
        row and other.cells[row] == other.cells[row - 1] for row, other in holder_of.items()
    )
    return goes_on and len(set(names)) == len(names)


def _kinds(column: Column) -> frozenset[str]:
    return frozenset(word for word in WORDS["rack"] if word in key_of(column.header))


def _has_wells(column: Column) -> bool:
    rows = {read_well(cell)[0] for cell in sample_of(column) if not is_placeholder(cell)}
    # Numbers are a box's own positions only where the rows of plates leave them blank.
    is_numbered = (
        NUMBERED in rows and bool(_kinds(column)) and any(map(is_placeholder, column.cells))
    )
    return is_numbered or any(row >= 0 for row in rows)


def _own_position(rack: Column, racks: list[Column], wells: list[Column]) -> Column | None:
    """The position column that names this holder, or else the one that is left for it."""
    named = [column for column in wells if _kinds(column) & _kinds(rack)]
    plain = [column for column in wells if not _kinds(column)]
    if plain and key_of(plain[0].header) == "well" and "plate" in _kinds(rack):
        return plain[0]  # beside it, "Plate position" is where the plate is kept
    if named:
        return named[0]
    is_other_named = any(_kinds(column) & _kinds(other) for column in wells for other in racks)
    return plain[0] if len(plain) == 1 and is_other_named else None


def _tell_of_two_places(
    review: Review,
    best: Column,
    position: Column,
    others: list[tuple[Column, Column | None]],
    elsewhere: dict[int, Column],
) -> None:
    """A plate kept in a box has one place there. Tubes with a place in each are in doubt."""
    for rack, own in others:
        if own is None or own is position:
            continue
        rows = enumerate(zip(best.cells, own.cells, strict=True))
        places = {
            pair for row, pair in rows if row not in elsewhere and not is_placeholder(pair[1])
        }
        if len(places) > len({name for name, _ in places}):
            review.assume(
                rack,
                f"The tubes are taken to stand at {quoted(best.header)} and "
                f"{quoted(position.header)}, though {quoted(rack.header)} and {quoted(own.header)} "
                "give them another place.",
                'Say which is right, in the settings "Column Rack" and "Column Well".',
            )
