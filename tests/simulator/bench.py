"""Run folders written out by hand, so that the simulator is tested without planner or writers."""

import hashlib
import json

import msgspec

from device_profiles import load_profile
from simulator import replay_run

TUBE = {
    "rack": 0,
    "compound": "",
    "barcode": "",
    "amount": 2000.0,
    "volume_ul": 200.0,
    "max_ul": 1000.0,
    "dead_ul": 20.0,
    "max_concentration": None,
    "target": 10.0,
    "final_concentration": None,
    "dry_down": False,
}
WELL = {
    "plate": 0,
    "source": 0,
    "amount": 200.0,
    "final_concentration": None,
    "final_ul": None,
    "initial_ul": 0.0,
    "initial_amount": 0.0,
    "max_ul": 300.0,
    "min_ul": 0.0,
    "dry_down": False,
}
STAGES = {"1": "dilute", "2": "transfer", "3": "topoff"}

# The columns that every table needs, and room for more.
TABLE = """
[worklist]
columns = [
    { header = "From", field = "source_label" },
    { header = "FromWell", field = "source_well" },
    { header = "To", field = "destination_label" },
    { header = "ToWell", field = "destination_well" },
    { header = "Volume", field = "volume" },
    %s
]
"""


def table_profile(**extra_columns):
    return TABLE % "".join(
        f'{{ header = "{header}", field = "{field}" }},' for header, field in extra_columns.items()
    )


def place(well):
    return {"row": ord(well[0]) - ord("A"), "column": int(well[1:]) - 1}


def tube(well, **changes):
    """Unless changed: 2,000 nmol in 200 µL, to be used at 10 mM as it is."""
    return TUBE | {"compound": f"CPD-{well}"} | place(well) | changes


def well(name, **changes):
    """Unless changed: 200 nmol from the first tube, with no top-off."""
    return WELL | place(name) | changes


def trip(source, source_position, target, target_position, volume, liquid_class="", wash=True):
    return [
        f"A;{source};;;{source_position};;{volume};{liquid_class};;;",
        f"D;{target};;;{target_position};;{volume};{liquid_class};;;",
        *(["W;"] if wash else []),
    ]


def transfer(volume, source=1, target=1, **options):
    return trip("Source1", source, "Dest1", target, volume, "DMSO free dispense", **options)


def solvent(volume, label="Source1", position=1, **options):
    return trip("Trough1", 1, label, position, volume, "DMSO free dispense", **options)


def encoded(lines):
    return "".join(line + "\r\n" for line in lines).encode("latin-1")


def site_profile(folder, extends, toml=""):
    if not toml:
        return load_profile(extends)
    path = folder / "site.toml"
    path.write_text(f'extends = "{extends}"\n{toml}', encoding="utf-8")
    return load_profile(path)


def write_run(
    folder,
    tubes,
    wells,
    *batches,
    profile="tecan-evo",
    toml="",
    rack_labware="tubes-96-1400",
    plate_labware="plate-96-v",
    rack=None,
    lift_out=(),
    fill_ul=50_000.0,
    status="planned",
):
    """Each batch is {file name: lines}, on a deck of rack R1, plate P1 and solvent."""
    resolved = site_profile(folder, profile, toml)
    ours, theirs = resolved.deck, resolved.for_solvent.deck
    names = [rack_labware, plate_labware, theirs.trough_labware, theirs.reservoir_labware]
    deck = [
        _slot("rack", 0, ours.racks, theirs.racks, 0, 0.0, lift_out),
        _slot("plate", 0, ours.plates, theirs.plates, 1, 0.0),
    ]
    if theirs.troughs:
        deck.append(_slot("trough", -1, theirs.troughs, theirs.troughs, 2, fill_ul))
    if resolved.for_solvent.head:
        deck.append(_slot("reservoir", -1, theirs.reservoirs, theirs.reservoirs, 3, fill_ul))
    document = {
        "format": 1,
        "status": status,
        "units": {"amount": "nmol", "volume": "uL", "concentration": "mM"},
        "tolerance": 0.01,
        "solvent": "DMSO",
        "profile": msgspec.to_builtins(resolved),
        "labware": [msgspec.to_builtins(resolved.labware[name]) for name in names],
        "racks": [
            {"name": "R1", "labware": 0, "empty_wells": [], "rest_is_empty": False} | (rack or {})
        ],
        "plates": [{"name": "P1", "labware": 1}],
        "sources": {key: [entry[key] for entry in tubes] for key in tube("A1")},
        "deliveries": {key: [entry[key] for entry in wells] for key in well("A1")},
        "batches": [_batch(folder, f"b{n}", deck, files) for n, files in enumerate(batches, 1)],
    }
    (folder / "order.json").write_text(json.dumps(document), encoding="utf-8")
    return folder


def vessel(name, **changes):
    """A well of format 2. Unless changed: an empty sample well of P1."""
    shared = {key: value for key, value in WELL.items() if key not in delivery(0)}
    return shared | {"role": "sample", "dead_ul": 0.0} | place(name) | changes


def delivery(well, source=0, amount=200.0, final_concentration=None, **more):
    return {
        "well": well,
        "source": source,
        "amount": amount,
        "final_concentration": final_concentration,
    } | more


def mix(*slots):
    return {"do": "mix", "slots": slots}


def write_steps(folder, tubes, wells, deliveries, *batches, holders=None, added=False, **options):
    """A run of format 2. Each batch is a list of steps, where a worklist is (file name, lines).

    Holders 0, 1 and 2 are R1, P1 and P2. `holders` says, for each batch, which are in the rack's
    place and in the plate's: R1 and P1 unless given. `added` is about P2.
    """
    files = [dict(step for step in steps if isinstance(step, tuple)) for steps in batches]
    path = write_run(folder, tubes, [], *files, **options) / "order.json"
    document = json.loads(path.read_bytes())
    document["format"] = 2
    document["plates"].append({"name": "P2", "labware": 1})
    document["plates"][1]["added"] = added
    document["sources"] = _columns(tubes, tube("A1"))
    document["wells"] = _columns(wells, vessel("A1"))
    document["deliveries"] = _columns(deliveries, delivery(0))
    for number, (batch, steps) in enumerate(zip(document["batches"], batches, strict=True)):
        runs = iter(batch.pop("files"))
        batch["steps"] = [s if isinstance(s, dict) else {"do": "run"} | next(runs) for s in steps]
        for slot in batch["deck"]:
            del slot["index"], slot["lift_out"]
            slot["holder"] = -1
        for slot, holder in zip(
            batch["deck"], holders[number] if holders else (0, 1), strict=False
        ):
            slot.update(holder=holder, labware=min(holder, 1))
    path.write_text(json.dumps(document), encoding="utf-8")
    return folder


def _columns(entries, required):
    """An optional column is written if any entry has it: false or null for the others."""
    given = {key: value for entry in (required, *entries) for key, value in entry.items()}
    return {
        key: [entry.get(key, False if isinstance(value, bool) else None) for entry in entries]
        for key, value in given.items()
    }


def _slot(role, index, labels, solvent_labels, labware, fill_ul, lift_out=()):
    return {
        "role": role,
        "index": index,
        "label": labels[0],
        "solvent_label": solvent_labels[0],
        "labware": labware,
        "fill_ul": fill_ul,
        "lift_out": [list(place(name).values()) for name in lift_out],
    }


def _batch(folder, name, deck, files):
    (folder / "worklists" / name).mkdir(parents=True, exist_ok=True)
    entries = []
    for file_name, lines in files.items():
        path, content = f"worklists/{name}/{file_name}", encoded(lines)
        (folder / path).write_bytes(content)
        entries.append(
            {
                "path": path,
                "stage": STAGES[file_name[0]],
                "by_head": "stamp" in file_name or "head" in file_name,
                "sha256": hashlib.sha256(content).hexdigest(),
            }
        )
    return {"name": name, "deck": deck, "files": entries, "side_files": {}}


def replay(folder, *arguments, **options):
    return replay_run(write_run(folder, *arguments, **options))


def found(findings):
    """Each fault as (code, place), with the place cut down to the file's name."""
    return [(fault.code, fault.where.rpartition("/")[2]) for fault in findings.faults]


def codes(findings):
    return {fault.code for fault in findings.faults}


def holdings(result):
    """{"R1 A1": (volume in µL, amount)}"""
    table = result.inventory
    rows = zip(
        table["rack_or_plate"], table["well"], table["volume_ul"], table["amount"], strict=True
    )
    return {f"{name} {position}": (volume, amount) for name, position, volume, amount in rows}
