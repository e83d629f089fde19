"""Error measures of predicted against measured values. Each argument is (N,), one value for each case."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.products.skill import LEAST_ERROR_WM2, skill
from edge.offline.scores.truth import Scores, ratio

QUALITY_PERCENTS = (25, 40, 50)
_MIN_MINUTES = 10
"""An hour counts if its cases fall in this many of its minutes. Frames 4 min apart reach 15."""


def errors(predicted: Floats, measured: Floats) -> Scores:
    error = predicted - measured
    level = max(measured.mean(), 0)
    sizes = {"rmse": _rms(error), "mae": float(np.abs(error).mean()), "bias": float(error.mean())}
    relative = {f"relative_{name}": ratio(size, level) for name, size in sizes.items()}
    r2 = float(1 - np.mean(error**2) / measured.var()) if np.ptp(measured) else None
    return {"cases": len(error)} | sizes | relative | {"r2": r2}


def against_persistence(
    predicted: Floats, persistence: Floats, measured: Floats, least_error: float = LEAST_ERROR_WM2
) -> Scores:
    rmse, rmse_persistence = _rms(predicted - measured), _rms(persistence - measured)
    return {
        "cases": len(measured),
        "rmse": rmse,
        "rmse_persistence": rmse_persistence,
        "skill": skill(rmse, rmse_persistence, least_error),
    }


def hourly_quality(predicted: Floats, measured: Floats, time_s: Floats) -> Scores:
    """The share of hours whose relative MAE is within each threshold (Fu and Cheng 2013, section 4.2)."""
    hour = np.unique(time_s // 3600, return_inverse=True)[1]
    counted = np.unique(np.unique(time_s // 60) // 60, return_counts=True)[1] >= _MIN_MINUTES
    absolute_error, total = (np.bincount(hour, values)[counted] for values in (np.abs(predicted - measured), measured))
    shares = {
        percent: ratio((100 * absolute_error <= percent * total).sum(), len(total)) for percent in QUALITY_PERCENTS
    }
    return {"quality_hours": len(total), "quality_ratio": shares}


def _rms(error: Floats) -> float:
    return float(np.sqrt(np.mean(error**2)))
