"""How much of the sun's beam each cloud would stop.

A thick cloud has lost all of the sky's blue, and its base is darker than its fringes. One that is burnt out lets the
light through. What counts as having no blue is learned from this camera's own clouds, and how thick a cloud must
look to cover the sun is learned from the pyranometer.
"""

import numpy as np

from edge.nowcast.arrays import Grid, Mask, Picture, percentile
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.pixel_maths import ramp
from edge.nowcast.kernels.warp import quick_local_mean
from edge.nowcast.learning.state import State

_REDNESS = (-0.2, 0.02)
"""From thin to thick, in log red over blue, beside that of this camera's usual thick cloud."""
_BRIGHTNESS = (0.2, -0.15)
"""Likewise in log brightness, beside that of the cloud within `_AROUND_PX`."""
_BURNT = (255.0, 170.0)
"""Likewise in the level of green, with the picture's brightest at 255, so that a hunting exposure does not count."""
_DIMMEST_WHITE = 170.0  # A picture with nothing brighter than this has nothing burnt out.
_LEAST_FACTOR = 0.4  # Neither brightness nor burning alone takes a cloud below this share of its opacity.
_AROUND_PX = 12.0
_COLOUR_MEMORY_S = 900.0
_GAIN, _GAIN_RANGE, _GAIN_MEMORY_S = 1.7, (1.0, 3.0), 1800.0


class OpacityEstimator:
    def __init__(self) -> None:
        self._redness = 0.0
        self._cloudy_s = 0.0
        self._gain = _GAIN

    def opacity(
        self, colour: Grid, picture: Picture, cloud: Grid, first_opacity: Grid, seen: Mask, step_s: float
    ) -> Grid:
        """The opacity, 0 to 1. `colour` is log brightness and redness, and `first_opacity` is the network's."""
        brightness, redness = colour
        green = picture[..., 1]
        some = np.s_[::3, ::3]
        self._learn_colour(redness[some], seen[some] & (cloud[some] > 0.9) & (first_opacity[some] > 0.6), step_s)
        around = quick_local_mean(brightness, cloud * seen.astype(np.float32), _AROUND_PX)
        stretch = 255 / max(float(green.max()), _DIMMEST_WHITE)
        return _opacity(cloud, first_opacity, brightness - around, redness, green, self._redness, stretch, self._gain)

    def _learn_colour(self, redness: Grid, thick: Mask, step_s: float) -> None:
        if (share := float(thick.mean())) > 0.003 and step_s > 0:
            self._cloudy_s = self._cloudy_s * np.exp(-step_s / _COLOUR_MEMORY_S) + share * step_s
            self._redness += share * step_s / self._cloudy_s * (percentile(redness[thick], 70) - self._redness)

    def learn_from_the_sensor(self, at_the_sun: float, sun_out: bool, step_s: float) -> None:
        """Adjust the gain: what lay on the sun when the irradiance fell was thick, and what let it through was not.

        Only an uncertain opacity teaches. A sure one that proves wrong more likely means that the motion was.
        """
        uncertainty = 4 * at_the_sun * (1 - at_the_sun)
        error = (not sun_out) - at_the_sun
        step = min(step_s / _GAIN_MEMORY_S, 0.1) * (2 * uncertainty * error - 0.1 * np.log(self._gain / _GAIN))
        self._gain = float(np.clip(self._gain * np.exp(step), *_GAIN_RANGE))

    def get_state(self) -> State:
        return {"thickness": np.array([self._redness, self._cloudy_s, self._gain])}

    def set_state(self, state: State) -> None:
        self._redness, self._cloudy_s, self._gain = state["thickness"].tolist()


@pixel_kernel
def _opacity(
    cloud: Grid,
    first: Grid,
    brightness: Grid,
    redness: Grid,
    green: Grid,
    thick_redness: float,
    stretch: float,
    gain: float,
) -> Grid:
    opacity = np.empty(cloud.shape, np.float32)
    for y in range(cloud.shape[0]):
        for x in range(cloud.shape[1]):
            dark = _LEAST_FACTOR + (1.0 - _LEAST_FACTOR) * ramp(brightness[y, x], _BRIGHTNESS)
            unburnt = _LEAST_FACTOR + (1.0 - _LEAST_FACTOR) * ramp(stretch * green[y, x], _BURNT)
            white = ramp(redness[y, x] - thick_redness, _REDNESS)
            gate = first[y, x] * min(2.0 * cloud[y, x], 1.0)
            opacity[y, x] = min(gain * gate * white * dark * unburnt, 1.0)
    return opacity
