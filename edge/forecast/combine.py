"""Turn the forecasters' outlooks and the sensor's past into one answer, with whatever devices are working."""

from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats
from edge.forecast.blend import Blend, Opinion
from edge.forecast.recent import MAX_INDEX, OCCLUDED_BELOW
from edge.forecast.scene import Outlook, Scene


class Combiner:
    def __init__(self, lead_s: Floats, forecasters: int) -> None:
        self._index = Blend(lead_s, forecasters)
        self._occluded = Blend(lead_s, forecasters)

    def grade(self, time_s: float, index: float, step_s: float) -> None:
        self._index.grade(time_s, index, step_s)
        self._occluded.grade(time_s, index < OCCLUDED_BELOW, step_s)

    def combine(self, scene: Scene, outlooks: Sequence[Outlook | None]) -> tuple[Floats, Floats]:
        """The clear-sky index and the probability that the sun is covered, by lead."""
        silent = Outlook(*np.zeros((3, len(scene.lead_s))))
        heard = [outlook or silent for outlook in outlooks]
        if (recent := scene.recent) is None:
            p_occluded = _camera_alone(scene, heard)
            return scene.levels.index(p_occluded), p_occluded
        indices = [Opinion(outlook.index, outlook.confidence) for outlook in heard]
        chances = [Opinion(outlook.p_occluded, outlook.confidence) for outlook in heard]
        index = self._index.combine(scene.time_s, recent.index, recent.means, indices)
        p_occluded = self._occluded.combine(scene.time_s, recent.occluded, recent.occluded_means, chances)
        return np.clip(index, 0, MAX_INDEX), np.clip(p_occluded, 0, 1)


def _camera_alone(scene: Scene, outlooks: Sequence[Outlook]) -> Floats:
    """Nothing grades these forecasts, so the forecasters count by their own confidence, over the cloud cover."""
    assert scene.view is not None
    doubt = 0.2
    total = sum(outlook.confidence * outlook.p_occluded for outlook in outlooks) + doubt * scene.view.cover
    return np.asarray(total / (sum(outlook.confidence for outlook in outlooks) + doubt))
