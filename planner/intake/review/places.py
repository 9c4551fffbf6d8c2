"""The review's rules for columns that may say where the tubes stand."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from planner.intake.cells.spellings import LIKELY_RACKS, WORDS
from planner.intake.cells.text import has_word, key_of, mentions, quoted, text_of
from planner.intake.cells.wells import NUMBERED, read_row_letters, read_well
from planner.intake.inputs import Cell
from planner.intake.review.plate_or_box import join_holders
from planner.intake.review.state import Review, are_wells, is_placeholder, sample_of, to_ignore
from planner.intake.tables.header_names import CHOSEN
from planner.intake.tables.table import Column

_RACK_AND_WELL = re.compile(r".+[\W_]([A-P]\d\d?)")
_TUBES_A_RACK = 1.5  # least average; names that repeat less often belong to tubes, not racks
_ONE_RACK = 'If all tubes stand in one rack, add the setting "Column Rack" = none.'


def wells(review: Review, column: Column) -> None:
    if "Well" in review.chosen or mentions(column.header, WORDS["elsewhere"]):
        return
    known = review.columns.get("Well", [])
    is_open = not review.is_settled("Well") or (known and all(map(is_placeholder, known[0].cells)))
    is_position = mentions(column.header, WORDS["position"])
    # Beside a plate and a box, each may have a position column of its own.
    is_second = len(review.columns.get("Rack", [])) > 1 and has_word(column.header, WORDS["rack"])
    if not (is_open or (is_position and is_second)):
        return
    sample = [cell for cell in sample_of(column) if not is_placeholder(cell)]
    if are_wells(sample) and is_position:
        review.read(column, "Well")
    elif not is_open:
        return
    elif are_wells(sample):
        review.ask(column, "Well", "holds what look like wells.")
    elif _are_racks_and_wells(sample):
        review.refuse(
            column,
            "unknown-column",
            f"{quoted(column.header)} holds what look like racks and wells in one cell.",
            "Split it into a Rack and a Well column.",
            'If it is something else, add the setting "Column Well" = none.',
        )
    elif not review.is_settled("Row") and _are_rows(review, column, sample):
        review.ask(column, "Row", "holds what look like the rows of a rack.")


def _are_racks_and_wells(sample: Sequence[Cell]) -> bool:
    """Cells such as "BOX7:A01". Compound names may end in "-A1" too, but rarely share a prefix."""
    matches = [_RACK_AND_WELL.fullmatch(text_of(cell)[:100]) for cell in sample]
    racks = {match[0].removesuffix(match[1]) for match in matches if match}
    return len(racks) < len(sample) and are_wells([match[1] if match else "" for match in matches])


def _are_rows(review: Review, column: Column, sample: Sequence[Cell]) -> bool:
    """Letters that, with the small numbers beside them, make a different well in each row."""
    letters = [text_of(cell) for cell in sample]
    if len(set(letters)) < 2 or not all(0 <= read_row_letters(text) < 16 for text in letters):
        return False
    read = [other for same in review.columns.values() for other in same]
    for other in (*review.table.unread, *read):
        if abs(_index(other) - _index(column)) == 1 and not other.spec.dimensions:
            pairs = zip(letters, map(text_of, other.cells), strict=False)
            if are_wells([row + number for row, number in pairs]):
                return True
    return False


def has_holder(review: Review) -> bool:
    return any(_surely_holds(c) or key_of(c.header) in LIKELY_RACKS for c in review.unread)


def find_racks(review: Review) -> None:
    if "Rack" in review.chosen:
        return
    if review.has("Rack"):
        join_holders(review)
        _check_one_holder_each(review)
    elif not any(review.table.rack_labels):
        _find_rack_column(review)


def _may_hold(column: Column) -> bool:
    return not (column.unit or mentions(column.header, WORDS["not_a_holder"]))


def _surely_holds(column: Column) -> bool:
    """Whether the header names a rack, plate or box that the tube stands in now."""
    is_past = has_word(column.header, WORDS["elsewhere"] | WORDS["origin"])
    return has_word(column.header, WORDS["rack"]) and _may_hold(column) and not is_past


def _likely_holds(column: Column) -> bool:
    """A "Container" may be each tube itself, or its kind, unless it has codes that repeat."""
    if key_of(column.header) not in LIKELY_RACKS:
        return False
    names = [text_of(cell) for cell in sample_of(column)]
    are_codes = all(
        _is_a_code(name) and not has_word(name, ("tube", "vial", "ml")) for name in names
    )
    return are_codes and len(names) >= _TUBES_A_RACK * len(set(names))


def _find_rack_column(review: Review) -> None:
    positions = _positions(review)
    spare = [c for name in ("Barcode", "Well") for c in review.columns.get(name, [])]
    spare = [c for c in spare if c.rank != CHOSEN and not any(c is own for own in positions)]
    likely: list[tuple[int, Column]] = []  # with how many racks each would make
    doubtful = []
    for column in sorted(filter(_may_hold, (*review.unread, *spare)), key=_index):
        is_sure, names_a_holder = _surely_holds(column), mentions(column.header, WORDS["holder"])
        if not (
            is_sure or (positions and (names_a_holder or _index(column) < _index(positions[0])))
        ):
            continue
        names = [text for text in map(text_of, column.cells) if text]
        different = {name for name in set(names) if not is_placeholder(name)}
        if len(different) < 2 or not (is_sure or all(map(_is_a_code, different))):
            continue
        if is_sure and _tells_apart(review, column):
            likely.append((len(different), column))
        elif len(names) < _TUBES_A_RACK * len(different):
            is_tubes_own = column.spec.name or mentions(column.header, WORDS["tubes_own"])
            if names_a_holder and not is_tubes_own:
                doubtful.append(column)
        elif key_of(column.header) in LIKELY_RACKS:
            likely.append((len(different), column))
        elif names_a_holder or len(list(groupby(names))) == len(different):
            doubtful.append(column)

    if likely:
        column = max(likely, key=lambda each: each[0])[1]  # the box, and not the freezer
        message = f"{quoted(column.header)} is read as the name of each tube's rack."
        review.assume(column, message, _use(column), _ONE_RACK)
        if column.spec.name:
            review.drop(column)
        review.read(column, "Rack")
        return
    for column in doubtful:
        title = quoted(column.header)
        if _surely_holds(column) and positions and "Rack" not in review.defaults:
            message = f"No column names the racks, but {title} puts the tubes in several."
            review.refuse(column, "contradicted", message, _use(column), _ONE_RACK)
        else:
            message = (
                f"All tubes are taken to stand in one rack, though {title} differs among them."
            )
            review.assume(column, message, _use(column), _ONE_RACK)


def _check_one_holder_each(review: Review) -> None:
    """With "Box" and "Plate" columns, the one that is read must be the one that holds wells."""
    best, *known = review.columns["Rack"]
    for other in (*known, *(c for c in review.unread if _surely_holds(c) or _likely_holds(c))):
        pairs = set(zip(best.cells, other.cells, strict=True))
        texts = {(text_of(a), text_of(b)) for a, b in pairs if text_of(a) and not is_placeholder(b)}
        if len(texts) == len({rack for rack, _ in texts}) or other.rank == best.rank:
            continue
        message = (
            f"The racks are named by {quoted(best.header)}, but tubes of one of them differ in "
            f"{quoted(other.header)}."
        )
        keep = f'If it does not, add the setting "Column Rack" = {quoted(best.header)}.'
        if _tells_apart(review, other) and not _tells_apart(review, best):
            message = (
                f"{quoted(other.header)} is read as the name of each tube's rack, since wells "
                f"repeat within one {quoted(best.header)}."
            )
            review.assume(other, message, _use(other))
            review.columns["Rack"] = [replace(other, spec=best.spec, unit=None)]
            return
        if not other.spec.name:
            review.assume(other, message, _use(other), to_ignore(other))
        elif best.rank < 0:  # beside "Source plate", a plain "Plate" may well be a destination
            review.assume(other, message, _use(other), keep)
        else:
            review.refuse(other, "contradicted", message, _use(other), keep)


def _positions(review: Review) -> list[Column]:
    """The columns with wells. Rows past P do not count: R1 is more likely a rack's name."""

    def has_wells(column: Column) -> bool:
        rows = (read_well(cell)[0] for cell in sample_of(column))
        return any(0 <= row < 16 or row == NUMBERED for row in rows)

    found = [c for name in ("Well", "Column") for c in review.columns.get(name, []) if has_wells(c)]
    return sorted(found, key=lambda column: column.rank)


def _tells_apart(review: Review, column: Column) -> bool:
    """Whether wells repeat in the table, and never under one name of this column."""
    positions = [*_positions(review)[:1], *review.columns.get("Row", [])[:1]]
    if not positions:
        return False
    spots = list(zip(*(own.cells for own in positions), strict=True))
    return len(set(spots)) < len(spots) == len(set(zip(column.cells, spots, strict=True)))


def _use(column: Column) -> str:
    return f'If it names their racks, add the setting "Column Rack" = {quoted(column.header)}.'


def _index(column: Column) -> int:
    return column.place.column or 0


def _is_a_code(name: str) -> bool:
    """Whether a name could be a rack's code, unlike "glass vial" or a measurement."""
    is_fraction = not name.isdigit() and name.replace(".", "", 1).replace(",", "", 1).isdigit()
    is_named = has_word(name, WORDS["rack"]) or len(key_of(name)) == 1
    return not is_fraction and (any(map(str.isdigit, name)) or is_named)
