"""The `shape` forecaster: a network predicts the cloud map (Crisosto 2023), which is read along the sun's path.

The flow does the moving. The network is left to learn growth, decay, what hidden sky holds, and how sure to be.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid
from edge.nowcast.forecasters.advection import carried, origins, paths
from edge.nowcast.forecasters.interface import CAMERA_REACH_S, ForecastInputs, IndexForecast
from edge.nowcast.forecasters.shape.bias_correction import BiasCorrection
from edge.nowcast.forecasters.shape.map_history import MapHistory, extended, network_input
from edge.nowcast.kernels.warp import sample, shrunk
from edge.nowcast.sky.view import SkyView
from models.shape import SIZE, ShapeNetwork

LEADS_S = (60, 120, 300, CAMERA_REACH_S)
"""The network is run for these. Other leads are read from the nearest maps, a little up or down the wind."""

_LIFE_S = {lead_s: max(0.12 * lead_s, 7.5) for lead_s in LEADS_S}
"""For an eighth of its lead, a map only moves with the wind, so it is kept for that long."""
_DEFERRED_LIFE_S = {lead_s: life_s * (1.15 if lead_s >= 300 else 1) for lead_s, life_s in _LIFE_S.items()}
"""The far maps can wait for the next frame."""
_DETAIL_LIFE_S = 90.0


class _Map(NamedTuple):
    made_s: float
    chances: Grid


class ShapeForecaster:
    def __init__(self, network: ShapeNetwork | None) -> None:
        self._network = network
        self._history: MapHistory | None = None
        self._maps: dict[int, _Map] = {}
        self._bias_corrections = {lead_s: BiasCorrection(lead_s) for lead_s in LEADS_S}

    def forecast(self, inputs: ForecastInputs) -> IndexForecast | None:
        if (view := inputs.view) is None:
            return None
        if not (maps := self._predict(view, _DEFERRED_LIFE_S if view.defers_slow_work else _LIFE_S)):
            return None
        self._maps = maps
        near = inputs.lead_s <= CAMERA_REACH_S
        since_s = inputs.lead_s[near] + (inputs.time_s - view.time_s)
        sun_px = view.plane.locate(inputs.sun.direction[near])
        wind = [sample(axis, sun_px[:1, :1], sun_px[:1, 1:], outside=None)[0, 0] for axis in view.motion.field]
        p_occluded: Floats = np.zeros(len(since_s))
        for share, lead_s in zip(np.eye(len(LEADS_S)), LEADS_S, strict=True):
            made_s, chances = maps[lead_s]
            early_s = made_s + lead_s - view.time_s - since_s
            x, y = ((sun_px + np.outer(early_s, wind) + 0.5) * SIZE / view.plane.size - 0.5).T[:, None]
            p_occluded += np.interp(since_s, LEADS_S, share) * sample(chances, x, y, outside=None)[0, :, 1]
        # With the sun beyond the plane's edge, the map says little about it.
        beyond_px = max(np.hypot(*(sun_px[0] - view.plane.size / 2)) - view.plane.size / 2, 0)
        p_occluded = np.interp(inputs.lead_s, inputs.lead_s[near], p_occluded)
        return IndexForecast(inputs.levels.index(p_occluded), p_occluded, near * view.quality * np.exp(-beyond_px / 20))

    def maps(self, view: SkyView, lead_s: Sequence[int]) -> Grid:
        """The cloud maps (leads, size, size) at some of `LEADS_S`; by the flow alone if there is no network."""
        if not ((fresh := self._predict(view, dict.fromkeys(LEADS_S, 0))) and self._history):
            return carried(view, lead_s)
        size = view.plane.size
        maps = []
        detail = view.cloud - cv2.resize(shrunk(view.cloud, SIZE), (size, size))  # Too fine for the network's grid.
        usual = cv2.resize(self._history.past[2], (size, size))
        for way, each_s in zip(paths(view.motion.field, lead_s), lead_s, strict=True):
            fine = sample(detail, *origins(way, size)) * np.float32(0.5 * np.exp(-each_s / _DETAIL_LIFE_S))
            chance = np.clip(cv2.resize(fresh[each_s].chances, (size, size))[..., 0] + fine, 0, 1)
            maps.append(self._bias_corrections[each_s].corrected(view, chance, usual))
        return np.stack(maps)

    def _predict(self, view: SkyView, life_s: Mapping[int, float]) -> dict[int, _Map]:
        """The maps by lead. Each is kept for its `life_s`."""
        if not self._network:
            return {}
        if not (self._history and self._history.plane_size == view.plane.size):
            self._maps = {}
        maps = {s: each for s, each in self._maps.items() if 0 <= view.time_s - each.made_s <= life_s[s]}
        if not (stale_s := [lead_s for lead_s in LEADS_S if lead_s not in maps]):
            return maps
        if not (self._history and self._history.time_s == view.time_s):
            self._history = extended(self._history, view)
        for lead_s, way in zip(stale_s, paths(self._history.field, stale_s), strict=True):
            maps[lead_s] = _Map(view.time_s, self._network.predict(network_input(self._history, way, lead_s)))
        return maps
