"""The map of irradiance, with the plant's areas and the shadows' motion, for a person to see."""

from dataclasses import replace

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Image
from edge.nowcast.ground.view import GroundView
from edge.outputs.pictures.sky import CYAN, INK, WHITE, compass, label

ARROW_S = 60.0

_MAGENTA = 200, 0, 220
_INDICES = (0.2, 0.6, 1.0, 1.3)
_TINTS = np.array([(105, 58, 36), (140, 135, 125), (125, 222, 250), (215, 250, 255)])
"""From deep shade, in blue, to sunshine and beyond. Blue first."""
_RELIEF = 0.3  # How much of the ground's own contrast shows through, so that one can tell where things are.


def draw_ground(view: GroundView, size_px: int = 512, *, shows_ground: bool = True) -> Image:
    """North is up. If it `shows_ground`, the orthoimage shines through the map of irradiance, or stands in for it."""
    if not shows_ground:
        view = replace(
            view, picture=np.maximum(view.irradiance.index, 0.1) if view.irradiance else 0 * view.picture + 1
        )
    image = cv2.resize(_backdrop(view), (size_px, size_px))
    pen_px = max(round(size_px / 512), 1)

    def placed(places_m: Floats) -> np.ndarray:
        return np.rint((view.terrain.locate(places_m) + 0.5) * size_px / view.terrain.size - 0.5).astype(np.int32)

    for colour, width in (INK, 3), (WHITE, 1):
        cv2.polylines(image, [*map(placed, view.areas.values())], True, colour, width * pen_px, cv2.LINE_AA)
    tip, tail = placed(np.array([(0, 0), -ARROW_S * view.motion.velocity])).tolist()
    if view.motion.is_found:
        for colour, width in (INK, 4), (CYAN, 2):
            cv2.arrowedLine(image, tail, tip, colour, width * pen_px, cv2.LINE_AA, 0, 0.18)
    for colour, radius in (WHITE, 10), (_MAGENTA, 8):
        cv2.circle(image, tip, radius * pen_px, colour, cv2.FILLED, cv2.LINE_AA)
    for number, corners_m in enumerate(view.areas.values(), 1):  # The font has too few letters for their names.
        x, y = placed(corners_m.mean(axis=0)).tolist()
        label(image, str(number), x, y, scale=1.2)
    _scale_bar(image, 2 * view.terrain.reach_m)
    compass(image)
    return image


def _backdrop(view: GroundView) -> Image:
    if light := view.irradiance:
        ground = view.picture / np.maximum(light.index, 0.1)
        relief = np.where(view.seen, np.clip(ground / np.median(ground[view.seen]), 0.3, 1.5) ** _RELIEF, 1)
        colours = np.dstack([np.interp(light.index, _INDICES, tint) * relief for tint in _TINTS.T])
    else:
        colours = np.dstack([255 * (view.picture / np.percentile(view.picture[view.seen], 99)) ** 0.45] * 3)
    return np.where((light.known if light else view.seen)[..., None], colours.clip(0, 255), INK).astype(np.uint8)


def _scale_bar(image: Image, width_m: float) -> None:
    length_m = max(round_m for power in range(5) for step in (1, 2, 5) if (round_m := step * 10**power) <= width_m / 4)
    left, right, y = (round(len(image) * share) for share in (0.04, 0.04 + length_m / width_m, 0.96))
    for colour, width in (INK, 5), (WHITE, 2):
        cv2.line(image, (left, y), (right, y), colour, width)
    words = f"{length_m // 1000} km" if length_m >= 1000 else f"{length_m} m"
    label(image, words, (left + right) // 2, y - len(image) // 36, scale=1.2)
