"""The `regression` forecaster: the picture's traits regress the clearness index at each lead (Fu and Cheng 2013).

At lead 0 it reads the irradiance from the picture, which is what a unit without a working pyranometer stands on.
"""

import io
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import expit, logit

from edge.arrays import Floats, Mask
from edge.forecast.ledger import Ledger
from edge.forecast.recent import OCCLUDED_BELOW
from edge.forecast.scene import Outlook, Scene
from edge.forecast.sensor import Grade
from edge.forecast.traits import NAMES, Traits
from edge.memory import Memory
from edge.sky.almanac import extraterrestrial_wm2
from edge.sky.sun import SunPath
from models.runner import SHIPPED

FORMAT = 1
LEADS_S = np.array([0, 30, 60, 120, 300, 600, 900, 1800.0])
SELECTED_ABOVE = 0.2
"""The paper's least correlation for a trait to be used."""

_PRIOR_CASES, _MEMORY_CASES, _CASE_S = 20.0, 5000.0, 120.0
_RIDGE = 0.01
"""A share of each trait's variance. It grows fast as the correlation falls, so a doubtful trait has little say."""
_SAME_MOMENT_S = 45.0  # With a reading this near, the index at lead 0 is taken to be as the picture showed it.
_INDICES, _EDGE = (0.08, 1.1), 0.02
"""The index is an S-curve of the traits, which spans this range: the sun is mostly out or covered, seldom between."""
_WIDTH = len(NAMES) + 2
_RESOLVE_S = 60.0


@cache
def shipped_evidence() -> Floats:
    with np.load(SHIPPED / "regression.npz") as saved:
        return saved["moments"]


def packed(moments: Floats) -> bytes:
    """The evidence of many units, as that of one case."""
    one_case = moments / np.maximum(moments[:, :1, :1], 1e-9)
    np.savez_compressed(file := io.BytesIO(), format=FORMAT, names=NAMES, lead_s=LEADS_S, moments=one_case)
    return file.getvalue()


class Clearness:
    """Each trait is multiplied by a clear sky's clearness at the time ahead, so one fit serves every sun.

    `moments` (leads, W, W) are the weighted sums of the products of 1, the traits, and the index that came.
    """

    def __init__(self, prior: Floats | None) -> None:
        self.moments = np.zeros((len(LEADS_S), _WIDTH, _WIDTH))
        self._prior = _PRIOR_CASES * ((self.moments if prior is None else prior) + 1e-6 * np.eye(_WIDTH))
        self._solve()
        self.restart()

    def restart(self) -> None:
        self._traits, self._ledger, self._solved_s = Traits(), Ledger(LEADS_S), -np.inf
        self._unmatched: Grade | None = None

    def forecast(self, scene: Scene) -> Outlook | None:
        if (view := scene.view) is None:
            return None
        told = np.append(1, self._traits.of(view, scene.sun.direction[0]))
        since_s = scene.lead_s + (scene.time_s - view.time_s)
        clear = np.interp(LEADS_S, since_s, _clear_clearness(scene.time_s, scene.sun))
        lines = {"told": np.tile(told, (len(LEADS_S), 1)), "clear": clear[:, None]}
        self._ledger.enter(view.time_s, lines, np.asarray)
        # A cycle's reading comes before its frame.
        if (grade := self._unmatched) and abs(view.time_s - grade.time_s) <= min(grade.step_s / 2, _SAME_MOMENT_S):
            self._learn(lines, LEADS_S == 0, grade)
            self._unmatched = None
        if not 0 <= scene.time_s - self._solved_s < _RESOLVE_S:
            self._solved_s = scene.time_s
            self._solve()

        said, error = (np.interp(since_s, LEADS_S, each) for each in (self._weights @ told, self._error))
        index = np.interp(expit(said), (0, 1), _INDICES)
        confidence = np.interp(since_s, LEADS_S, np.sqrt(self._explained), right=0) * view.quality
        return Outlook(index, expit((_unbent(OCCLUDED_BELOW) - said) / (0.55 * error)), confidence)

    def grade(self, grade: Grade) -> None:
        lines, found = self._ledger.due(grade.time_s, within_s=min(grade.step_s / 2, _SAME_MOMENT_S))
        self._unmatched = None if found[0] else grade
        self._learn(lines, found, grade)

    def _learn(self, lines: Mapping[str, Floats], found: Mask, grade: Grade) -> None:
        if found.any():
            weight = found * min(grade.step_s / _CASE_S, 1)
            case = np.column_stack([lines["told"], np.full(len(LEADS_S), _unbent(grade.index))]) * lines["clear"]
            self.moments *= 1 - weight[:, None, None] / _MEMORY_CASES
            self.moments += weight[:, None, None] * case[:, :, None] * case[:, None, :]

    def _solve(self) -> None:
        moments = self.moments + self._prior
        cases, mean = moments[:, :1, :1], moments[:, 0, 1:] / moments[:, :1, 0]
        covariance = moments[:, 1:, 1:] / cases - mean[:, :, None] * mean[:, None, :]
        variance = np.maximum(np.einsum("kii->ki", covariance), 1e-9)
        correlation = abs(covariance[:, :-1, -1]) / np.sqrt(variance[:, :-1] * variance[:, -1:])
        selected, ridge = correlation > SELECTED_ABOVE, _RIDGE * variance[:, :-1] / (correlation**4 + 0.001)
        among = covariance[:, :-1, :-1] * selected[:, :, None] * selected[:, None, :]
        toward = covariance[:, :-1, -1] * selected
        slopes = np.linalg.solve(among + ridge[..., None] * np.eye(len(NAMES)), toward[..., None])[..., 0]
        self._weights = np.column_stack([mean[:, -1] - (slopes * mean[:, :-1]).sum(axis=1), slopes])
        self._explained = np.clip((slopes * toward).sum(axis=1) / variance[:, -1], 0, 0.99)
        self._error = np.sqrt(variance[:, -1] * (1 - self._explained)) + 0.02

    def memory(self) -> Memory:
        return {"moments": self.moments}

    def recall(self, memory: Memory) -> None:
        self.moments[:] = memory["moments"]
        self._solve()


def _unbent(index: float) -> float:
    return logit(np.clip(np.interp(index, _INDICES, (0, 1)), _EDGE, 1 - _EDGE))


def _clear_clearness(time_s: float, sun: SunPath) -> Floats:
    """The share of the light above the atmosphere that a clear sky lets through."""
    return np.minimum(sun.ghi_clear / (extraterrestrial_wm2(time_s) * np.maximum(sun.direction[:, 2], 0.02)), 1)
