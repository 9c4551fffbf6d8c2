"""Columns under no known header.

In Sources they are usual, so one is reported only if leaving it unread could change a dose, and
is read if its cells show what it is. In Destinations each is an error, unless it holds notes
or another tool wrote the table.
"""

from collections.abc import Callable
from dataclasses import replace

from planner.intake.cells.spellings import (
    ASSAY_VOLUMES,
    DECOYS,
    DESTINATION_COLUMNS,
    DOUBTFUL_VOLUMES,
    NOTE_HEADERS,
    SALT_WEIGHTS,
    SOURCE_COLUMNS,
    TARES,
    WORDS,
)
from planner.intake.cells.text import did_you_mean, key_of, mentions, quoted, text_of, words_of
from planner.intake.inputs import Cell
from planner.intake.row_problems import Findings
from planner.intake.tables.column_guesses import (
    CELLS_TO_SAMPLE,
    are_racks_and_wells,
    are_rows,
    are_wells,
    has_liquid,
    mass_with_tube,
    may_be_a_quantity,
    may_be_the_mw,
    may_identify,
    misspelt,
    outweighs_mw,
    with_unknown_unit,
)
from planner.intake.tables.header_names import (
    CHOSEN,
    FALLBACK,
    ColumnChoices,
    Meaning,
    meaning_of,
    name_in,
    unit_in,
)
from planner.intake.tables.header_row import Header
from planner.intake.tables.rack_column import find_rack_column
from planner.intake.tables.sections import Section
from planner.intake.tables.table import has_values
from planner.problems import Place, Problem, error, warning

_LAST_RANK = 1000
_VOLUMES_TO_MOVE = ("volume", "vol", "transfervol")


def review_source_columns(
    section: Section,
    header: Header,
    unread: dict[int, str],
    cells: Callable[[int], list[Cell]],
    choices: ColumnChoices,
    findings: Findings,
    *,
    has_rack_labels: bool,
) -> dict[int, Meaning]:
    """Reports unread columns that may matter, and returns those that their cells identify."""
    taken = {m.spec.name for column, m in header.meanings.items() if has_values(cells(column))}
    taken |= choices.keys() | ({"Well"} if {"Row", "Column"} <= taken else set())
    found: dict[int, Meaning] = {}
    for column, text in unread.items():
        name, unit, place = name_in(text), unit_in(text), section.place(header.index, column)
        if name in SALT_WEIGHTS and outweighs_mw(cells(column), header, cells):
            message = (
                f"{quoted(text)} is not read, since it is usually the counter-ion alone. Here it "
                "is more than the MW, so it may be the MW of the whole salt."
            )
            remedy = f'If the salt was weighed, add the setting "Column MW" = {quoted(text)}.'
            findings.add(warning("not-read", place, message, remedy))
        elif name not in DECOYS and may_be_the_mw(text, cells(column), header, cells, taken):
            message = f"{quoted(text)} is not read, though it may be the MW of what was weighed."
            remedy = f'If it is, add the setting "Column MW" = {quoted(text)}.'
            if not misspelt(name, unit, taken):
                findings.add(warning("not-read", place, message, remedy))
        if name in TARES and (gross := mass_with_tube(cells(column), unit, header, cells)):
            doubt = f"is always more than {quoted(text)}, so it may include the tube."
            remedies = (
                "Give the net weight, in a column named Net weight.",
                f'If it is net already, add the setting "Column Mass" = {quoted(gross)}.',
            )
            findings.add(error("ambiguous-column", place, f"{quoted(gross)} {doubt}", *remedies))
        if name in DECOYS or key_of(text) in DECOYS or not has_values(cells(column)):
            continue
        sample = [cell for cell in cells(column)[:CELLS_TO_SAMPLE] if text_of(cell)]
        may_place = "Well" not in taken and not mentions(text, WORDS["elsewhere"])
        if may_place and are_wells(sample):
            if mentions(text, WORDS["position"]):
                found[column] = Meaning(SOURCE_COLUMNS["Well"], rank=_LAST_RANK)
            else:
                findings.add(_ask(place, text, "Well", "holds what look like wells."))
        elif may_place and are_racks_and_wells(sample):
            message = f"{quoted(text)} holds what look like racks and wells in one cell."
            remedies = (
                "Split it into a Rack and a Well column.",
                'If it is something else, add the setting "Column Well" = none.',
            )
            findings.add(error("unknown-column", place, message, *remedies))
        elif may_place and "Row" not in taken and are_rows(sample, column, header, cells):
            findings.add(_ask(place, text, "Row", "holds what look like the rows of a rack."))
        elif name in ASSAY_VOLUMES and meaning_of(text, "Sources", choices):
            message = f"{quoted(text)} is not read: in this export, it is what was measured out."
            remedy = 'Give what the tubes hold in a Volume column, or the setting "Source volume".'
            findings.add(warning("not-read", place, message, remedy))
        elif name in DOUBTFUL_VOLUMES and "Volume" not in taken and has_liquid(sample, unit):
            # Oligo suppliers write "Final volume" beside the concentration that they measured.
            if name == "finalvolume" and "Concentration" in taken:
                found[column] = Meaning(SOURCE_COLUMNS["Volume"], unit, FALLBACK)
                message = f"{quoted(text)} is read as the volume that each tube holds now."
                findings.add(warning("assumed", place, message))
            else:
                doubt = "may be the liquid in the tube, or liquid still to be added."
                findings.add(_ask(place, text, "Volume", doubt))
        elif (spec := with_unknown_unit(text, sample)) and spec.name not in taken:
            doubt = f"may be {spec.name}." if unit else "has no unit that rackplan knows."
            problem = _ask(place, text, spec.name, doubt)
            # Without these, a row either has another amount or is refused for having none.
            is_harmless = spec.name in ("Amount", "Mass", "MW", "Concentration", "Purity")
            findings.add(replace(problem, severity="warning") if is_harmless else problem)
        elif spec := misspelt(name, unit, taken):
            doubt = f"is not a column of Sources. Did you mean {quoted(spec.name)}?"
            problem = _ask(place, text, spec.name, doubt)
            is_harmless = spec.name in ("Compound", "Barcode", "Purity")
            findings.add(warning("not-read", place, problem.message) if is_harmless else problem)
        elif words_of(text)[-1:] == ("id",) and may_identify(sample, column, header, taken):
            found[column] = Meaning(SOURCE_COLUMNS["Compound"], rank=CHOSEN)
            taken.add("Compound")
        elif may_be_a_quantity(name, unit, sample):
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


def check_destination_columns(
    section: Section, header: Header, unread: dict[int, str], findings: Findings
) -> None:
    for column, text in unread.items():
        if key_of(text) not in NOTE_HEADERS:
            hint = _destination_hint(name_in(text))
            place = section.place(header.index, column)
            message = f"{quoted(text)} is not a column of Destinations"
            remedy = f"Use these, or Notes for remarks: {', '.join(DESTINATION_COLUMNS)}."
            if section.is_foreign:
                findings.add(warning("not-read", place, f"{message}, and is not read.{hint}"))
            else:
                findings.add(error("unknown-column", place, f"{message}.{hint}", remedy))


def _destination_hint(name: str) -> str:
    """A hint for the message. "Volume" has its own: the nearest name, "Min volume", misleads."""
    if name in _VOLUMES_TO_MOVE:
        return (
            ' For what the well is to hold in the end, write "Final volume". For the volume '
            'to transfer, write "Amount".'
        )
    return did_you_mean(name, DESTINATION_COLUMNS)
