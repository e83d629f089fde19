"""Find what could be the sun in a frame, knowing nothing of the lens."""

import math
from collections.abc import Iterable
from functools import reduce

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Image, Mask
from edge.nowcast.sky.calibration.sun_track import Track

_WORKING_PX = 400
_DIMMEST = 70  # Of 255. Some cameras' white is a grey, but not a darker one than this.
_WIDEST = 0.12  # The radius of the burnt-out disc, as a share of the frame's shorter side.
_BURNT = 0.965  # Of that white.
_GLOW = 0.75  # Of that white. What burns out a sensor glows at least this brightly just beyond its edge.
_OUTSHONE = 0.9  # If the rest of the picture stays below this share of a logo's white, the sun may be in that rest.
_DEAD_CHANNEL = 0.2  # Of the strongest.
_RECENT_S, _FIXED_FOR_S = 1800.0, 7200.0  # A glint on a roof passes, so its place is looked at again in time.
_MOST = 3
_RING = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))


class SunFinder:
    """Finds suns in one frame after another, and stops looking at a spot once that has proved to stay in place."""

    def __init__(self) -> None:
        self._recent: Floats = np.empty((0, 4))  # Time, x, y and radius.
        self._fixed: Floats = np.empty((0, 4))

    def find(self, time_s: float, image: Image, text: Mask) -> Floats:
        """As `find_suns`."""
        self._fixed = self._fixed[abs(time_s - self._fixed[:, 0]) < _FIXED_FOR_S]
        suns = find_suns(image, text, self._fixed[:, 1:])
        latest = np.column_stack([np.full(len(suns), time_s), suns])
        self._recent = np.concatenate([self._recent[abs(time_s - self._recent[:, 0]) < _RECENT_S], latest])
        track = Track(self._recent[:, 0], self._recent[:, 1:3], (image.shape[1], image.shape[0]))
        stays = [track.stays_in_place(index) for index in range(len(self._recent) - len(suns), len(self._recent))]
        self._fixed = np.concatenate([self._fixed, latest[stays]])
        return suns


def find_suns(image: Image, text: Mask, ignored: Iterable[Floats] = ()) -> Floats:
    """Round spots as bright as anything that the lens shows, the widest first: (spots, 3) as x, y and radius.

    They may have any colour. A white wall, a lit cloud, a lamp or a reflection may be among them, and only the track
    tells those from the sun. The lettering that `text` marks, at any scale, is left out, as are the `ignored` spots.
    """
    factor = max(round(min(image.shape[:2]) / _WORKING_PX), 1)
    height, width = image.shape[0] // factor, image.shape[1] // factor
    small = cv2.resize(image[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    if text.any():
        small[cv2.resize(text.view(np.uint8), (width, height), interpolation=cv2.INTER_NEAREST) > 0] = 0
    for x, y, radius in ignored:
        cv2.circle(small, (round(x / factor), round(y / factor)), round(1.8 * radius / factor + 2), (0, 0, 0), -1)
    grey = _whiteness(small)
    spots = _brightest_spots(grey)
    if (logo := _brightest_if_drawn(grey)) is not None:
        cv2.subtract(small, small, dst=small, mask=logo.view(np.uint8))  # Black, sooner than by indexing.
        rest = _whiteness(small)
        if _white(rest) < _OUTSHONE * _white(grey):
            spots = [*spots[:1], *_brightest_spots(rest)][:_MOST]
    return np.reshape(spots, (-1, 3)) * factor + np.array([0.5, 0.5, 0]) * (factor - 1)


def _whiteness(image: Image) -> Image:
    """Each pixel's weakest channel, once the brightest part of the picture is made neutral. The sun burns out all."""
    x, y = cv2.minMaxLoc(cv2.erode(cv2.transform(image, np.full((1, 3), 1 / 3)), None))[3]
    tint = np.median(image[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2], axis=(0, 1)) + 1e-6
    channels = [
        cv2.convertScaleAbs(channel, alpha=tint.max() / level)
        for channel, level in zip(cv2.split(image), tint, strict=True)
        if level > _DEAD_CHANNEL * tint.max()
    ]
    return cv2.GaussianBlur(reduce(cv2.min, channels), (0, 0), 0.8)


def _white(grey: Image) -> int:
    """The brightest level of more than a few pixels."""
    return int(cv2.erode(grey, None).max())


def _brightest_if_drawn(grey: Image) -> Mask | None:
    """The brightest parts with their fringes, if they have no glow around them, as a logo has not."""
    white = _white(grey)
    bright = (grey >= math.ceil(_BURNT * white)).view(np.uint8)
    fringe, around = (cv2.dilate(bright, None, iterations=reach_px) > 0 for reach_px in (2, 4))
    beyond = grey[around & ~fringe]
    return around if len(beyond) and np.median(beyond) < _GLOW * white else None


def _brightest_spots(grey: Image) -> list[tuple[float, float, float]]:
    spots: list[tuple[float, float, float]] = []
    if (white := _white(grey)) < _DIMMEST:
        return spots
    bright = grey >= math.ceil(_BURNT * white)
    left, top, width, height = cv2.boundingRect(bright.view(np.uint8))
    around = np.pad(bright[top : top + height, left : left + width], 1)
    depth = cv2.distanceTransform(around.view(np.uint8), cv2.DIST_L2, 5)
    for _ in range(8 * _MOST):
        _, radius, _, deepest = cv2.minMaxLoc(depth)
        x, y = deepest[0] + left - 1, deepest[1] + top - 1
        if radius < (max(0.5 * spots[0][2], 1.4) if spots else 1.4) or len(spots) == _MOST:
            break
        if radius < _WIDEST * min(grey.shape) and _stands_alone(grey, white, complex(x, y), radius):
            spots.append((*_middle(bright, x, y, radius), radius))
            cv2.circle(depth, deepest, round(2.5 * radius), 0, -1)
        else:
            cv2.floodFill(depth, None, deepest, 0, radius / 2, 0, cv2.FLOODFILL_FIXED_RANGE | 8)
            cv2.circle(depth, deepest, round(1.5 * radius), 0, -1)
    return spots


def _stands_alone(grey: Image, white: int, place: complex, radius: float) -> bool:
    """Whether the spot is roundish, and clearly brighter than what lies further out."""

    def ring(distance: float) -> Floats:
        points = place + distance * _RING
        rows, columns = np.rint(points.imag).astype(int), np.rint(points.real).astype(int)
        return grey[np.clip(rows, 0, grey.shape[0] - 1), np.clip(columns, 0, grey.shape[1] - 1)] / white

    near, middling, far = (ring(times * radius + 2) for times in (1.4, 2.4, 3.5))
    return bool((near < _BURNT).mean() > 0.5 and (middling < _BURNT).mean() > 0.8 and np.median(far) < 0.9)


def _middle(bright: np.ndarray, x: int, y: int, radius: float) -> tuple[float, float]:
    reach = round(1.7 * radius + 1.5)
    top, left = max(y - reach, 0), max(x - reach, 0)
    rows, columns = np.nonzero(bright[top : y + reach + 1, left : x + reach + 1])
    near = np.hypot(rows + top - y, columns + left - x) <= reach
    return float(columns[near].mean() + left), float(rows[near].mean() + top)
