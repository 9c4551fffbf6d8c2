"""An Opentrons run log: the run and its commands, as JSON. A command's number is its line."""

import re
from typing import Any

import msgspec

from rackplan.logs.record import Log, Spot, figure_in, unreadable
from rackplan.logs.tips import Tips

SIGNS = re.compile(r'\A\s*\{.*"(?:commandType|pipettes|protocolId)"', re.DOTALL)
_ENDED = ("succeeded", "failed", "stopped")
_NEVER_BEGUN = "queued"


class _Labware(msgspec.Struct, rename="camel"):
    id: str
    display_name: str | None = None
    location: Any = None


class _Pipette(msgspec.Struct, rename="camel"):
    id: str
    pipette_name: str = ""


class _Run(msgspec.Struct):
    id: str = ""
    status: str = ""
    labware: list[_Labware] = []
    pipettes: list[_Pipette] = []


class _Params(msgspec.Struct, rename="camel"):
    pipette_id: str = ""
    labware_id: str | None = None
    well_name: str = ""
    volume: float | None = None


class _Command(msgspec.Struct, rename="camel"):
    command_type: str
    status: str
    params: _Params = msgspec.field(default_factory=_Params)
    started_at: str | None = None


class _Meta(msgspec.Struct, rename="camel"):
    total_length: int = 0


class _Commands(msgspec.Struct):
    data: list[_Command]
    meta: _Meta = msgspec.field(default_factory=_Meta)


class _Document(msgspec.Struct):
    data: _Run
    commands: _Commands


def read_opentrons(name: str, text: str) -> Log:
    try:
        document = msgspec.json.decode(text, type=_Document)
    except (msgspec.DecodeError, RecursionError) as cause:
        message = f"It is not a whole Opentrons run log: {cause}."
        raise unreadable(name, message, None, "Download the run log again.") from None
    run, commands = document.data, document.commands
    labels = {labware.id: _label(labware) for labware in run.labware}
    heads = {p.id for p in run.pipettes if re.search("multi|96", p.pipette_name)}
    begun = [(n, c) for n, c in enumerate(commands.data, 1) if c.status != _NEVER_BEGUN]
    if all(command.started_at for _, command in begun):
        begun.sort(key=lambda pair: pair[1].started_at or "")
    tips = Tips(name)
    over: dict[str, Spot] = {}  # where each pipette is, for a command that works in place
    for line, command in begun:
        params, action = command.params, command.command_type.removesuffix("InPlace")
        tip = params.pipette_id
        if params.labware_id and params.well_name:
            over[tip] = Spot(labels.get(params.labware_id, params.labware_id), "", params.well_name)
        if action in ("dropTip", "pickUpTip"):
            tips.discard(tip)
        elif action in ("aspirate", "dispense") and params.volume and tip in over:
            volume_ul = figure_in(params.volume, name, line, "The volume")
            if action == "aspirate":
                tips.aspirate(tip, line, over[tip], volume_ul, tip in heads)
            else:
                failure = "" if command.status == "succeeded" else command.status
                tips.dispense(tip, line, over[tip], volume_ul, failure)
    cut_short = run.status not in _ENDED or len(commands.data) < commands.meta.total_length
    return Log(name, "Opentrons run log", tips.rows(), run.id and f"Opentrons {run.id}", cut_short)


def _label(labware: _Labware) -> str:
    slot = labware.location.get("slotName") if isinstance(labware.location, dict) else None
    return labware.display_name or str(slot or labware.id)
