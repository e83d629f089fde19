"""Scores of the cloud maps that `replay --maps` wrote, each against the map that was seen later."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from edge.nowcast.arrays import Mask
from edge.offline.map_files import list_maps, read_maps
from edge.offline.scores.transport import transport_cost
from edge.offline.scores.truth import Scores, mean_over, ratio
from hal.errors import InputError

GAIN_LEADS_S = (60, 120, 300)
_TIME_TOLERANCE_S = 6


def score_maps(folder: Path) -> Scores:
    times_s, paths = list_maps(folder)
    counts: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((2, 4)))
    for time_s, path in zip(times_s, paths, strict=True):
        cloud, forecasts = read_maps(path)
        for lead_s, forecast in forecasts.items():
            target = int(abs(times_s - time_s - lead_s).argmin())
            if abs(times_s[target] - time_s - lead_s) > _TIME_TOLERANCE_S:
                continue
            later, _ = read_maps(paths[target], forecasts=False)
            if later.shape == cloud.shape:  # A new lens may bring another plane.
                seen = np.isfinite(cloud) & np.isfinite(later)
                counts[lead_s] += [
                    _overlap_counts(seen & (predicted > 0.5), seen & (later > 0.5)) for predicted in (forecast, cloud)
                ]
    if not counts:
        raise InputError(f"no map in {folder} has another at one of its leads; use a longer or a denser recording")
    leads = {lead_s: _lead_scores(*counts[lead_s]) for lead_s in sorted(counts)}
    return {"shape_gain": mean_over(leads, "gain", GAIN_LEADS_S), "leads": leads}


def _overlap_counts(predicted: Mask, cloudy: Mask) -> list[float]:
    """The pixel counts of the intersection, the union and the observed cloud, and then the transport cost."""
    return [
        *(int(np.count_nonzero(pixels)) for pixels in (predicted & cloudy, predicted | cloudy, cloudy)),
        transport_cost(predicted, cloudy),
    ]


def _lead_scores(forecast: np.ndarray, persistence: np.ndarray) -> Scores:
    dice, dice_persistence = (ratio(2 * both, both + either) for both, either, _, _ in (forecast, persistence))
    gain = None if dice is None or dice_persistence is None else ratio(dice - dice_persistence, 1 - dice_persistence)
    (both, either, cloudy, cost) = forecast
    cost_persistence = persistence[-1]
    return {
        "dice": dice,
        "overlap": ratio(both, either),
        "dice_persistence": dice_persistence,
        "gain": gain,
        "emd": ratio(cost, cloudy),
        "emd_persistence": ratio(cost_persistence, cloudy),
        "emd_gain": ratio(cost_persistence - cost, cost_persistence),
    }
