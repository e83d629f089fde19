"""Every reason for which a sky camera's pictures are not good, with what an operator can do about it."""

from dataclasses import dataclass
from typing import Literal

Cause = Literal[
    "resized", "dark", "blank", "frozen", "colourless", "clipped", "overexposed", "blurred",
    "soiled", "sunless", "disagrees",
]  # fmt: skip


@dataclass(frozen=True)
class Advice:
    """`part` is the name of the fault in `status`, and `text` says what is wrong and what to do."""

    part: str
    text: str


ADVICE: dict[Cause, Advice] = {
    "resized": Advice("frames", "the frames have the wrong size for [lens]; set the camera's size as it was before"),
    "dark": Advice("frames", "the frames are dark; take off any cap, or set a longer camera.exposure_us"),
    "blank": Advice("dome", "the frames are blank; look for dew, snow or a cover on the dome, then restart the camera"),
    "frozen": Advice(
        "frames", "the picture is frozen; restart the camera, and check that no cache or recorder answers for it"
    ),
    "colourless": Advice(
        "frames", "the frames are colourless, so cloud cannot be told from sky; use a colour camera, in its day mode"
    ),
    "clipped": Advice(
        "frames", "one colour is clipped over most of the sky; correct camera.colour_gains, or the white balance"
    ),
    "overexposed": Advice(
        "frames", "the sky is overexposed; set a shorter camera.exposure_us, or fit a neutral-density filter"
    ),
    "blurred": Advice("frames", "the frames are badly blurred; focus the lens, and look for mist inside the dome"),
    "soiled": Advice("dome", "the dome is soiled by dew, rain or dirt; if this lasts, clean it"),
    "sunless": Advice(
        "dome",
        "the pyranometer has sun, but the picture is sunless where the sun should be; "
        "look for dew or dirt on the dome, and check [lens] and the clock",
    ),
    "disagrees": Advice(
        "view",
        "the camera's view of the sky disagrees with the pyranometer; "
        "check the camera's colours, its delay and its direction, and that nothing shades the pyranometer",
    ),
}
PARTS = tuple(dict.fromkeys(advice.part for advice in ADVICE.values()))
