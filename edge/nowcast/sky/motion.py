"""How the clouds move: a dense field from demons, and its mode, tracked by a Kalman filter (Bernecker et al. 2014)."""

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.kernels.demons import demons
from edge.nowcast.kernels.interpolation import interpolated, origins
from edge.nowcast.kernels.kalman import KalmanState
from edge.nowcast.kernels.pixel_kernel import pixel_kernel
from edge.nowcast.kernels.warp import blur, shrunk
from edge.nowcast.sky.plane import PIXEL, Plane
from edge.nowcast.sky.texture import Snapshot, texture

MAX_SPEED = 0.06 / PIXEL
"""Pixels a second: a gale of 30 m/s under clouds at 500 m."""

_WANTED_SHIFT_PX = 4.0
"""Smaller shifts drown in noise and in the clouds' own change, so slow skies are compared with an older frame."""
_EVERY_S = 7.5  # The wind changes slowly, so at the default pace every other frame is enough.
_OLDEST_S = 65.0
_NOISE = 9.0  # The variance of the texture of blank sky, and then some.
_STILL_MEMORY_S, _MOST_STILL_SHARE = 60.0, 0.2
"""Texture that stays in place for this long is removed. No one frame has more than this share in its mean."""
_WIND_DRIFT = (0.02 / 60**0.5) ** 2
"""The variance that the velocity gains each second: it wanders by 0.02 px/s in a minute."""
_FIELD_SIGMA_PX, _FIELD_MEMORY_S, _FIELD_PRIOR_WEIGHT = 10.0, 75.0, 0.02
_COARSE = 64  # The field is smooth, so it is kept on a grid this small.


@dataclass(frozen=True)
class Motion:
    """In plane pixels a second, x then y: the principal `velocity` (2,) and the smoothed dense `field` (2, H, W).

    `confidence`, 0 to 1, is how well the principal motion has lately explained the change between frames.
    """

    velocity: Floats
    field: Grid
    confidence: float


class MotionTracker:
    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        # Low in the sky the plane is stretched and clouds are seen from the side, so the middle counts for more.
        self._block_weight_by_height = shrunk(plane.height, plane.size // 2)
        self._past: deque[Snapshot] = deque(maxlen=24)
        self._velocity = KalmanState(np.zeros(2), np.full(2, MAX_SPEED**2))
        self._departures = np.zeros((3, _COARSE, _COARSE), np.float32)
        """Running means of the flow's weighted departure from the principal motion, x and y, and of that weight."""
        self._still_texture = np.zeros(plane.shape, np.float32)
        self._confidence = 0.0
        self._motion: Motion | None = None

    def update(self, time_s: float, picture: Grid, seen: Mask) -> Motion:
        if self._motion and len(self._past) > 1 and time_s - self._past[-1].time_s < _EVERY_S:
            return self._motion
        now = Snapshot(time_s, self._moving_texture(time_s, picture, seen), seen)
        if self._past:
            self._measure(self._reference(time_s), now, elapsed_s=time_s - self._past[-1].time_s)
        self._past.append(now)
        self._motion = Motion(self._velocity.mean, self._field(), self._confidence)
        return self._motion

    def _moving_texture(self, time_s: float, picture: Grid, seen: Mask) -> Grid:
        """The texture less its recent mean at each place.

        Flare, dirt and compression leave a texture that stands still, and would pull the flow toward rest.
        What is left of a cloud still moves with the wind.
        """
        moving = (texture(picture, seen) - self._still_texture) * seen.astype(np.float32)
        elapsed_s = time_s - self._past[-1].time_s if self._past else 0
        self._still_texture += np.float32(min(elapsed_s / _STILL_MEMORY_S, _MOST_STILL_SHARE)) * moving
        return moving

    def _field(self) -> Grid:
        """The dense motion. Where clouds have lately shown no motion of their own, they have the principal one."""
        *departures, weight = (blur(each, _FIELD_SIGMA_PX * _COARSE / self._plane.size) for each in self._departures)
        field = np.empty((2, *self._plane.shape), np.float32)
        for axis, speed in enumerate(self._velocity.mean.tolist()):
            cv2.resize(departures[axis] / (weight + _FIELD_PRIOR_WEIGHT) + speed, self._plane.shape, dst=field[axis])
        return field

    def _reference(self, time_s: float) -> Snapshot:
        while len(self._past) > 1 and time_s - self._past[0].time_s > _OLDEST_S:
            self._past.popleft()
        speed = np.hypot(*self._velocity.mean)
        far_enough = (old for old in reversed(self._past) if speed * (time_s - old.time_s) >= _WANTED_SHIFT_PX)
        reference = next(far_enough, self._past[0])
        while time_s - self._past[0].time_s > 2 * (time_s - reference.time_s):  # No wind drops so suddenly.
            self._past.popleft()
        return reference

    def _measure(self, then: Snapshot, now: Snapshot, elapsed_s: float) -> None:
        span_s = now.time_s - then.time_s
        by_height = self._plane.height
        start = _likeliest_shift(then.texture * by_height, now.texture * by_height, self._velocity.mean, span_s)
        flow = demons(then.texture, now.texture, earlier_seen=then.seen, later_seen=now.seen, start_px=start)
        blocks = _Blocks(then, now, flow)
        weight = blocks.evidence()
        shift = _mode(blocks.flow, weight * self._block_weight_by_height)
        fit = blocks.correlation(shift, self._block_weight_by_height)

        state = self._velocity.drifted(_WIND_DRIFT * elapsed_s)
        variance = ((0.3 + 0.05 * np.hypot(*shift)) / span_s / max(fit, 1e-3) ** 2) ** 2
        # A surprise from a good fit means that another layer now fills the sky, so the old estimate is loosened.
        surprise = max(np.sum((shift / span_s - state.mean) ** 2) - 9 * (state.variance[0] + variance), 0)
        self._velocity = state.drifted(0.02 * fit**2 * surprise).updated(shift / span_s, variance)

        share = float(-np.expm1(-elapsed_s / _FIELD_MEMORY_S))
        self._confidence += (fit - self._confidence) * (share if self._confidence else 1)
        weighted = [weight * (blocks.flow[axis] - float(shift[axis])) / span_s for axis in range(2)]
        latest = np.array([shrunk(each, _COARSE) for each in (*weighted, weight)])
        self._departures += share * (latest - self._departures)


class _Blocks:
    """How well a flow fits, in blocks of 2×2 pixels, which is as fine as it is found."""

    def __init__(self, then: Snapshot, now: Snapshot, flow: Grid) -> None:
        half = len(now.seen) // 2
        self._then = then.texture[None]
        self._now = now.texture
        self.flow = np.array([shrunk(axis, half) for axis in flow])
        seen = np.array([shrunk(each.seen.astype(np.float32), half) for each in (then, now)])
        seen[:, [0, -1]] = seen[..., [0, -1]] = 0  # Nothing is seen along the edge, and so nothing beyond it.
        self._seen_then, self._seen_now = seen
        (moved,) = interpolated(self._then, *origins(flow, 1))
        # Local mean squares: of the texture, of its change at rest, and of what the flow leaves of that change.
        squares = _mean_squares(now.texture, then.texture, moved)
        self._strength, self._change, self._residual = (blur(each, 0.97) for each in squares)

    def evidence(self) -> Grid:
        """How far each vector can be believed, 0 to 1: it needs texture, and must match it better than rest does."""
        both = self._seen_now * (interpolated(self._seen_then[None], *origins(self.flow, 0.5))[0] > 0.99)
        matches = self._strength / (self._strength + 4 * self._residual + _NOISE)
        return both * matches * self._change / (self._change + self._residual + _NOISE)

    def correlation(self, shift: Floats, weight: Grid) -> float:
        """How well one shift fits the parts that changed. Glare and dirt match at rest, and say nothing of the wind."""
        x, y = origins(np.array([np.full_like(weight, each) for each in shift]), 0.5)
        weight = weight * self._seen_now * interpolated(self._seen_then[None], x, y)[0]
        (moved,) = interpolated(self._then, 2 * x, 2 * y)
        later = self._now[::2, ::2].copy()
        noise = 0.5 * weight.sum() + 0.25
        weight *= self._change**2 / (self._change**2 + _NOISE**2)
        energy = (weight * (moved**2 + later**2)).sum() / 2
        return max(float((weight * moved * later).sum() / (energy + noise)), 0.0)


@pixel_kernel
def _mean_squares(later: Grid, earlier: Grid, moved: Grid) -> Grid:
    """In each block of 2×2 pixels: of the `later` texture, and of its differences from the other two."""
    means = np.zeros((3, later.shape[0] // 2, later.shape[1] // 2), np.float32)
    squares = np.empty((3, later.shape[1]), np.float32)
    for y in range(2 * means.shape[1]):
        for x in range(later.shape[1]):
            now = later[y, x]
            squares[0, x] = now**2
            squares[1, x] = (earlier[y, x] - now) ** 2
            squares[2, x] = (moved[y, x] - now) ** 2
        for n in range(3):
            for x in range(means.shape[2]):
                means[n, y // 2, x] += 0.25 * (squares[n, 2 * x] + squares[n, 2 * x + 1])
    return means


def _likeliest_shift(earlier: Grid, later: Grid, velocity: Floats, span_s: float) -> tuple[float, float]:
    """Where to start demons: the tracked shift, unless cross-correlation finds one that fits clearly better."""
    spectra = [cv2.dft(cv2.pyrDown(each)) for each in (later, earlier)]
    match = np.fft.fftshift(cv2.idft(cv2.mulSpectrums(*spectra, 0, conjB=True), flags=cv2.DFT_REAL_OUTPUT))
    steps = 2 * (np.arange(len(match), dtype=np.float32) - len(match) // 2)
    tracked = velocity * span_s

    def within(centre: Floats, radius: float) -> Mask:
        return (steps - float(centre[0])) ** 2 + (steps[:, None] - float(centre[1])) ** 2 <= float(radius) ** 2

    near = within(tracked, 3 + 0.15 * np.hypot(*tracked))
    match = np.where(within(np.zeros(2), MAX_SPEED * span_s + 2), match, 0)
    best = np.unravel_index(match.argmax(), match.shape)
    x, y = tracked if match[near].max(initial=0) >= 0.7 * match[best] else steps[[best[1], best[0]]]
    return float(x), float(y)


def _mode(flow: Grid, weight: Grid) -> Floats:
    """The most common vector: the peak of a histogram, refined by mean shift."""
    vectors = flow[:, ::2, ::2].reshape(2, -1)
    votes = weight[::2, ::2].ravel() + 1e-9
    width = 0.5 + 0.1 * float(np.sqrt((vectors**2).sum(axis=0)) @ votes / votes.sum())
    origin = vectors @ votes / votes.sum() - 16 * width
    column, row = np.clip((vectors - origin[:, None]) / width, 0, 31).astype(int)
    counts = blur(np.bincount(row * 32 + column, votes, 32 * 32).reshape(32, 32).astype(np.float32), 1)
    mode = origin + (np.array(divmod(counts.argmax(), 32), np.float32)[::-1] + 0.5) * width
    for _ in range(4):
        squared_px = ((vectors - mode[:, None]) ** 2).sum(axis=0)
        nearby = votes * np.exp(-0.5 * np.minimum(squared_px / width**2, 50))
        mode = vectors @ nearby / nearby.sum()
    return mode.astype(float)
