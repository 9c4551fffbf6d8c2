"""The rows of the Sources tables, read but not yet placed in racks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from planner.arrays import Bools, Columns, Floats, Ints, Texts
from planner.intake.faults import Fault, Findings, Message, rows_where
from planner.intake.holdings import Holdings, read_holdings, read_purity
from planner.intake.positions import (
    BLANK,
    NUMBERED,
    Positions,
    read_row_and_column,
    read_row_letters,
    read_well,
    wells_in,
)
from planner.intake.setting_values import SettingValues
from planner.intake.table import Table
from planner.intake.table_reader import TableReader
from planner.intake.text import key_of, quoted, text_of, words_of
from planner.intake.units import MASS_CONCENTRATION
from planner.intake.vocabulary import CONTENT_COLUMNS, SPELLINGS, WORDS
from planner.problems import Place, warning

DEFAULT_RACK = "Rack1"
_DITTO_MARKS = ('"', "''", '-"-', "”", "„")
NO_NAMES = frozenset(["", "-", "--", "–", "—", *SPELLINGS["words"]["no_name"]])
_EMPTY_ENDINGS = {words_of(spelling)[-1] for spelling in SPELLINGS["words"]["empty"]}


@dataclass(frozen=True)
class Tubes(Columns):
    """One entry per row, empty positions included."""

    table: Ints
    table_row: Ints
    sheet_row: Ints
    rack: Texts
    rack_is_assumed: Bools
    row: Ints  # or a value of planner.intake.positions that is not a row
    column: Ints
    compound: Texts
    barcode: Texts
    labware: Texts
    is_tube: Bools
    is_empty: Bools  # the row says so; one that is merely blank vouches for nothing
    is_solvent: Bools  # a control with no compound: it takes up its position, and is no source
    nmol: Floats
    ng: Floats
    mw: Floats
    volume_ul: Floats
    final_concentration: Floats
    final_is_by_mass: Bools
    dry_down: Bools
    max_concentration: Floats
    max_is_by_mass: Bools
    max_ul: Floats
    dead_ul: Floats

    @property
    def has_a_place(self) -> Bools:
        return self.is_tube | self.is_empty | self.is_solvent


class Listing:
    """Every Sources row of an order, with the way back to its cells."""

    def __init__(self, readers: Sequence[TableReader], values: SettingValues) -> None:
        self.readers = readers
        self.faults: list[Fault] = []  # those for which a row can be skipped
        sheets = {reader.table.place.sheet for reader in readers}
        parts, offset = [], 0
        for index, reader in enumerate(readers):
            unnamed_rack = reader.table.place.sheet if len(sheets) > 1 else DEFAULT_RACK
            parts.append(_read_rows(reader, index, unnamed_rack, values))
            self.faults += [fault.moved(offset) for fault in reader.faults if len(fault.rows)]
            offset += len(reader.table)
        self.tubes = Tubes(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Tubes))
        )

    def locate(self, index: int, meaning: str = "") -> Place:
        reader = self.readers[int(self.tubes.table[index])]
        if meaning == "Well" and not reader.table.has("Well") and reader.table.has("Column"):
            meaning = "Column"
        return reader.locator(meaning)(int(self.tubes.table_row[index]))

    def well_text(self, index: int) -> str:
        table, row = (
            self.readers[int(self.tubes.table[index])].table,
            int(self.tubes.table_row[index]),
        )
        meanings = ["Well"] if table.has("Well") else ["Row", "Column"]
        return " ".join(table.columns[m][0].text(row) for m in meanings if table.has(m))

    def fault(
        self, code: str, rows: Bools | Ints, meaning: str, message: Message, *remedies: str
    ) -> Fault:
        indices = rows_where(rows)
        return Fault(code, indices, lambda index: self.locate(index, meaning), message, remedies)

    def update(self, **columns: Texts | Ints | Bools) -> None:
        self.tubes = replace(self.tubes, **columns)  # type: ignore[arg-type]


def _read_rows(reader: TableReader, index: int, unnamed_rack: str, values: SettingValues) -> Tubes:
    table, findings = reader.table, reader.findings
    rack, labware = reader.own_texts("Rack"), reader.texts("Labware")
    if table.has("Rack"):
        reader.refuse_rivals("Rack")
        _warn_of_finer_racks(reader, rack)
    # A row that cannot be placed cannot be skipped either: a head would not know to avoid it.
    findings.errors(*reader.faults)
    reader.faults.clear()
    positions = read_positions(reader)

    compound, barcode = reader.own_texts("Compound"), reader.own_texts("Barcode")
    named_empty = _says_empty(compound) | _says_empty(barcode)
    is_listed = _is_a_name(compound) | _is_a_name(barcode) | reader.spoilt_rows()
    if not table.has("Compound", "Barcode", *CONTENT_COLUMNS):
        is_listed[:] = True  # a bare list of wells, filled by the settings
    before = len(reader.faults)
    holdings = read_holdings(reader, values.tolerance, is_listed & ~named_empty)
    has_amount = ~np.isnan(np.fmax(holdings.nmol, holdings.ng))
    holds_some = has_amount & ~holdings.says_nothing
    is_empty = (named_empty | holdings.says_empty) & ~holds_some
    is_tube = (is_listed | ~holdings.says_nothing) & ~is_empty
    is_solvent = _is_solvent(reader, compound, is_tube & ~has_amount, holdings)
    is_tube &= ~is_solvent
    reader.fault(
        "bad-value",
        (named_empty | holdings.says_empty) & holds_some,
        "Compound",
        "This row is marked as empty, but gives an amount.",
        "Clear its quantities, or give the compound another name.",
    )
    findings.warnings(
        Fault(
            "not-read",
            rows_where(holdings.says_zero & ~(is_tube | is_empty | is_solvent | table.is_grid)),
            reader.locator("Well"),
            "This position has no name and holds 0, so it is left out.",
            ('If there is no tube, write "Empty" as its Compound.',),
        )
    )
    purity = read_purity(reader, is_tube) if values.correct_for_purity else 1.0

    final, limit = reader.measures("Final concentration"), reader.measures("Max concentration")
    max_ul, dead_ul = reader.measures("Max volume").value, reader.measures("Dead volume").value
    for meaning, value in (
        ("Final concentration", final.value),
        ("Max concentration", limit.value),
        ("Max volume", max_ul),
    ):
        remedy = "Leave it blank where it does not apply."
        reader.fault("bad-value", value == 0, meaning, f"{meaning} cannot be 0.", remedy)
    reader.faults[before:] = [fault.only(is_tube) for fault in reader.faults[before:]]
    for meaning, texts in (("Compound", compound), ("Barcode", barcode)):
        if meaning in reader.defaults:
            texts[texts == ""] = reader.defaults[meaning].text

    rack, rack_is_assumed = _name_racks(reader, rack, unnamed_rack, is_tube, findings)
    return Tubes(
        table=np.full(len(table), index, dtype=np.int64),
        table_row=np.arange(len(table), dtype=np.int64),
        sheet_row=np.array(table.row_numbers, dtype=np.int64),
        rack=rack,
        rack_is_assumed=np.full(len(table), rack_is_assumed),
        row=positions.row,
        column=positions.column,
        compound=compound,
        barcode=barcode,
        labware=labware,
        is_tube=is_tube,
        is_empty=is_empty,
        is_solvent=is_solvent,
        nmol=holdings.nmol * purity,
        ng=holdings.ng * purity,
        mw=holdings.mw,
        volume_ul=holdings.volume_ul,
        final_concentration=final.value,
        final_is_by_mass=final.is_a(MASS_CONCENTRATION),
        dry_down=final.is_a("dry"),
        max_concentration=limit.value,
        max_is_by_mass=limit.is_a(MASS_CONCENTRATION),
        max_ul=max_ul,
        dead_ul=dead_ul,
    )


def read_positions(reader: TableReader) -> Positions:
    table = reader.table
    reader.refuse_rivals("Well")
    wells = [(column, wells_in(column)) for column in table.columns.get("Well", [])]
    # "Location" may be a freezer, and "Position" a running number.
    for column, positions in wells:
        if (positions.row >= 0).any():
            reader.note_use(column)
            return positions
    if table.has("Row") and (table.has("Column") or (wells and _has_row_letters(table))):
        pair = table.columns["Row"][0], (table.columns.get("Column") or table.columns["Well"])[0]
        for column in pair:
            reader.note_use(column)
        cells = list(zip(*(map(text_of, column.cells) for column in pair), strict=True))
        known = {both: read_row_and_column(*both) for both in set(cells)}
        return Positions.of([known[both] for both in cells])
    if wells:
        column, positions = max(wells, key=lambda each: bool((each[1].row == NUMBERED).any()))
        reader.note_use(column)
        return positions
    default = read_well(reader.defaults["Well"].value) if "Well" in reader.defaults else (BLANK, 0)
    return Positions.of([default]).take(np.zeros(len(table), dtype=np.int64))


def _is_solvent(reader: TableReader, compound: Texts, lacks: Bools, holdings: Holdings) -> Bools:
    """Which of the rows that lack an amount are controls. They get their warning here."""
    is_solvent = np.zeros(len(compound), dtype=bool)
    rows = rows_where(lacks & ~holdings.states_compound)
    is_solvent[rows] = [key_of(name) in WORDS["solvent"] for name in compound[rows]]
    fault = Fault(
        "solvent-only",
        rows_where(is_solvent),
        reader.locator("Compound"),
        lambda row: (
            f"{quoted(compound[row])} is taken for a control with no compound. Nothing is drawn "
            "from it or added to it, and no plate gets a well of it."
        ),
        ("To have it transferred like the others, give it their Concentration and a Volume.",),
    )
    reader.findings.warnings(fault)
    return is_solvent


def _has_row_letters(table: Table) -> bool:
    return read_row_letters(table.columns["Row"][0].text(0)) >= 0


def _is_a_name(texts: Texts) -> Bools:
    return ~np.fromiter(map(NO_NAMES.__contains__, map(str.lower, texts)), bool, len(texts))


def _warn_of_finer_racks(reader: TableReader, racks: Texts) -> None:
    """With "Box" and "Plate" columns, the one that is read must be the one that holds wells."""
    best, *others = reader.table.columns["Rack"]
    for other in others:
        pairs = {pair for pair in zip(racks.tolist(), other.cells, strict=True) if text_of(pair[1])}
        if len(pairs) > len({rack for rack, _ in pairs}):
            message = (
                f"The racks are named by {quoted(best.header)}, though {quoted(other.header)} "
                "differs within one of them."
            )
            remedy = (
                f'If that names the racks, add the setting "Column Rack" = {quoted(other.header)}.'
            )
            reader.findings.add(warning("not-read", other.place, message, remedy))


def _says_empty(texts: Texts) -> Bools:
    listed: list[str] = texts.tolist()
    everything = "\n".join(listed).lower()
    if not any(word in everything for word in _EMPTY_ENDINGS):
        return np.zeros(len(listed), dtype=bool)
    wordy = (text for text in set(listed) if text and not text[-1].isdigit())
    words = {text for text in wordy if key_of(text) in WORDS["empty"]}
    return np.array([text in words for text in listed], dtype=bool)


def _without_dittos(names: Texts) -> Texts:
    dittos = {n for n in set(names.tolist()) if n in _DITTO_MARKS or key_of(n) in WORDS["ditto"]}
    if not dittos:
        return names
    own = [0 if name in dittos else row for row, name in enumerate(names.tolist())]
    filled: Texts = names[np.maximum.accumulate(own)]
    return filled


def _name_racks(
    reader: TableReader, names: Texts, unnamed: str, is_tube: Bools, findings: Findings
) -> tuple[Texts, bool]:
    """Each row's rack, and whether the order leaves it to rackplan."""
    names = _without_dittos(names)
    is_blank = names == ""
    if not is_blank.any():
        return names, False
    labels, default = reader.table.rack_labels, reader.defaults.get("Rack")
    if any(labels) and (not default or len(set(labels)) > 1):
        names = np.where(is_blank, np.array(labels, dtype=object), names)
    elif default:
        names[is_blank] = default.text
    elif is_blank.all():
        return np.full(len(names), unnamed, dtype=object), True
    is_blank = names == ""
    named = names[~is_blank].tolist()
    locate = reader.locator("Rack")
    # A merged cell, saved as text, names its rack once and leaves the rows under it blank.
    if is_blank.any() and not is_blank[0] and len(set(named)) == len(named):
        names = np.array(named, dtype=object)[np.cumsum(~is_blank) - 1]
        message = "Rack is blank, and is taken to be the rack named above it."
        findings.warnings(Fault("assumed", rows_where(is_blank & is_tube), locate, message))
    else:
        message, remedy = (
            "Rack is blank, though other rows have one.",
            "Name the rack in every row.",
        )
        rows = rows_where(is_blank & is_tube)
        findings.errors(Fault("missing-value", rows, locate, message, (remedy,)))
    return names, False
