"""Keep track of the layers of cloud: the wind of each, which pixels are its own, and which hides which."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.blocks import winds
from edge.nowcast.kernels.interpolation import interpolated, origins, surrounded
from edge.nowcast.kernels.warp import blur, quick_local_mean
from edge.nowcast.sky.texture import Snapshot
from edge.nowcast.sky.view import SkyView

_WIND_MEMORY_S, _SUPPORT_MEMORY_S, _CLAIM_MEMORY_S, _ORDER_MEMORY_S = 120.0, 120.0, 90.0, 600.0
_BORN_AT, _GONE_AT = 0.08, 0.04
"""A layer counts once it has lately had this share of the vectors, and is forgotten below that."""
_NOISE = 12.0  # The variance of the texture of blank sky.
_SHARPNESS, _VOTE_WEIGHT = 9.0, 0.15


@dataclass(eq=False)
class Layer:
    """`field` (G, G, 2) is its `velocity` by block, and `support` its recent share of the blocks' vectors.

    The grids are as of `time_s`. `claim` is how well its motion has lately explained each pixel, and `share` how far
    each is its own. `cloud` is the layer by itself, hidden parts too. `hides` is above 0 for layers that it covers.
    """

    velocity: Floats
    field: Floats
    time_s: float
    support: float = 0.0
    established: bool = False
    claim: Grid | None = None
    share: Grid | float = 1.0
    cloud: Grid | None = None
    hides: "WeakKeyDictionary[Layer, float]" = dataclasses.field(default_factory=WeakKeyDictionary)
    """Weak, or layers that are gone would keep each other's grids until Python next looks for cycles, hours later."""

    @classmethod
    def steady(cls, velocity: Floats, time_s: float) -> Self:
        return cls(velocity, np.tile(velocity, (2, 2, 1)), time_s)

    def moved(self, grid: Grid, elapsed_s: float, outside: float | None = 0.0) -> Grid:
        flow = np.array([cv2.resize(axis, grid.shape) for axis in cv2.split(self.field.astype(np.float32))])
        x, y = origins(flow, elapsed_s)
        (moved,) = interpolated(grid[None], x, y)
        return moved if outside is None else surrounded(moved, x, y, len(grid), outside)


class Layers:
    def __init__(self) -> None:
        self._all: list[Layer] = []
        self.lowest_first: list[Layer] = []

    def update(self, then: Snapshot, now: Snapshot, found: Floats, steadied: Floats, view: SkyView) -> None:
        """Follow the layers. `found` are the blocks' vectors between the two, and `steadied` those predicted."""
        span_s = now.time_s - then.time_s
        self._follow(winds.extracted(found), span_s, then.time_s)
        self.lowest_first = layers = [layer for layer in self._all if layer.established]
        if not layers:
            return
        fields, votes = winds.adjusted(steadied, np.array([layer.velocity for layer in layers]))
        for layer, field in zip(layers, fields, strict=True):
            layer.field = field
        if len(layers) > 1:
            fits = _fits(layers, then, now)
            _see_which_hides_which(layers, fits, view, span_s)
            _share_out(layers, fits, votes, view, span_s)
        else:
            layers[0].claim = None
            layers[0].share = 1.0
            layers[0].hides = WeakKeyDictionary()
        # Until one has been seen to hide another, the faster is taken for the lower.
        layers.sort(key=lambda layer: -sum(layer.hides.values()) - 1e-3 * np.hypot(*layer.velocity))
        for layer, cloud in zip(layers, self._split(view, [layer.share for layer in layers]), strict=True):
            layer.cloud = cloud
            layer.time_s = now.time_s

    def split(self, view: SkyView) -> list[Grid]:
        """Each layer's own cloud, lowest first, in a view from the last update or a little after."""
        if all(layer.time_s == view.time_s for layer in self.lowest_first):
            return [layer.cloud for layer in self.lowest_first if layer.cloud is not None]
        if len(self.lowest_first) == 1:
            return [view.cloud]
        whole = np.ones_like(view.cloud)
        shares = [layer.moved(whole * layer.share, view.time_s - layer.time_s, None) for layer in self.lowest_first]
        total = sum(shares, whole * 1e-6)
        return self._split(view, [share / total for share in shares])

    def _split(self, view: SkyView, shares: Sequence[Grid | float]) -> list[Grid]:
        """Each layer's cloud. What a lower layer hides of a higher is as it was last seen, moved on."""
        hidden = view.cloud * shares[0]
        seen = view.seen.astype(np.float32)
        clouds = [hidden]
        for layer, share in zip(self.lowest_first[1:], shares[1:], strict=True):
            shown = view.cloud * share
            usual = float((shown * seen).sum() / max(((1 - hidden) * seen).sum(), 1))
            before = usual if layer.cloud is None else layer.moved(layer.cloud, view.time_s - layer.time_s, usual)
            clouds.append(shown + hidden * before)
            hidden = hidden + shown
        return clouds

    def _follow(self, found: list[tuple[Floats, float]], span_s: float, time_s: float) -> None:
        shares = dict.fromkeys(self._all, 0.0)
        for wind, share in found:
            known = (layer for layer in self._all if winds.alike(wind, layer.velocity))
            layer = next(known, None)
            if not layer:
                layer = Layer.steady(wind, time_s)
                self._all.append(layer)
            gain = -math.expm1(-span_s / _WIND_MEMORY_S) * share
            layer.velocity = layer.velocity + gain / (gain + layer.support) * (wind - layer.velocity)
            shares[layer] = shares.get(layer, 0) + share
        kept: list[Layer] = []
        for layer in sorted(self._all, key=lambda layer: -layer.support):
            layer.support -= math.expm1(-span_s / _SUPPORT_MEMORY_S) * (shares[layer] - layer.support)
            layer.established |= layer.support >= _BORN_AT
            twin = any(winds.alike(layer.velocity, other.velocity) for other in kept)
            if not twin and layer.support >= _GONE_AT * (1 if layer.established else 0.2):
                kept.append(layer)
        self._all = kept[: winds.MOST_WINDS + 1]


def _fits(layers: list[Layer], then: Snapshot, now: Snapshot) -> Grid:
    """How much better than the others each layer's motion explains each pixel, from −1 to 1."""
    span_s = now.time_s - then.time_s
    residual = np.array([blur((layer.moved(then.texture, span_s) - now.texture) ** 2, 2) for layer in layers])
    mean = residual.mean(axis=0)
    return (mean - residual) * (now.seen / (mean + _NOISE))


def _share_out(layers: list[Layer], fits: Grid, votes: Floats, view: SkyView, span_s: float) -> None:
    """Update each layer's claim and share. Claims ride with the layer, and a cloud's middle follows its edges."""
    kept = math.exp(-span_s / _CLAIM_MEMORY_S)
    odds = []
    for layer, fit, vote in zip(layers, fits, votes, strict=True):
        latest = fit + _VOTE_WEIGHT * (cv2.resize(vote, fit.shape) - 1 / len(layers))
        layer.claim = latest if layer.claim is None else latest + kept * (layer.moved(layer.claim, span_s) - latest)
        odds.append(cv2.exp(_SHARPNESS * quick_local_mean(layer.claim, view.cloud + 0.05, 2)))
    for layer, own in zip(layers, odds, strict=True):
        layer.share = own / sum(odds)


def _see_which_hides_which(layers: list[Layer], fits: Grid, view: SkyView, span_s: float) -> None:
    """Update `hides`. Where two layers' clouds have run into one another, the sky moves with the lower."""
    kept = math.exp(-span_s / _ORDER_MEMORY_S)
    theirs = [
        (layer, fit, np.maximum(layer.moved(layer.claim, span_s), 0))
        for layer, fit in zip(layers, fits, strict=True)
        if layer.claim is not None
    ]
    for (one, fit, claim), (other, other_fit, other_claim) in combinations(theirs, 2):
        both = claim * other_claim * view.cloud
        lead = float((both * (fit - other_fit)).sum() / (both.sum() + 1))
        one.hides[other] = kept * one.hides.get(other, 0) + (1 - kept) * lead
        other.hides[one] = -one.hides[other]
    for layer in layers:
        layer.hides = WeakKeyDictionary({other: layer.hides.get(other, 0) for other in layers})
