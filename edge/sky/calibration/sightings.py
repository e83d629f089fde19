"""Find what could be the sun in a frame, knowing nothing of the lens."""

from functools import reduce

import cv2
import numpy as np

from edge.arrays import Floats, Image

_WORKING_PX = 400
_DIMMEST = 100  # Of 255. Some cameras' white is a grey, but not a darker one than this.
_WIDEST = 0.12  # The radius of the burnt-out disc, as a share of the frame's shorter side.
_BURNT = 0.965  # Of that white.
_MOST = 3
_RING = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))


def find_suns(image: Image) -> Floats:
    """Round spots as bright as anything in the frame, the widest first: (spots, 3) as x, y and radius.

    A white wall, a lit cloud or a reflection may be among them. Only the track tells those from the sun.
    """
    factor = max(round(min(image.shape[:2]) / _WORKING_PX), 1)
    height, width = image.shape[0] // factor, image.shape[1] // factor
    small = cv2.resize(image[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    grey = cv2.GaussianBlur(reduce(cv2.min, cv2.split(small)), (0, 0), 0.8)
    # Burnt-in text may be whiter than the sun, but its strokes are thin.
    white = int(cv2.erode(grey, None).max())
    if white < _DIMMEST:
        return np.empty((0, 3))
    bright = grey >= _BURNT * white
    depth = cv2.distanceTransform(np.pad(bright, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1].copy()
    spots: list[tuple[float, float, float]] = []
    for _ in range(8 * _MOST):
        _, radius, _, (x, y) = cv2.minMaxLoc(depth)
        if radius < (max(0.5 * spots[0][2], 1.4) if spots else 1.4) or len(spots) == _MOST:
            break
        if radius < _WIDEST * min(height, width) and _stands_alone(grey, white, complex(x, y), radius):
            spots.append((*_middle(bright, x, y, radius), radius))
            cv2.circle(depth, (x, y), round(2.5 * radius), 0, -1)
        else:
            cv2.floodFill(depth, None, (x, y), 0, radius / 2, 0, cv2.FLOODFILL_FIXED_RANGE | 8)
            cv2.circle(depth, (x, y), round(1.5 * radius), 0, -1)
    return (np.reshape(spots, (-1, 3)) + np.array([0.5, 0.5, 0])) * factor - np.array([0.5, 0.5, 0])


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
