"""Cells under no known header: whether leaving them unread could change a dose."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.intake.faults import Findings
from planner.intake.header_row import Header
from planner.intake.headers import (
    CHOSEN,
    FALLBACK,
    PLAIN,
    Choices,
    Meaning,
    meaning_of,
    name_in,
    unit_in,
)
from planner.intake.positions import read_row_letters, read_well
from planner.intake.quantity import is_numeric, read_quantity
from planner.intake.rack_column import find_rack_column
from planner.intake.sections import Section
from planner.intake.sheet import Cell
from planner.intake.table import has_values
from planner.intake.text import (
    did_you_mean,
    is_typo,
    key_of,
    mentions,
    plain,
    quoted,
    text_of,
    words_of,
)
from planner.intake.units import MASS, VOLUME, Unit
from planner.intake.vocabulary import (
    ASSAY_VOLUMES,
    DECOYS,
    DESTINATION_COLUMNS,
    DOUBTFUL_VOLUMES,
    NOTE_HEADERS,
    SALT_WEIGHTS,
    SOURCE_COLUMNS,
    TARES,
    WORDS,
    ColumnSpec,
)
from planner.problems import Place, Problem, error, warning

_CELLS_TO_SAMPLE = 200
_LAST_RANK = 1000
_NAME_AND_UNKNOWN_UNIT = re.compile(r"([^(\[,]+?)(?:\s*[(\[,].*|[\s_]\S*[^\w\s]\S*)", re.DOTALL)
_VOLUMES_TO_MOVE = ("volume", "vol", "transfervolume", "transfervol")
_RACK_AND_WELL = re.compile(r".+[\W_]([A-P]\d\d?)")
_QUANTITY_WORDS = ("amount", "mass", "weight", "vol", "conc", "corrected")


def check_destination_columns(
    section: Section, header: Header, unread: dict[int, str], findings: Findings
) -> None:
    for column, text in unread.items():
        if key_of(text) not in NOTE_HEADERS:
            hint = _destination_hint(name_in(text))
            findings.add(
                error(
                    "unknown-column",
                    section.place(header.index, column),
                    f"{quoted(text)} is not a column of Destinations.{hint}",
                    f"Use these, or Notes for remarks: {', '.join(DESTINATION_COLUMNS)}.",
                )
            )


def _destination_hint(name: str) -> str:
    """The nearest name to "Volume" is "Min volume", which nobody means by it."""
    if name in _VOLUMES_TO_MOVE:
        return (
            ' For what the well is to hold in the end, write "Final volume". The volume of a '
            'transfer cannot be ordered: it follows from its "Amount".'
        )
    return did_you_mean(name, DESTINATION_COLUMNS)


def review_source_columns(
    section: Section,
    header: Header,
    unread: dict[int, str],
    cells: Callable[[int], list[Cell]],
    choices: Choices,
    findings: Findings,
    *,
    has_rack_labels: bool,
) -> dict[int, Meaning]:
    """Tells of unread columns that may matter, and gives those that their cells identify."""
    taken = {m.spec.name for column, m in header.meanings.items() if has_values(cells(column))}
    taken |= choices.keys() | ({"Well"} if {"Row", "Column"} <= taken else set())
    found: dict[int, Meaning] = {}
    for column, text in unread.items():
        name, unit, place = name_in(text), unit_in(text), section.place(header.index, column)
        if name in SALT_WEIGHTS and _outweighs_mw(cells(column), header, cells):
            message = (
                f"{quoted(text)} is not read, since it is usually the counter-ion alone. Here it "
                "is more than the MW, so it may be the MW of the whole salt."
            )
            remedy = f'If the salt was weighed, add the setting "Column MW" = {quoted(text)}.'
            findings.add(warning("not-read", place, message, remedy))
        elif name not in DECOYS and _may_be_the_mw(text, cells(column), header, cells, taken):
            message = f"{quoted(text)} is not read, though it may be the MW of what was weighed."
            remedy = f'If it is, add the setting "Column MW" = {quoted(text)}.'
            if not _misspelt(name, unit, taken):
                findings.add(warning("not-read", place, message, remedy))
        if name in TARES and (gross := _mass_with_tube(cells(column), unit, header, cells)):
            doubt = f"is always more than {quoted(text)}, so it may include the tube."
            remedies = (
                "Give the net weight, in a column named Net weight.",
                f'If it is net already, add the setting "Column Mass" = {quoted(gross)}.',
            )
            findings.add(error("ambiguous-column", place, f"{quoted(gross)} {doubt}", *remedies))
        if name in DECOYS or key_of(text) in DECOYS or not has_values(cells(column)):
            continue
        sample = [cell for cell in cells(column)[:_CELLS_TO_SAMPLE] if text_of(cell)]
        may_place = "Well" not in taken and not mentions(text, WORDS["elsewhere"])
        if may_place and _are_wells(sample):
            if mentions(text, WORDS["position"]):
                found[column] = Meaning(SOURCE_COLUMNS["Well"], rank=_LAST_RANK)
            else:
                findings.add(_ask(place, text, "Well", "holds what look like wells."))
        elif may_place and _are_racks_and_wells(sample):
            message = f"{quoted(text)} holds what look like racks and wells in one cell."
            remedies = (
                "Split it into a Rack and a Well column.",
                'If it is something else, add the setting "Column Well" = none.',
            )
            findings.add(error("unknown-column", place, message, *remedies))
        elif may_place and "Row" not in taken and _are_rows(sample, column, header, cells):
            findings.add(_ask(place, text, "Row", "holds what look like the rows of a rack."))
        elif name in ASSAY_VOLUMES and meaning_of(text, "Sources", choices):
            message = f"{quoted(text)} is not read: in this export, it is what was measured out."
            remedy = 'Give what the tubes hold in a Volume column, or the setting "Source volume".'
            findings.add(warning("not-read", place, message, remedy))
        elif name in DOUBTFUL_VOLUMES and "Volume" not in taken and _has_liquid(sample, unit):
            # Oligo suppliers write "Final volume" beside the concentration that they measured.
            if name == "finalvolume" and "Concentration" in taken:
                found[column] = Meaning(SOURCE_COLUMNS["Volume"], unit, FALLBACK)
                message = f"{quoted(text)} is read as the volume that each tube holds now."
                findings.add(warning("assumed", place, message))
            else:
                doubt = "may be the liquid in the tube, or liquid still to be added."
                findings.add(_ask(place, text, "Volume", doubt))
        elif (spec := _with_unknown_unit(text, sample)) and spec.name not in taken:
            doubt = f"may be {spec.name}." if unit else "has no unit that rackplan knows."
            problem = _ask(place, text, spec.name, doubt)
            # Without these, a row either has another amount or is refused for having none.
            is_harmless = spec.name in ("Amount", "Mass", "MW", "Concentration", "Purity")
            findings.add(replace(problem, severity="warning") if is_harmless else problem)
        elif spec := _misspelt(name, unit, taken):
            doubt = f"is not a column of Sources. Did you mean {quoted(spec.name)}?"
            problem = _ask(place, text, spec.name, doubt)
            is_harmless = spec.name in ("Compound", "Barcode", "Purity")
            findings.add(warning("not-read", place, problem.message) if is_harmless else problem)
        elif words_of(text)[-1:] == ("id",) and _may_identify(sample, column, header, taken):
            found[column] = Meaning(SOURCE_COLUMNS["Compound"], rank=CHOSEN)
            taken.add("Compound")
        elif _may_be_a_quantity(name, unit, sample):
            remedy = 'If it says what the tubes hold, name it in a setting such as "Column Volume".'
            message = f"The column {quoted(text)} is not read."
            findings.add(warning("not-read", place, message, remedy))
    if "Rack" not in taken and not has_rack_labels:
        known = replace(header, meanings=header.meanings | found)
        found |= find_rack_column(section, known, cells, findings)
    return found


def _ask(place: Place, header: str, meaning: str, doubt: str) -> Problem:
    return error(
        "unknown-column",
        place,
        f"{quoted(header)} {doubt}",
        f'If it is {meaning}, rename it or add the setting "Column {meaning}" = {quoted(header)}.',
        f'If it is not, add the setting "Column {meaning}" = none.',
    )


def _may_identify(sample: Sequence[Cell], column: int, header: Header, taken: set[str]) -> bool:
    """A lab's own "XYZ ID" names the compound if nothing else does, or if it leads a mere Name."""
    names = {key_of(header.texts[other]) for other in header.columns_of("Compound")}
    leads = column == min(header.texts) and names == {"name"}
    return ("Compound" not in taken or leads) and len(set(sample)) > len(sample) / 2


def _may_be_the_mw(
    title: str,
    own: Sequence[Cell],
    header: Header,
    cells: Callable[[int], list[Cell]],
    taken: set[str],
) -> bool:
    if "Mass" not in taken or not mentions(title, WORDS["mw"]):
        return False
    if "MW" not in taken:
        return any(map(is_numeric, own[:_CELLS_TO_SAMPLE]))
    is_chosen = any(header.meanings[column].rank == CHOSEN for column in header.columns_of("MW"))
    return not is_chosen and _outweighs_mw(own, header, cells)


def _outweighs_mw(
    salts: Sequence[Cell], header: Header, cells: Callable[[int], list[Cell]]
) -> bool:
    for column in header.columns_of("MW")[:1]:
        for pair in zip(salts[:_CELLS_TO_SAMPLE], cells(column), strict=False):
            salt, mw = (read_quantity(cell).number for cell in pair)
            if salt and mw and salt.value > mw.value > 0:
                return True
    return False


def _with_unknown_unit(header: str, sample: Sequence[Cell]) -> ColumnSpec | None:
    """For a header such as "Volume (?L)" over numbers."""
    match = _NAME_AND_UNKNOWN_UNIT.fullmatch(plain(header[:200]))
    meaning = meaning_of(match[1], "Sources", {}) if match else None
    is_quantity = meaning and meaning.spec.dimensions and not meaning.needs_unit
    return meaning.spec if meaning and is_quantity and any(map(is_numeric, sample)) else None


def _mass_with_tube(
    tares: Sequence[Cell], unit: Unit | None, header: Header, cells: Callable[[int], list[Cell]]
) -> str:
    """The header of a plain Mass column that outweighs the empty tube in every row, or ""."""
    for column in header.columns_of("Mass")[:1]:
        meaning = header.meanings[column]
        pairs = zip(tares[:_CELLS_TO_SAMPLE], cells(column), strict=False)
        weights = [(_ng(tare, unit or meaning.unit), _ng(own, meaning.unit)) for tare, own in pairs]
        is_heavier = [own > tare for tare, own in weights if tare and own]
        if meaning.rank >= PLAIN and is_heavier and all(is_heavier):
            return header.texts[column]
    return ""


def _ng(cell: Cell, unit: Unit | None) -> float:
    quantity = read_quantity(cell)
    own = quantity.unit or unit
    is_mass = own is not None and own.dimension == MASS
    return quantity.number.value * own.size if quantity.number and own and is_mass else 0.0


def _are_racks_and_wells(sample: Sequence[Cell]) -> bool:
    """Such as "BOX7:A01". A name may end in "-A1" too, but then few share their start."""
    matches = [_RACK_AND_WELL.fullmatch(text_of(cell)[:100]) for cell in sample]
    racks = {match[0].removesuffix(match[1]) for match in matches if match}
    wells = [match[1] if match else "" for match in matches]
    return len(racks) < len(sample) and _are_wells(wells)


def _are_rows(
    sample: Sequence[Cell], column: int, header: Header, cells: Callable[[int], list[Cell]]
) -> bool:
    """Letters that, with the small numbers beside them, make a different well in each row."""
    letters = [text_of(cell) for cell in sample]
    if len(set(letters)) < 2 or not all(0 <= read_row_letters(text) < 16 for text in letters):
        return False
    for other in {column - 1, column + 1} & header.texts.keys():
        meaning = header.meanings.get(other)
        numbers = map(text_of, cells(other))
        wells = [row + number for row, number in zip(letters, numbers, strict=False)]
        if not (meaning and meaning.spec.dimensions) and _are_wells(wells):
            return True
    return False


def _are_wells(sample: Sequence[Cell]) -> bool:
    wells = [read_well(cell) for cell in sample]
    on_a_plate = [(row, column) for row, column in wells if 0 <= row < 32 and column < 48]
    # A grade or a freezer shelf is the same on many rows.
    return len(on_a_plate) >= 0.8 * len(wells) and len(set(on_a_plate)) >= min(len(wells), 8) > 0


def _has_liquid(sample: Sequence[Cell], unit: Unit | None) -> bool:
    for quantity in map(read_quantity, sample):
        own = quantity.unit or unit
        if quantity.number and quantity.number.value and own and own.dimension == VOLUME:
            return True
    return False


def _misspelt(name: str, unit: Unit | None, taken: set[str]) -> ColumnSpec | None:
    for spec in SOURCE_COLUMNS.values():
        if spec.name in taken or (unit and unit.dimension not in spec.dimensions):
            continue
        spellings = [spec.name, *spec.spellings] if spec.dimensions else [spec.name]
        if spec.name != "Column" and any(is_typo(name, key_of(s)) for s in spellings):
            return spec
    return None


def _may_be_a_quantity(name: str, unit: Unit | None, sample: Sequence[Cell]) -> bool:
    quantities = [read_quantity(cell) for cell in sample[:20]]
    units = [q.unit or unit for q in quantities if q.number and q.number.value]
    dimensions = {unit.dimension for unit in units if unit} - {"percent", "molar-mass"}
    is_named = any(word in name for word in _QUANTITY_WORDS)
    return VOLUME in dimensions or (bool(dimensions) and is_named)
