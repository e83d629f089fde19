"""Follow each block back through earlier frames, and predict its next vectors from its last ones."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.forecasters.blocks.matching import STRIDE_PX

_ORDER, _AHEAD = 4, 6
_RIDGE, _MEMORY_FRAMES = 20.0, 40.0
_EVEN = np.full(_ORDER, 1 / _ORDER)
_STRAY = 0.3
"""A vector that differs from its prediction by more than this share of it is replaced by the prediction."""
_STRAYS_FORGIVEN = 2


class Tracks:
    """An autoregression, the same for every block, fitted by ridge regression toward the plain mean."""

    def __init__(self) -> None:
        self._past: Floats | None = None  # (G, G, 2, _ORDER), the latest first.
        self._strays = np.zeros((0, 0), int)
        self._xx = np.zeros((_ORDER, _ORDER))
        self._xy = np.zeros(_ORDER)
        self.weights: Floats = _EVEN

    def steadied(self, vectors: Floats, span_s: float) -> Floats:
        """Take in the `vectors` (G, G, 2) that were found, and give the mean of those to come. NaN is for none."""
        past, strays = self._traced(vectors, span_s)
        predicted = past @ self.weights
        miss = np.linalg.norm(vectors - predicted, axis=2) / (np.linalg.norm(predicted, axis=2) + 1e-6)
        self._learn(past[miss <= _STRAY], vectors[miss <= _STRAY])

        # A block that keeps straying has passed to another layer, and begins a new track.
        self._strays = np.where(miss > _STRAY, strays + 1, 0)
        new = np.isnan(miss) | (self._strays > _STRAYS_FORGIVEN)
        self._past = _pushed(past, np.where(miss[..., None] > _STRAY, predicted, vectors))
        self._past[new] = vectors[new][..., None]
        self._strays[new] = 0
        return self._past @ self._weights_ahead()

    def _weights_ahead(self) -> Floats:
        """The weights that give the mean of the next `_AHEAD` predictions, each built on those before it."""
        lags: Floats = np.eye(_ORDER)
        total = np.zeros(_ORDER)
        for _ in range(_AHEAD):
            lags = _pushed(lags, lags @ self.weights)
            total += lags[:, 0]
        return total / _AHEAD

    def _traced(self, vectors: Floats, span_s: float) -> tuple[Floats, np.ndarray]:
        """The past of the block that each vector leads back to."""
        if self._past is None:
            return np.full((*vectors.shape, _ORDER), np.nan), np.zeros(vectors.shape[:2], int)
        back = np.rint(np.nan_to_num(vectors) * span_s / STRIDE_PX).astype(int).transpose(2, 0, 1)[::-1]
        rows, columns = np.clip(np.indices(vectors.shape[:2]) - back, 0, len(vectors) - 1)
        return self._past[rows, columns], self._strays[rows, columns]

    def _learn(self, past: Floats, came: Floats) -> None:
        """Fit the weights to departures from each track's mean, so that they add up to one and no wind dies away."""
        mean = past.mean(axis=2)
        speed = np.linalg.norm(mean, axis=1, keepdims=True) + 1e-6
        x = ((past - mean[..., None]) / speed[..., None]).reshape(-1, _ORDER)
        y = ((came - mean) / speed).ravel()
        kept = 1 - 1 / _MEMORY_FRAMES
        self._xx = kept * self._xx + x.T @ x
        self._xy = kept * self._xy + x.T @ y
        self.weights = _EVEN + np.linalg.solve(self._xx + _RIDGE * np.eye(_ORDER), self._xy)


def _pushed(past: Floats, latest: Floats) -> Floats:
    return np.concatenate([latest[..., None], past[..., :-1]], axis=-1)
