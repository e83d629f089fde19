"""Fit the blend's priors: the unit's own regressions, with the evidence of many units added up."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from edge.config import Config
from edge.config.sections import Alert
from edge.forecast.camera import Opinion
from edge.forecast.combine import Answer, Combiner
from edge.forecast.knots import KNOTS_S, SHARING
from edge.forecast.regression import Priors, Regression
from edge.forecast.scene import Scene
from edge.networks import Networks, load_networks
from edge.pipeline import Pipeline
from edge.sky.sun import solar_offset_s
from edge.study.training.episodes import SimulatedEpisode
from hal.pyranometer.logfile import Log
from hal.simulator.chance import Dice

EPISODES = 80
ROUNDS = 7
DAYS_OF_A_LOG = 24

_FORMAT = 1
_HELD_STILL = 1e9  # So stiff that no unit learns anything by itself.
_RIDGE = {"sensor": 2.0, "camera": 1.0, "drop": 0.5, "stays spread": 1.0, "changes spread": 1.0, "mean": 2.0}
_LINEAR_RIDGE = 0.3


@dataclass
class Diary:
    """All that one unit's blend was given, in order: scenes with the camera's opinion, and grades."""

    config: Config
    entries: list[tuple[Scene, Opinion] | tuple[float, float, float, float]] = field(default_factory=list)

    def combine(self, scene: Scene, camera: Opinion) -> Answer:
        self.entries.append((replace(scene, view=None), camera))
        return Combiner(self.config, {}).at_night(scene.lead_s, scene.levels, 0.5)

    def grade(self, time_s: float, index: float, ghi: float, step_s: float) -> None:
        self.entries.append((time_s, index, ghi, step_s))


def seeds(seed: int, episodes: int) -> range:
    """Of skies that the shape network was not trained on, where it is no better than it will be in the field."""
    first = 10**12 + seed * 10**4
    return range(first, first + episodes)


def simulated(seed: int) -> Diary:
    episode = SimulatedEpisode(seed)
    pipeline, diary = _tapped(episode.config, load_networks(episode.config), episode.mask)
    frames = 0
    for index, (reading, frame) in enumerate(episode.moments()):
        frames += bool(frame)
        if frame or (not frames and index % 3 == 0):
            pipeline.step(reading.time, frame, reading)
        else:
            pipeline.observe(reading)
    return diary


def logged(config: Config, log: Log) -> Iterator[Diary]:
    """Days spread evenly through the log."""
    day = (log.time_s + solar_offset_s(config.site.longitude)) // 86_400
    days = np.unique(day)
    for chosen in np.unique(days[np.linspace(0, len(days) - 1, DAYS_OF_A_LOG).astype(int)]):
        pipeline, diary = _tapped(config, Networks(), None)
        for reading in replace(log, time_s=log.time_s[day == chosen], ghi=log.ghi[day == chosen]).readings():
            pipeline.step(reading.time, None, reading)
        yield diary


def _tapped(config: Config, networks: Networks, mask: np.ndarray | None) -> tuple[Pipeline, Diary]:
    pipeline, diary = Pipeline(config, networks, mask), Diary(config)
    pipeline.combiner.combine, pipeline.combiner.grade = diary.combine, diary.grade  # type: ignore[method-assign]
    return pipeline, diary


def improved(priors: Priors, diaries: Sequence[Diary]) -> Priors:
    """One step of Newton's method. Later regressions stand on earlier ones, so it takes several."""
    evidence: dict[str, list[Regression]] = {}
    for index, diary in enumerate(diaries):
        combiner = Combiner(diary.config.model_copy(update={"alert": _some_alert(index)}), priors, _HELD_STILL)
        for entry in diary.entries:
            if len(entry) == 4:
                combiner.grade(*entry)
            elif recent := (scene := entry[0]).recent:  # As `combine` does, but quantiles take time and teach nothing.
                combiner.drop.drop(scene, combiner.blend.mixture(scene, recent, entry[1]), entry[1])
        for name, regression in (combiner.blend.regressions | {"drop": combiner.drop.regression}).items():
            evidence.setdefault(name, []).extend([regression] if regression.names else [])
    return {name: _solved(name, regressions) for name, regressions in evidence.items() if regressions}


def _some_alert(index: int) -> Alert:
    """One set of priors serves every depth and window, so half of the units are given others."""
    dice = Dice("alert", index)
    return Alert() if index % 2 else Alert(depth=dice.between(0.2, 0.6), window_s=dice.scale(60, 400))


def _solved(name: str, regressions: Iterable[Regression]) -> Mapping[str, list[float]]:
    memories = [regression.memory() for regression in regressions]
    names, (xx, xy) = (
        memories[0]["names"].tolist(),
        (np.sum([each[key] for each in memories], axis=0) for key in ("xx", "xy")),
    )
    sharing = SHARING**3 if len(xx) > 1 else np.ones((1, 1))
    xx, xy = (np.tensordot(sharing, moments, 1) for moments in (xx, xy))
    # How the forecasters differ depends on which of them run, so each unit learns that for itself.
    ridge = [_HELD_STILL if each.startswith("dissent") else _RIDGE.get(name, _LINEAR_RIDGE) for each in names]
    weights = np.round(np.linalg.solve(xx + np.diag(ridge), xy)[..., 0].T, 3) + 0.0
    return {each: row.tolist() for each, row in zip(names, weights, strict=True) if row.any()}


def as_text(priors: Priors) -> str:
    """JSON with a line for each feature, so that a change can be read."""
    tables = (
        f'  "{name}": {{\n' + ",\n".join(f'   "{feature}": {row}' for feature, row in rows.items()) + "\n  }"
        for name, rows in priors.items()
    )
    head = json.dumps({"format": _FORMAT, "knots_s": KNOTS_S.astype(int).tolist()})[:-1]
    return head + ',\n "weights": {\n' + ",\n".join(tables) + "\n }\n}\n"
