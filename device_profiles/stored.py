"""A profile as a run's order.json holds it.

Earlier versions refuse a key that they do not know. So a later key is stored only where the replay
needs it, and a run that uses none can be replayed by any version.
"""

from typing import Any

import msgspec

from device_profiles.schema import Profile

_BAND_KEYS_FOR_PLANNING = ("class_min_ul", "cv_percent", "cv_from")
_CHANNEL_KEYS_FOR_PLANNING = ("spacing_mm", "max_ul_from")


def stored_profile(profile: Profile, keeps_tips: bool) -> dict[str, Any]:
    """`keeps_tips`: the order asks for work in which a tip is used again."""
    layout = profile.worklist.naming_tips() if keeps_tips else profile.worklist
    document: dict[str, Any] = msgspec.to_builtins(
        msgspec.structs.replace(profile, worklist=layout)
    )
    del document["timings"], document["worklist"]["kept_tip_columns"]
    if profile.opentrons is None:
        del document["opentrons"]
    channels = document["channels"]
    for key in _CHANNEL_KEYS_FOR_PLANNING:
        del channels[key]
    if not profile.channels.working:
        del channels["working"]
    if not (keeps_tips and profile.channels.multi_dispense):
        del channels["multi_dispense"], channels["excess_ul"]
    for pipette in filter(None, (channels, document["head"])):
        for band in pipette["bands"]:
            for key in _BAND_KEYS_FOR_PLANNING:
                del band[key]
    if profile.log is None:
        del document["log"]
    if profile.solvent_instrument:
        document["solvent_instrument"] = stored_profile(profile.solvent_instrument, keeps_tips)
    return document
