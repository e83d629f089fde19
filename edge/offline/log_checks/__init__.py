"""Check a whole log against the sun and against physics, before anything is forecast, scored or trained from it.

Each reading gets the checks that a running unit applies. Having the whole log, these also name the likeliest mistake.
"""

from collections import Counter

import numpy as np

from edge.config.sections import Site
from edge.nowcast.arrays import Mask
from edge.nowcast.irradiance.quality_checks import FailedCheck, QualityChecks
from edge.nowcast.solar.almanac import extraterrestrial_wm2
from edge.nowcast.solar.sun import Sun
from edge.offline.log_checks.means import Means
from edge.offline.log_checks.scale import refuse_a_wrong_unit, refuse_kilowatts
from edge.offline.log_checks.timing import days_out_of_step
from edge.offline.logs import Log
from hal.errors import InputError

_BLOCK_ROWS = 20_000
_MOST_FAILING = 0.5  # Of the readings by day. Past this, the rest are not to be believed either.
_FINDINGS: dict[FailedCheck, tuple[str, str]] = {
    "impossible": ("impossible for the sun's height", "check --column, --unit, the time zone and [site]"),
    "stuck": ("stuck at one value", "check the sensor, and that --column names its readings"),
    "scale": ("far above a clear sky's", "check --column and --unit"),
    "dark": ("next to nothing under a high sun", "check --unit, the time zone, and the sensor for a cap or snow"),
    "shifted": ("on a day with sunshine at night", "check the time zone, and the signs of the numbers in [site]"),
}


def checked(log: Log, site: Site) -> Log:
    """The log without its unsound readings, of which its `notes` tell. One that fails as a whole is refused."""
    sun = Sun(site)
    means = Means.of(log, sun)
    refuse_kilowatts(means)
    out_of_step, note = days_out_of_step(log, means, site)
    refuse_a_wrong_unit(means)
    log = _without(log, out_of_step, Counter({"on a shifted day": int(out_of_step.sum())}), note)

    failures, by_day = _failed_checks(log, sun)
    if not failures.any():
        return log
    counts = Counter(filter(None, failures))
    finding, fix = _FINDINGS[max(_FINDINGS, key=counts.__getitem__)]
    failed = failures.astype(bool)
    share = np.mean(failed[by_day] if by_day.any() else failed)
    if share > _MOST_FAILING:
        raise InputError(f"{share:.0%} of its readings are {finding}; {fix}")
    reasons = Counter({_FINDINGS[check][0]: count for check, count in counts.items()})
    return _without(log, failed, reasons, f"{failed.sum()} readings were left out, most of them {finding}; {fix}")


def _failed_checks(log: Log, sun: Sun) -> tuple[np.ndarray, Mask]:
    """For each reading, the check that it fails or `None`, and whether the sun is up."""
    checks = QualityChecks(sun)
    failures = np.empty(len(log), object)
    by_day = np.empty(len(log), bool)
    for start in range(0, len(log), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        time_s = log.time_s[block]
        path = sun.at(time_s)
        columns = time_s, log.ghi[block], path.direction[:, 2], path.ghi_clear, extraterrestrial_wm2(time_s)
        failures[block] = list(map(checks.check_under, *(each.tolist() for each in columns)))
        by_day[block] = path.direction[:, 2] > 0
    return failures, by_day


def _without(log: Log, rows: Mask, reasons: Counter[str], note: str) -> Log:
    if not rows.any():
        return log
    return Log(log.time_s[~rows], log.ghi[~rows], log.skipped + reasons, (*log.notes, note))
