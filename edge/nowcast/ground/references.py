"""Reference images of the ground in full sun and in full shade, by the position of the sun."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.learning.state import State

Kind = Literal["sunny", "shaded"]

_DAY_S = 86_400.0
_AGEING_DEG_PER_S = 0.3 / _DAY_S  # Crops grow and soil dries, so a reference from last month fits as if 9° off.
_UNSEEN_COST_DEG = 60  # Times the share of the ground that a reference misses, as when a camera was down.
_LEVELS_PER_E, _WHITE_LEVEL = 32.0, 200.0  # A reference is kept in bytes, as a logarithm.


@dataclass(frozen=True)
class _Rule:
    """`index` is the range of the pyranometer's clear-sky index. The picture may change by `variability` at most.

    Up to `capacity` references are kept, `spacing_deg` apart. Each is used within `reach_deg` of its sun's position.
    """

    index: tuple[float, float]
    variability: float
    spacing_deg: float
    reach_deg: float
    capacity: int


RULES: dict[Kind, _Rule] = {
    "sunny": _Rule((0.8, 1.3), variability=0.1, spacing_deg=5, reach_deg=15, capacity=48),
    # Overcast light has no direction, so these serve for any position of the sun.
    "shaded": _Rule((0.1, 0.6), variability=0.3, spacing_deg=20, reach_deg=180, capacity=12),
}


@dataclass(frozen=True)
class Reference:
    """The ground while the pyranometer read `index`, with the sun in the direction `sun`. A code of 0 is unseen."""

    kind: Kind
    time_s: float
    sun: Floats
    index: float
    codes: np.ndarray

    @classmethod
    def of(cls, kind: Kind, time_s: float, sun: Floats, index: float, brightness: Grid, seen: Mask) -> Self:
        codes = np.clip(np.rint(_LEVELS_PER_E * np.log(brightness) + _WHITE_LEVEL), 1, 255) * seen
        return cls(kind, time_s, sun, index, codes.astype(np.uint8))

    @property
    def brightness(self) -> Grid:
        return cv2.LUT(self.codes, np.exp((np.arange(256, dtype=np.float32) - _WHITE_LEVEL) / _LEVELS_PER_E))

    @cached_property
    def seen_pixels(self) -> int:
        return int(np.count_nonzero(self.codes))

    def apart_deg(self, sun: Floats) -> float:
        return math.degrees(math.acos(min(float(self.sun @ sun), 1)))


class ReferenceLibrary:
    def __init__(self, size: int) -> None:
        self._size = size
        self.references: list[Reference] = []

    def nearest(self, kind: Kind, time_s: float, sun: Floats) -> Reference | None:
        """The best reference for this sun. One that is old, or misses part of the ground, counts as further off."""
        near = self._within(kind, sun, RULES[kind].reach_deg)
        widest = max((each.seen_pixels for each in near), default=0)

        def cost_deg(each: Reference) -> float:
            return (
                each.apart_deg(sun)
                + _AGEING_DEG_PER_S * abs(time_s - each.time_s)
                + _UNSEEN_COST_DEG * (1 - each.seen_pixels / widest)
            )

        return min(near, key=cost_deg, default=None)

    def add(self, new: Reference) -> None:
        """Add a reference in place of its neighbour from an earlier day. A full library drops its oldest."""
        neighbours = self._within(new.kind, new.sun, RULES[new.kind].spacing_deg)
        for neighbour in neighbours:
            days = abs(new.time_s - neighbour.time_s) / _DAY_S
            if neighbour.seen_pixels >= (0.9 if days < 0.5 else 1.1 if days < 30 else math.inf) * new.seen_pixels:
                return
        replaced = min(neighbours, key=lambda neighbour: neighbour.apart_deg(new.sun), default=None)
        alike = [each for each in self.references if each.kind == new.kind and each is not replaced]
        others = [each for each in self.references if each.kind != new.kind]
        self.references = [*others, *[*alike, new][-RULES[new.kind].capacity :]]

    def _within(self, kind: Kind, sun: Floats, reach_deg: float) -> list[Reference]:
        return [each for each in self.references if each.kind == kind and each.apart_deg(sun) <= reach_deg]

    def get_state(self) -> State:
        rows = [(each.kind == "sunny", each.time_s, each.index, *each.sun) for each in self.references]
        codes = np.array([each.codes for each in self.references], np.uint8).reshape(-1, self._size, self._size)
        return {"rows": np.array(rows, float).reshape(-1, 6), "codes": codes}

    def set_state(self, state: State) -> None:
        pictures = state["codes"].astype(np.uint8).reshape(-1, self._size, self._size)
        self.references = [
            Reference("sunny" if sunny else "shaded", time_s, np.array([east, north, up]), index, codes)
            for (sunny, time_s, index, east, north, up), codes in zip(state["rows"].tolist(), pictures, strict=True)
        ]
