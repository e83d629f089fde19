"""The settings of a Raspberry Pi camera."""

from dataclasses import dataclass

from hal.errors import InputError


@dataclass(frozen=True)
class PiSettings:
    """`colour_gains` are red, then blue; None takes daylight's from the tuning file. `tuning_file` is a path or a stock
    name; None takes the sensor's own. With no `exposure_us`, each capture is given one.

    `number` is the camera's place in `rpicam-hello --list-cameras`. Messages name a key without its table, since the
    sky's camera and the ground's share these keys.
    """

    exposure_us: int | None
    gain: float
    colour_gains: tuple[float, float] | None
    width_px: int
    timeout_s: float
    tuning_file: str | None = None
    number: int = 0
    sun_exposure_us: int | None = None

    def __post_init__(self) -> None:
        if (self.exposure_us or 0) / 1e6 >= self.timeout_s:
            raise InputError("timeout_s leaves no time for the exposure; raise it, or lower exposure_us")
