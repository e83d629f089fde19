"""From the configuration to the devices that it names. A driver is imported only where it is configured."""

from functools import partial
from typing import TYPE_CHECKING

from edge.arrays import Mask
from edge.config import Config, sections
from hal.camera import Camera
from hal.camera.images import read_image
from hal.clock import Clock
from hal.errors import InputError
from hal.pyranometer import Pyranometer
from hal.pyranometer.profiles import PROFILES, custom_profile

if TYPE_CHECKING:
    from hal.pyranometer.modbus import ModbusPyranometer


def open_devices(config: Config, clock: Clock) -> tuple[Camera | None, Pyranometer | None]:
    """No device is touched until it is first asked."""
    if config.camera.kind == config.pyranometer.kind == "none":
        raise InputError('camera.kind and pyranometer.kind are both "none"; a unit needs one of them')
    return open_camera(config, clock), open_pyranometer(config, clock)


def open_camera(config: Config, clock: Clock) -> Camera | None:
    settings = config.camera
    if settings.kind == "pi":
        from hal.camera.pi import PiCamera, PiSettings
        from hal.camera.process import CameraProcess

        make = partial(PiCamera, PiSettings(**settings.model_dump(exclude={"kind"})), clock)
        return CameraProcess(make, clock, settings.timeout_s)
    if settings.kind == "simulated":
        from edge.simulation import Simulation

        return Simulation(config).camera(clock)
    return None


def open_pyranometer(config: Config, clock: Clock) -> Pyranometer | None:
    if config.pyranometer.kind == "modbus":
        return open_modbus(config.pyranometer, clock)
    if config.pyranometer.kind == "simulated":
        from edge.simulation import Simulation

        return Simulation(config).pyranometer(clock)
    return None


def open_modbus(settings: sections.Pyranometer, clock: Clock) -> "ModbusPyranometer":
    from hal.pyranometer.modbus import ModbusPyranometer

    custom = settings.custom
    profile = custom_profile(**custom.model_dump(by_alias=True)) if custom else PROFILES[settings.profile]
    line = settings.model_dump(exclude={"kind", "profile", "port", "custom"})
    return ModbusPyranometer(profile, settings.port, clock, **line)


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
