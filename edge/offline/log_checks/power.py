"""Check a whole log of a plant's power. Each reading gets the checks that a running unit applies."""

from collections import Counter
from dataclasses import replace

import numpy as np

from edge.config import Config
from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.products.plant.checks import NIGHT_DEG, FailedPowerCheck, PowerChecks
from edge.nowcast.solar.almanac import rough_sun_height
from edge.offline.averages import means_by, usual_step_s
from edge.offline.log_checks.means import SPAN_S
from edge.offline.log_checks.timing import SHIFTS_S, ZONE_FIX, in_words
from edge.offline.logs import Log
from edge.offline.logs.power import PowerLog
from hal.errors import InputError

_FINDINGS: dict[FailedPowerCheck, str] = {
    "impossible": "more than the plant can make; check --power-unit and [plant]",
    "negative": "below zero by day; check that --power-column is the plant's output",
    "energy": "of a counter that never falls, which is energy; choose a --power-column of power",
    "stuck": "stuck at one value; check the meter",
}
_MOST_FAILING = 0.3
_NIGHT = np.sin(np.radians(NIGHT_DEG))
_LIT, _MOST_AT_NIGHT, _CURED = 0.02, 0.02, 0.1
_BATTERY = "it has power at night, so it includes a battery"


def checked_power(log: PowerLog, config: Config, irradiance: Log | None) -> PowerLog:
    """The log without its unsound readings, of which its `notes` tell. One that fails as a whole is refused."""
    place = config.site.latitude, config.site.longitude
    shifts_s = SHIFTS_S[abs(SHIFTS_S) > usual_step_s(log.time_s)]
    at_night = _lit_at_night(log, place, np.append(0, shifts_s))
    shift_s = _shift_against(irradiance, log, shifts_s) if irradiance else None
    if shift_s is None and at_night[0] > _MOST_AT_NIGHT and at_night[1:].min() <= _CURED * at_night[0]:
        shift_s = float(np.median(shifts_s[at_night[1:] == at_night[1:].min()]))
    if shift_s is not None:
        fix = f"{ZONE_FIX}, or check the logger's clock and the signs in [site]"
        raise InputError(f"it runs {in_words(shift_s, is_exact=False)} the sun; {fix}")

    checks = PowerChecks(config.plant or Plant())
    elevation_deg = np.degrees(np.arcsin(rough_sun_height(log.time_s, *place)))
    failures = list(map(checks.check, log.time_s.tolist(), log.kw.tolist(), elevation_deg.tolist()))
    if counts := Counter(filter(None, failures)):
        finding = _FINDINGS[max(counts, key=counts.__getitem__)]
        if counts.total() > _MOST_FAILING * np.count_nonzero(log.kw):
            raise InputError(f"{counts.total()} of its readings are {finding}")
        sound = np.array([not failure for failure in failures])
        note = f"{counts.total()} readings were left out, most of them {finding}"
        log = replace(log, time_s=log.time_s[sound], kw=log.kw[sound], notes=(*log.notes, note))
    if _lit_at_night(log, place, np.zeros(1))[0] > _MOST_AT_NIGHT:
        return replace(log, with_battery=True, notes=(*log.notes, _BATTERY))
    return log


def _lit_at_night(log: PowerLog, place: tuple[float, float], shifts_s: Floats) -> Floats:
    """For each shift that is added to the times, the share of the time with power that falls in the night."""
    time_s, kw = means_by(log.time_s // SPAN_S, log.time_s, log.kw)
    lit_s = time_s[kw > _LIT * np.quantile(kw, 0.98)]
    lit_s = lit_s[:: len(lit_s) // 6000 + 1]
    return (rough_sun_height(lit_s + shifts_s[:, None], *place) < _NIGHT).sum(axis=1) / max(len(lit_s), 1)


def _shift_against(irradiance: Log, log: PowerLog, shifts_s: Floats) -> float | None:
    """The shift of the power's times, if there is one, under which its clouds are plainly those of the irradiance."""
    time_s, kw = means_by(log.time_s // SPAN_S, log.time_s, log.kw)
    ghi_s, ghi = means_by(irradiance.time_s // SPAN_S, irradiance.time_s, irradiance.ghi)
    shifts_s = np.append(0, shifts_s[abs(shifts_s) >= 3 * SPAN_S])
    bends = np.diff(kw, 2)
    their_bends = np.diff(np.interp(time_s + shifts_s[:, None], ghi_s, ghi), 2)
    likeness = their_bends @ bends / (np.linalg.norm(their_bends, axis=1) * np.linalg.norm(bends) + 1e-9)
    is_plain = len(bends) > 30 and likeness.max() > max(0.7, 2 * likeness[0])
    return float(shifts_s[likeness.argmax()]) if is_plain else None
