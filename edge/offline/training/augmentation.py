"""Make a picture look as if another camera had taken it, so that the cloud network relies on no fixed colours."""

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, Mask
from hal.simulator.camera.stray_light import StrayLight
from hal.simulator.seeded_random import SeededRandom

_GAMMA = 2.2
_LINEAR = (np.arange(256, dtype=np.float32) / 255) ** _GAMMA
_FIELD = np.linspace(-1, 1, 32, dtype=np.float32)
_LUMA = np.array([0.114, 0.587, 0.299], np.float32)


def recoloured(image: Image, opacity: Image, rng: SeededRandom) -> Image:
    """Vary the light on the clouds, the white balance, shading, glare, saturation, exposure and tone curve.

    Many cameras have nearly true colours, which are then the best cue, so many pictures are changed only mildly.
    """
    severity = rng.between(0.3, 1) if rng.chance(0.55) else rng.between(0, 0.2)
    light = cv2.LUT(image, _LINEAR)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    row, column = divmod(int(cv2.blur(grey[::8, ::8], (2, 2)).argmax()), len(grey[0, ::8]))
    near_sun = 1 / (1 + (np.hypot(_FIELD[:, None] - _FIELD[row], _FIELD - _FIELD[column]) / rng.scale(0.2, 0.7)) ** 2)

    light *= _cloud_lighting(opacity, near_sun, rng)
    gain = _colour_gain(near_sun, severity, rng)
    sun_shows = grey.max() > 220
    if sun_shows and rng.chance(0.25 + 0.75 * severity):
        light += _stray_light(light, grey, 8 * complex(column, row), rng)
    light *= cv2.resize(gain, image.shape[1::-1])

    toned = _tone_mapped(light, grey, severity, rng)
    saturation = rng.scale(0.25, 1) if rng.chance(0.6 * severity) else rng.scale(0.9, 1.5)
    toned = cv2.transform(toned, saturation * np.eye(3) + (1 - saturation) * _LUMA)
    return _with_coarse_colour(toned, rng) if rng.chance(0.7 * severity) else toned


def _cloud_lighting(opacity: Image, near_sun: Grid, rng: SeededRandom) -> Grid:
    """A gain for each pixel. Real clouds are brighter near the sun, and darker elsewhere, than simulated ones."""
    mottle = cv2.resize(rng.generator.standard_normal((round(rng.scale(3, 12)),) * 2, np.float32), _FIELD.shape * 2)
    log_gain = rng.between(0, 1.4) * near_sun + rng.between(0, 0.4) * mottle + rng.between(-0.3, 0.3)
    gain = cv2.resize(np.exp(log_gain), opacity.shape[::-1])
    return cv2.merge([1 + (gain - 1) * (opacity / np.float32(255))] * 3)


def _colour_gain(near_sun: Grid, severity: float, rng: SeededRandom) -> Grid:
    """White balance, colour shading and glare, as a gain for each channel on a coarse grid."""
    radius_squared = (_FIELD[:, None] ** 2 + _FIELD**2)[..., None]
    across = (_FIELD[:, None] * rng.between(-1, 1) + _FIELD * rng.between(-1, 1))[..., None]
    gain = np.exp(severity * (_tint(rng, 0.3) + _tint(rng, 0.25) * radius_squared + _tint(rng, 0.12) * across))
    green_cast = np.array([0, rng.between(-0.2, 0.2), 0], np.float32)
    gain *= np.exp(green_cast + rng.between(0, 1.2) * near_sun[..., None] * severity)
    return gain


def _stray_light(light: Grid, grey: Image, sun_px: complex, rng: SeededRandom) -> Grid:
    stray = StrayLight(int(rng.generator.integers(2**31)))
    strength = rng.scale(0.3, 1.5) * float(np.percentile(_centre(light), 25))
    lit_part = cv2.merge([(grey > 6).astype(np.float32) * strength] * 3)
    return stray.light(light.shape, complex(*grey.shape[::-1]) / 2, sun_px) * lit_part


def _tone_mapped(light: Grid, grey: Image, severity: float, rng: SeededRandom) -> Image:
    """Turn linear light into grey levels, with a random exposure and contrast."""
    median = float(np.median(_centre(light))) + 1e-3
    contrast = rng.scale(0.8, 1.3 + 0.6 * severity)
    level = rng.between(0.1, 0.35) if rng.chance(0.05 + 0.5 * severity) else rng.between(0.35, 0.72)
    exposure = level ** (_GAMMA / contrast) / median
    # What was burnt out stays so, however the rest is dimmed.
    light *= cv2.merge([exposure + cv2.LUT(grey, _LINEAR ** rng.scale(4, 12)) * max(1.2 - exposure, 0)] * 3)
    roots = cv2.convertScaleAbs(cv2.sqrt(cv2.max(light, 0)), alpha=255)
    return cv2.LUT(roots, np.rint(255 * _LINEAR ** (2 * contrast / _GAMMA**2)).astype(np.uint8))


def _centre(light: Grid) -> Grid:
    """A sparse sample of the picture's middle."""
    middle = np.s_[len(light) // 4 : -len(light) // 4 : 8]
    return light[middle, middle]


def _with_coarse_colour(image: Image, rng: SeededRandom) -> Image:
    """JPEG keeps colour in blocks and in few steps, which in a dark or pale sky look like the edges of cloud."""
    factor = rng.between(1.2, 2.4)
    large = cv2.resize(image, None, fx=factor, fy=factor)
    _, jpeg = cv2.imencode(".jpg", large, (cv2.IMWRITE_JPEG_QUALITY, round(rng.between(45, 90))))
    return cv2.resize(cv2.imdecode(jpeg, cv2.IMREAD_COLOR), image.shape[1::-1])


def cluttered(image: Image, is_sky: Mask, rng: SeededRandom) -> tuple[Image, Mask]:
    """Add what the simulator lacks: pale walls, masts, a shadow band, a bright surround and burnt-in text."""
    height, width = is_sky.shape
    middle = np.array([width, height]) / 2
    painted = image.astype(np.float32)
    usual = float(image[is_sky].mean()) if is_sky.any() else 128.0

    def paint(shape: Image, brightness: float) -> None:
        nonlocal painted, is_sky
        grain = cv2.resize(rng.generator.standard_normal((round(rng.scale(3, 90)),) * 2, np.float32), (width, height))
        colour = (
            brightness
            * np.exp(_tint(rng, 0.1) + np.array([-0.15, 0, 0], np.float32))
            * (1 + rng.scale(0.005, 0.08) * grain[..., None])
        )
        painted += shape[..., None] / np.float32(255) * (colour - painted)
        is_sky = is_sky & (shape < 128)

    def blank() -> Image:
        return np.zeros((height, width), np.uint8)

    def point(bearing_rad: float, radius: float) -> tuple[int, int]:
        x, y = middle * (1 + radius * np.array([np.cos(bearing_rad), np.sin(bearing_rad)]))
        return round(x), round(y)

    if rng.chance(0.15):
        axes = np.rint(middle * rng.between(0.95, 1.15)).astype(int).tolist()
        paint(cv2.ellipse(blank() + 255, point(0, 0), axes, 0, 0, 360, 0, -1, cv2.LINE_AA), rng.between(60, 290))
    while rng.chance(0.3):
        bearing = rng.angle_rad()
        spread = rng.between(0.1, 0.5)
        roof = [point(bearing + spread * side, rng.between(0.55, 0.85)) for side in (-1, rng.between(-1, 1), 1)]
        corners = np.array([*roof, point(bearing + spread, 1.02), point(bearing, 1.02), point(bearing - spread, 1.02)])
        paint(cv2.fillPoly(blank(), [corners], 255, cv2.LINE_AA), usual * rng.scale(0.3, 1.8))
    while rng.chance(0.35):
        bearing = rng.angle_rad()
        band = rng.chance(0.3)
        ends = point(bearing, 1.05), point(bearing, 0 if band else rng.between(0, 0.8))
        thickness = round(width * (rng.between(0.05, 0.13) if band else rng.scale(0.004, 0.02)))
        paint(cv2.line(blank(), *ends, 255, max(thickness, 1), cv2.LINE_AA), usual * rng.scale(0.08, 0.7))
    if rng.chance(0.25):
        size = rng.scale(0.3, 0.7)
        line = f"{rng.scale(1e6, 1e14):,.0f}"
        corner = round(width * rng.between(0, 0.6)), round(28 * size) if rng.chance(0.5) else height - 4
        if rng.chance(0.5):
            (length, tall), _ = cv2.getTextSize(line, 0, size, 1)
            paint(
                cv2.rectangle(
                    blank(), (corner[0] - 2, corner[1] + 4), np.add(corner, (length, -tall - 4)).tolist(), 255, -1
                ),
                2,
            )
        paint(cv2.putText(blank(), line, corner, 0, size, 255, 1 + rng.chance(size), cv2.LINE_AA), 255)
    return cv2.convertScaleAbs(np.maximum(painted, 0)), is_sky


def compressed(image: Image, rng: SeededRandom) -> Image:
    if rng.chance(0.3):
        soft = cv2.GaussianBlur(image, (0, 0), rng.between(0.8, 2))
        sharpening = rng.between(0.2, 1.2)
        image = cv2.addWeighted(image, 1 + sharpening, soft, -sharpening, 0)
    _, jpeg = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, round(rng.between(55, 100))))
    return cv2.imdecode(jpeg, cv2.IMREAD_COLOR) if rng.chance(0.6) else image


def _tint(rng: SeededRandom, spread: float) -> Grid:
    return rng.generator.standard_normal(3, np.float32) * np.float32(spread)
