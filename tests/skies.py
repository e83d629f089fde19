"""A small simulated camera and sensor on a roof, for tests of everything that looks at the sky."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from edge.config import Config
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.lens import misses_deg, project
from edge.nowcast.solar.sun import Sun
from edge.unit.simulation import GEOMETRY, sunlight
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading
from hal.simulator import Layer, Optics, Renderer, Sky, Weather

SITE = {"latitude": 40.0, "longitude": 0.0, "altitude_m": 0.0}
MORNING = datetime(2026, 6, 1, 10, tzinfo=UTC)
SMALL = Optics(width_px=256, height_px=256, centre_px=(129.0, 126.0), radial_px=(81.0, -2.0))
CLEAR = Weather(0)


def cumulus(cover=0.4, wind_ms=(12.0, 0.0), seed=1):
    return Weather(seed, (Layer(1500, wind_ms, cover, lifetime_s=3000, patchiness=0.1),))


class Roof:
    def __init__(self, weather, **optics):
        self.sky, self.sun = Sky(weather), Sun(Config.model_validate({"site": SITE}).site)
        self.renderer = Renderer(replace(SMALL, **optics))

    def alter(self, **optics):
        self.renderer = Renderer(replace(self.renderer.optics, **optics))

    def config(self, **tables):
        lens = {key: getattr(self.renderer.optics, key) for key in GEOMETRY} | {"max_zenith_deg": 66}
        return Config.model_validate({"site": SITE, "lens": lens} | tables)

    def pipeline(self, only=None, **tables):
        config = self.config(**tables)
        return Pipeline(config, load_networks(config), None, only)

    def truth(self, time):
        return self.renderer.render(self.sky, time.timestamp(), sunlight(self.sun, time))

    def at(self, time_s):
        """The time, the frame and the reading, so many seconds into the morning."""
        time = MORNING + timedelta(seconds=time_s)
        ghi = self.sky.ghi(time.timestamp(), sunlight(self.sun, time))
        return time, Frame(time, self.truth(time).image), Reading(time, ghi)

    def moment(self, time_s):
        """The same, as the arguments of `Pipeline.step`."""
        time, frame, reading = self.at(time_s)
        return time, {SKY_CAMERA: frame}, reading

    def miss_deg(self, lens, times_s):
        """How far `lens` puts the sun from where this camera truly shows it."""
        sun = self.sun.at(MORNING.timestamp() + np.array(times_s, float)).direction
        return float(np.median(misses_deg(lens, sun, project(self.config().lens, sun))))
