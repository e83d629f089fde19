"""From the configuration to the devices that it names. A driver is imported only where it is configured."""

from edge.arrays import Mask
from edge.config import Config
from hal.camera import Camera
from hal.camera.images import read_image
from hal.clock import Clock
from hal.errors import InputError
from hal.pyranometer import Pyranometer
from hal.pyranometer.profiles import PROFILES, custom_profile


def open_camera(config: Config, clock: Clock) -> Camera | None:
    settings = config.camera
    if settings.kind == "pi":
        from hal.camera.pi import PiCamera, PiSettings

        return PiCamera(PiSettings(**settings.model_dump(exclude={"kind"})), clock)
    if settings.kind == "simulated":
        from edge.simulation import Simulation

        return Simulation(config).camera(clock)
    return None


def open_pyranometer(config: Config, clock: Clock) -> Pyranometer | None:
    settings = config.pyranometer
    if settings.kind == "modbus":
        from hal.pyranometer.modbus import ModbusPyranometer

        custom = settings.custom
        profile = custom_profile(**custom.model_dump(by_alias=True)) if custom else PROFILES[settings.profile]
        line = settings.model_dump(exclude={"kind", "profile", "port", "custom"})
        return ModbusPyranometer(profile, settings.port, clock, **line)
    if settings.kind == "simulated":
        from edge.simulation import Simulation

        return Simulation(config).pyranometer(clock)
    return None


def read_mask(config: Config) -> Mask | None:
    if not (config.lens and config.lens.mask):
        return None
    try:
        mask = read_image(config.lens.mask)[..., 1] > 127
    except InputError as error:
        raise InputError(f"lens.mask: {error}") from None
    if not mask.any():
        raise InputError(f"lens.mask: {config.lens.mask} hides everything; paint the sky white")
    return mask
