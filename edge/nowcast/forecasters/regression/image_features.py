"""Numbers that describe a picture of the sky (Fu and Cheng 2013), and their mean and variance over a window.

The paper's sun line is the smear of a CCD, which a Pi's sensor lacks. The burnt-out area at the sun tells the same.
"""

import math
from collections import deque

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.sky.plane import window_within
from edge.nowcast.sky.texture import Snapshot
from edge.nowcast.sky.view import MAX_GAP_S, SkyView

_PAPERS = ("cloud", "change", "changed area", "gradient", "brightness", "burnt sun", "corners")
FEATURES = (*_PAPERS, "aureole", "disc", "overcast", "contrast")
"""The last four are ours, for cameras whose automatic exposure hides how bright the day is."""
NAMES = [f"{form} {feature}" for form in ("latest", "mean", "variance of") for feature in FEATURES]

WINDOW_S = 300.0
_CHANGE_OVER_S, _CHANGED_BY = 60.0, 20.0  # Grey levels.
_BURNT, _SUN_DEG, _AUREOLE_DEG, _DISC_DEG = 240.0, 12.0, 6.0, 3.0
_ASTRAY_DEG = 25.0  # The sun is looked for this far from its place, since a young calibration may be out.
_CORNER = 8.0  # The least of the gradients' two eigenvalues.


class ImageFeatures:
    def __init__(self) -> None:
        self._greys: deque[Snapshot] = deque()
        self._window: deque[tuple[float, Floats]] = deque()
        self._sky: tuple[float, ...] = ()

    def of(self, view: SkyView, sun: Floats) -> Floats:
        """A number of order one for each of `NAMES`."""
        if not self._window or self._window[-1][0] != view.time_s:
            self._window.append((view.time_s, self._measure(view, sun)))
        while view.time_s - self._window[0][0] > WINDOW_S:
            self._window.popleft()
        table = np.array([features for _, features in self._window])
        return np.concatenate([table[-1], table.mean(axis=0), np.tanh(30 * table.var(axis=0))])

    def _measure(self, view: SkyView, sun: Floats) -> Floats:
        """One view's `FEATURES`. The sun may come or go in seconds, but the rest can wait for a lighter cycle."""
        if not (self._sky and view.defers_slow_work):
            self._sky = self._of_the_whole_sky(view)
        amount, area, edges, brightness, cornered, contrast = self._sky
        burnt, aureole, disc = _at_the_sun(view, sun, brightness)
        roots = np.sqrt([amount / 30, area, edges / 100, burnt, 20 * cornered])
        return np.array(
            [view.cover, *roots[:3], brightness / 128, *roots[3:], aureole, disc, view.opaque_cover**2, contrast]
        )

    def _of_the_whole_sky(self, view: SkyView) -> tuple[float, ...]:
        blue, green, red = np.moveaxis(view.picture, -1, 0)
        grey = shrunk(cv2.scaleAdd(red, 0.299, cv2.addWeighted(blue, 0.114, green, 0.587, 0)), view.plane.size // 2)
        inner = cv2.erode(view.seen[::2, ::2].astype(np.uint8), None, iterations=2).view(bool)
        weight = inner * view.plane.solid_angle[::2, ::2]
        weight /= max(float(weight.sum()), 1e-6)

        change = self._change(view.time_s, grey, inner)
        gradient = cv2.magnitude(cv2.Sobel(grey, -1, 1, 0), cv2.Sobel(grey, -1, 0, 1))
        strength = cv2.cornerMinEigenVal(grey, 3)
        corners = (strength > _CORNER) & (strength >= cv2.dilate(strength, None))
        amount, area, edges, brightness, cornered = (
            float(np.vdot(weight, grid)) for grid in (change, change > 0, gradient, grey, corners)
        )
        contrast = math.sqrt(np.vdot(weight, (grey - brightness) ** 2)) / (brightness + 8)
        return amount, area, edges, brightness, cornered, contrast

    def _change(self, time_s: float, grey: Grid, inner: Mask) -> Grid:
        """The change since about a minute ago, whatever the cadence; 0 where it is slight."""
        while self._greys and (
            time_s - self._greys[0].time_s > MAX_GAP_S
            or self._greys[0].texture.shape != grey.shape
            or (len(self._greys) > 1 and time_s - self._greys[1].time_s >= _CHANGE_OVER_S)
        ):
            self._greys.popleft()
        self._greys.append(Snapshot(time_s, grey, inner))
        then = self._greys[0]
        change = cv2.absdiff(grey, then.texture)
        return change * (then.seen & (change >= _CHANGED_BY))


def _at_the_sun(view: SkyView, sun: Floats, brightness: float) -> tuple[float, float, float]:
    """Around the brightest spot by the sun: the burnt share, its log brightness over the sky's, and the disc's."""
    closeness = view.plane.closeness(sun)
    window = window_within(closeness, _ASTRAY_DEG)
    near = view.visible[window] & (closeness[window] > np.cos(np.radians(_ASTRAY_DEG)))
    if not near.any():
        return 0.0, 0.0, 0.0
    red = blur(view.picture[window][..., 2] * view.visible[window], 2)
    x, y = np.add(cv2.minMaxLoc(red, near.view(np.uint8))[3], (window[1].start, window[0].start)).tolist()
    from_the_spot = view.plane.closeness(view.plane.directions(np.s_[y : y + 1, x : x + 1])[0, 0], window)
    inner = window_within(from_the_spot, _SUN_DEG)
    blue, green, red = np.moveaxis(view.picture[window][inner], -1, 0)
    weight = view.plane.solid_angle[window][inner] * near[inner]

    def within(values: np.ndarray, angle_deg: float) -> float:
        inside = weight * (from_the_spot[inner] > math.cos(math.radians(angle_deg)))
        return float((values * inside).sum() / inside.sum())

    aureole, disc = (within(green, angle_deg) for angle_deg in (_AUREOLE_DEG, _DISC_DEG))
    burnt = np.minimum(np.minimum(blue, green), red) > _BURNT
    return within(burnt, _SUN_DEG), np.log((aureole + 8) / (brightness + 8)), disc / 255
