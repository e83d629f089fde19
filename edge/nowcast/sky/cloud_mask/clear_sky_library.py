"""A clear-sky library: how this camera shows a clear sky. Cloud is told by how far a pixel departs from that.

Clear sky is a table of brightness and redness by angle from the sun and from the zenith, which holds the glare and
the haze. Each frame shifts and scales the table, for its exposure and for whether the sun is on the lens. What is
left over at each place, such as colour shading and ghosts, is remembered there.
"""

from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Picture
from edge.nowcast.kernels import pixel_maths as maths
from edge.nowcast.kernels.interpolation import interpolated
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.learning.state import ArrayLearner, State
from edge.nowcast.sky.plane import Plane

_SUN_BINS, _ZENITH_BINS = 32, 10
_COARSE = 64  # Learning is done on a copy this small.
_TABLE_MEMORY_S, _PLACE_MEMORY_S = 600.0, 400.0  # Counted only while that part of the sky is clear.
_LEAST_SPREAD = np.array([0.025, 0.012], np.float32)  # Of brightness and redness: sensor noise and JPEG.
_LEAST_VARIANCE = _LEAST_SPREAD[:, None, None] ** 2
_CLOUD_AT = 3.5
"""A departure of this many standard deviations is as likely cloud as not."""


@pixel_kernel
def log_colour(picture: Picture) -> Grid:
    """The logarithms of brightness and of red over blue: (2, size, size). Exposure only shifts the first."""
    colour = np.empty((2, *picture.shape[1:]), np.float32)
    for y in range(picture.shape[1]):
        for x in range(picture.shape[2]):
            blue, green, red = maths.colour_at(picture, y, x)
            colour[0, y, x] = 0.2 * maths.log((blue + 8.0) * ((green + 8.0) * (red + 8.0)) ** 2)
            colour[1, y, x] = maths.log((red + 8.0) / (blue + 8.0))
    return colour


class ClearSkyLibrary(ArrayLearner):
    def __init__(self) -> None:
        self._table = np.zeros((4, _ZENITH_BINS, _SUN_BINS), np.float32)  # Two means, and their squared errors.
        self._seen_s = np.zeros((_ZENITH_BINS, _SUN_BINS), np.float32)
        self._place = np.zeros((2, _COARSE, _COARSE), np.float32)
        self._shift = np.zeros((2, 1, 1), np.float32)
        self._scale = np.ones((2, 1, 1), np.float32)

    def compare(self, colour: Grid, plane: Plane, near_the_sun: Grid, clear: Grid, step_s: float) -> tuple[Grid, Grid]:
        """The logit of cloud, and how far to believe it, 0 to 1. `clear` is how surely each pixel is clear sky."""
        half = plane.size // 2  # A clear sky is smooth, so the table is read on a grid of half the size.
        column, row = _place_in_the_table(shrunk(near_the_sun, half), shrunk(plane.height, half))
        *usual, known = interpolated(np.array([*self._filled(), _confidence(blur(self._seen_s, 0.7))]), column, row)

        small_colour = _coarse(colour) - self._place
        small_usual = _coarse(usual)
        small_clear, small_known, small_column, small_row = _coarse([clear, known, column, row])
        matched = self._match(small_colour, small_usual, small_clear**2 * small_known)
        logit = self._logit(colour, usual)

        bins = np.rint(small_row).astype(int) * _SUN_BINS + np.rint(small_column).astype(int)
        self._learn(small_colour, small_usual, bins, small_clear**2, small_known, step_s)
        return logit, cv2.resize(known * matched, plane.shape)

    def _logit(self, colour: Grid, usual: Sequence[Grid]) -> Grid:
        left_over = self._place + self._shift
        expected = [usual[n] * self._scale[n] + cv2.resize(left_over[n], usual[n].shape) for n in range(2)]
        return _departure_logit(*colour, *(cv2.resize(each, colour.shape[1:]) for each in (*expected, *usual[2:])))

    def _filled(self) -> Grid:
        """The table, with bins that were never clear filled in from their neighbours."""
        weight = _confidence(self._seen_s)
        sums = cv2.merge([*(self._table * weight), weight])
        pooled = np.moveaxis(blur(sums, 0.9) + 0.01 * blur(sums, 3.5), -1, 0)
        around = pooled[:-1] / (pooled[-1] + 1e-9)
        return around + weight * (self._table - around)

    def _match(self, colour: Grid, usual: Grid, weight: Grid) -> float:
        """Fit this frame's shift and scale on its clear pixels, and return whether there were enough, 0 to 1."""
        enough = float(weight.sum() / (weight.sum() + 0.01 * weight.size))
        for feature, spread in enumerate(_LEAST_SPREAD.tolist()):
            x = usual[feature].ravel()
            y = colour[feature].ravel()
            w = weight.ravel() + 1e-9
            for _ in range(2):
                total = float(w.sum())
                x_mean, y_mean = float(w @ x) / total, float(w @ y) / total
                x_off = x - x_mean
                y_off = y - y_mean
                ridge_penalty = total * (2 * spread) ** 2
                scale = (float(w @ (x_off * y_off)) + ridge_penalty) / (float(w @ x_off**2) + ridge_penalty)
                scale = min(max(scale, 0.3), 2)
                w = w / (1 + ((y_off - scale * x_off) / (3 * spread)) ** 2)
            self._scale[feature] += enough * (scale - self._scale[feature])
            self._shift[feature] += enough * (y_mean - self._scale[feature] * x_mean - self._shift[feature])
        return enough

    def _learn(self, colour: Grid, usual: Grid, bins: np.ndarray, weight: Grid, known: Grid, step_s: float) -> None:
        error = colour - self._shift - self._scale * usual[:2]
        surprise = (error**2 / (usual[2:] + _LEAST_VARIANCE)).sum(axis=0) * known
        weight = weight / (1 + (surprise / _CLOUD_AT**2) ** 2 * 0.3)
        targets = np.concatenate([error + usual[:2], error**2 * known])
        votes, *sums = (
            np.bincount(bins.ravel(), values.ravel(), self._seen_s.size).reshape(self._seen_s.shape)
            for values in (weight, *(targets * weight))
        )
        gained_s = step_s * np.minimum(votes, 1)
        self._seen_s[:] = np.minimum(self._seen_s + gained_s, _TABLE_MEMORY_S)
        share = gained_s / np.maximum(self._seen_s, gained_s + 1e-6)
        self._table += share * (np.array(sums) / (votes + 1e-9) - self._table)
        self._place += min(step_s / _PLACE_MEMORY_S, 0.3) * (weight * known * error - 0.05 * self._place)

    def get_state(self) -> State:
        """The features are stored along the last axis."""
        table, place = np.moveaxis(self._table, 0, -1), np.moveaxis(self._place, 0, -1)
        return {"table": table, "seen_s": self._seen_s, "place": place}


def _place_in_the_table(near_the_sun: Grid, height: Grid) -> tuple[Grid, Grid]:
    """The column and the row. Bins are finest near the sun, where the sky changes fastest."""
    half_chord = cv2.sqrt(cv2.max(0.5 - 0.5 * near_the_sun, 0))
    return cv2.sqrt(half_chord) * (_SUN_BINS - 1), (1 - height) * (_ZENITH_BINS - 1)


@pixel_kernel
def _departure_logit(
    brightness: Grid, redness: Grid, usual_brightness: Grid, usual_redness: Grid, bright_error: Grid, red_error: Grid
) -> Grid:
    """The errors are the table's squared ones. The departure is counted in standard deviations."""
    logit = np.empty(brightness.shape, np.float32)
    for y in range(brightness.shape[0]):
        for x in range(brightness.shape[1]):
            bright, red = brightness[y, x] - usual_brightness[y, x], redness[y, x] - usual_redness[y, x]
            red = max(red, 0.3 * red)  # Cloud may be brighter or darker than the sky, but is never much bluer.
            square = bright**2 / (bright_error[y, x] + _LEAST_SPREAD[0] ** 2)
            square += red**2 / (red_error[y, x] + _LEAST_SPREAD[1] ** 2)
            logit[y, x] = maths.clip(1.5 * (np.sqrt(square) - _CLOUD_AT), -4.0, 5.0)
    return logit


def _confidence(seen_s: Grid) -> Grid:
    return seen_s / (seen_s + 15)


def _coarse(grids: Iterable[Grid]) -> Grid:
    return np.array([shrunk(grid, _COARSE) for grid in grids])
