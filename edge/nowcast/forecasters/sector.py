"""The `sector` forecaster: what lies upwind of the sun will cover it (Bernecker et al. 2014).

The clouds in a sector that opens upwind from the sun are reduced to a chart of cloudiness by distance. The dense
motion turns each distance into a time of arrival, and a Kalman filter over the leads carries earlier charts along.
"""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.interface import CAMERA_REACH_S, ForecastInputs, IndexForecast
from edge.nowcast.kernels.kalman import KalmanState
from edge.nowcast.kernels.warp import sample
from edge.nowcast.sky.view import MAX_GAP_S, SkyView

OPENING_DEG = 60.0

_ACROSS = np.linspace(-1, 1, 21, dtype=np.float32)
"""Places on each of the sector's cross-sections, from one edge to the other."""
_ACROSS_WEIGHT = np.exp(-0.5 * (_ACROSS / 0.25) ** 2)
_NOMINAL_S = np.linspace(0, 1.5 * CAMERA_REACH_S, 181)
"""Cross-sections lie as far upwind as the principal motion travels in these times."""
_APEX_PX = 2.0  # The sector's half-width at the sun, whose place is known no better.
_CHANGE_PX_PER_S = 0.02  # Clouds grow and shrink, so even a still sky's sector widens with time.
_TIMING_ERROR = 0.2  # Of the time to arrival.

_UNKNOWN = 1.0
"""The variance of a lead that nothing is known about."""
_DRIFT_PER_S = 2e-3
_NOISE_NEAR, _NOISE_FAR, _NOISE_FADE_S = 0.03, 0.01, 60.0
"""The chart's variance. It is highest at the nearest leads, where glare passes for cloud."""


class SectorForecaster:
    def __init__(self) -> None:
        self._state: KalmanState | None = None
        self._time_s = -np.inf
        self._frame_s = -np.inf

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if (view := inputs.view) is None:
            return None
        near = inputs.lead_s <= CAMERA_REACH_S
        lead_s = inputs.lead_s[near]
        elapsed_s = inputs.time_s - self._time_s
        if self._state is None or not 0 <= elapsed_s <= MAX_GAP_S:
            state = KalmanState(np.full(len(lead_s), view.opaque_cover), np.full(len(lead_s), _UNKNOWN))
        else:
            state = self._state.shifted(lead_s, elapsed_s, view.opaque_cover, _UNKNOWN)
            state = state.drifted(_DRIFT_PER_S * elapsed_s)
        if view.time_s != self._frame_s:
            sun_px = view.plane.locate(inputs.sun.direction[near])
            cloud, known = _chart(view, sun_px, lead_s, age_s=inputs.time_s - view.time_s)
            noise = _NOISE_FAR + (_NOISE_NEAR - _NOISE_FAR) * np.exp(-lead_s / _NOISE_FADE_S)
            state = state.updated(cloud, noise / np.maximum(known, 0.02))
        self._state = state
        self._time_s = inputs.time_s
        self._frame_s = view.time_s

        p_occluded = np.interp(inputs.lead_s, lead_s, state.mean)
        confidence = np.interp(inputs.lead_s, lead_s, 0.1 / (0.1 + state.variance), right=0) * view.quality
        return IndexForecast(inputs.levels.index(p_occluded), p_occluded, confidence)


def _chart(view: SkyView, sun_px: Floats, lead_s: Floats, age_s: float) -> tuple[Floats, Floats]:
    """The cloudiness that will reach the sun at each lead, and how much of that sky is known."""
    # The sun moves too, and on a calm day it is the faster of the two.
    sun_velocity = (sun_px[-1] - sun_px[0]) / lead_s[-1]
    relative = view.motion.velocity - sun_velocity
    speed = max(float(np.hypot(*relative)), 1e-6)
    downwind = relative / speed
    distance = speed * _NOMINAL_S
    half_width = _APEX_PX + _CHANGE_PX_PER_S * _NOMINAL_S + np.tan(np.radians(OPENING_DEG / 2)) * distance
    along = distance[:, None]
    across = half_width[:, None] * _ACROSS
    x = sun_px[0, 0] - along * downwind[0] - across * downwind[1]
    y = sun_px[0, 1] - along * downwind[1] + across * downwind[0]
    x, y = x.astype(np.float32), y.astype(np.float32)

    cloud = sample(view.opacity, x, y, outside=view.opaque_cover)
    known = sample(view.known, x, y)
    field = [sample(view.motion.field[axis], x, y, outside=None) - sun_velocity[axis] for axis in range(2)]
    approach = np.clip((field[0] * downwind[0] + field[1] * downwind[1]) / speed, 0.5, 2)
    arrival_s = _NOMINAL_S / np.average(approach, axis=1, weights=_ACROSS_WEIGHT * (cloud + 0.05)) - age_s

    # How much each cross-section counts at each lead: (leads, sections).
    ahead_s = lead_s[:, None].astype(np.float32)
    deviations = (arrival_s.astype(np.float32) - ahead_s) / (5 + _TIMING_ERROR * ahead_s)
    arrives = cv2.exp(-0.5 * cv2.min(deviations**2, 60))
    total = arrives.sum(axis=1) * _ACROSS_WEIGHT.sum()
    return arrives @ (cloud @ _ACROSS_WEIGHT) / total, arrives @ (known @ _ACROSS_WEIGHT) / total
