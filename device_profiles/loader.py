"""From TOML files to a resolved Profile: read, merge, fill in, check."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import msgspec
from msgspec.structs import replace

from device_profiles.faults import Fault, ProfileError
from device_profiles.finding import ProfileFile, find, find_from, read_text
from device_profiles.opentrons_definitions import keys_from
from device_profiles.rules import broken_rules, unused_keys
from device_profiles.schema import Labware, Profile
from device_profiles.shape import Document, missing_keys, wrong_keys_and_values

FORMAT = 1
STANDARD_GRIDS = ((8, 12), (16, 24), (32, 48))
# A stamp table beside a CSV worklist is read by the same software on the same PC.
SHARED_CSV_KEYS = ("delimiter", "decimal_mark", "schema_ini")


@dataclass(frozen=True)
class Layer:
    """One file of an `extends` chain."""

    file: ProfileFile
    document: Document


def load_profile(name_or_path: str | Path, *, beside: Path | None = None) -> Profile:
    """A shipped or site profile. `beside` is the folder that a relative path starts from."""
    return _resolve(find(name_or_path, beside), [])


def profile_files(name_or_path: str | Path, *, beside: Path | None = None) -> list[Path]:
    """The site's files that make up a profile, its own first. None for a shipped profile."""
    used: list[Path] = []
    _resolve(find(name_or_path, beside), used)
    return list(dict.fromkeys(used))


def catalogue() -> dict[str, Labware]:
    """The shipped labware, by name."""
    tables = _labware_tables(_package_toml("labware.toml"), "A1")
    return msgspec.convert(tables, dict[str, Labware])


def _resolve(file: ProfileFile, used: list[Path], for_solvent: bool = False) -> Profile:
    layers = _read_chain(file)
    used += [layer.file.path for layer in layers if layer.file.path]
    document = _merge_layers(layers)
    _read_templates(document, layers, used)
    _read_definitions(document, layers, used)

    instrument = None
    if "instrument" in document.get("solvent", {}):
        if for_solvent:
            message = "a solvent instrument must add the solvent itself, not pass it on."
            raise _error(layers, [("solvent.instrument", message)])
        instrument = _solvent_instrument(document, layers, used)
    _fill_in(document, layers[0], adds_solvent="solvent" in document and instrument is None)
    if faults := missing_keys(document):
        raise _error(layers, faults)

    profile = msgspec.convert(document, Profile)
    if instrument:
        profile = _give_solvent_stages(profile, instrument)
    if faults := [*unused_keys(layers[0].document, profile), *broken_rules(profile)]:
        raise _error(layers, faults)
    return profile


def _read_chain(file: ProfileFile) -> list[Layer]:
    """The file, then what it extends, and so on."""
    layers: list[Layer] = []
    faults: list[Fault] = []
    while True:
        document = _parse(file)
        layers.append(Layer(file, document))
        faults += [(f"{file}, {key}", text) for key, text in wrong_keys_and_values(document)]
        if not isinstance(parent := document.get("extends"), str):
            break
        try:
            file = find_from(file, parent, "extends")
        except ProfileError as error:
            faults += error.faults
            break
        if any(file == layer.file for layer in layers):
            circle = " extends ".join(str(link) for link in (*(x.file for x in layers), file))
            faults.append((f"{layers[-1].file}, extends", f"goes round in a circle: {circle}."))
            break
    if faults:
        raise ProfileError(*faults)
    return layers


def _parse(file: ProfileFile) -> Document:
    try:
        document = tomllib.loads(file.text())
    except (ValueError, RecursionError) as error:
        raise ProfileError((str(file), f"is not valid TOML: {error}.")) from None
    if document.get("format", FORMAT) != FORMAT:
        message = f"is {document['format']!r}, and this rackplan reads only format = {FORMAT}."
        raise ProfileError((f"{file}, format", message))
    return document


def _merge_layers(layers: list[Layer]) -> Document:
    document = _merge(_package_toml("defaults.toml"), {"labware": _package_toml("labware.toml")})
    for layer in reversed(layers):
        if "instrument" in (layer.document.get("solvent") or {}):
            # The inherited range is that of another pipette.
            document.pop("solvent", None)
        if "columns" in layer.document.get("worklist", {}):
            # Another method reads these files, and may know nothing of the inherited columns.
            document["worklist"]["kept_tip_columns"] = []
        for name in _vendor_labware(layer.document):
            # Another product shares no key with the inherited one.
            _vendor_labware(document).pop(name, None)
        document = _merge(document, layer.document)
        for name, entry in layer.document.get("labware", {}).items():
            if entry.keys() & {"max_ul", "dead_ul"} and "figures_from" not in entry:
                document["labware"][name]["figures_from"] = f"profile {layer.file.name}"
    return {key: value for key, value in document.items() if value is not False}


def _merge(base: Document, changes: Document) -> Document:
    """Tables are merged key by key, into copies; anything else is replaced."""
    merged: Document = {}
    for key, value in (base | changes).items():
        if isinstance(value, dict):
            inherited = base.get(key)
            value = _merge(inherited if isinstance(inherited, dict) else {}, changes.get(key, {}))
        merged[key] = value
    return merged


def _read_templates(document: Document, layers: list[Layer], used: list[Path]) -> None:
    for table in ("worklist", "stamps"):
        if name := document[table].get("template"):
            file = _layer_that_sets(f"{table}.template", layers).file
            path = (file.path.parent if file.path else Path()) / name
            where = f"{file}, {table}.template"
            text = read_text(path, where)
            if not text.strip():
                raise ProfileError((where, f"{path.name} is empty."))
            document[table] |= {"template": path.name, "template_text": text}
            used.append(path)


def _vendor_labware(document: Document) -> Document:
    entries: Document = document.get("opentrons", {}).get("labware", {})
    return entries


def _read_definitions(document: Document, layers: list[Layer], used: list[Path]) -> None:
    for name, entry in _vendor_labware(document).items():
        if not entry.get("definition"):
            continue
        file = next(layer.file for layer in layers if name in _vendor_labware(layer.document))
        path = (file.path.parent if file.path else Path()) / entry["definition"]
        where = f"{file}, opentrons.labware.{name}"
        if len(entry) > 1:
            raise ProfileError((where, "a definition says it all. Leave out the other keys."))
        text = read_text(path, where)
        try:
            entry |= keys_from(text) | {"definition": path.name}
        except ValueError as error:
            raise ProfileError((where, f"{path.name} {error}")) from None
        used.append(path)


def _solvent_instrument(document: Document, layers: list[Layer], used: list[Path]) -> Profile:
    key = "solvent.instrument"
    name = document["solvent"].pop("instrument")
    file = find_from(_layer_that_sets(key, layers).file, name, key)
    instrument = _resolve(file, used, for_solvent=True)
    if instrument.solvent is None:
        raise _error(layers, [(key, f"{instrument.name} cannot add solvent either.")])
    document["solvent"] = msgspec.to_builtins(instrument.solvent) | document["solvent"]
    return instrument


def _give_solvent_stages(profile: Profile, instrument: Profile) -> Profile:
    """Racks and plates move between two instruments, each with its own names for them."""
    labware = dict(instrument.labware)
    for name, entry in profile.labware.items():
        theirs = labware.get(name)
        if theirs is None:
            labware[name] = replace(entry, vendor_name="", positions=instrument.worklist.positions)
        elif theirs.kind != "trough":
            labware[name] = replace(
                entry, vendor_name=theirs.vendor_name, positions=theirs.positions
            )
    troughs = {name: entry for name, entry in labware.items() if entry.kind == "trough"}
    return replace(
        profile,
        dummy=profile.dummy or instrument.dummy,
        labware=profile.labware | troughs,
        solvent_instrument=replace(instrument, solvent=profile.solvent, labware=labware),
    )


def _fill_in(document: Document, own: Layer, adds_solvent: bool) -> None:
    """Set what follows from other keys, and drop what this profile has no use for."""
    document.pop("extends", None)
    document["format"] = FORMAT
    document["name"] = own.document.get("name", own.file.name)
    document["description"] = own.document.get("description", "")
    deck, worklist, stamps = document["deck"], document["worklist"], document["stamps"]
    if not adds_solvent:
        deck["troughs"] = []
    if not adds_solvent or "head" not in document:
        deck["reservoirs"] = []
    if "opentrons" in document:
        worklist["writer"] = stamps["writer"] = "opentrons"
    if "head" not in document:
        stamps = document["stamps"] = {}
    elif worklist.get("writer", "csv") == "csv":
        for key in worklist.keys() & SHARED_CSV_KEYS:
            stamps.setdefault(key, worklist[key])
    labels = {*deck["racks"], *deck["plates"], *deck["reservoirs"]}
    stamps["sites"] = {k: site for k, site in stamps.get("sites", {}).items() if k in labels}
    if robot := document.get("opentrons"):
        labels.update(deck["troughs"])
        robot["slots"] = {k: slot for k, slot in robot.get("slots", {}).items() if k in labels}
    for table in (worklist, stamps):
        if table.get("writer", "csv") != "csv":
            # Tecan's formats are fixed, whatever a CSV profile further up says.
            table |= {"columns": [], "decimal_mark": ".", "volume_unit": "uL", "schema_ini": False}
            table |= {"trim_zeros": False}
    if worklist.get("writer", "csv") != "csv":
        worklist["kept_tip_columns"] = []
    document["labware"] = _labware_tables(document["labware"], worklist.get("positions", "A1"))


def _labware_tables(tables: Document, positions: str) -> Document:
    return {
        name: {
            "name": name,
            "positions": "down" if table.get("kind") == "trough" else positions,
            "fits_head": (table.get("rows"), table.get("columns")) in STANDARD_GRIDS,
            **({"rows": 1, "columns": 1} if table.get("kind") == "trough" else {}),
            **table,
        }
        for name, table in tables.items()
    }


def _error(layers: list[Layer], faults: list[Fault]) -> ProfileError:
    return ProfileError(*((f"{layers[0].file}, {key}", message) for key, message in faults))


def _layer_that_sets(dotted_key: str, layers: list[Layer]) -> Layer:
    table, key = dotted_key.split(".")
    return next(layer for layer in layers if key in (layer.document.get(table) or {}))


@cache
def _package_toml(name: str) -> Document:
    return tomllib.loads((files("device_profiles") / name).read_text(encoding="utf-8"))
