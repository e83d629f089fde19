"""The bright spots that a camera has shown over time, among which is the sun's track."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.nowcast.arrays import Floats, Mask

_ONE_DEGREE_S = 240  # The sun moves a degree in this time. Sightings within that time share their error, and one vote.
_SAME_PLACE = 0.004  # Of the frame's shorter side: less than a degree through any lens.
_LEFT_BY_S, _BACK_AFTER_S = 720.0, 12 * 3600.0
"""In the first time the sun has moved on by three degrees. It is not near the same place again before the second."""
_LEAST_WITNESSES = 3  # A cloud may push a sighting of the sun onto an earlier one, but seldom onto several.


@dataclass(frozen=True)
class Track:
    """N sightings: when, and at which `pixel` (N, 2). One frame may give several, the widest first."""

    time_s: Floats
    pixel: Floats
    frame_px: tuple[int, int]

    @cached_property
    def degree_of_arc(self) -> np.ndarray:
        return np.unique(self.time_s // _ONE_DEGREE_S, return_inverse=True)[1]

    @cached_property
    def votes(self) -> Floats:
        _, first = np.unique(self.time_s, return_index=True)
        return 1 / np.bincount(self.degree_of_arc[first])[self.degree_of_arc]

    @cached_property
    def rivals(self) -> Floats:
        """How many sightings each one's frame gave. The widest is the likeliest sun, since a reflection is smaller."""
        _, first, frame, counts = np.unique(self.time_s, return_index=True, return_inverse=True, return_counts=True)
        return counts[frame].astype(float) ** np.where(first[frame] == np.arange(len(frame)), 0.75, 1.25)

    def stays_in_place(self, index: int) -> bool:
        """Whether a spot was seen there all along, as a lamp, a logo or a glinting roof is, and the sun never."""
        same_place = np.hypot(*(self.pixel - self.pixel[index]).T) < _SAME_PLACE * min(self.frame_px)
        apart_s = abs(self.time_s[same_place] - self.time_s[index])
        return int(np.count_nonzero((apart_s > _LEFT_BY_S) & (apart_s < _BACK_AFTER_S))) >= _LEAST_WITNESSES

    def without_fixed_spots(self) -> "Track":
        """Without those that prove to stay in place, and without every other sighting in their places."""
        fixed = self.pixel[[self.stays_in_place(index) for index in range(len(self.time_s))]] @ [1, 1j]
        apart_px = abs((self.pixel @ [1, 1j])[:, None] - np.unique(fixed.round()))
        return self[apart_px.min(axis=1, initial=np.inf) >= _SAME_PLACE * min(self.frame_px)]

    @property
    def frames(self) -> int:
        return len(np.unique(self.time_s))

    def __getitem__(self, chosen: Mask) -> "Track":
        return Track(self.time_s[chosen], self.pixel[chosen], self.frame_px)
