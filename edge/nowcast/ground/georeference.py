"""Fit a homography and a radial lens distortion to a camera's ground control points."""

from dataclasses import dataclass, replace

import numpy as np

from edge.config.cameras import GroundCamera
from edge.config.sections import Site
from edge.nowcast.arrays import Floats
from edge.nowcast.ground.terrain import metres
from hal.errors import InputError

LEAST_POINTS = 4
POINTS_FOR_THE_LENS = 7
"""With fewer, the lens distortion could explain away a point that is simply wrong."""

_DISTORTIONS = np.linspace(-0.4, 0.1, 101)
_COLLINEAR_BELOW = 0.02  # Points lie on a line when their spread across it is less than this share of that along it.
_MAX_ERROR = 0.02  # Of the frame's half diagonal.


@dataclass(frozen=True)
class Georeference:
    """`homography` maps metres to undistorted image coordinates, in half diagonals from the frame's centre.

    A point at `p` in the frame has the undistorted position `p / (1 + distortion × |p|²)` (Fitzgibbon 2001).
    """

    frame_px: tuple[int, int]
    homography: Floats
    distortion: float
    max_error_px: float = 0.0
    """The largest reprojection error among the control points."""
    points: tuple[tuple[float, ...], ...] = ()
    """Each control point's x and y, east and north."""

    def project(self, places_m: Floats) -> Floats:
        """From (..., 2) east and north to x and y. What is behind the camera is NaN."""
        rays = places_m @ self.homography[:, :2].T + self.homography[:, 2]
        with np.errstate(invalid="ignore", divide="ignore"):
            undistorted = rays[..., :2] / np.where(rays[..., 2:] > 0, rays[..., 2:], np.nan)
            distorted = (
                2 * undistorted / (1 + np.sqrt(1 - 4 * self.distortion * (undistorted**2).sum(axis=-1, keepdims=True)))
            )
        return distorted * _half_diagonal(self.frame_px) + _centre(self.frame_px)

    def radius_squared(self, pixels: Floats) -> Floats:
        """The square of the distance from the middle of the frame, which is 1 in its corners."""
        return (_centred(pixels, self.frame_px) ** 2).sum(axis=-1)


def georeference(camera: GroundCamera, site: Site) -> Georeference:
    """Fit the camera's control points. Raises `InputError` if they are inconsistent or do not fix the mapping."""

    def input_error(problem: str) -> InputError:
        return InputError(f"ground.cameras: {camera.name!r} has {problem}")

    if (count := len(camera.points)) < LEAST_POINTS:
        noun = "point" if count == 1 else "points"
        raise input_error(f"{count} control {noun}; give at least {LEAST_POINTS}, spread over the view")
    pixels = np.array([point.px for point in camera.points])
    places_m = np.array([metres(site, [point.deg])[0] if point.deg else point.m for point in camera.points])
    outside = ((pixels < -1) | (pixels > camera.frame_px)).any(axis=1)
    if outside.any():
        raise input_error(f"control point {outside.argmax() + 1} outside its picture; check its px, and frame_px")
    if _are_collinear(pixels) or _are_collinear(places_m):
        raise input_error("control points on one line, or all but one; give four of which no three are in line")

    distortions = _DISTORTIONS if count >= POINTS_FOR_THE_LENS else [0.0]
    fits = [_fit(camera.frame_px, pixels, places_m, distortion) for distortion in distortions]
    best, _ = min(fits, key=lambda fit: (fit[1] ** 2).sum())
    if best.max_error_px > _MAX_ERROR * _half_diagonal(camera.frame_px):
        raise input_error(
            f"control points that disagree; check {_likely_wrong_point(camera.frame_px, pixels, places_m)}"
        )
    if np.linalg.det(best.homography) > 0:  # A picture's y runs down, so the determinant must be negative.
        raise input_error(
            "control points in mirror image; m is [east, north], px is [x, y], and the camera must not flip"
        )
    return replace(best, points=tuple(map(tuple, np.hstack([pixels, places_m]))))


def _are_collinear(points: Floats) -> bool:
    """Whether all the points, or all but one, lie on a line. A homography needs two off any line."""
    points = np.unique(points, axis=0)
    if len(points) < LEAST_POINTS:
        return True
    subsets = (np.delete(points, index, axis=0) for index in range(len(points)))
    spreads = (np.linalg.svd(subset - subset.mean(axis=0), compute_uv=False) for subset in subsets)
    return any(across < _COLLINEAR_BELOW * along for along, across in spreads)


def _fit(frame_px: tuple[int, int], pixels: Floats, places_m: Floats, distortion: float) -> tuple[Georeference, Floats]:
    """Fit by the direct linear transform, reweighted to minimise the errors in pixels. Returns those errors too."""
    seen = _centred(pixels, frame_px)
    x, y = (seen / (1 + distortion * (seen**2).sum(axis=1, keepdims=True))).T[..., None]
    east_m, north_m = places_m.mean(axis=0)
    spread_m = places_m.std(axis=0).max()
    scaling = np.array([[1, 0, -east_m], [0, 1, -north_m], [0, 0, spread_m]]) / spread_m
    ground = np.column_stack([places_m, np.ones(len(seen))]) @ scaling.T
    rows = np.block([[ground, 0 * ground, -x * ground], [0 * ground, ground, -y * ground]])
    depth = np.ones(len(seen))
    for _ in range(3):
        weight = 1 / np.maximum(abs(depth), 1e-3 * abs(depth).max())
        homography = np.linalg.svd(rows * np.tile(weight, 2)[:, None])[2][-1].reshape(3, 3)
        depth = ground @ homography[2]
    homography = homography * np.sign(np.median(depth)) @ scaling
    errors_px = np.hypot(*(Georeference(frame_px, homography, distortion).project(places_m) - pixels).T)
    errors_px = np.nan_to_num(errors_px, nan=1e6)
    return Georeference(frame_px, homography, distortion, float(errors_px.max())), errors_px


def _likely_wrong_point(frame_px: tuple[int, int], pixels: Floats, places_m: Floats) -> str:
    """Name the point without which the others fit best. It pulls the fit, so its own error need not be largest."""
    if len(pixels) < LEAST_POINTS + 2:
        return "each one's px and place"
    subsets = ((np.delete(pixels, index, 0), np.delete(places_m, index, 0)) for index in range(len(pixels)))
    return f"point {np.argmin([_fit(frame_px, *subset, 0.0)[0].max_error_px for subset in subsets]) + 1} first"


def _centred(pixels: Floats, frame_px: tuple[int, int]) -> Floats:
    return (pixels - _centre(frame_px)) / _half_diagonal(frame_px)


def _centre(frame_px: tuple[int, int]) -> Floats:
    return (np.array(frame_px) - 1) / 2


def _half_diagonal(frame_px: tuple[int, int]) -> float:
    return float(np.hypot(*frame_px)) / 2
