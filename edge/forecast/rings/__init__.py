"""The `rings` forecaster (Crisosto 2023, articles A and B).

Rings around the sun, each a minute's wind wide, are read from the inside out by a small network. Beyond the last ring,
the unit's own past says what followed similar skies.
"""

import numpy as np

from edge.forecast.rings import similar
from edge.forecast.rings.cover import CoverAhead
from edge.forecast.rings.roll import LEADS_S, rolled
from edge.forecast.rings.survey import LIKENESS, Surveyor
from edge.forecast.scene import COVER_LEAD_S, Outlook, Scene
from edge.forecast.sensor import Grade
from edge.memory import Learner, Memory, gathered, scatter
from models.dense import Dense

_EVERY_S = 14.0


class Rings:
    def __init__(self, network: Dense) -> None:
        self._network, self._similar, self._cover = network, similar.SimilarSkies(LIKENESS), CoverAhead()
        self._learners: dict[str, Learner] = {"similar": self._similar, "cover": self._cover.regression}
        self.restart()

    def restart(self) -> None:
        self._time_s, self._surveyor = -np.inf, Surveyor()
        self._similar.restart()
        self._cover.restart()

    def forecast(self, scene: Scene) -> Outlook | None:
        if (view := scene.view) is None:
            return None
        if not 0 <= view.time_s - self._time_s < _EVERY_S:
            self._time_s, survey = view.time_s, self._surveyor.survey(scene, view)
            roll = rolled(self._network, survey.rings[None], survey.start[None])
            near = np.stack([roll.index[0], roll.p_occluded[0], np.ones(len(LEADS_S))])
            beyond = self._similar.outcome(view.time_s, survey.likeness)
            self._table = np.hstack([near, beyond]) * [[1], [1], [view.quality]]
            cover = float(np.interp(COVER_LEAD_S, LEADS_S, roll.cover[0]))
            self._growth = self._cover.growth(view.time_s, view.cover, cover, survey.coming)
        since_s, known_s = scene.lead_s + (scene.time_s - self._time_s), np.append(LEADS_S, similar.LEADS_S)
        index, p_occluded, confidence = (np.interp(since_s, known_s, row) for row in self._table)
        confidence *= np.minimum(since_s / LEADS_S[0], 1)
        return Outlook(index, p_occluded, confidence, cover_ahead=float(np.clip(view.cover + self._growth, 0, 1)))

    def grade(self, grade: Grade) -> None:
        self._similar.grade(grade)

    def memory(self) -> Memory:
        return gathered(self._learners)

    def recall(self, memory: Memory) -> None:
        scatter(memory, self._learners)
