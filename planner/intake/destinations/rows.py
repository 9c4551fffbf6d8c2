"""The rows of the Destinations table, read and checked one by one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Columns, Floats, Ints, Texts, share_within
from planner.intake.cells.text import key_of, quoted, text_of
from planner.intake.cells.units import MASS, MASS_CONCENTRATION
from planner.intake.cells.wells import BLANK, UNREADABLE, Positions
from planner.intake.columns.names import LIST_LABWARE, find_labware, why_no_labware
from planner.intake.columns.reader import TableReader
from planner.intake.row_problems import Fault, Message, rows_where
from planner.intake.tables.table import distinct_texts, wells_in
from planner.problems import Place, error
from planner.wording import figure

RACK_FIELD = re.compile(r"\{\s*rack\s*\}", re.IGNORECASE)
_FIELD_WORDS = ("rack", "plate", "source", "box")
_QUADRANT = re.compile(r"(q|quad|quadrant)([1-4])")


@dataclass(frozen=True)
class RequestRows(Columns):
    table: Ints
    table_row: Ints
    sheet_row: Ints
    is_sound: Bools
    plate: Texts
    labware: Texts  # its name in the catalogue
    copies: Floats  # not yet known to fit an integer
    source_rack: Texts
    source_row: Ints  # these four as in planner.intake.cells.wells
    source_column: Ints
    row: Ints
    column: Ints
    quadrant: Ints  # 0 to 3, or -1. "Q1" is also a well, and then `row` and `column` have it
    amount: Floats
    amount_is_by_mass: Bools
    is_contents: Bools
    concentration: Floats
    concentration_is_by_mass: Bools
    final_ul: Floats
    dry_down: Bools
    initial_ul: Floats
    initial_amount: Floats
    initial_is_by_mass: Bools
    max_ul: Floats
    min_ul: Floats


class DestinationRows:
    """Every Destinations row of an order, and the cells that it came from."""

    def __init__(self, readers: Sequence[TableReader], catalogue: Mapping[str, Labware]) -> None:
        self.readers, self.catalogue = readers, catalogue
        parts = [_read_rows(reader, index, catalogue) for index, reader in enumerate(readers)]
        self.rows = RequestRows(
            *(
                np.concatenate([getattr(part, f.name) for part in parts] or [_nothing(f.type)])
                for f in fields(RequestRows)
            )
        )

    @property
    def asks_for_moles(self) -> bool:
        rows = self.rows
        amounts = (rows.amount > 0) & ~rows.amount_is_by_mass
        return bool((amounts | ((rows.concentration > 0) & ~rows.concentration_is_by_mass)).any())

    @property
    def asks_for_mass(self) -> bool:
        return bool((self.rows.amount_is_by_mass | self.rows.concentration_is_by_mass).any())

    def locate(self, index: int, meaning: str = "") -> Place:
        table = self.readers[int(self.rows.table[index])].table
        return table.locate(int(self.rows.table_row[index]), meaning)

    def text(self, index: int, meaning: str) -> str:
        columns = self.readers[int(self.rows.table[index])].table.columns.get(meaning)
        return columns[0].text(int(self.rows.table_row[index])) if columns else ""

    def fault(
        self, code: str, rows: Bools | Ints, meaning: str, message: Message, *remedies: str
    ) -> Fault:
        return Fault(
            code,
            rows_where(rows),
            lambda index: self.locate(index, meaning),
            message,
            remedies,
            lambda index: self.text(index, meaning),
        )


def _nothing(annotation: object) -> Ints:
    types: dict[object, type] = {Ints: np.int64, Floats: np.float64, Bools: bool, Texts: object}
    return np.empty(0, dtype=types[annotation])


def _read_rows(reader: TableReader, index: int, catalogue: Mapping[str, Labware]) -> RequestRows:
    table = reader.table
    errors_before = reader.findings.error_count
    for meaning in ("Plate", "Labware", "Source rack", "Source well", "Well"):
        reader.refuse_rivals(meaning)
    plate, source_rack = reader.texts("Plate"), reader.texts("Source rack")
    labware = _read_labware(reader, plate, catalogue)
    source, _ = _read_wells(reader, "Source well")
    well, quadrant = _read_wells(reader, "Well")

    copies, amount = reader.measures("Copies").value, reader.measures("Amount")
    concentration, final = reader.measures("Final concentration"), reader.measures("Final volume")
    initial_ul, initial = reader.measures("Initial volume").value, reader.measures("Initial amount")
    max_ul, min_ul = reader.measures("Max volume").value, reader.measures("Min volume").value
    is_contents, dry_down = amount.is_a("contents"), concentration.is_a("dry") | final.is_a("dry")

    is_read = ~(amount.is_refused | concentration.is_refused | final.is_refused)
    has_concentration, has_volume = concentration.value >= 0, final.value >= 0
    reader.fault(
        "missing-value",
        is_read & ~amount.is_given & ~(has_concentration & has_volume),
        "Amount",
        "This row does not say how much to transfer.",
        'Give an Amount or "contents", or both Final volume and Final concentration.',
    )
    reader.fault(
        "conflicting-values",
        dry_down & (has_concentration | has_volume) & amount.is_given,
        "Final volume",
        "A well that is dried down gets no top-off, so it has no final volume or concentration.",
        'Clear that figure, or "dry".',
    )
    reader.fault(
        "conflicting-values",
        is_contents & has_concentration & has_volume,
        "Amount",
        "Final volume and Final concentration fix the amount, so it cannot be the contents.",
        "Clear one of the three.",
    )
    for meaning, value in (
        ("Amount", amount.value),
        ("Final concentration", concentration.value),
        ("Final volume", final.value),
        ("Max volume", max_ul),
    ):
        remedy = "Leave it blank where it does not apply, or delete a row that is not wanted."
        reader.fault("bad-value", value == 0, meaning, f"{meaning} cannot be 0.", remedy)
    reader.fault(
        "bad-value",
        (copies < 1) | (copies % 1 > 0),
        "Copies",
        lambda row: f"Copies is {figure(copies[row])}, and must be a whole number from 1.",
    )
    _check_plate_names(reader, plate)

    is_sound = ~reader.spoilt_rows() & (reader.findings.error_count == errors_before)
    reader.findings.errors(*reader.faults)
    return RequestRows(
        table=np.full(len(table), index, dtype=np.int64),
        table_row=np.arange(len(table), dtype=np.int64),
        sheet_row=np.array(table.row_numbers, dtype=np.int64),
        is_sound=is_sound,
        plate=plate,
        labware=labware,
        copies=np.where(copies >= 1, copies, 1.0),
        source_rack=source_rack,
        source_row=source.row,
        source_column=source.column,
        row=well.row,
        column=well.column,
        quadrant=quadrant,
        amount=amount.value,
        amount_is_by_mass=amount.is_a(MASS),
        is_contents=is_contents,
        concentration=concentration.value,
        concentration_is_by_mass=concentration.is_a(MASS_CONCENTRATION),
        final_ul=final.value,
        dry_down=dry_down,
        initial_ul=np.nan_to_num(initial_ul),
        initial_amount=np.nan_to_num(initial.value),
        initial_is_by_mass=initial.is_a(MASS),
        max_ul=max_ul,
        min_ul=np.nan_to_num(min_ul),
    )


def _check_plate_names(reader: TableReader, plate: Texts) -> None:
    if not reader.table.has("Plate"):
        remedy = 'Name the plates in a Plate column, such as "{rack}-assay".'
        message = "Destinations has no Plate column, or it is blank."
        reader.findings.add(error("missing-column", reader.table.place, message, remedy))
        return
    names, of_row = distinct_texts(plate)
    has_other_field = np.array([_has_a_misspelt_field(n) for n in names])
    reader.fault("missing-value", plate == "", "Plate", "This row has no Plate.")
    reader.fault(
        "bad-value",
        has_other_field[of_row],
        "Plate",
        lambda row: f"{quoted(plate[row])} looks meant to have {{rack}}, spelt just so.",
    )


def _has_a_misspelt_field(name: str) -> bool:
    """Such as "{rak}" or "{rack": taken as text, it would make one plate of many."""
    rest = RACK_FIELD.sub("", name).casefold()
    words = [*re.findall(r"\{\s*([a-z]+)", rest), *re.findall(r"([a-z]+)\s*\}", rest)]
    return any(
        "rack" in word or get_close_matches(word, _FIELD_WORDS, cutoff=0.7) for word in words
    )


def _read_labware(reader: TableReader, plate: Texts, catalogue: Mapping[str, Labware]) -> Texts:
    names, kind = distinct_texts(reader.texts("Labware"))
    if "" in names:
        kind = share_within(distinct_texts(plate)[1], kind, names.index(""))
        message = "This plate has no Labware, and its capacity is never guessed."
        remedy = "Give one in a Labware column, such as plate-96-v."
        is_blank = kind == names.index("")
        reader.fault("missing-labware", is_blank, "Labware", message, remedy, LIST_LABWARE)
    found = [find_labware(name, catalogue) for name in names]
    is_unknown = np.array([bool(name) and not own for name, own in zip(names, found, strict=True)])
    reader.fault(
        "unknown-labware",
        is_unknown[kind],
        "Labware",
        lambda row: why_no_labware(names[kind[row]], catalogue),
        LIST_LABWARE,
    )
    return np.array([own.name if own else "" for own in found], dtype=object)[kind]


def _read_wells(reader: TableReader, meaning: str) -> tuple[Positions, Ints]:
    quadrant = np.full(len(reader.table), -1, dtype=np.int64)
    if not reader.table.has(meaning):
        return Positions(np.full_like(quadrant, BLANK), np.zeros_like(quadrant)), quadrant
    column = reader.table.columns[meaning][0]
    reader.note_use(column)
    positions = wells_in(column)
    if meaning == "Well":
        cells, of_row = column.distinct
        matches = [_QUADRANT.fullmatch(key_of(text_of(cell))) for cell in cells]
        quadrant = np.array([int(m[2]) - 1 if m else -1 for m in matches], dtype=np.int64)[of_row]
    reader.fault(
        "bad-well",
        (positions.row == UNREADABLE) & (quadrant < 0),
        meaning,
        lambda row: f"{column.header}: {quoted(column.text(row))} is not a well.",
        "Write one well, such as A1, or leave the cell blank.",
    )
    return positions, quadrant
