"""A fisheye camera: where it looks, and how its pictures look."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from hal.simulator.arrays import Grid
from hal.simulator.seeded_random import SeededRandom
from hal.simulator.sunlight import unit_vector


@dataclass(frozen=True)
class Optics:
    """A ray at θ radians from the axis lands `radial_px[0] θ + radial_px[1] θ³` from the centre."""

    width_px: int = 640
    height_px: int = 640
    centre_px: tuple[float, float] = (319.5, 319.5)
    radial_px: tuple[float, float] = (208.0, -4.0)
    north_deg: float = 0.0
    """Where north lies in the picture, clockwise from the top."""
    mirrored: bool = False
    """Seen from below, east lies anticlockwise of north; a mirror reverses that."""
    tilt_deg: float = 0.0
    tilt_azimuth_deg: float = 0.0

    field_deg: float = 92.0
    """From the axis to the rim of the image circle."""
    exposure: float = 1.0
    auto_exposure: float = 0.4
    """From 0, a fixed exposure, to 1, which makes every sky equally bright."""
    sun_exposure: float = 0.0
    """A second picture's exposure, as a share of the first's. At 0 none is taken."""
    white_balance: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """Gains for blue, green and red."""
    saturation: float = 1.0
    contrast: float = 1.0
    colour_shading: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The logarithm of the extra gain for blue, green and red at the rim."""
    vignetting: float = 0.2
    """The share of the light lost at the rim."""
    glare: float = 1.5
    """The light that the lens spreads around the sun. The default burns out 4.6°, about as a real Pi camera does."""
    ghosts: float = 0.3
    """The strength of reflections between the lens's elements."""
    stray_light: float = 0.0
    """The strength of a cheap lens's tinted veil, ring, coloured ghosts and streaks. At 1 they rival the clear sky."""
    dust: float = 0.0
    """The strength of the specks on the dome, which shine near the sun."""
    drops: float = 0.0
    dew: float = 0.0
    dirt: float = 0.0
    """Each from 0, a clean dome, to 1, one that is all but blind."""
    blur_px: float = 0.0
    noise: float = 1.0
    """The standard deviation, in grey levels."""
    black_level: float = 0.0
    white_level: float = 255.0
    skyline_deg: float = 5.0
    """About how high buildings and trees reach; 0 leaves a bare horizon."""
    seed: int = 0
    """Seeds the skyline, the ghosts, the stray light, the dust, what lies on the dome and the noise."""

    @classmethod
    def random(cls, seed: int, size_px: int = 256) -> Self:
        """Anything from a good camera to a poor one, for training."""
        rng = SeededRandom("optics", seed)
        horizon_px = size_px * (rng.between(0.5, 0.72) if rng.chance(0.3) else rng.between(0.43, 0.5))
        bend = rng.between(-0.05, 0.02)
        linear_px = horizon_px / (math.pi / 2 + bend * (math.pi / 2) ** 3)
        cast = 0.35 if rng.chance(0.4) else 0.1
        shading = 0.3 if rng.chance(0.3) else 0.05
        return cls(
            width_px=size_px,
            height_px=size_px,
            centre_px=(size_px * rng.between(0.46, 0.54), size_px * rng.between(0.46, 0.54)),
            radial_px=(linear_px, linear_px * bend),
            north_deg=rng.between(0, 360),
            mirrored=rng.chance(0.5),
            tilt_deg=12 * rng.between(0, 1) ** 2,
            tilt_azimuth_deg=rng.between(0, 360),
            field_deg=rng.between(84, 98),
            exposure=rng.scale(0.25, 1.9),
            auto_exposure=rng.between(0.2, 1),
            white_balance=(
                rng.scale(1 - cast, 1 + cast),
                rng.scale(1 - cast, 1 + cast),
                rng.scale(1 - cast, 1 + cast),
            ),
            saturation=rng.between(0.45, 1.3),
            contrast=rng.scale(0.8, 1.35),
            colour_shading=(rng.between(-shading, shading), 0.0, rng.between(-shading, shading)),
            vignetting=rng.between(0, 0.7),
            glare=rng.scale(0.1, 16),
            ghosts=rng.scale(0.2, 3) if rng.chance(0.6) else 0.0,
            dust=rng.scale(0.2, 2) if rng.chance(0.35) else 0.0,
            blur_px=rng.between(0.4, 1.0) if rng.chance(0.4) else 0.0,
            noise=rng.scale(0.4, 4),
            black_level=20 * rng.between(0, 1) ** 3,
            white_level=rng.between(185, 250) if rng.chance(0.25) else 255.0,
            skyline_deg=rng.scale(2, 25) if rng.chance(0.85) else 0.0,
            stray_light=rng.scale(0.3, 1.5) if rng.chance(0.3) else 0.0,
            seed=seed,
        )

    def rays(self, step_px: float = 1) -> tuple[Grid, Grid]:
        """For pixels about `step_px` apart, the unit vectors (3, rows, columns) and their radians from the axis."""
        right = _samples(self.width_px, step_px)[None, :] - float(self.centre_px[0])
        top = float(self.centre_px[1]) - _samples(self.height_px, step_px)[:, None]
        linear, cubic = self.radial_px
        angles = np.linspace(0, self.reach_rad, 512)
        theta = np.interp(np.hypot(right, top), linear * angles + cubic * angles**3, angles).astype(np.float32)
        azimuth = (1 if self.mirrored else -1) * (np.arctan2(right, top) - math.radians(self.north_deg))
        east = np.sin(theta) * np.sin(azimuth)
        north = np.sin(theta) * np.cos(azimuth)
        up = np.cos(theta)
        # Tilting turns the part of each ray that lies towards the tilt's azimuth, and leaves the part across it.
        tilt, towards = math.radians(self.tilt_deg), math.radians(self.tilt_azimuth_deg)
        along = east * math.sin(towards) + north * math.cos(towards)
        gained = along * (math.cos(tilt) - 1) + up * math.sin(tilt)
        raised = up * math.cos(tilt) - along * math.sin(tilt)
        return np.stack([east + gained * math.sin(towards), north + gained * math.cos(towards), raised]), theta

    @property
    def axis(self) -> tuple[float, float, float]:
        """The unit vector along which the lens points: east, north, up."""
        return unit_vector(self.tilt_deg, self.tilt_azimuth_deg)

    @property
    def reach_rad(self) -> float:
        """The angle from the axis up to which the radius keeps growing."""
        linear, cubic = self.radial_px
        return min(math.pi, math.sqrt(-linear / (3 * cubic))) if cubic < 0 else math.pi


def _samples(length_px: int, step_px: float) -> Grid:
    """The positions that `cv2.resize` takes the samples of a smaller picture to have."""
    count = math.ceil(length_px / step_px)
    return (np.arange(count, dtype=np.float32) + 0.5) * (length_px / count) - 0.5
