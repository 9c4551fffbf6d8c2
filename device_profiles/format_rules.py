"""What each file format needs of a profile. Each rule yields (key, message)."""

import re
from collections.abc import Iterator

from device_profiles.faults import Fault
from device_profiles.schema import FileLayout, Pipette, Profile, Stamps, Worklist, every_text

TECAN_FIELD_LENGTH = 32
CSV_FIELD_LENGTH = 255
DILUENT_FIELDS = frozenset({"diluent_volume", "diluent_label", "diluent_class"})
CHANNEL_FIELDS = DILUENT_FIELDS | {"group", "channel", "compound", "tube_barcode"}
HEAD_FIELDS = frozenset({"tips"})
TIP_CHANGE = re.compile(r"W[1-4]?;")
UNWRITABLE = re.compile(r"[^\x20-\x7e\xa1-\xff]")


def format_faults(profile: Profile) -> Iterator[Fault]:
    deck, worklist, stamps = profile.deck, profile.worklist, profile.stamps
    faults = list(_texts(profile, worklist, "channels", profile.channels, deck.troughs))
    if worklist.writer == "gwl":
        faults += _gwl(worklist)
    else:
        faults += _csv("worklist", worklist.naming_tips(), HEAD_FIELDS)
        faults += _labware_is_named("worklist", worklist, profile, deck.troughs)
        faults += _diluent(profile)
    if profile.head:
        faults += _texts(profile, stamps, "head", profile.head, deck.reservoirs)
        if stamps.writer == "mca":
            faults += _mca(profile)
        else:
            faults += _csv("stamps", stamps, CHANNEL_FIELDS)
            faults += _labware_is_named("stamps", stamps, profile, deck.reservoirs)
            if profile.head.partial_tips and "tips" not in stamps.fields:
                faults.append(("stamps.columns", "partial_tips needs a column with field 'tips'."))
    # A label that neither kind of file can hold is one fault.
    yield from dict.fromkeys(faults)


def _texts(
    profile: Profile,
    layout: Worklist | Stamps,
    pipette_key: str,
    pipette: Pipette,
    solvent_labels: tuple[str, ...],
) -> Iterator[Fault]:
    """The profile's own words go into worklists as they are."""
    texts = [("deck", x) for x in (*profile.deck.racks, *profile.deck.plates, *solvent_labels)]
    for band in pipette.bands:
        words = (band.tip, *every_text(band.classes(False)), *every_text(band.classes(True)))
        texts += [(f"{pipette_key}.bands", word) for word in words]
    for name, labware in profile.labware.items():
        texts += [(f"labware.{name}.vendor_name", x) for x in every_text(labware.vendor_name)]
    if layout.writer == "csv":
        separator, length = str(layout.delimiter), CSV_FIELD_LENGTH
    else:
        separator, length = ";", TECAN_FIELD_LENGTH
    for key, text in texts:
        yield from _field(key, text, separator + '"', length)


def _field(key: str, text: str, forbidden: str, length: int) -> Iterator[Fault]:
    if bad := UNWRITABLE.findall(text) + [c for c in forbidden if c in text]:
        yield key, f"{text!r} holds {bad[0]!r}, which cannot be written here."
    elif len(text) > length:
        yield key, f"'{text}' has {len(text)} characters, and a field holds {length}."
    elif text != text.strip():
        yield key, f"'{text}' starts or ends with a space."


def _gwl(worklist: Worklist) -> Iterator[Fault]:
    for record in worklist.wash:
        if not TIP_CHANGE.fullmatch(record) and record not in ("WD;", "F;"):
            yield "worklist.wash", f"{record!r} is none of W; W1; W2; W3; W4; WD; F;"
    if not any(map(TIP_CHANGE.fullmatch, worklist.wash)):
        yield "worklist.wash", "must wash or replace the tip, with W; or one of W1; to W4;"


def _csv(table: str, layout: FileLayout, foreign_fields: frozenset[str]) -> Iterator[Fault]:
    if layout.delimiter == layout.decimal_mark:
        yield f"{table}.decimal_mark", 'is also the delimiter. With "," use delimiter = ";".'
    for line in layout.lines_above:
        if bad := UNWRITABLE.findall(line.replace("\t", " ")):
            yield f"{table}.lines_above", f"{line!r} holds {bad[0]!r}, which cannot be written."
    headers: set[str] = set()
    for number, column in enumerate(layout.columns, 1):
        key = f"{table}.columns[{number}]"
        for text in (column.header, column.text or ""):
            yield from _field(key, text, layout.delimiter + '"', CSV_FIELD_LENGTH)
        if not column.header or column.header.casefold() in headers:
            yield key, f"needs a header of its own, not '{column.header}'."
        headers.add(column.header.casefold())
        if (column.field is None) == (column.text is None):
            yield key, "needs either field or text."
        if column.field in foreign_fields:
            yield key, f"the field '{column.field}' is not for [{table}]."
    for field in ("source_well", "destination_well", "volume"):
        if field not in layout.fields:
            yield f"{table}.columns", f"needs a column with field '{field}'."


def _labware_is_named(
    table: str, layout: FileLayout, profile: Profile, solvent_labels: tuple[str, ...]
) -> Iterator[Fault]:
    deck = profile.deck
    candidates = {
        "source": (*deck.racks, *solvent_labels),
        "destination": (*deck.plates, *(deck.racks if solvent_labels else ())),
    }
    for side, labels in candidates.items():
        if len(labels) > 1 and not layout.fields & {f"{side}_label", f"{side}_barcode"}:
            yield (
                f"{table}.columns",
                f"needs a column with field '{side}_label' or '{side}_barcode', "
                f"since the deck has {len(labels)} places that a row's {side} could be.",
            )


def _diluent(profile: Profile) -> Iterator[Fault]:
    fields = profile.worklist.fields & DILUENT_FIELDS
    if fields and "diluent_volume" not in fields:
        yield "worklist.columns", f"'{min(fields)}' needs a column with field 'diluent_volume'."


def _mca(profile: Profile) -> Iterator[Fault]:
    deck, stamps = profile.deck, profile.stamps
    labels = (*deck.racks, *deck.plates, *deck.reservoirs)
    if missing := [label for label in labels if label not in stamps.sites]:
        yield "stamps.sites", f"needs the grid and site of {', '.join(missing)}."
    first_at: dict[tuple[int, int], str] = {}
    for label, site in stamps.sites.items():
        if (first := first_at.setdefault((site.grid, site.site), label)) != label:
            yield f"stamps.sites.{label}", f"is the same place as {first}."
    for key in ("get_tips", "drop_tips"):
        if not getattr(stamps, key):
            yield f"stamps.{key}", "is missing."
    records = [("get_tips", record) for record in stamps.get_tips]
    records += [(key, text) for key in ("load_tips", "drop_tips") if (text := getattr(stamps, key))]
    for key, record in records:
        yield from _field(f"stamps.{key}", record, "", CSV_FIELD_LENGTH)
        if not record or re.search(r"^[ADR];|Aspirate|Dispense", record):
            yield f"stamps.{key}", f"{record!r} must be one command that moves no liquid."
    if len({record for _, record in records}) < len(records):
        yield "stamps", "load_tips, drop_tips and each of get_tips must all differ."
