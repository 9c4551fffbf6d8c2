"""What a protocol loads, checked against the profile: labware, tip racks, pipettes and liquids."""

import json
from dataclasses import dataclass

from device_profiles.opentrons_hardware import API_LEVEL, PIPETTES, PipetteModel, mounted
from device_profiles.schema import Opentrons, TipRack, VendorLabware
from simulator.cycles import Context
from simulator.faults import quoted
from simulator.readers.opentrons_syntax import Name, Source, Statement, Well, not_written

_METADATA = {"protocolName", "description", "author"}


@dataclass
class LoadedLabware:
    line: int
    label: str
    names: list[str]  # those of the catalogue that are loaded in this way
    declared_ul: float = 0.0  # in all of its wells


@dataclass
class LoadedTips:
    slot: str
    rack: TipRack
    # The robot takes the first tip that is left, or the first whole columns.
    in_column: list[int]


@dataclass
class LoadedPipette:
    model: PipetteModel
    nozzles: int
    in_low_mode: bool = False


def full_rack() -> list[int]:
    return [8] * 12


class Setup:
    """Everything by its variable."""

    def __init__(self, source: Source, robot: Opentrons, context: Context) -> None:
        self._source, self._robot, self._context = source, robot, context
        self._taken = {"protocol", "protocol_api", *source.constants}
        self._places: set[str] = set()  # slots and mounts
        self._liquids: set[str] = set()
        self.labware: dict[str, LoadedLabware] = {}
        self.tips: dict[str, LoadedTips] = {}
        self.pipettes: dict[str, LoadedPipette] = {}
        self.has_trash = not robot.trash
        line, needs = source.constants.get("requirements", (1, {}))
        if needs != {"robotType": robot.robot, "apiLevel": API_LEVEL}:
            message = f"Its requirements are not the {robot.robot} at API level {API_LEVEL}."
            context.fault("wrong-deck", line, message)
        line, metadata = source.constants.get("metadata", (1, {}))
        if metadata.keys() - _METADATA or not all(isinstance(v, str) for v in metadata.values()):
            not_written(line, "This metadata", context)

    def read(self, statement: Statement) -> bool:
        """False for a statement that is not one of these."""
        variable, line = statement.assigns, statement.line
        if not variable:
            return self._declare(statement)
        if statement.on != "protocol" or variable in self._taken:
            return False
        self._taken.add(variable)
        match statement.method, *statement.arguments:
            case "load_labware", str(name), str(slot), ("label", str(label)), *more:
                entries = self._robot.labware.items()
                known = [key for key, entry in entries if _arguments(entry) == [name, *more]]
                self._load(variable, LoadedLabware(line, label, known), slot)
            case "load_labware_from_definition", Name(name), str(slot), ("label", str(label)):
                written = self._source.constants.get(name, (0, None))[1]
                known = [
                    key
                    for key, entry in self._robot.labware.items()
                    if entry.definition and _is_json_of(entry.definition_text, written)
                ]
                self._load(variable, LoadedLabware(line, label, known), slot)
            case "load_labware", str(name), str(slot):
                self._load_tips(statement, name, slot, "")
            case "load_labware", str(name), str(slot), ("adapter", str(adapter)):
                self._load_tips(statement, name, slot, adapter)
            case "load_instrument", str(name), str(mount):
                fits = mounted(self._robot).get(mount) == name and name in PIPETTES
                self._place(line, mount, fits, f"{quoted(name)} on the mount {quoted(mount)}")
                if name in PIPETTES:
                    self.pipettes[variable] = LoadedPipette(PIPETTES[name], PIPETTES[name].nozzles)
            case "define_liquid", str(), ("display_color", str()):
                self._liquids.add(variable)
            case _:
                return False
        return True

    def _declare(self, statement: Statement) -> bool:
        match statement.on, statement.method, *statement.arguments:
            case "protocol", "load_trash_bin", str(slot):
                fits = slot == self._robot.trash
                self._place(statement.line, slot, fits, f"trash bin in slot {quoted(slot)}")
                self.has_trash = True
            case on, "load_liquid", Well(""), float(volume_ul), Name(liquid) if (
                on in self.labware and liquid in self._liquids
            ):
                self.labware[on].declared_ul += volume_ul
            case _:
                return False
        return True

    def _load(self, variable: str, labware: LoadedLabware, slot: str) -> None:
        self.labware[variable] = labware
        fits = self._robot.slots.get(labware.label) == slot
        self._place(labware.line, slot, fits, f"{quoted(labware.label)} in slot {quoted(slot)}")
        if not labware.names:
            message = f"{quoted(labware.label)} is loaded as labware that the profile lacks."
            self._context.fault("wrong-labware", labware.line, message)

    def _load_tips(self, statement: Statement, name: str, slot: str, adapter: str) -> None:
        racks = (rack for rack in self._robot.tips if slot in rack.slots)
        rack = next((r for r in racks if (r.load_name, r.adapter) == (name, adapter)), None)
        self._place(statement.line, slot, bool(rack), f"such tip rack in slot {quoted(slot)}")
        rack = rack or TipRack(tip="", load_name=name, slots=(), adapter=adapter)
        self.tips[statement.assigns] = LoadedTips(slot, rack, full_rack())

    def _place(self, line: int, place: str, fits: bool, what: str) -> None:
        if not fits:
            self._context.fault("wrong-deck", line, f"The profile has no {what}.")
        elif place in self._places:
            self._context.fault("wrong-deck", line, f"{quoted(place)} is taken already.")
        self._places.add(place)


def _arguments(entry: VendorLabware) -> list[object] | None:
    keywords = (("namespace", entry.namespace), ("version", entry.version))
    return None if entry.definition else [entry.load_name, *(k for k in keywords if k[1])]


def _is_json_of(text: str, written: object) -> bool:
    try:
        return bool(json.loads(text) == written)
    except (ValueError, RecursionError):
        return False
