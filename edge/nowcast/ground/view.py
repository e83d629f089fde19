"""The state of the ground at one moment, and where its shadows will be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.nowcast.arrays import Floats, Grid, Mask
from edge.nowcast.ground.single_shadows import TrackedShadow
from edge.nowcast.ground.terrain import Terrain
from edge.nowcast.ground.velocity_filter import VelocityEstimate
from edge.nowcast.kernels.warp import sample


@dataclass(frozen=True)
class IrradianceMap:
    """The clear-sky `index` on the map. It is filled in under small structures, and holds where it is `known`.

    `quality` falls from 1 as the map disagrees with the pyranometer. `shadows` are those that are tracked singly.
    """

    terrain: Terrain
    index: Grid
    known: Mask
    motion: VelocityEstimate
    quality: float = 1.0
    shadows: tuple[TrackedShadow, ...] = ()

    def ahead(self, places_m: Floats, lead_s: Floats | float) -> Grid:
        """The index that will reach `places_m` (rows, columns, 2), or NaN where it would come from outside the view.

        `lead_s` is one number, or (rows, 1, 1).
        """
        result, known = self._advected(self._background, places_m, self.motion, lead_s)
        for shadow in self.shadows:
            index, within = self._advected((self.index, shadow.extent), places_m, shadow.motion, lead_s)
            result = np.where(within, np.minimum(np.where(known, result, index), index), result)
            known = known | within
        return np.where(known, result, np.float32(np.nan))

    @cached_property
    def _background(self) -> tuple[Grid, Grid]:
        """The map without the shadows that are tracked singly, and the mask of where it is known."""
        taken = sum(shadow.extent for shadow in self.shadows)
        lit = np.percentile(self.index[self.known], 90)
        index = np.where(taken, np.maximum(self.index, lit), self.index) if self.shadows else self.index
        return index.astype(np.float32), self.known.astype(np.float32)

    def _advected(
        self, grids: tuple[Grid, Grid], places_m: Floats, motion: VelocityEstimate, lead_s: Floats | float
    ) -> tuple[Grid, Mask]:
        origins = self.terrain.locate(places_m - motion.velocity * lead_s)
        x, y = origins[..., 0], origins[..., 1]
        return sample(grids[0], x, y, outside=None), sample(grids[1], x, y) > 0.5


@dataclass(frozen=True)
class GroundView:
    """The orthoimage `picture` is linear, and shows the ground where it is `seen`.

    There is no `irradiance` until the unit has its references. `areas` are the corners of each, in metres.
    """

    time_s: float
    terrain: Terrain
    picture: Grid
    seen: Mask
    motion: VelocityEstimate
    areas: dict[str, Floats]
    irradiance: IrradianceMap | None
