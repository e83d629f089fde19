"""Turn the camera's opinion and the sensor's past into one answer, with whatever devices are working."""

from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.config import Config
from edge.forecast.blend import GROUND_TRUST, Blend
from edge.forecast.camera import Opinion
from edge.forecast.drop import DropModel
from edge.forecast.fixed_shadows import Shade
from edge.forecast.intervals import Intervals
from edge.forecast.mixture import Mixture
from edge.forecast.recent import OCCLUDED_BELOW, Levels
from edge.forecast.regression import Priors
from edge.forecast.result import Drop
from edge.forecast.scene import Scene
from edge.memory import Learner, Memory, gathered, scatter

_CAMERA_DOUBT = 0.2
"""With no sensor to grade it, the camera counts by its confidence, against this much for the plain cloud cover."""

_PICTURE_SAY = ((0, 60), (1, 0.6))
"""By lead, how far the picture's own reading counts then. It knows the present best."""


@dataclass(frozen=True)
class Answer:
    """The clear-sky index by lead: its distribution, and its `quantiles` by percent."""

    mixture: Mixture
    quantiles: dict[int, Floats]
    drop: Drop

    def under(self, shade: Shade | None) -> "Answer":
        """As a sensor in that shade will read it. The drop is left alone: it warns of clouds."""
        if shade is None:
            return self
        sunny, shaded = shade.cast(self.mixture.sunny), shade.cast(self.mixture.shaded)
        p_occluded = np.where(sunny < OCCLUDED_BELOW, 1, self.mixture.p_occluded)
        shaded += (p_occluded - self.mixture.p_occluded) * (sunny - shaded)  # So that the mean is not moved.
        mixture = replace(self.mixture, p_occluded=p_occluded, sunny=sunny, shaded=shaded)
        return Answer(
            mixture, {percent: shade.cast(row, percent) for percent, row in self.quantiles.items()}, self.drop
        )


class Combiner:
    def __init__(self, config: Config, priors: Priors, stiffening: float = 1.0) -> None:
        self._percents = sorted({5, 50, 95, *config.forecast.quantiles})
        self._intervals = Intervals(self._percents)
        self.blend, self.drop = Blend(priors, stiffening), DropModel(config.alert, priors, stiffening)
        self._learners: dict[str, Learner] = {**self.blend.regressions, "intervals": self._intervals, "drop": self.drop}

    def combine(self, scene: Scene, camera: Opinion) -> Answer:
        mixture = self.blend.mixture(scene, scene.recent, camera) if scene.recent else _by_camera(scene, camera)
        quantiles = self._intervals.quantiles(scene.time_s, scene.lead_s, mixture, graded=bool(scene.recent))
        return Answer(
            mixture, dict(zip(self._percents, quantiles, strict=True)), self.drop.drop(scene, mixture, camera)
        )

    def at_night(self, lead_s: Floats, levels: Levels, usual_occlusion: float) -> Answer:
        """The hour ahead may reach past sunrise, and all that is known of it is the day before."""
        return self._ungraded(lead_s, Mixture.usual(np.full(len(lead_s), usual_occlusion), levels))

    def unsensed(self, scene: Scene, camera: Opinion) -> Answer:
        """The sky as it would be known with no sensor. With no camera either, sun and shade are equally likely."""
        return self._ungraded(scene.lead_s, _by_camera(scene, camera))

    def _ungraded(self, lead_s: Floats, mixture: Mixture) -> Answer:
        quantiles = self._intervals.quantiles(0, lead_s, mixture, graded=False)
        return Answer(mixture, dict(zip(self._percents, quantiles, strict=True)), Drop(False, 0.0, None))

    def grade(self, time_s: float, index: float, ghi: float, step_s: float) -> None:
        self.blend.grade(time_s, index, step_s)
        self._intervals.grade(time_s, index, step_s)
        self.drop.grade(time_s, ghi, step_s)

    def restart(self) -> None:
        """Forget the forecasts that wait for a grade, but not what earlier ones taught."""
        for part in (self.blend, self._intervals, self.drop):
            part.restart()

    def memory(self) -> Memory:
        return gathered(self._learners)

    def recall(self, memory: Memory) -> None:
        scatter(memory, self._learners)


def _by_camera(scene: Scene, camera: Opinion) -> Mixture:
    """The forecasters that follow clouds give the odds. The picture itself says how much light there is."""
    share = camera.confidence / (camera.confidence + _CAMERA_DOUBT * camera.closeness)
    p_occluded = camera.cover + share * (camera.p_occluded - camera.cover)
    if ground := camera.outlooks.get("shadow"):
        p_occluded += GROUND_TRUST * ground.confidence * (ground.p_occluded - p_occluded)
    mixture = Mixture.usual(p_occluded, scene.levels)
    if read := camera.outlooks.get("regression"):
        say = read.confidence**2 * np.interp(scene.lead_s, *_PICTURE_SAY)
        mixture = mixture.tilted(mixture.mean + say * (read.index - mixture.mean))
    return mixture.tilted(mixture.mean + ground.confidence * (ground.index - mixture.mean)) if ground else mixture
