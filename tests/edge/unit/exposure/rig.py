"""A unit with a fake Pi camera under the simulator's sky."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from unittest.mock import patch

import numpy as np

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import Sun
from edge.unit.devices import open_devices
from edge.unit.loop import Service
from edge.unit.simulation import sunlight
from hal.clock import SetClock
from hal.sensors import Reading
from hal.simulator import Optics, Renderer, Sky
from hal.simulator.camera.image_sensor import ImageSensor
from tests.skies import SITE, cumulus

SUMMER_NOON = datetime(2026, 6, 21, 12, tzinfo=UTC)
SUNLIT_CLOUD_CD_M2 = 15_000  # The simulator's unit of radiance. It makes the blue of the zenith about 2,500 cd/m².
FOUR_BY_THREE = Optics(width_px=256, height_px=192, centre_px=(127.5, 95.5), radial_px=(62.0, -1.2))
SIXTEEN_BY_NINE = replace(FOUR_BY_THREE, height_px=144, centre_px=(127.5, 71.5), radial_px=(50.0, -1.0))


@cache
def sky_of(weather):
    return Sky(weather)


@cache
def rendered(optics, weather, time, sun):
    """The light that reaches the sensor, in cd/m², and the simulator's view with its truth."""
    with patch.object(ImageSensor, "picture", autospec=True, side_effect=ImageSensor.picture) as picture:
        view = Renderer(optics).render(sky_of(weather), time.timestamp(), sun)
    sensor, light = picture.call_args.args[:2]
    return SUNLIT_CLOUD_CD_M2 * np.moveaxis(light * sensor.aperture, 0, -1), view


class PiUnit:
    """`transmission` is that of whatever covers the lens, and `cover` a scene that replaces the sky."""

    def __init__(self, rig, state_dir, *, time=SUMMER_NOON, weather=None, pyranometer=True, networks=None, **tables):
        self.rig, self.clock, self.weather = rig, SetClock(time), weather or cumulus()
        self.optics = SIXTEEN_BY_NINE if "imx708" in rig.sensors[0] else FOUR_BY_THREE
        self.transmission, self.cover, self.sent, self.connected = 1.0, None, {}, True
        unit = {"state_dir": state_dir, "cycle_s": 100} | tables.pop("unit", {})
        self.config = Config.model_validate({"site": SITE, "unit": unit} | tables)
        self._sun = Sun(self.config.site)
        self.devices = replace(open_devices(self.config, self.clock), pyranometer=self if pyranometer else None)
        self.pipeline = Pipeline(self.config, networks or Networks())
        self.service = Service(self.config, self.clock, self.devices, self.pipeline, self, state_dir)

    def cycle(self, count=1):
        for _ in range(count):
            self.clock.time += timedelta(seconds=self.config.unit.cycle_s)
            light, self.truth = rendered(self.optics, self.weather, self.clock.time, self._sunlight())
            self.rig.inputs = self.transmission * light if self.cover is None else self.cover
            self.service.cycle()

    @property
    def exposure_us(self):
        """What the sensor was last asked for."""
        return self.rig.opened[-1].applied["ExposureTime"]

    @property
    def faults(self):
        return self.sent["status"]["faults"]

    def read(self):
        return Reading(self.clock.time, sky_of(self.weather).ghi(self.clock.time.timestamp(), self._sunlight()))

    def close(self):
        """As the pyranometer."""

    def problems(self):
        return []

    def send_now(self, name, message):
        self.sent[name] = message
        return lambda: True

    send_surely = retain = send_now

    def _sunlight(self):
        return sunlight(self._sun, self.clock.time)
