"""The picture by which an installer can see that a calibration is right."""

import cv2
import numpy as np

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image, Mask
from edge.nowcast.sky.lens import field_rad, project, scaled
from edge.nowcast.solar.sun import direction
from edge.offline.calibrate import Calibration

_SIDE_PX = 900
_WHITE, _YELLOW, _GREEN, _RED = (255, 255, 255), (0, 215, 255), (60, 230, 60), (70, 70, 255)


def check_picture(calibration: Calibration) -> Image:
    factor = _SIDE_PX / min(calibration.sample.shape[:2])
    picture = cv2.resize(calibration.sample, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
    lens = scaled(calibration.fit.lens, factor)
    if calibration.mask is not None:
        _tint_masked(picture, calibration.mask)
    _draw_sky_grid(picture, lens)
    _draw_sun_track(picture, calibration, lens, factor)
    _draw_legend(picture, calibration.fit.residual_deg)
    return picture


def _tint_masked(picture: Image, mask: Mask) -> None:
    hidden = cv2.resize(mask.view(np.uint8), picture.shape[1::-1], interpolation=cv2.INTER_NEAREST) == 0
    picture[hidden] = picture[hidden] // 2 + np.array([110, 0, 70], np.uint8)


def _draw_sky_grid(picture: Image, lens: Lens) -> None:
    """Rings of equal zenith angle, and a labelled line to each point of the compass."""
    size = np.array(picture.shape[1::-1])
    lowest_deg = min(90, float(np.degrees(field_rad(lens))))
    for zenith_deg in (30, 60, lowest_deg):
        ring = project(lens, direction(zenith_deg, np.arange(0.0, 360, 2)))
        cv2.polylines(picture, [np.rint(ring).astype(np.int32)], True, _WHITE, 1 + (zenith_deg > 60), cv2.LINE_AA)
    for name, azimuth_deg in zip("NESW", (0, 90, 180, 270), strict=True):
        line = project(lens, direction(np.arange(0.0, lowest_deg), azimuth_deg))
        cv2.polylines(picture, [np.rint(line).astype(np.int32)], False, _WHITE, 1, cv2.LINE_AA)
        for end in line[((line > 40) & (line < size - 70)).all(axis=1)][-1:]:
            _write(picture, name, end + np.array([6, 26]), _WHITE, 0.9)


def _draw_sun_track(picture: Image, calibration: Calibration, lens: Lens, factor: float) -> None:
    fit = calibration.fit
    for place, agrees in zip((calibration.track.pixel + 0.5) * factor - 0.5, fit.agrees, strict=True):
        cv2.circle(picture, _point(place), 4 if agrees else 2, _GREEN if agrees else _RED, -1, cv2.LINE_AA)
    for place in project(lens, calibration.sun[fit.agrees]):
        cv2.circle(picture, _point(place), 1, _YELLOW, -1, cv2.LINE_AA)


def _draw_legend(picture: Image, residual_deg: float) -> None:
    legend = {"sun seen": _GREEN, "sun predicted": _YELLOW, "other bright spots": _RED, "masked": (255, 120, 220)}
    for row, (text, colour) in enumerate([*legend.items(), (f"residual {residual_deg:.2f} deg", _WHITE)]):
        _write(picture, text, np.array([12, len(picture) - 110 + 24 * row]), colour, 0.6)


def _write(picture: Image, text: str, place: Floats, colour: tuple[int, int, int], size: float) -> None:
    for shift, ink in ((1, (0, 0, 0)), (0, colour)):
        cv2.putText(picture, text, _point(place + shift), cv2.FONT_HERSHEY_DUPLEX, size, ink, 1, cv2.LINE_AA)


def _point(place: Floats) -> list[int]:
    return np.rint(place).astype(int).tolist()
