"""What an installer needs to know about one raw frame: its focus, its exposure, its colour and where its sun is."""

import cv2
import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.sky.calibration.overlay import find_text
from edge.nowcast.sky.calibration.sun_detection import find_suns
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.lens import misses_deg, project
from edge.nowcast.sky.quality import picture_checks as checks
from edge.outputs.messages import Message

HISTOGRAM_BINS = 64

_STEEPEST_SHARE = 0.002
_STEP_SLOPE = 0.39  # The slope that is measured across a perfect step of one grey level.
_WHITEST_SHARE = 0.15
_BURNT, _SEEN, _EXPECTED = (255, 0, 255), (0, 220, 255), (0, 200, 0)  # Blue first.


class FrameReport:
    """`sun` is the direction in which the sun stands, if that is known and it is up."""

    def __init__(self, frame: Image, lens: Lens | None, sun: Floats | None) -> None:
        self._small = small = DownscaledFrame.of(frame)
        self._burnt = small.image.max(axis=2) > checks.BURNT_LEVEL  # In any one colour.
        spots: Floats = np.empty((0, 2))
        if not checks.is_dark(small.image):
            spots = find_suns(small.image, find_text(small.image))[:, :2]
        self._seen: Floats | None = spots[0] if len(spots) else None
        self._expected: Floats | None = None
        self._apart_deg: float | None = None
        if lens and sun is not None:
            self._expected = project(small.lens(lens), sun).reshape(2)
            if len(spots):
                apart_deg = misses_deg(small.lens(lens), sun, spots)
                self._seen = spots[apart_deg.argmin()]
                self._apart_deg = float(apart_deg.min())

    def figures(self) -> Message:
        image = self._small.image
        counts = cv2.calcHist([image.max(axis=2)], [0], None, [HISTOGRAM_BINS], [0, 256]).ravel()
        return {
            "size_px": self._small.frame_px,
            "focus": round(focus_score(image), 1),
            "histogram": [round(float(share), 5) for share in counts / counts.sum()],
            "burnt_share": round(float(self._burnt.mean()), 4),
            "cloud_rgb": cloud_colour(image),
            "sun_seen_px": self._in_the_frame(self._seen),
            "sun_expected_px": self._in_the_frame(self._expected),
            "sun_apart_deg": self._apart_deg,
        }

    def marked(self) -> Image:
        """The frame with its burnt-out areas coloured, a ring on the seen sun and a cross on the expected one."""
        picture = self._small.image.copy()
        picture[self._burnt] = _BURNT
        size = min(picture.shape[:2]) // 14
        stroke = max(min(picture.shape[:2]) // 200, 1)
        if self._seen is not None:
            cv2.circle(picture, np.rint(self._seen).astype(int).tolist(), size, _SEEN, stroke, cv2.LINE_AA)
        if self._expected is not None:
            place = np.rint(self._expected).astype(int).tolist()
            cv2.drawMarker(picture, place, _EXPECTED, cv2.MARKER_CROSS, size, stroke, cv2.LINE_AA)
        return picture

    def _in_the_frame(self, pixel: Floats | None) -> list[int] | None:
        return None if pixel is None else np.rint(self._small.in_the_frame(pixel)).astype(int).tolist()


def focus_score(image: Image) -> float:
    """The slope of the picture's steepest edges, in percent of that of a perfect step from black to its brightest.

    Any blur lowers it, and the exposure hardly changes it. It depends on the scene, so only one camera's scores, taken
    a short time apart, can be compared. Only the largest circle in the frame counts, since a camera burns its
    clock into a corner, and that is sharp at any focus.
    """
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    height, width = grey.shape
    circle = cv2.circle(np.zeros_like(grey), (width // 2, height // 2), round(0.48 * min(height, width)), 1, -1)
    slopes = checks.slope(grey, 0.7)[circle > 0]
    count = max(round(_STEEPEST_SHARE * len(slopes)), 1)
    coarse = cv2.resize(grey, (8, 8), interpolation=cv2.INTER_AREA)  # Its levels outlast any blur.
    brightest = max(float(coarse.max()), checks.DARK_LEVEL)
    return float(100 * np.partition(slopes, -count)[-count:].mean() / (_STEP_SLOPE * brightest))


def cloud_colour(image: Image) -> list[int] | None:
    """Red, green and blue of the least blue part of the sky that is not burnt out. That is cloud, if there is any."""
    sky = checks.middle(checks.thumbnail(image))
    sky = sky[(sky.max(axis=1) < checks.BURNT_LEVEL) & (sky.max(axis=1) > 2 * checks.DARK_LEVEL)]
    if len(sky) < checks.THUMBNAIL_PX:
        return None
    redness = sky[:, 2] / (sky[:, 0] + 1)
    whitest = sky[redness >= np.quantile(redness, 1 - _WHITEST_SHARE)]
    return np.rint(np.median(whitest, axis=0)[::-1]).astype(int).tolist()
