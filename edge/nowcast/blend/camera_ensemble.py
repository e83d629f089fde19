"""Average the forecasters that track clouds into one forecast, and measure how right that is about the present."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.interface import Answers, Evidence, ForecastInputs
from edge.nowcast.irradiance.statistics import OCCLUDED_BELOW, RunningMean
from edge.nowcast.sky.view import MAX_GAP_S, SkyView

_BIAS_SPAN_S, _ERROR_SPAN_S, _COVER_SPAN_S = 300.0, 900.0, 180.0
"""The time constants of the running means. The bias changes with each cloud, and the error with the kind of sky."""
_USUAL_ERROR = 0.25  # Until the unit has measured its own.
_LONGEST_STEP_S = 60.0  # One comparison after a gap stands for no more time than this.
_TRACKABILITY_BY_GAP = ((60, 240), (1, 0.1))
"""By the seconds between frames. Over minutes a cloud changes too much to be followed."""


@dataclass(frozen=True)
class CameraForecast:
    """What the cameras together say about the sun's occlusion. Arrays are (N,), by lead."""

    p_occluded: Floats
    confidence: Floats
    departures: Mapping[str, Floats]
    """How far each forecaster that tracks clouds lies from `p_occluded`, times its own confidence."""
    cover: float
    """The opaque share of the sky, or else the shaded share of the ground."""
    cover_growth: float = 0.0
    image_quality: float = 0.0
    trackability: float = 1.0
    """It falls from 1 as frames come further apart."""
    motion_confidence: float = 0.0
    present_error: float = 0.0
    """By how much the sun is more covered now than the camera says."""
    mean_error: float = 0.0
    mean_absolute_error: float = 0.0


class CameraEnsemble:
    def __init__(self) -> None:
        self._mean_error = RunningMean(_BIAS_SPAN_S, 0, weight=0.3)
        self._mean_absolute_error = RunningMean(_ERROR_SPAN_S, _USUAL_ERROR, weight=0.2)
        self._compared_s = -np.inf
        self._frame_s = -np.inf
        self._frame_gap_s = 0.0
        self._mean_cover = RunningMean(_COVER_SPAN_S)
        self._cover_growth = 0.0

    def forecast(self, inputs: ForecastInputs, answers: Answers) -> CameraForecast:
        names = tuple([answer.name for answer in answers if answer.evidence is Evidence.TRACKED_CLOUDS])
        camera = _unknown(len(inputs.lead_s), names, _cover(inputs))
        view = inputs.view
        if not (view and any(each.forecast and each.evidence is not Evidence.SENSOR_HISTORY for each in answers)):
            return camera
        camera = self._with_state_of_the_sky(camera, view)
        if not answers.first(Evidence.TRACKED_CLOUDS):
            return camera
        camera = replace(_with_weighted_mean(camera, answers), motion_confidence=view.motion.confidence)
        return self._with_errors(camera, inputs)

    def _with_state_of_the_sky(self, camera: CameraForecast, view: SkyView) -> CameraForecast:
        gap_s = view.time_s - self._frame_s
        self._frame_s = view.time_s
        if not 0 <= gap_s <= MAX_GAP_S:
            self._mean_cover = RunningMean(_COVER_SPAN_S, view.opaque_cover, weight=0.1)
            self._cover_growth = 0.0
        elif gap_s:
            self._frame_gap_s += 0.5 * (gap_s - self._frame_gap_s)
            self._cover_growth = view.opaque_cover - self._mean_cover.value
            self._mean_cover.add(view.opaque_cover, gap_s)
        trackability = float(np.interp(self._frame_gap_s, *_TRACKABILITY_BY_GAP))
        return replace(camera, image_quality=view.quality, cover_growth=self._cover_growth, trackability=trackability)

    def _with_errors(self, camera: CameraForecast, inputs: ForecastInputs) -> CameraForecast:
        error, step_s = 0.0, 0.0
        if inputs.recent:
            error = float(inputs.recent.occluded - camera.p_occluded[0]) * (camera.confidence[0] > 0)
            step_s = min(abs(inputs.time_s - self._compared_s), _LONGEST_STEP_S)
        self._compared_s = inputs.time_s
        return replace(
            camera,
            present_error=error,
            mean_error=self._mean_error.add(error, step_s),
            mean_absolute_error=self._mean_absolute_error.add(abs(error), step_s),
        )


@lru_cache(maxsize=1)  # Without a camera it is the same in every cycle.
def _unknown(lead_count: int, names: tuple[str, ...], cover: float) -> CameraForecast:
    zero = np.zeros(lead_count)
    return CameraForecast(zero + 0.5, zero, dict.fromkeys(names, zero), cover)


def _with_weighted_mean(camera: CameraForecast, answers: Answers) -> CameraForecast:
    members = [(each, each.forecast) for each in answers if each.evidence is Evidence.TRACKED_CLOUDS and each.forecast]
    weights = np.array([answer.weight * forecast.confidence + 1e-9 for answer, forecast in members])
    p_occluded = (weights * [forecast.p_occluded for _, forecast in members]).sum(axis=0) / weights.sum(axis=0)
    departures = {answer.name: each.confidence * (each.p_occluded - p_occluded) for answer, each in members}
    return replace(
        camera,
        p_occluded=p_occluded,
        confidence=np.max([forecast.confidence for _, forecast in members], axis=0) * camera.trackability,
        departures={**camera.departures, **departures},
    )


def _cover(inputs: ForecastInputs) -> float:
    if inputs.view:
        return inputs.view.opaque_cover
    ground = inputs.ground.irradiance if inputs.ground else None
    return float((ground.index[ground.known] < OCCLUDED_BELOW).mean()) if ground else 0.5
