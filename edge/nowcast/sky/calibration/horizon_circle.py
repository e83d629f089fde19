"""The circle that a fisheye's sky fills."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Mask

_TRIES = 400


@dataclass(frozen=True)
class Circle:
    centre_px: tuple[float, float]
    radius_px: float


def find_circle(sky: Mask, frame_px: tuple[int, int]) -> Circle | None:
    """The circle along the sky's outline, or `None` where a narrow lens fills the frame. `sky` may be at any scale.

    Buildings and trees only ever reach inward, so the circle must touch much of the outline and leave none outside.
    """
    outlines, _ = cv2.findContours(sky.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    if not outlines:
        return None
    outline = np.concatenate(outlines)[:, 0]
    size = np.array(sky.shape[::-1])
    points = (outline[((outline > 1) & (outline < size - 2)).all(axis=1)] + 0.5) * frame_px / size - 0.5
    if len(points) < size.min():
        return None
    # Every circle is x² + y² = ax + by + c, which is linear in a, b and c.
    terms = np.column_stack([points, np.ones(len(points))])
    squares = (points**2).sum(axis=1)
    trios = np.random.default_rng(0).integers(len(points), size=(_TRIES, 3))
    solved = (np.linalg.pinv(terms[trios]) @ squares[trios][..., None])[..., 0]
    centres = solved[:, :2] / 2
    radii = np.sqrt(np.abs(solved[:, 2] + (solved[:, :2] ** 2).sum(axis=1) / 4))
    beyond = (np.linalg.norm(points - centres[:, None], axis=2) - radii[:, None]) / (0.012 * min(frame_px))
    on = np.abs(beyond) < 1
    best = (on.sum(axis=1) - 2 * (beyond > 2).sum(axis=1)).argmax()
    a, b, c = np.linalg.lstsq(terms[on[best]], squares[on[best]], rcond=None)[0].tolist()
    circle = Circle((a / 2, b / 2), float(np.sqrt(abs(c + (a * a + b * b) / 4))))
    toward = points[on[best]] - circle.centre_px
    sectors = np.unique(np.floor(np.arctan2(toward[:, 0], toward[:, 1]) / (np.pi / 12)))
    return circle if len(sectors) >= 10 and 0.25 * min(frame_px) < circle.radius_px < 0.6 * max(frame_px) else None
