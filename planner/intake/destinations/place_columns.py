"""The Destinations columns that say which sources go to which wells."""

import re
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device_profiles.schema import Labware
from planner.arrays import Bools, Floats, Ints, Texts, share_within
from planner.intake import size_limits
from planner.intake.cells.spellings import WORDS
from planner.intake.cells.text import did_you_mean, key_of, quoted
from planner.intake.cells.well_ranges import NEXT, read_well_range
from planner.intake.cells.wells import BLANK, UNREADABLE, Positions, read_well
from planner.intake.columns.names import LIST_LABWARE, find_labware, why_no_labware
from planner.intake.columns.reader import TableReader
from planner.intake.tables.table import distinct_texts
from planner.order import WellRole
from planner.problems import error
from planner.wording import figure

Named = dict[str, NDArray[Any]]  # columns of RequestRows, by name

RACK_FIELD = re.compile(r"\{\s*rack\s*\}", re.IGNORECASE)
NUMBER_FIELD = re.compile(r"\{\s*n\s*\}", re.IGNORECASE)
_FIELD_WORDS = ("rack", "plate", "source", "box")
_QUADRANT = re.compile(r"(q|quad|quadrant)([1-4])")
_FILLS = ("down", "across", "random")
_NO_POOL = WORDS["no"] | WORDS["none"] | {"", "0"}


def read_places(reader: TableReader, catalogue: Mapping[str, Labware]) -> Named:
    for meaning in ("Plate", "Labware", "Source rack", "Source well", "Well"):
        reader.refuse_rivals(meaning)
    for meaning in ("Compound", "Fill", "Pool"):
        reader.refuse_rivals(meaning)
    plate, source_rack = reader.texts("Plate"), reader.texts("Source rack")
    labware = _read_labware(reader, plate, catalogue)
    source = _read_wells(reader, "Source well")
    pools, pool = distinct_texts(reader.texts("Pool"))
    pools = ["" if key_of(text) in _NO_POOL else text.casefold() for text in pools]
    return {
        "plate": plate,
        "labware": labware,
        "source_rack": source_rack,
        "source_row": source["row"],
        "source_column": source["column"],
        **_read_wells(reader, "Well"),
        "compound": reader.texts("Compound"),
        "pool": np.array(pools, dtype=object)[pool],
        **_read_plate_fields(reader, plate),
    }


def read_layout(
    reader: TableReader, places: Named, role: Ints, points: Ints, copies: Floats, replicates: Floats
) -> Named:
    """Which rows fill an area, and how."""
    is_sample, is_series = role == WellRole.SAMPLE, points > 1
    well_range, has_compound = places["well_range"].copy(), places["compound"] != ""
    fill = _read_fill(reader, is_series)
    is_plain = ~(well_range.astype(bool) | has_compound | is_series | places["is_numbered"])
    means_copies = _means_copies(reader, is_plain & (fill != "random"), copies, replicates)
    copies = np.where(means_copies, replicates, copies)
    replicates = np.where(means_copies, np.nan, replicates)
    check_count(reader, "Copies", np.where(means_copies, np.nan, copies), np.inf)
    check_count(reader, "Replicates", np.where(means_copies, copies, np.nan), np.inf)
    replicates = check_count(reader, "Replicates", replicates, size_limits.MAX_REPLICATES)

    names_one = has_compound | (places["source_row"] != BLANK) | ~is_sample
    has_no_turn = (role == WellRole.KEPT) | (~is_sample & places["per_rack"])
    reader.fault(
        "bad-well",
        has_no_turn & (well_range == NEXT),
        "Well",
        'This row draws on no source, so it is not clear which wells are its "next".',
        'Name its wells, or write "rest".',
    )
    is_blank = places["row"] == BLANK
    well_range[is_blank & is_sample & (is_series | (replicates > 1) | (fill == "random"))] = NEXT
    takes_turns = places["is_numbered"] & (places["pool"] == "") & ~is_blank
    takes_turns &= places["quadrant"] < 0
    is_spread = well_range.astype(bool) | (replicates > 1) | takes_turns
    return {
        "copies": np.where(copies >= 1, copies, 1.0),
        "states_copies": copies >= 1,
        "replicates": replicates.astype(np.int64),
        "fill": fill,
        "well_range": well_range,
        "names_one": names_one,
        "is_area": (well_range == NEXT) | is_series | (is_spread & ~names_one),
        "pool": np.where(is_sample, places["pool"], ""),
    }


def check_count(reader: TableReader, meaning: str, count: Floats, most: float) -> Floats:
    """The counts, with 1 in place of a blank or a refused one."""
    is_bad = (count < 1) | (count % 1 > 0)
    reader.fault(
        "bad-value",
        is_bad,
        meaning,
        lambda row: f"{meaning} is {figure(count[row])}, and must be a whole number from 1.",
    )
    reader.fault(
        "over-limit",
        ~is_bad & (count > most),
        meaning,
        lambda row: f"{meaning} is {count[row]:,.0f}, and the limit is {most:,}.",
    )
    return np.where(~is_bad & (count <= most), count, 1.0)


def _means_copies(
    reader: TableReader, is_plain: Bools, copies: Floats, replicates: Floats
) -> Bools:
    """A row that copies a rack or picks by position has no room for replicates but more plates."""
    is_own = reader.has_own("Replicates")
    if reader.gives("Copies") and not np.array_equal(copies, replicates, equal_nan=True):
        return np.zeros(len(is_own), dtype=bool)
    if (is_plain | ~is_own).all():
        reader.used[:] = [
            replace(used, meaning="Copies") if used.meaning == "Replicates" else used
            for used in reader.used
        ]
    return is_plain & is_own


def _read_fill(reader: TableReader, is_series: Bools) -> Texts:
    texts, of_row = distinct_texts(reader.texts("Fill"))
    fill = np.array([key_of(text) for text in texts], dtype=object)[of_row]

    def describe(row: int) -> str:
        text = texts[of_row[row]]
        return f"Fill cannot be {quoted(text)}.{did_you_mean(text, _FILLS)}"

    is_bad = np.array([key_of(text) not in ("", *_FILLS) for text in texts])[of_row]
    reader.fault("bad-value", is_bad, "Fill", describe, f"Use one of: {', '.join(_FILLS)}.")
    fill[(fill == "") & is_series] = "across"
    fill[fill == ""] = "down"
    return fill


def _read_plate_fields(reader: TableReader, plate: Texts) -> Named:
    names, of_row = distinct_texts(plate)
    if reader.gives("Plate"):
        reader.fault("missing-value", plate == "", "Plate", "This row has no Plate.")
    else:
        message = "Destinations has no Plate column, or it is blank."
        remedies = (
            'Name the plates in a Plate column, such as "{rack}-assay".',
            'Or name them for every row in the setting "Destination plate".',
        )
        reader.findings.add(error("missing-column", reader.table.place, message, *remedies))
    reader.fault(
        "bad-value",
        np.array([_has_a_misspelt_field(name) for name in names])[of_row],
        "Plate",
        lambda row: f"{quoted(plate[row])} looks meant to have {{rack}}, spelt just so.",
    )
    return {
        column: np.array([bool(field.search(name)) for name in names])[of_row]
        for column, field in (("per_rack", RACK_FIELD), ("is_numbered", NUMBER_FIELD))
    }


def _has_a_misspelt_field(name: str) -> bool:
    """Such as "{rak}" or "{rack": taken as text, it would make one plate of many."""
    rest = RACK_FIELD.sub("", name).casefold()
    words = [*re.findall(r"\{\s*([a-z]+)", rest), *re.findall(r"([a-z]+)\s*\}", rest)]
    return any(
        "rack" in word or get_close_matches(word, _FIELD_WORDS, cutoff=0.7) for word in words
    )


def _read_labware(reader: TableReader, plate: Texts, catalogue: Mapping[str, Labware]) -> Texts:
    names, kind = distinct_texts(reader.own_texts("Labware"))
    if "" in names:  # another row of the plate beats the setting
        kind = share_within(distinct_texts(plate)[1], kind, names.index(""))
        if "Labware" in reader.defaults:
            names[names.index("")] = reader.defaults["Labware"].text
    if "" in names:
        message = "This plate has no Labware, and its capacity is never guessed."
        remedy = 'Give one, such as plate-96-v, in a Labware column or as "Destination labware".'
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


def _read_wells(reader: TableReader, meaning: str) -> Named:
    columns = reader.table.columns.get(meaning)
    if columns:
        reader.note_use(columns[0])
    texts, of_row = distinct_texts(reader.shown(meaning))
    wells = Positions.from_pairs([read_well(text) for text in texts])
    quadrant = np.full(len(texts), -1, dtype=np.int64)
    ranges = np.full(len(texts), None, dtype=object)
    remedy = "Write one well, such as A1, or leave the cell blank."
    if meaning == "Well":
        remedy = 'Write a well (A1), a range (A1:H2), a list (A1, C1), "next" or "rest".'
        for index, text in enumerate(texts):
            if match := _QUADRANT.fullmatch(key_of(text)):
                quadrant[index] = int(match[2]) - 1
            elif wells.row[index] == UNREADABLE:
                ranges[index] = read_well_range(text)
    header = columns[0].header if columns else meaning
    what = "a well, or a range of wells that a plate has" if meaning == "Well" else "a well"
    reader.fault(
        "bad-well",
        ((wells.row == UNREADABLE) & (quadrant < 0) & ~ranges.astype(bool))[of_row],
        meaning,
        lambda row: f"{header}: {quoted(texts[of_row[row]])} is not {what}.",
        remedy,
    )
    named = {"row": wells.row, "column": wells.column, "quadrant": quadrant, "well_range": ranges}
    return {name: values[of_row] for name, values in named.items()}
