"""Check a device that the running service holds, from that service's status."""

from edge.nowcast.problems import Group
from edge.outputs.messages import Message, ground_parts
from hal.errors import DeviceError

NOT_ASKED = "not asked yet"
HELD = ("camera", "ground", "pyranometer", "meter")
"""The checks of such devices. Each is named for a group of parts."""


def causes_in(status: Message, group: Group | str) -> str:
    """The texts of the problems of one group of parts, apart from its still having something to learn."""
    problems = [each for each in status["problems"] if each["group"] == group and each["code"] != "learning"]
    return "; ".join(f"{each['part']}: {each['text']}" if group == "ground" else each["text"] for each in problems)


def require_no_problem(status: Message, group: Group) -> None:
    if causes := causes_in(status, group):
        raise DeviceError(causes)


def check(name: str, status: Message) -> tuple[bool, str]:
    if causes := causes_in(status, name):
        return False, causes
    parts = ground_parts(status) if name == "ground" else [name]
    if not (ages_s := [status["age_s"][part] for part in parts if part in status["age_s"]]):
        return True, "none is configured"
    return True, NOT_ASKED if None in ages_s else f"it last answered {max(ages_s):.0f} s ago"
