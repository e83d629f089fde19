"""What the unit makes of the sky, drawn on the sky plane for a person to see."""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Image
from edge.nowcast.forecasters.interface import CAMERA_REACH_S
from edge.nowcast.forecasters.sector import OPENING_DEG
from edge.nowcast.sky.view import SkyView

Colour = tuple[int, int, int]
"""Blue first."""

YELLOW, WHITE, CYAN, ORANGE, INK = (0, 225, 255), (255, 255, 255), (255, 235, 0), (0, 140, 255), (28, 22, 18)

_DIMMEST = 0.45  # The least mean brightness at which the sky is shown.
_SECTOR_TINT = 0.14
_SPECK = 0.03
"""A cloud or a gap whose width and height sum to less than this share of the picture's is not outlined."""
_STILL_PX_PER_S = 0.01  # Slower than this, the sun's own motion decides what reaches it.
_ARROWS_ACROSS = 6
_ARROW_S = 45.0  # An arrow is as long as the way that a cloud goes in this time, as far as it has room.
_SHIFT = 4  # OpenCV draws between pixels if given this many binary places.


def draw_sky(view: SkyView, sun: Floats, size_px: int = 512) -> Image:
    """North is up and east to the right, as on a map. `sun` is the unit vector east, north, up."""
    canvas = _Canvas(view, size_px)
    sun_px = view.plane.locate(sun)
    if sun[2] > 0:
        canvas.sector(sun_px)
    canvas.outlines()
    canvas.arrows()
    compass(canvas.image)
    if sun[2] > 0:
        canvas.sun(sun_px)
    return canvas.image


def compass(image: Image) -> None:
    for letter, place in {"N": (0.5, 0.03), "E": (0.97, 0.5), "S": (0.5, 0.97), "W": (0.03, 0.5)}.items():
        x, y = (round(len(image) * share) for share in place)
        cv2.circle(image, (x, y), round(0.025 * len(image)), INK, cv2.FILLED, cv2.LINE_AA)
        label(image, letter, x, y)


def label(image: Image, text: str, x: int, y: int, scale: float = 1.0) -> None:
    """Centred, in white with a dark rim."""
    font = cv2.FONT_HERSHEY_SIMPLEX
    size = scale * len(image) / 900
    pen_px = max(round(len(image) / 512), 1)
    (width, height), _ = cv2.getTextSize(text, font, size, pen_px)
    for colour, right, down in (INK, -1, -1), (INK, 1, 1), (INK, -1, 1), (INK, 1, -1), (WHITE, 0, 0):
        corner = x - width // 2 + right, y + height // 2 + down
        cv2.putText(image, text, corner, font, size, colour, pen_px, cv2.LINE_AA)


def _backdrop(view: SkyView) -> Image:
    """The picture, black where the sky is hidden. A shutter that is set for the sun leaves it dark, so it is lifted."""
    picture = cv2.convertScaleAbs(view.picture)
    visible = view.visible.astype(np.uint8)
    brightness = np.clip(max(cv2.mean(picture, visible)) / 255, 0.1, _DIMMEST)
    curve = 255 * np.linspace(0, 1, 256) ** (np.log(_DIMMEST) / np.log(brightness))
    light = cv2.blur(255 * visible, (3, 3))
    return cv2.multiply(cv2.LUT(picture, curve.round().astype(np.uint8)), cv2.merge([light] * 3), scale=1 / 255)


class _Canvas:
    """Places are given in the plane's pixels."""

    def __init__(self, view: SkyView, size_px: int) -> None:
        self._view = view
        self._size_px = size_px
        self._zoom = size_px / view.plane.size
        self._pen_px = max(round(size_px / 512), 1)
        self.image = self._enlarged(_backdrop(view))

    def sector(self, sun_px: Floats) -> None:
        """Upwind of the sun, as far as clouds come from within the camera's reach."""
        velocity = self._view.motion.velocity
        if (speed := float(np.hypot(*velocity))) < _STILL_PX_PER_S:
            return
        upwind = -velocity / speed
        across = np.tan(np.radians(OPENING_DEG / 2)) * np.array([-upwind[1], upwind[0]])
        corners = self._fixed(sun_px + speed * CAMERA_REACH_S * np.array([(0, 0), upwind + across, upwind - across]))
        filled = cv2.fillConvexPoly(self.image.copy(), corners, ORANGE, cv2.LINE_8, _SHIFT)
        self.image = cv2.addWeighted(filled, _SECTOR_TINT, self.image, 1 - _SECTOR_TINT, 0)
        cv2.polylines(self.image, [corners], True, ORANGE, 2 * self._pen_px, cv2.LINE_AA, _SHIFT)

    def outlines(self) -> None:
        """Only where the sky is seen: the rim of a mask is no edge of a cloud."""
        cloudy = self._enlarged(cv2.GaussianBlur(self._view.cloud, (0, 0), 0.8)) > 0.5
        found, _ = cv2.findContours(cloudy.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        large = [edge for edge in found if sum(cv2.boundingRect(edge)[2:]) > _SPECK * self._size_px]
        drawn = cv2.polylines(self.image.copy(), large, True, WHITE, self._pen_px, cv2.LINE_AA)
        inner = cv2.erode(self._view.seen.astype(np.uint8), None, borderValue=0)
        cv2.copyTo(drawn, self._enlarged(inner), self.image)

    def arrows(self) -> None:
        spacing = self._view.plane.size / _ARROWS_ACROSS
        places = ((np.arange(_ARROWS_ACROSS) + 0.5) * spacing).astype(int)
        for x, y in ((x, y) for x in places for y in places if self._view.seen[y, x]):
            velocity = self._view.motion.field[:, y, x]
            if (speed := float(np.hypot(*velocity))) >= _STILL_PX_PER_S:
                half = velocity / speed * np.clip(speed * _ARROW_S, 0.25 * spacing, 0.7 * spacing) / 2
                tail, tip = self._fixed(np.array([-half, half]) + np.array([x, y])).tolist()
                for colour, width in (INK, 4), (CYAN, 2):
                    cv2.arrowedLine(self.image, tail, tip, colour, width * self._pen_px, cv2.LINE_AA, _SHIFT, 0.35)

    def sun(self, sun_px: Floats) -> None:
        """A ring; or, for a sun beyond the plane, an arrowhead at the edge that points to it."""
        size = self._view.plane.size
        middle = (self._view.plane.size - 1) / 2
        offset = sun_px - middle
        radius = 0.025 * size
        if (reach := np.abs(offset).max()) <= middle:
            turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
            shape = sun_px + radius * np.column_stack([np.cos(turn), np.sin(turn)])
        else:
            out = radius * offset / np.hypot(*offset)
            side = np.array([-out[1], out[0]])
            shape = middle + offset * 0.88 * middle / reach + np.array([(0, 0), side - 2 * out, -side - 2 * out])
        for colour, width in (INK, 5), (YELLOW, 3):
            cv2.polylines(self.image, [self._fixed(shape)], True, colour, width * self._pen_px, cv2.LINE_AA, _SHIFT)

    def _enlarged(self, grid: Grid | Image) -> Image:
        return cv2.resize(grid, (self._size_px, self._size_px), interpolation=cv2.INTER_LINEAR)

    def _fixed(self, points: Floats) -> np.ndarray:
        return np.rint(((points + 0.5) * self._zoom - 0.5) * 2**_SHIFT).astype(np.int32)
