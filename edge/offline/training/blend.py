"""Fit the blend's priors, by summing the normal equations of its regressions over many units."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from edge.config import Config
from edge.config.sections import Alert
from edge.nowcast.arrays import Mask
from edge.nowcast.blend.blender import BlendedForecast, Blender
from edge.nowcast.blend.camera_ensemble import CameraForecast
from edge.nowcast.blend.features import DEPARTURE_PREFIX
from edge.nowcast.blend.priors import Priors
from edge.nowcast.forecasters.interface import Answers, ForecastInputs
from edge.nowcast.irradiance.observer import Observation
from edge.nowcast.learning.knots import KNOTS_S, SHARING
from edge.nowcast.learning.online_regression import OnlineRegression
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.averages import evenly_spread
from edge.offline.logs import Log
from edge.offline.training.episodes import SimulatedEpisode
from hal.camera import SKY_CAMERA
from hal.simulator.seeded_random import SeededRandom

EPISODES = 60
ROUNDS = 7
DAYS_PER_LOG = 24

_FORMAT = 1
_FORECAST_EVERY_S = 15.0  # Forecasts that are closer together teach little more.
_FREEZING_RIDGE = 1e9  # A ridge penalty so large that the weights do not move.
_RIDGE = {"sensor": 2.0, "camera": 1.0, "drop": 0.5, "stays spread": 1.0, "changes spread": 1.0, "mean": 2.0}
_LINEAR_RIDGE = 0.3


class BlendInputRecorder(Blender):
    """Stands in for one unit's blender, and records in order each cycle's forecasts and each observation."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, {})
        self.config = config
        self.entries: list[tuple[ForecastInputs, Answers, CameraForecast] | Observation] = []

    def blend(self, inputs: ForecastInputs, answers: Answers, camera: CameraForecast) -> BlendedForecast:
        self.entries.append((replace(inputs, view=None), answers, camera))
        return self.at_night(inputs, 0.5)

    def update(self, observation: Observation) -> None:
        self.entries.append(observation)


def seeds(seed: int, episodes: int) -> range:
    """Seeds of skies that the shape network was not trained on, so that it does no better than in the field."""
    first = 10**12 + seed * 10**4
    return range(first, first + episodes)


def record_simulation(seed: int) -> BlendInputRecorder:
    episode = SimulatedEpisode(seed)
    recorder = BlendInputRecorder(episode.config)
    pipeline = Pipeline(episode.config, load_networks(episode.config), episode.mask, blender=recorder)
    has_looked = False
    waiting = []
    for index, (reading, frame) in enumerate(episode.moments()):
        has_looked |= bool(frame)
        waiting.append(reading)
        if frame or (not has_looked and index % 3 == 0):
            pipeline.step(reading.time, {SKY_CAMERA: frame} if frame else {}, *waiting)
            waiting.clear()
    return recorder


def record_log(config: Config, log: Log) -> Iterator[BlendInputRecorder]:
    """Yield one recorder for each of some days that are spread evenly through the log."""
    day = (log.time_s + solar_offset_s(config.site.longitude)) // 86_400
    days = np.unique(day)
    for chosen in days[evenly_spread(len(days), DAYS_PER_LOG)]:
        recorder = BlendInputRecorder(config)
        pipeline = Pipeline(config, Networks(), blender=recorder)
        rows = np.flatnonzero((day == chosen) & _first_in_each(config.unit.cycle_s, log))
        readings = replace(log, time_s=log.time_s[rows], ghi=log.ghi[rows]).readings()
        waiting = []
        for reading, is_due in zip(readings, _first_in_each(_FORECAST_EVERY_S, log)[rows], strict=True):
            waiting.append(reading)
            if is_due:
                pipeline.step(reading.time, {}, *waiting)
                waiting.clear()
        yield recorder


def _first_in_each(interval_s: float, log: Log) -> Mask:
    return np.diff(log.time_s // interval_s, prepend=-1) > 0


def refit_priors(priors: Priors, recorders: Sequence[BlendInputRecorder]) -> Priors:
    """One step of Newton's method. Later regressions depend on earlier ones, so several steps are needed."""
    by_name: dict[str, list[OnlineRegression]] = {}
    for index, recorder in enumerate(recorders):
        blender = Blender(recorder.config.model_copy(update={"alert": _alert_for(index)}), priors, _FREEZING_RIDGE)
        _replay(recorder, blender)
        for name, regression in (blender.distribution.regressions | {"drop": blender.drop.regression}).items():
            found = by_name.setdefault(name, [])
            if regression.names:
                found.append(regression)
    return {name: _solve_weights(name, regressions) for name, regressions in by_name.items() if regressions}


def _replay(recorder: BlendInputRecorder, blender: Blender) -> None:
    for entry in recorder.entries:
        if isinstance(entry, Observation):
            blender.update(entry)
            continue
        inputs, answers, camera = entry
        if inputs.recent:  # As `blend` does, but without the quantiles, which are slow and not needed here.
            mixture = blender.distribution.mixture(inputs, inputs.recent, answers, camera)
            blender.drop.forecast(inputs, mixture, mixture.p_occluded, camera)


def _alert_for(index: int) -> Alert:
    """One set of priors serves every depth and window, so half of the units are given others."""
    rng = SeededRandom("alert", index)
    return Alert() if index % 2 else Alert(depth=rng.between(0.2, 0.6), window_s=rng.scale(60, 400))


def _solve_weights(name: str, regressions: Iterable[OnlineRegression]) -> Mapping[str, list[float]]:
    states = [regression.get_state() for regression in regressions]
    names = states[0]["names"].tolist()
    xx, xy = (np.sum([each[key] for each in states], axis=0) for key in ("xx", "xy"))
    sharing = SHARING**3 if len(xx) > 1 else np.ones((1, 1))
    xx, xy = (np.tensordot(sharing, moments, 1) for moments in (xx, xy))
    # How the forecasters differ depends on which of them run, so each unit learns that for itself.
    ridge = [
        _FREEZING_RIDGE if each.startswith(DEPARTURE_PREFIX) else _RIDGE.get(name, _LINEAR_RIDGE) for each in names
    ]
    weights = np.round(np.linalg.solve(xx + np.diag(ridge), xy)[..., 0].T, 3) + 0.0
    return {each: row.tolist() for each, row in zip(names, weights, strict=True) if row.any()}


def without_negative_mean_weights(priors: Priors) -> Priors:
    """A weight that pushes the mean away from a forecaster exploits how its errors go with another's in the simulator.

    That does not carry over to real skies, so it is left for each unit to learn.
    """
    rows = {feature: [max(weight, 0.0) for weight in row] for feature, row in priors["mean"].items()}
    return {**priors, "mean": {feature: row for feature, row in rows.items() if any(row)}}


def as_text(priors: Priors) -> str:
    """JSON with a line for each feature, so that a change can be read."""
    tables = (
        f'  "{name}": {{\n' + ",\n".join(f'   "{feature}": {row}' for feature, row in rows.items()) + "\n  }"
        for name, rows in priors.items()
    )
    head = json.dumps({"format": _FORMAT, "knots_s": KNOTS_S.astype(int).tolist()})[:-1]
    return head + ',\n "weights": {\n' + ",\n".join(tables) + "\n }\n}\n"
