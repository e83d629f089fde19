"""From the configuration to the devices that it names. A driver is imported only where it is configured."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING

from edge.config import Config, cameras
from edge.config.loading import read_password
from edge.config.plant import Plant
from edge.outputs.mqtt.subscriptions import Subscriptions
from edge.unit.exposure.camera import MeteredCamera
from edge.unit.sensors import Sensors
from hal.camera import SKY_CAMERA, Camera
from hal.clock import Clock
from hal.errors import InputError
from hal.sensors import PowerMeter, Pyranometer

if TYPE_CHECKING:
    from edge.unit.simulation import Simulation


@dataclass(frozen=True)
class Devices:
    """The `cameras` go by their names, among which may be `SKY_CAMERA`."""

    cameras: Mapping[str, Camera]
    pyranometer: Pyranometer | None
    meter: PowerMeter | None = None
    neighbours: Mapping[str, Pyranometer] = field(default_factory=dict)
    limit: PowerMeter | None = None

    @property
    def metered(self) -> list[MeteredCamera]:
        """The cameras whose exposure the unit measures."""
        return [each for each in self.cameras.values() if isinstance(each, MeteredCamera)]


def open_devices(config: Config, clock: Clock, subscriptions: Subscriptions | None = None) -> Devices:
    """The configured devices, none of which is touched yet. A source on a topic is added to the `subscriptions`."""
    meter = config.has_a_meter
    if config.plant and not (config.plant.arrays or meter):
        raise InputError("plant.arrays is missing; describe the arrays, or add a [plant.meter] to fit them to")
    ground = [each for each in config.ground_cameras if each.kind != "none"]
    if ground and config.pyranometer.kind == "none":
        raise InputError('pyranometer.kind is "none", but ground cameras need one to find their references')
    if config.camera.kind == config.pyranometer.kind == "none" and not meter:
        raise InputError(
            'camera.kind and pyranometer.kind are both "none"; a unit needs one of them, or a [plant.meter]'
        )
    modules = Counter(each.number for each in (config.camera, *ground) if each.kind == "pi")
    if shared := [number for number, count in modules.items() if count > 1]:
        raise InputError(f'two cameras of kind "pi" have number = {shared[0]}; see `rpicam-hello --list-cameras`')
    sky = open_camera(config, clock)
    opened = {SKY_CAMERA: sky} if sky else {}
    opened |= {each.name: _open_ground_camera(each, config, clock) for each in ground}
    sensors = Sensors(clock, subscriptions)
    pyranometer, neighbours = _open_pyranometers(config, clock, sensors)
    plant = config.plant or Plant()
    return Devices(opened, pyranometer, sensors.open_meters(plant), neighbours, sensors.open_limit(plant))


def _open_pyranometers(
    config: Config, clock: Clock, sensors: Sensors
) -> tuple[Pyranometer | None, dict[str, Pyranometer]]:
    """The unit's own pyranometer, and its neighbours'."""
    if config.neighbours and config.pyranometer.kind == "none" and not config.has_a_meter:
        raise InputError('pyranometer.kind is "none", but neighbours need the unit\'s own readings to be compared with')
    own = sensors.open(config.pyranometer, "[pyranometer]")
    neighbours = {
        each.name: one for each in config.neighbours if (one := sensors.open(each, f"the neighbour {each.name!r}"))
    }
    if any(each.kind == "simulated" for each in (config.pyranometer, *config.neighbours)):
        simulation = _simulation(config)
        own = simulation.pyranometer(clock) if config.pyranometer.kind == "simulated" else own
        neighbours |= simulation.neighbours(clock)
    return own, neighbours


def open_camera(config: Config, clock: Clock) -> Camera | None:
    if config.camera.kind == "simulated":
        return _simulation(config).camera(clock)
    return None if config.camera.kind == "none" else _open_real_camera(config.camera, SKY_CAMERA, config, clock)


def _open_ground_camera(settings: cameras.GroundCamera, config: Config, clock: Clock) -> Camera:
    if settings.kind != "simulated":
        return _open_real_camera(settings, settings.name, config, clock)
    from edge.unit.simulation import GROUND_CAMERAS

    if settings.name not in GROUND_CAMERAS:
        raise InputError(
            f"ground.cameras: the simulator has no camera {settings.name!r}, only {', '.join(GROUND_CAMERAS)}"
        )
    return _simulation(config).ground_camera(settings.name, clock)


def _open_real_camera(settings: cameras.Camera, name: str, config: Config, clock: Clock) -> Camera:
    table = "camera" if name == SKY_CAMERA else f"ground.cameras.{name}"
    password = read_password(settings, table)
    try:
        if settings.url and settings.kind == "url":
            from hal.camera.network import UrlSettings, open_url_camera

            limits = settings.model_dump(include={"username", "timeout_s", "max_mb", "width_px", "ca_file"})
            return open_url_camera(UrlSettings(settings.url.get_secret_value(), password=password, **limits), clock)
        from hal.camera.pi.driver import PiCamera, PiSettings
        from hal.camera.process import CameraProcess

        module = PiSettings(**settings.model_dump(include={each.name for each in fields(PiSettings)}))
        device = CameraProcess(partial(PiCamera, module, clock), clock, settings.timeout_s)
        return device if settings.exposure_us else MeteredCamera(device, name, settings, config)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None


def _simulation(config: Config) -> "Simulation":
    from edge.unit.simulation import Simulation

    return Simulation(config)
