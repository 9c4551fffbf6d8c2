"""Small orders made to fit a profile, which between them use each of its pipettes and files."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from device_profiles.schema import Labware, Pipette, Profile, text_for_solvent
from planner.footprints import stride
from planner.intake.inputs import InputFile
from planner.wells import well_name

_CONCENTRATION_MM = 10
_USUAL_LABWARE = ("tubes-96-1400", "plate-96-deep")


def trial_orders(profile: Profile) -> dict[str, InputFile]:
    """An order for the channels and, where there is a head, one for the head."""
    orders = {"channels": _channels_trial(profile)}
    if head_trial := _head_trial(profile):
        orders["head"] = head_trial
    return {name: InputFile(f"trial-{name}.csv", content) for name, content in orders.items()}


def _channels_trial(profile: Profile) -> bytes:
    """The least volume and the top of every band, in as many tubes as take two rounds of tips."""
    channels = profile.channels
    rack = _roomiest(_racks_of(profile), channels)
    plate = _roomiest(_wells_of(profile), channels, kind="plate")
    most_ul = _most_ul(profile, channels, rack, plate)
    tops_ul = [min(band.up_to_ul or most_ul, most_ul) for band in channels.bands]
    volumes_ul = [_least_ul(channels), *(_on_step(top_ul, channels) for top_ul in tops_ul)]
    count = max(len(volumes_ul), channels.count + 2)
    count = min(count, rack.rows * rack.columns, plate.rows * plate.columns)
    picks = [volumes_ul[index % len(volumes_ul)] for index in range(count)]
    return _order(profile, "individual", rack, plate, picks)


def _head_trial(profile: Profile) -> bytes | None:
    """A whole rack at one volume. A head that can leave tips off is given one column fewer."""
    head = profile.head
    if head is None:
        return None

    def under_head(choices: list[Labware]) -> list[Labware]:
        return [labware for labware in choices if stride(head, labware) == 1]

    racks, plates = under_head(_racks_of(profile)), under_head(_wells_of(profile))
    if not racks:
        return None
    rack, plate = _roomiest(racks, head), _roomiest(plates, head, kind="plate")
    volume_ul = _on_step(_most_ul(profile, head, rack, plate) / 2, head)
    columns = head.columns - 1 if head.partial_tips and head.columns > 1 else head.columns
    return _order(profile, "shared", rack, plate, [volume_ul] * head.rows * columns)


def _order(
    profile: Profile, strategy: str, rack: Labware, plate: Labware, volumes_ul: Sequence[float]
) -> bytes:
    """Dry tubes and a top-off where solvent can be added; otherwise solutions, used as they are."""
    solvent = profile.for_solvent.solvent
    fill_ul = (
        math.floor(rack.max_ul / solvent.step_ul) * solvent.step_ul if solvent else rack.max_ul
    )
    sources: list[Sequence[object]] = [
        ("Rack", "Well", "Compound", "Barcode", "Amount (nmol)", "Volume (uL)")
    ]
    destinations: list[Sequence[object]] = [
        ("Plate", "Labware", "Source well", "Well", "Amount (nmol)", "Final volume (uL)")
    ]
    for index, volume_ul in enumerate(volumes_ul):
        well = well_name(index % rack.rows, index // rack.rows)
        held = (_text(fill_ul * _CONCENTRATION_MM), "" if solvent else _text(fill_ul))
        sources.append(("TrialRack", well, f"Trial-{index + 1}", f"T{index + 1:07}", *held))
        plate_well = well_name(index % plate.rows, index // plate.rows)
        final_ul = _text(volume_ul + _topoff_ul(profile)) if solvent else ""
        amount = _text(volume_ul * _CONCENTRATION_MM)
        destinations.append(("TrialPlate", plate.name, well, plate_well, amount, final_ul))
    settings = [
        ("Strategy", strategy),
        ("Target", f"{_CONCENTRATION_MM} mM"),
        ("Solvent", _solvent_of(profile)),
        ("Source labware", rack.name),
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [["[Settings]"], *settings, ["[Sources]"], *sources, ["[Destinations]"], *destinations]
    )
    return text.getvalue().encode()


def _wells_of(profile: Profile) -> list[Labware]:
    loadable = profile.opentrons.labware if profile.opentrons else profile.labware
    return [each for name in loadable if (each := profile.labware[name]).kind != "trough"]


def _racks_of(profile: Profile) -> list[Labware]:
    allowed = profile.deck.rack_labware
    return [labware for labware in _wells_of(profile) if not allowed or labware.name in allowed]


def _roomiest(choices: Iterable[Labware], pipette: Pipette, kind: str = "tubes") -> Labware:
    """Everyday labware if it holds enough for this pipette, or else the largest there is."""

    def merit(labware: Labware) -> tuple[bool, bool, bool, float]:
        holds_enough = labware.max_ul - labware.dead_ul >= 2 * (pipette.min_ul + pipette.loss_ul)
        return holds_enough, labware.kind == kind, labware.name in _USUAL_LABWARE, labware.max_ul

    return max(choices, key=merit)


def _most_ul(profile: Profile, pipette: Pipette, rack: Labware, plate: Labware) -> float:
    drawable_ul = (0.9 * (rack.max_ul - rack.dead_ul) - pipette.loss_ul) / (
        1 + pipette.loss_fraction
    )
    return min(pipette.max_ul, drawable_ul, plate.max_ul - _topoff_ul(profile))


def _topoff_ul(profile: Profile) -> float:
    solvent = profile.for_solvent.solvent
    if solvent is None:
        return 0
    return math.ceil(max(solvent.min_ul, 20) / solvent.step_ul) * solvent.step_ul


def _least_ul(pipette: Pipette) -> float:
    return math.ceil(round(pipette.min_ul / pipette.step_ul, 6)) * pipette.step_ul


def _on_step(volume_ul: float, pipette: Pipette) -> float:
    below_ul = math.floor(round(volume_ul / pipette.step_ul, 6)) * pipette.step_ul
    return max(below_ul, _least_ul(pipette))


def _solvent_of(profile: Profile) -> str:
    """A solvent that the profile has liquid classes for."""
    tables = [
        band.classes(adds_solvent)
        for instrument, adds_solvent in ((profile, False), (profile.for_solvent, True))
        for pipette in filter(None, (instrument.channels, instrument.head))
        for band in pipette.bands
    ]
    named = [name for table in tables if isinstance(table, dict) for name in table]
    for solvent in ("DMSO", *named):
        if all(text_for_solvent(table, solvent) is not None for table in tables):
            return solvent
    return "DMSO"


def _text(value: float) -> str:
    return f"{value:.8f}"  # never three decimals, which could be read as thousands
