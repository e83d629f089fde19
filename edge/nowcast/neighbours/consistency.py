"""Find the neighbours whose readings do not belong with the others': stuck, unrelated, or on a wrong clock."""

from typing import NamedTuple

import numpy as np

from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.neighbours.shadow_field import CHANGE_STEPS, STEP_S, LaggedCorrelations, roughness

_CHANGEABLE = 0.02  # Of the index, as the size of its changes. Under a calmer sky nothing can be told.
_STUCK_STEPS, _MOVED = round(300 / STEP_S), 0.15
_ROUGH, _SMOOTH = 0.75, 0.4  # Of a series' variance, the share that is new after ten seconds.
_SHIFTS_S = np.arange(-150, 151, STEP_S)
_LEAST_SHIFT_S, _PLAIN_AGREEMENT, _LEAST_EVIDENCE = 25.0, 0.35, 0.6
_UNRELATED = 0.12


class Finding(NamedTuple):
    """Why a neighbour is left out. If the finding `blames_this_unit`, the neighbour's own readings are sound."""

    text: str
    blames_this_unit: bool = False


STUCK = Finding("its reading stands still while the light changes; check the sensor")
UNRELATED = Finding("its readings do not follow the others'; check the sensor, and its latitude and longitude")
WRONG_SCALE = Finding("in sunshine it reads under half or over twice what this unit does; check its scale")
THIS_UNIT_IS_OFF = Finding(
    "the neighbours agree with one another but not with this unit; check its clock, theirs, and [site]",
    blames_this_unit=True,
)


def is_changeable(series: Floats) -> bool:
    changes = series[CHANGE_STEPS:] - series[:-CHANGE_STEPS]
    return bool(np.sqrt(np.nansum(changes**2) / max(np.isfinite(changes).sum(), 1)) > _CHANGEABLE)


def fault_by_itself(series: Floats, own: Floats) -> Finding | None:
    """What is wrong with one neighbour's even `series`, if anything, beside the unit's `own`."""
    latest, own_latest = (each[-_STUCK_STEPS:] for each in (series, own))
    if np.ptp(latest) < 0.02 and np.ptp(own_latest) > _MOVED:  # A gap in either makes this false.
        changes = np.diff(latest, 2)  # The index of a stuck reading drifts evenly with the sun.
        return STUCK if abs(changes).max() < 1e-4 else None
    is_noise = is_changeable(series) and roughness(series) > _ROUGH and roughness(own) < _SMOOTH
    return UNRELATED if is_noise else None


def fault_by_the_lags(sensor: int, lagged: LaggedCorrelations, velocity: Floats, usable: Mask) -> Finding | None:
    """What is wrong, if the lags between this sensor and the usable others are not those of the `velocity`."""
    lag_s, weight = lagged.lags_and_weights(velocity)
    side = (lagged.pairs[:, 1] == sensor).astype(float) - (lagged.pairs[:, 0] == sensor)
    weight = weight * abs(side) * np.where(side > 0, usable[lagged.pairs[:, 0]], usable[lagged.pairs[:, 1]])
    if (evidence := float(np.linalg.norm(weight))) < _LEAST_EVIDENCE / 2:
        return None
    agreement = lagged.at(lag_s + side * _SHIFTS_S[:, None]) @ weight / evidence
    shift_s = _SHIFTS_S[agreement.argmax()]
    as_stamped = agreement[abs(_SHIFTS_S) <= 10].max()
    if abs(shift_s) >= _LEAST_SHIFT_S and agreement.max() > max(_PLAIN_AGREEMENT, 2.5 * as_stamped):
        way = "ahead of" if shift_s > 0 else "behind"
        return Finding(f"its times seem to run {abs(shift_s):.0f} s {way} the others'; check its clock, and its place")
    return UNRELATED if evidence > _LEAST_EVIDENCE and agreement.max() < _UNRELATED * (1 + evidence) else None
