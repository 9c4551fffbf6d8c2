"""Facts about Opentrons robots, and which of a profile's pipettes and tips serve a volume band."""

import re
from dataclasses import dataclass

from device_profiles.schema import Opentrons, Profile, TipRack

API_LEVEL = "2.22"
FROM_ABOVE = "from above"  # the one liquid class: solvent is dispensed at the top of the well
TIP_ROWS, TIP_COLUMNS = 8, 12

# From the back of the deck to the front. The OT-2's slot 12 is its tall fixed trash.
DECKS = {
    "Flex": ("A1 A2 A3", "B1 B2 B3", "C1 C2 C3", "D1 D2 D3"),
    "OT-2": ("10 11 12", "7 8 9", "4 5 6", "1 2 3"),
}
FIXED_TRASH = "12"
# How high idle nozzles stand while one takes a tip, and while the shortest tip is in a well.
TIP_RACK_MM = {"Flex": 99.0, "OT-2": 64.0}
IN_A_WELL_MM = 50.0


@dataclass(frozen=True)
class PipetteModel:
    robot: str
    nozzles: int
    min_ul: float
    max_ul: float
    tips_ul: tuple[int, ...]
    # Below the first figure it needs its low-volume mode, which goes up to the second.
    low_mode_ul: tuple[float, float] = (0, 0)

    @property
    def front_nozzle(self) -> str:
        """The one that works alone. The others then hang behind it and to its left."""
        return "H12" if self.nozzles == 96 else "H1"


PIPETTES = {
    "flex_1channel_50": PipetteModel("Flex", 1, 1, 50, (50,), (5, 30)),
    "flex_8channel_50": PipetteModel("Flex", 8, 1, 50, (50,), (5, 30)),
    "flex_1channel_1000": PipetteModel("Flex", 1, 5, 1000, (50, 200, 1000)),
    "flex_8channel_1000": PipetteModel("Flex", 8, 5, 1000, (50, 200, 1000)),
    "flex_96channel_1000": PipetteModel("Flex", 96, 5, 1000, (50, 200, 1000)),
    "p20_single_gen2": PipetteModel("OT-2", 1, 1, 20, (10, 20)),
    "p20_multi_gen2": PipetteModel("OT-2", 8, 1, 20, (10, 20)),
    "p300_single_gen2": PipetteModel("OT-2", 1, 20, 300, (200, 300)),
    "p300_multi_gen2": PipetteModel("OT-2", 8, 20, 300, (200, 300)),
    "p1000_single_gen2": PipetteModel("OT-2", 1, 100, 1000, (1000,)),
}


@dataclass(frozen=True)
class Tool:
    """A mounted pipette, as it works in one band."""

    mount: str
    model: PipetteModel
    nozzles: int  # in use
    tips: TipRack

    @property
    def overhangs(self) -> bool:
        return self.nozzles < self.model.nozzles


def mounted(robot: Opentrons) -> dict[str, str]:
    return {mount: name for mount, name in (("left", robot.left), ("right", robot.right)) if name}


def tip_size_ul(rack: TipRack) -> int:
    """As the vendor's load names end; 0 for any other name."""
    size = re.search(r"tiprack_([0-9]{1,4})ul$", rack.load_name)
    return int(size[1]) if size else 0


def band_spans(profile: Profile, by_head: bool) -> list[tuple[str, float, float]]:
    """The tip, least and largest volume of each band. The least is larger in an unused band."""
    pipette = profile.head if by_head and profile.head else profile.channels
    least_ul, most_ul = pipette.min_ul, pipette.max_ul
    if profile.solvent and not by_head:
        least_ul = min(least_ul, profile.solvent.min_ul)
        most_ul = max(most_ul, profile.solvent.max_ul)
    spans, above_ul = [], 0.0
    for band in pipette.bands:
        top_ul = band.up_to_ul or most_ul
        spans.append((band.tip, max(least_ul, above_ul + 1e-6), min(top_ul, most_ul)))
        above_ul = top_ul
    return spans


def tools(profile: Profile, by_head: bool) -> list[Tool | None]:
    """For each band, the pipette with the fewest nozzles, and then the smallest, that serves it."""
    robot, head = profile.opentrons, profile.head
    assert robot is not None
    nozzles = head.rows * head.columns if by_head and head else 1
    models = [(mount, PIPETTES[name]) for mount, name in mounted(robot).items()]
    models.sort(key=lambda pair: (pair[1].nozzles, pair[1].max_ul))

    def tool(tip: str, least_ul: float, most_ul: float) -> Tool | None:
        fitting = (
            Tool(mount, model, nozzles, rack)
            for mount, model in models
            for rack in robot.tips
            if nozzles in (1, model.nozzles)
            and rack.tip == tip
            and bool(rack.adapter) == (nozzles == 96)
            and tip_size_ul(rack) in model.tips_ul
            and model.min_ul <= least_ul <= most_ul <= min(model.max_ul, tip_size_ul(rack))
        )
        return next(fitting, None)

    return [tool(*span) for span in band_spans(profile, by_head)]


def slots_of(robot: str) -> list[str]:
    return [slot for row in DECKS[robot] for slot in row.split() if slot != FIXED_TRASH]


def under_idle_nozzles(model: PipetteModel, slot: str) -> list[str] | None:
    """The slots that the pipette hangs over while one nozzle works in `slot`. None: no reach."""
    deck = [row.split() for row in DECKS[model.robot]]
    row = next(number for number, slots in enumerate(deck) if slot in slots)
    column = deck[row].index(slot)
    if row == 0:
        return None
    left = [deck[row][column - 1], deck[row - 1][column - 1]]
    return [deck[row - 1][column], *(left if column and model.nozzles == 96 else ())]
