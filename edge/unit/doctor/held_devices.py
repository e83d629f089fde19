"""Check a device that the running service holds, from that service's status."""

from edge.nowcast.sky.quality.causes import PARTS
from edge.outputs.messages import Message, ground_parts

NOT_ASKED = "not asked yet"

RELATED_FAULTS = {
    "camera": (*PARTS, "exposure"),
    "ground": ("ground frames",),
    "pyranometer": ("scale",),
    "meter": (),
}
"""The checks of such devices, each with the other faults in `status` that concern it."""


def check(name: str, status: Message) -> tuple[bool, str]:
    faults = status["faults"]
    parts = ground_parts(status) if name == "ground" else [name]
    exposures = [part for part in faults if name == "ground" and part.startswith("exposure ")]
    causes = {part: faults[part] for part in (*parts, *exposures, *RELATED_FAULTS[name]) if part in faults}
    if causes:
        return False, "; ".join(f"{part}: {cause}" if name == "ground" else cause for part, cause in causes.items())
    if not (ages_s := [status["age_s"][part] for part in parts if part in status["age_s"]]):
        return True, "none is configured"
    return True, NOT_ASKED if None in ages_s else f"it last answered {max(ages_s):.0f} s ago"
