"""From the sensor's past and the camera's opinion to the distribution of the index, lead by lead.

Small regressions follow one another. `sensor` gives the odds of a covered sun, and stays right by itself when no
forecaster has anything to say; they move toward those of `history`, and `camera` corrects them. As far as the ground
is in view its shadows overrule all that, and `ground` learns how far. `stays` and `changes` give the index if the sun
stays as it is, and if it comes or goes, and each has a `spread`. Last, `mean` leans toward each forecaster's own.
Every reading grades the forecasts that aimed at it.
"""

import numpy as np
from scipy.special import expit, logit

from edge.arrays import Floats, bounded
from edge.forecast import features
from edge.forecast.camera import Opinion, odds
from edge.forecast.knots import KNOTS_S, SHARING, Resampler, worth
from edge.forecast.ledger import Ledger
from edge.forecast.mixture import Mixture
from edge.forecast.recent import MAX_INDEX, OCCLUDED_BELOW, Recent
from edge.forecast.regression import Features, Priors, Regression, stacked
from edge.forecast.scene import Scene

STIFFNESS = {
    "sensor": 6.0,
    "camera": 0.6,
    "ground": 0.6,
    "stays": 1.0,
    "changes": 0.5,
    "stays spread": 10.0,
    "changes spread": 10.0,
    "mean": 1.0,
}
"""How much evidence moves each regression from its priors. Chosen on the recordings, where skill is flat near these."""
_LOGISTIC = ("sensor", "camera", "ground")
_TRUST = ((60, 600), (0.3, 0.7))
"""By lead, the share of the way to `history` that the blend goes. Learning it did worse: it chased the last hour."""
GROUND_TRUST = 0.9
"""The share of the way to `shadow` that the blend starts at, where that is sure. It sees the shadows themselves."""
_LEAST_ERROR, _USUAL_ERROR = 0.002, 0.03
_USUAL_DEVIATION, _LEAST_DEVIATION = 0.3, 0.1  # A case counts for more toward `mean` where less is left to chance.
_SCALE_PER_ERROR = 1.1  # A logistic distribution's scale over the geometric mean of its errors.


class Blend:
    def __init__(self, priors: Priors, stiffening: float = 1.0) -> None:
        self.regressions = {
            name: Regression(priors.get(name, {}), SHARING, stiffness * stiffening, logistic=name in _LOGISTIC)
            for name, stiffness in STIFFNESS.items()
        }
        self.restart()

    def restart(self) -> None:
        self._ledger = Ledger(KNOTS_S)
        self._seen = {name: Ledger(KNOTS_S) for name in ("camera", "ground")}  # Only while there is such a view.

    def mixture(self, scene: Scene, recent: Recent, camera: Opinion) -> Mixture:
        """The distribution at each lead. What it was made from is kept, to be graded."""
        since_s = scene.lead_s + (scene.time_s - recent.time_s)  # From the latest reading to each lead.
        to_leads, to_knots = Resampler(KNOTS_S, since_s), Resampler(since_s, KNOTS_S)
        kept = {"occluded": np.full((len(since_s), 1), float(recent.occluded))}

        def regress(name: str, told: Features, offset: Floats | float) -> Floats:
            kept[name] = table = stacked({**told, "": offset}, len(since_s))
            return to_leads.weighted(table, self.regressions[name].weights(told))

        levels, index = scene.levels, recent.index
        sensed = regress("sensor", features.by_sensor(recent), 0.0)
        past = camera.outlooks.get("history")
        trust = past.confidence * np.interp(since_s, *_TRUST) if past else 0.0
        if past:
            sensed += trust * (logit(bounded(past.p_occluded, 1e-4, 1 - 1e-4)) - sensed)
        if camera.confidence.any():
            sensed = regress("camera", features.by_camera(camera, sensed), sensed)
        if ground := camera.outlooks.get("shadow"):
            lean = ground.confidence * (4 * odds(ground.p_occluded) - sensed)
            sensed = regress("ground", features.by_ground(ground, lean), sensed + GROUND_TRUST * lean)
        for name in self._seen.keys() & kept:
            self._seen[name].enter(recent.time_s, {name: kept.pop(name)}, to_knots)
        p_occluded = expit(sensed)
        p_change = abs(p_occluded - recent.occluded)
        stays = regress("stays", features.if_it_stays(recent, levels, p_change), index)
        changes = regress(
            "changes", features.if_it_changes(recent, levels), levels.sunny if recent.occluded else levels.shaded
        )
        told = features.for_spread(recent, levels, p_change)
        spreads = [regress(f"{name} spread", told, np.log(_USUAL_ERROR)) for name in ("stays", "changes")]
        kept["said"] = np.array([stays, changes]).T

        # Short of the first knot, everything closes in on the latest reading.
        begun = np.minimum(since_s / KNOTS_S[0], 1)
        p_occluded = recent.occluded + begun * (p_occluded - recent.occluded)
        scales = _SCALE_PER_ERROR * np.exp(bounded(np.array(spreads), np.log(_LEAST_ERROR / 2), -1.5))
        same = bounded(index + begun * (stays - index), 0, MAX_INDEX), scales[0] * (begun + 0.01)
        other = bounded(changes, 0, MAX_INDEX), scales[1]
        sunny, shaded = (other, same) if recent.occluded else (same, other)
        mixture = Mixture(p_occluded, *sunny, *shaded)
        if past and past.mixture:
            mixture = mixture.toward(past.mixture, trust)
        told = features.by_each(camera, mixture, scene)
        mean = regress("mean", told, mixture.mean + GROUND_TRUST * told.get("shadow", 0.0))
        kept["sureness"] = (_USUAL_DEVIATION**2 / (mixture.deviation**2 + _LEAST_DEVIATION**2))[:, None]
        self._ledger.enter(recent.time_s, kept, to_knots)
        return mixture.tilted(mixture.mean + begun * (mean - mixture.mean))

    def grade(self, time_s: float, index: float, step_s: float) -> None:
        """Learn from a reading that stands for `step_s` seconds."""
        lines, found = self._ledger.due(time_s)
        if not found.any():
            return
        occluded, weight = index < OCCLUDED_BELOW, found * worth(step_s)
        in_view = {}
        for name, ledger in self._seen.items():
            seen, in_view[name] = ledger.due(time_s)
            lines |= seen
        stayed = (lines["occluded"][:, 0] > 0.5) == occluded
        errors = np.log(abs(index - lines["said"]) + _LEAST_ERROR)
        for name, truth, counts in (
            ("sensor", occluded, True),
            ("camera", occluded, in_view["camera"]),
            ("ground", occluded, in_view["ground"]),
            ("stays", index, stayed),
            ("changes", index, ~stayed),
            ("stays spread", errors[:, 0], stayed),
            ("changes spread", errors[:, 1], ~stayed),
            ("mean", index, lines["sureness"][:, 0]),
        ):
            if name in lines:
                self.regressions[name].learn(lines[name][:, :-1], lines[name][:, -1], truth, weight * counts, step_s)
