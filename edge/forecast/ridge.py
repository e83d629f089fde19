"""Linear regressions that start from priors, learn as forecasts are graded, and forget."""

import numpy as np

from edge.arrays import Floats


class OnlineRidge:
    """One regression for each of K leads, on F features.

    `prior` (K, F) holds the weights to start from and to return to; `stiffness` (F,) is how much evidence, in
    squared feature values, it takes to move each halfway. `sharing` (K, K) says how far one lead's evidence counts
    for another's departure from its prior.
    """

    def __init__(self, prior: Floats, stiffness: Floats, sharing: Floats, memory_s: float) -> None:
        leads, features = prior.shape
        self._prior, self._stiffness, self._sharing, self._memory_s = prior, np.diag(stiffness), sharing, memory_s
        self.moments = np.zeros((leads, features, features + 1))  # XᵀX beside Xᵀ(y − X·prior).

    def learn(self, features: Floats, target: Floats, weight: Floats, step_s: float) -> None:
        """Take in one case for each lead: `features` (K, F), `target` (K,) and `weight` (K,), 0 for no case."""
        surprise = target - (features * self._prior).sum(axis=1)
        self.moments *= np.exp(-step_s / self._memory_s)
        self.moments += (weight[:, None] * features)[:, :, None] * np.column_stack([features, surprise])[:, None, :]

    def weights(self) -> Floats:
        pooled = (self._sharing @ self.moments.reshape(len(self.moments), -1)).reshape(self.moments.shape)
        return self._prior + np.linalg.solve(pooled[..., :-1] + self._stiffness, pooled[..., -1:])[..., 0]
