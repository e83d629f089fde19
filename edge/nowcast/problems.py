"""What is wrong with a unit now, as typed values. Every output that tells of health is derived from a list of these.

Programs decide by a problem's `code`, its `severity` and its part's `group`. Names and texts are for people.
"""

from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["critical", "warning", "info"]

Critical = Literal["blind", "crashed", "shifted", "stalled", "unconfigured", "unsynchronised"]
"""The forecast is missing, or cannot be trusted."""
Info = Literal["curtailed", "damaged", "learning", "relocated"]
"""It will pass by itself."""
OfADevice = Literal["silent", "late", "impossible", "stuck", "scale", "dark", "dim", "tilted", "inconsistent"]
OfAMeter = Literal["battery", "energy", "repeated"]
OfAPicture = Literal[
    "resized", "dark", "blank", "frozen", "colourless", "clipped", "overexposed", "blurred",
    "soiled", "sunless", "disagrees",
]  # fmt: skip
OfTheRest = Literal[
    "misaligned", "outage", "shortfall", "unreachable", "refused", "limited", "duplicate",
    "unwritable", "unloadable", "unbound",
]  # fmt: skip
Code = Critical | Info | OfADevice | OfAMeter | OfAPicture | OfTheRest

Group = Literal[
    "config", "clock", "camera", "ground", "pyranometer", "meter", "plant", "neighbours",
    "broker", "disk", "models", "servers", "forecast",
]  # fmt: skip


@dataclass(frozen=True)
class Part:
    """A part of a unit, and the group of parts to which it belongs. `doctor` has a check for most groups."""

    name: str
    group: Group


@dataclass(frozen=True)
class Problem:
    """`text` gives the cause and the fix."""

    part: Part
    code: Code
    text: str

    @property
    def severity(self) -> Severity:
        if self.code in get_args(Critical):
            return "critical"
        return "info" if self.code in get_args(Info) else "warning"

    @property
    def hides_the_sun(self) -> bool:
        """Whether it leaves the sun's position unknown."""
        return self.code in ("shifted", "unconfigured", "unsynchronised")


CYCLE = Part("cycle", "forecast")
FORECAST = Part("forecast", "forecast")
METER = Part("meter", "meter")
PLANT = Part("plant", "plant")
PYRANOMETER = Part("pyranometer", "pyranometer")


def neighbour_part(name: str) -> Part:
    return Part(f"neighbour {name}", "neighbours")
