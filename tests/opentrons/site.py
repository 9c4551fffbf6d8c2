"""A test site, which has definitions for the catalogue's tube racks. Their geometry is invented."""

import json

PROFILES = ["opentrons-flex", "opentrons-flex-96", "opentrons-ot2"]
RACKS = {
    "tubes-96-500": (8, 12, 500),
    "tubes-96-1400": (8, 12, 1400),
    "vials-24-4000": (4, 6, 4000),
}


def definition(name, rows, columns, volume_ul, height_mm=45):
    pitch = 72 / rows
    ordering = [[f"{chr(65 + r)}{c + 1}" for r in range(rows)] for c in range(columns)]
    shape = {"depth": height_mm - 3, "z": 3, "shape": "circular", "diameter": pitch - 1.5}
    wells = {
        well: {"x": 9.9 + (c + 0.5) * pitch, "y": 78.75 - (r + 0.5) * pitch, **shape}
        | {"totalLiquidVolume": volume_ul}
        for c, column in enumerate(ordering)
        for r, well in enumerate(column)
    }
    return {
        "schemaVersion": 2,
        "version": 1,
        "namespace": "custom_beta",
        "metadata": {
            "displayName": name,
            "displayCategory": "tubeRack",
            "displayVolumeUnits": "µL",
        },
        "brand": {"brand": "Invented"},
        "parameters": {
            "format": "irregular",
            "isTiprack": False,
            "isMagneticModuleCompatible": False,
            "loadName": "test_" + name.replace("-", "_"),
        },
        "dimensions": {"xDimension": 127.8, "yDimension": 85.5, "zDimension": height_mm},
        "cornerOffsetFromSlot": {"x": 0, "y": 0, "z": 0},
        "ordering": ordering,
        "wells": wells,
        "groups": [{"metadata": {}, "wells": list(wells)}],
    }


def definition_keys(folder):
    """Writes the definitions into the folder, and gives the lines of a profile there."""
    for name, shape in RACKS.items():
        (folder / f"{name}.json").write_text(json.dumps(definition(name, *shape)), "utf-8")
    return "".join(f'opentrons.labware.{name}.definition = "{name}.json"\n' for name in RACKS)


def site_profile(folder, parent, more=""):
    path = folder / "site.toml"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(f'extends = "{parent}"\n{definition_keys(folder)}{more}', "utf-8")
    return path
