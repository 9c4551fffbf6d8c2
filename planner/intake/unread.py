"""Cells under no known header: whether leaving them unread could change a dose."""

from collections.abc import Callable, Sequence

from planner.intake.faults import Fault, Findings, rows_where
from planner.intake.header_row import Header
from planner.intake.headers import FALLBACK, Choices, Meaning, unit_in
from planner.intake.positions import read_well
from planner.intake.quantity import read_quantity
from planner.intake.sections import Section
from planner.intake.sheet import Cell
from planner.intake.table import has_values
from planner.intake.text import did_you_mean, filled, is_typo, key_of, quoted, text_of, words_of
from planner.intake.units import VOLUME, Unit, splits
from planner.intake.vocabulary import (
    DECOYS,
    DESTINATION_COLUMNS,
    DOUBTFUL_VOLUMES,
    NOTE_HEADERS,
    SOURCE_COLUMNS,
    WORDS,
    ColumnSpec,
    TableName,
)
from planner.problems import Place, Problem, error, warning

_CELLS_TO_SAMPLE = 200
_LAST_RANK = 1000
_QUANTITY_WORDS = ("amount", "mass", "weight", "vol", "conc", "solubility")


def check_destination_columns(
    section: Section, header: Header, unread: dict[int, str], findings: Findings
) -> None:
    for column, text in unread.items():
        if key_of(text) not in NOTE_HEADERS:
            hint = did_you_mean(_name_in(text), DESTINATION_COLUMNS)
            findings.add(
                error(
                    "unknown-column",
                    section.place(header.index, column),
                    f"{quoted(text)} is not a column of Destinations.{hint}",
                    f"Use these, or Notes for remarks: {', '.join(DESTINATION_COLUMNS)}.",
                )
            )


def check_row_lengths(
    section: Section, header: Header, data: Sequence[int], name: TableName, findings: Findings
) -> None:
    """Refuses rows whose cells have slipped sideways, as an unquoted 3,2 makes them."""
    rows, is_text_file = section.rows, bool(section.sheet.delimiter)
    strays: dict[int, int] = {}
    if name == "Destinations":
        nameless = set(range(max(len(rows[i]) for i in data))) - header.texts.keys()
        for index in data if nameless else ():
            stray = [column for column, _ in filled(rows[index]) if column in nameless]
            strays |= {index: stray[0]} if stray else {}
    width, last = len(rows[header.index]), max(header.texts)
    long_rows = [i for i in data if len(rows[i]) > last + 1] if is_text_file else []
    is_ragged = len({len(rows[i]) for i in data}) > 1 if long_rows else False
    for index in long_rows:
        row = rows[index]
        beyond = [(c, text) for c, text in filled(row[last + 1 :])]
        has_slipped = len(row) > width and (is_ragged or bool(beyond))
        split = _split_number(row, header) if section.sheet.delimiter == "," else None
        if split is not None and (has_slipped or any(text[0].isdigit() for _, text in beyond)):
            strays[index] = split + 1
        elif len(row) > width and any(text[0].isdigit() for _, text in beyond):
            strays[index] = last + 1 + beyond[0][0]
    findings.errors(
        Fault(
            "stray-cells",
            rows_where(sorted(strays)),
            lambda index: section.place(index, strays[index]),
            "This row has more cells than the header has columns, so its values may stand under "
            "the wrong headers.",
            (
                "Put quotes around a number or name that holds the separator, such as "
                '"3,2", or give the extra column a header.',
            ),
        )
    )


def _split_number(row: Sequence[Cell], header: Header) -> int | None:
    """The first quantity column whose cell and the next may be halves of one number."""
    for column, meaning in header.meanings.items():
        halves = [text_of(cell) for cell in row[column : column + 2]]
        if meaning.spec.dimensions and len(halves) == 2:
            if halves[0].isdigit() and halves[1][:1].isdigit():
                return column
    return None


def review_source_columns(
    section: Section,
    header: Header,
    unread: dict[int, str],
    cells: Callable[[int], list[Cell]],
    choices: Choices,
    findings: Findings,
) -> dict[int, Meaning]:
    """Tells of unread columns that may matter, and gives those that their cells identify."""
    taken = {m.spec.name for column, m in header.meanings.items() if has_values(cells(column))}
    taken |= choices.keys() | ({"Well"} if {"Row", "Column"} <= taken else set())
    found: dict[int, Meaning] = {}
    for column, text in unread.items():
        name, unit, place = _name_in(text), unit_in(text), section.place(header.index, column)
        if name in DECOYS or key_of(text) in DECOYS or not has_values(cells(column)):
            continue
        sample = [cell for cell in cells(column)[:_CELLS_TO_SAMPLE] if text_of(cell)]
        if "Well" not in taken and _are_wells(sample) and not _mentions(text, "elsewhere"):
            if _mentions(text, "position"):
                found[column] = Meaning(SOURCE_COLUMNS["Well"], rank=_LAST_RANK)
            else:
                findings.add(_ask(place, text, "Well", "holds what look like wells."))
        elif name in DOUBTFUL_VOLUMES and "Volume" not in taken and _has_liquid(sample, unit):
            # Oligo suppliers write "Final volume" beside the concentration that they measured.
            if name == "finalvolume" and "Concentration" in taken:
                found[column] = Meaning(SOURCE_COLUMNS["Volume"], unit, FALLBACK)
                message = f"{quoted(text)} is read as the volume that each tube holds now."
                findings.add(warning("assumed", place, message))
            else:
                doubt = "may be the liquid in the tube, or liquid still to be added."
                findings.add(_ask(place, text, "Volume", doubt))
        elif spec := _misspelt(name, unit, taken):
            doubt = f"is not a column of Sources. Did you mean {quoted(spec.name)}?"
            problem = _ask(place, text, spec.name, doubt)
            is_harmless = spec.name in ("Compound", "Barcode", "Purity")
            findings.add(warning("not-read", place, problem.message) if is_harmless else problem)
        elif "Compound" not in taken and words_of(text)[-1:] == ("id",):
            found[column] = Meaning(SOURCE_COLUMNS["Compound"], rank=_LAST_RANK)
        elif _may_be_a_quantity(name, unit, sample):
            remedy = 'If it says what the tubes hold, name it in a setting such as "Column Volume".'
            message = f"The column {quoted(text)} is not read.{did_you_mean(name, SOURCE_COLUMNS)}"
            findings.add(warning("not-read", place, message, remedy))
    return found


def _name_in(header: str) -> str:
    return next((name for name, _ in splits(header[:200])), key_of(header))


def _ask(place: Place, header: str, meaning: str, doubt: str) -> Problem:
    return error(
        "unknown-column",
        place,
        f"{quoted(header)} {doubt}",
        f'If it is the {meaning} column, rename it or add the setting "Column {meaning}" = {quoted(header)}.',
        f'If it is not, add the setting "Column {meaning}" = none.',
    )


def _mentions(header: str, kind: str) -> bool:
    return any(word in key_of(header) for word in WORDS[kind])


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
