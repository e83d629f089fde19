"""Find days whose light comes at other times than the sun does, and the mistake that explains them best.

Cloud can take light away at any time, but nothing adds it. So the evidence is light above what the sun could give.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np

from edge.config.plausibility import Place, Slip, slips_of
from edge.config.sections import Site
from edge.nowcast.arrays import Floats, Mask
from edge.nowcast.irradiance.quality_checks import extremely_rare_wm2
from edge.nowcast.solar.almanac import extraterrestrial_wm2, rough_sun_height
from edge.nowcast.solar.sun import solar_offset_s
from edge.offline.log_checks.means import Means
from edge.offline.logs import Log
from hal.errors import InputError

_HOUR_S, _DAY_S = 3600.0, 86_400.0
SHIFTS_S = np.arange(-12, 12.25, 0.25) * _HOUR_S
ZONE_FIX = "set site.timezone or --timezone to the zone of its times"
_LEAST_SHIFT_S = 1800.0
_MARGIN_WM2 = 30.0  # Means over minutes keep this much further below BSRN's limit than single readings do.
_FROST_GAIN = 1.35  # Frost or snow on the dome catches a low sun, and has lifted sound logs to 1.3 times the limit.
_LEAST_EXCESS_WM2 = 25.0  # Summed over a day's means.
_TWILIGHT, _LEAST_FACTOR = 0.05, 1.5  # The sine of 3°, and more than cloud enhancement adds to a mean.
_CURED = 0.1  # A correction must leave at most this share of the excess.
_MOST_SHIFTED = 0.25  # Of the days that show their timing. Past this, the days that do not show it are in doubt too.
_MOST_MEANS = 6000  # These are enough to find a correction by, in a log of any length.


@dataclass(frozen=True)
class _Light:
    """Means of GHI and their times."""

    time_s: Floats
    ghi: Floats

    def at(self, rows: Mask | slice) -> Self:
        return type(self)(self.time_s[rows], self.ghi[rows])

    def excess(self, place: Place, shift_s: Floats | float = 0.0) -> Floats:
        """The sum of what lies above the limit, for each shift that is added to the times."""
        limit = extremely_rare_wm2(self._height(place, shift_s), extraterrestrial_wm2(self.time_s)) - _MARGIN_WM2
        return np.maximum(self.ghi - _FROST_GAIN * limit, 0).sum(axis=-1)

    def misfit(self, place: Place, shift_s: Floats | float = 0.0) -> Floats:
        """How badly a clear sky lies over the light. Light above it counts for much more."""
        error = np.sqrt(np.maximum(self.ghi, 0)) - np.sqrt(1.1 * _clear_sky(self._height(place, shift_s)))
        return (np.where(error > 0, 20, 1) * error**2).sum(axis=-1)

    def is_only_too_bright(self, place: Place) -> bool:
        """Whether the day begins or ends on time, and would be possible in a larger unit of measure."""
        height = self._height(place, 0.0)
        if not height.min() < _TWILIGHT < height.max():
            return False
        factor = self.ghi.max() / _clear_sky(height).max()
        return bool(factor > _LEAST_FACTOR and _Light(self.time_s, self.ghi / factor).excess(place) < _LEAST_EXCESS_WM2)

    def _height(self, place: Place, shift_s: Floats | float) -> Floats:
        return np.maximum(rough_sun_height(self.time_s + np.asarray(shift_s)[..., None], *place), 0)


def _clear_sky(height: Floats) -> Floats:
    """After Haurwitz (1945)."""
    return 1098 * height * np.exp(-0.057 / np.maximum(height, 1e-3))


def days_out_of_step(log: Log, means: Means, site: Site) -> tuple[Mask, str]:
    """The rows of the few days that are shifted against the sun, and a note on them. Many such days are refused."""
    light = _Light(means.time_s, means.ghi)
    place = (site.latitude, site.longitude)
    # A logger's mean over an hour may be stamped at either end of it, which is no mistake.
    shifts_s = SHIFTS_S[abs(SHIFTS_S) >= max(_LEAST_SHIFT_S, means.step_s)]
    days = _day(means.time_s, site)
    shifted = []
    in_step = 0
    for day in np.unique(days):
        today = light.at(slice(*np.searchsorted(days, [day, day + 1])))
        excess = min(today.excess(place, np.array([-0.5, 0, 0.5]) * means.step_s))
        if excess < _LEAST_EXCESS_WM2:
            in_step += min(today.excess(place, np.array([-_HOUR_S, _HOUR_S]))) >= _LEAST_EXCESS_WM2
        elif not today.is_only_too_bright(place) and _can_be_cured(today, excess, place, shifts_s):
            shifted.append(day)
    if not shifted:
        return np.zeros(len(log), bool), ""

    evidence = light.at(np.isin(days, shifted))
    evidence = evidence.at(slice(None, None, len(evidence.ghi) // _MOST_MEANS + 1))
    is_refused = len(shifted) > _MOST_SHIFTED * (len(shifted) + in_step)
    finding = _explained(evidence, place, shifts_s, slips_of(*place) if is_refused else [])
    first, last = (f"{datetime.fromtimestamp(day * _DAY_S, UTC):%Y-%m-%d}" for day in (shifted[0], shifted[-1]))
    when = f"on {first}" if first == last else f"on {len(shifted)} days from {first} to {last}"
    if is_refused:
        raise InputError(f"{when}, {finding}" if in_step else finding)
    return np.isin(_day(log.time_s, site), shifted), f"readings were left out, because {when}, {finding}"


def _day(time_s: Floats, site: Site) -> Floats:
    return (time_s + solar_offset_s(site.longitude)) // _DAY_S


def _can_be_cured(light: _Light, excess: float, place: Place, shifts_s: Floats) -> bool:
    """Whether a shift or another place removes the excess. A wrong unit, or noise, is for the other checks."""
    others = [*light.excess(place, shifts_s), *(light.excess(slip.place) for slip in slips_of(*place))]
    return bool(min(others, default=excess) <= _CURED * excess)


def _explained(light: _Light, place: Place, shifts_s: Floats, slips: list[Slip]) -> str:
    """The likeliest mistake and its fix.

    A wrong longitude looks like a wrong clock. It is named first if it fits as well, since that is a coincidence.
    """
    misfits = light.misfit(place, shifts_s)
    cured = _CURED * light.excess(place)
    cures = [(float(light.misfit(slip.place)), slip) for slip in slips if light.excess(slip.place) <= cured]
    misfit, slip = min(cures, key=lambda pair: pair[0], default=(np.inf, None))
    shift = in_words(float(shifts_s[misfits.argmin()]), is_exact=_is_exact(light, misfits, shifts_s))
    by_the_clock = f"the log runs {shift} the sun"
    if not slip or misfit > 1.15 * misfits.min():
        return f"{by_the_clock}; {ZONE_FIX}, or check the logger's clock"
    by_the_site = f"its daylight fits latitude {slip.place[0]:g} and longitude {slip.place[1]:g}, so {slip.mistake}"
    return (
        by_the_site
        if misfit < 0.5 * misfits.min()
        else f"{by_the_site}. If [site] is right, {by_the_clock}; {ZONE_FIX}"
    )


def _is_exact(light: _Light, misfits: Floats, shifts_s: Floats) -> bool:
    """Whether the shift is known to the hour. An hour or two of readings fit many shifts."""
    return bool(np.ptp(light.time_s) > 6 * _HOUR_S and np.ptp(shifts_s[misfits < 1.1 * misfits.min()]) <= _HOUR_S)


def in_words(shift_s: float, *, is_exact: bool) -> str:
    """The shift, mostly rounded to hours as zones are: cloud at one end of the day pulls the fit by 15 min."""
    hours = abs(shift_s) / _HOUR_S
    hours = hours if is_exact and hours % 1 == 0.5 else max(round(hours), 0.5)
    return f"{'' if is_exact else 'roughly '}{hours:g} h {'behind' if shift_s > 0 else 'ahead of'}"
