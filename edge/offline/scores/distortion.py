"""The temporal distortion index of Frías-Paredes et al. (2016): how much time warping aligns a forecast."""

from collections.abc import Sequence

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.kernels.time_warping import warped_areas
from edge.offline.scores.truth import Scores, ratio

BAND_MIN = 90
"""The largest time shift allowed. At the longest lead persistence is 60 min late, which must fit with room to spare."""


def distortion(pairs: Sequence[tuple[Floats, Floats]]) -> Scores:
    """Each pair is one segment of 1-min GHI, as predicted and as measured."""
    areas = [warped_areas(_rounded(predicted), _rounded(measured), BAND_MIN) for predicted, measured in pairs]
    late, early = np.reshape(areas, (-1, 2)).sum(axis=0)
    spans_min = np.array([len(measured) - 1 for _, measured in pairs])
    max_area = (spans_min**2).sum() / 2
    return {
        "tdi": ratio(late + early, max_area),
        "tdi_late": ratio(late, max_area),
        "tdi_early": ratio(early, max_area),
        "distortion_s": ratio(60 * (late + early), spans_min.sum()),
    }


def _rounded(ghi: Floats) -> np.ndarray:
    return np.rint(ghi).astype(np.int64)
