"""Scores of the cloud maps that `replay --maps` wrote, each against the map that was seen later."""

from collections import Counter, defaultdict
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
    of_forecast: dict[int, Counter[str]] = defaultdict(Counter)
    of_persistence: dict[int, Counter[str]] = defaultdict(Counter)
    for time_s, path in zip(times_s, paths, strict=True):
        cloud, forecasts = read_maps(path)
        for lead_s, forecast in forecasts.items():
            target = int(abs(times_s - time_s - lead_s).argmin())
            if abs(times_s[target] - time_s - lead_s) > _TIME_TOLERANCE_S:
                continue
            later, _ = read_maps(paths[target], forecasts=False)
            if later.shape == cloud.shape:  # A new lens may bring another plane.
                seen = np.isfinite(cloud) & np.isfinite(later)
                cloudy = seen & (later > 0.5)
                of_forecast[lead_s].update(_overlap(seen & (forecast > 0.5), cloudy))
                of_persistence[lead_s].update(_overlap(seen & (cloud > 0.5), cloudy))
    if not of_forecast:
        raise InputError(f"no map in {folder} has another at one of its leads; use a longer or a denser recording")
    leads = {lead_s: _lead_scores(of_forecast[lead_s], of_persistence[lead_s]) for lead_s in sorted(of_forecast)}
    return {"shape_gain": mean_over(leads, "gain", GAIN_LEADS_S), "leads": leads}


def _overlap(predicted: Mask, cloudy: Mask) -> Scores:
    """The pixel counts of the intersection, the union and the observed cloud, and the transport cost."""
    return {
        "both": np.sum(predicted & cloudy),
        "either": np.sum(predicted | cloudy),
        "cloudy": np.sum(cloudy),
        "cost": transport_cost(predicted, cloudy),
    }


def _lead_scores(forecast: Scores, persistence: Scores) -> Scores:
    dice, dice_persistence = (
        ratio(2 * each["both"], each["both"] + each["either"]) for each in (forecast, persistence)
    )
    gain = None if dice is None or dice_persistence is None else ratio(dice - dice_persistence, 1 - dice_persistence)
    return {
        "dice": dice,
        "overlap": ratio(forecast["both"], forecast["either"]),
        "dice_persistence": dice_persistence,
        "gain": gain,
        "emd": ratio(forecast["cost"], forecast["cloudy"]),
        "emd_persistence": ratio(persistence["cost"], forecast["cloudy"]),
        "emd_gain": ratio(persistence["cost"] - forecast["cost"], persistence["cost"]),
    }
