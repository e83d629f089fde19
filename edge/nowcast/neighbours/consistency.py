"""Find the neighbours whose readings do not belong with the others': stuck, unrelated, or on a wrong clock."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.nowcast.neighbours.shadow_field import CHANGE_STEPS, STEP_S, LaggedCorrelations, roughness

_CHANGEABLE = 0.02  # Of the index, as the size of its changes. Under a calmer sky nothing can be told.
_STUCK_STEPS, _MOVED = round(300 / STEP_S), 0.15
_ROUGH, _SMOOTH = 0.75, 0.4  # Of a series' variance, the share that is new after ten seconds.
_SHIFTS_S = np.arange(-150, 151, STEP_S)
_LEAST_SHIFT_S, _PLAIN_AGREEMENT, _LEAST_EVIDENCE = 25.0, 0.35, 0.6
_UNRELATED = 0.12

STUCK = "its reading stands still while the light changes; check the sensor"
UNRELATED = "its readings do not follow the others'; check the sensor, and its latitude and longitude"


def is_changeable(series: Floats) -> bool:
    changes = series[CHANGE_STEPS:] - series[:-CHANGE_STEPS]
    return bool(np.sqrt(np.nansum(changes**2) / max(np.isfinite(changes).sum(), 1)) > _CHANGEABLE)


def fault_by_itself(series: Floats, own: Floats) -> str | None:
    """Of one neighbour's even `series`, beside the unit's `own`."""
    latest, own_latest = (each[-_STUCK_STEPS:] for each in (series, own))
    if (
        np.isfinite(latest).all()
        and np.isfinite(own_latest).all()
        and np.ptp(latest) < 0.02 < _MOVED < np.ptp(own_latest)
    ):
        changes = np.diff(latest, 2)  # The index of a stuck reading drifts evenly with the sun.
        return STUCK if abs(changes).max() < 1e-4 else None
    return UNRELATED if is_changeable(series) and roughness(series) > _ROUGH > _SMOOTH > roughness(own) else None


def fault_by_the_lags(sensor: int, lagged: LaggedCorrelations, velocity: Floats, trust: Floats) -> str | None:
    """Whether the lags between this sensor and the trusted others are those that the `velocity` gives."""
    lag_s, weight = lagged.lags_and_weights(velocity)
    side = (lagged.pairs[:, 1] == sensor).astype(float) - (lagged.pairs[:, 0] == sensor)
    weight = weight * abs(side) * np.where(side > 0, trust[lagged.pairs[:, 0]], trust[lagged.pairs[:, 1]])
    if (evidence := float(np.linalg.norm(weight))) < _LEAST_EVIDENCE / 2:
        return None
    agreement = lagged.at(lag_s + side * _SHIFTS_S[:, None]) @ weight / evidence
    best = int(agreement.argmax())
    as_stamped = agreement[abs(_SHIFTS_S) <= 10].max()
    if abs(_SHIFTS_S[best]) >= _LEAST_SHIFT_S and agreement[best] > max(_PLAIN_AGREEMENT, 2.5 * as_stamped):
        ahead = "ahead of" if _SHIFTS_S[best] > 0 else "behind"
        return f"its times seem to run {abs(_SHIFTS_S[best]):.0f} s {ahead} the others'; check its clock, and its place"
    return UNRELATED if evidence > _LEAST_EVIDENCE and agreement.max() < _UNRELATED * (1 + evidence) else None
