"""Every reason for which a sky camera's pictures are not good, with what an operator can do about it."""

from edge.nowcast.problems import OfAPicture, Part, Problem

Cause = OfAPicture

_FRAMES, _DOME, _VIEW = Part("frames", "camera"), Part("dome", "camera"), Part("view", "camera")

_PROBLEMS = (
    Problem(_FRAMES, "resized", "the frames have the wrong size for [lens]; set the camera's size as it was before"),
    Problem(_FRAMES, "dark", "the frames are dark; take off any cap, or set a longer camera.exposure_us"),
    Problem(_DOME, "blank", "the frames are blank; look for dew, snow or a cover on the dome, then restart the camera"),
    Problem(
        _FRAMES,
        "frozen",
        "the picture is frozen; restart the camera, and check that no cache or recorder answers for it",
    ),
    Problem(
        _FRAMES,
        "colourless",
        "the frames are colourless, so cloud cannot be told from sky; use a colour camera, in its day mode",
    ),
    Problem(
        _FRAMES,
        "clipped",
        "one colour is clipped over most of the sky; correct camera.colour_gains, or the white balance",
    ),
    Problem(
        _FRAMES,
        "overexposed",
        "the sky is overexposed; set a shorter camera.exposure_us, or fit a neutral-density filter",
    ),
    Problem(_FRAMES, "blurred", "the frames are badly blurred; focus the lens, and look for mist inside the dome"),
    Problem(_DOME, "soiled", "the dome is soiled by dew, rain or dirt; if this lasts, clean it"),
    Problem(
        _DOME,
        "sunless",
        "the pyranometer has sun, but the picture is sunless where the sun should be; "
        "look for dew or dirt on the dome, and check [lens] and the clock",
    ),
    Problem(
        _VIEW,
        "disagrees",
        "the camera's view of the sky disagrees with the pyranometer; "
        "check the camera's colours, its delay and its direction, and that nothing shades the pyranometer",
    ),
)
ADVICE: dict[str, Problem] = {problem.code: problem for problem in _PROBLEMS}
