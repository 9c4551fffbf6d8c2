"""A site's own labware definition, as Opentrons' Labware Creator saves it."""

import msgspec

from device_profiles.schema import Labware


class _Well(msgspec.Struct, rename="camel"):
    total_liquid_volume: float


class _Parameters(msgspec.Struct, rename="camel"):
    load_name: str


class _Dimensions(msgspec.Struct, rename="camel"):
    z_dimension: float


class _Definition(msgspec.Struct):
    parameters: _Parameters
    dimensions: _Dimensions
    ordering: list[list[str]]
    wells: dict[str, _Well]


def keys_from(text: str) -> dict[str, object]:
    """The keys of its entry in opentrons.labware. Raises ValueError if it is no definition."""
    try:
        found = msgspec.json.decode(text, type=_Definition)
        compact = msgspec.json.encode(msgspec.json.decode(text)).decode()
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"is not an Opentrons labware definition: {error}.") from None
    return {
        "load_name": found.parameters.load_name,
        "height_mm": found.dimensions.z_dimension,
        "definition_text": compact,
    }


def disagreement(text: str, labware: Labware) -> str:
    """Why the definition is not one of this labware, or "". A trough is its well A1."""
    found = msgspec.json.decode(text, type=_Definition)
    rows = [chr(ord("A") + n) if n < 26 else f"A{chr(ord('A') + n - 26)}" for n in range(52)]
    grid = [[f"{row}{n + 1}" for row in rows[: labware.rows]] for n in range(labware.columns)]
    wells = [well for column in grid for well in column]
    if not found.wells.keys() >= set(wells):
        return f"lacks some of the {labware.rows} rows and {labware.columns} columns of wells."
    if labware.kind != "trough" and found.ordering != grid:
        return f"does not have {labware.rows} rows and {labware.columns} columns."
    holds_ul = min(found.wells[well].total_liquid_volume for well in wells)
    if holds_ul < labware.max_ul:
        return f"holds {holds_ul:g} µL, less than the max_ul of {labware.name}, {labware.max_ul:g}."
    return ""
