"""Find a log that is not in W/m²."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.offline.log_checks.means import SPAN_S, Means
from hal.errors import InputError

_MOST_KILOWATTS = 2.0
_CLOUDY_TO_BRIGHT = (0.05, 1.6)  # What a clear-sky index can be, as a mean over minutes.
_DIMMEST_CLEAR, _BRIGHTEST_CLEAR = 0.34, 1.7
"""No haze, dirt or error of the clear-sky model takes a cloudless sky's index past these. Other units of measure do."""
_SPELL_S, _STEADY = 3 * 3600.0, 0.03  # An overcast sky does not follow the sun this closely for this long.
_LONGEST_OVERCAST_S = 100 * 3600.0  # Of high sun, which is two weeks or more.
_LEAST_S = 3600.0  # Under a low sun, cloud enhancement can last for half an hour.


def refuse_kilowatts(means: Means) -> None:
    """Refuse a log in kW/m². To the check of the times, which comes later, it would look like one long night."""
    if means.sun_is_high.any() and means.ghi.max() < _MOST_KILOWATTS:
        as_kilowatts = 1000 * np.median(means.index)
        by_another_clock = np.median(means.ghi[means.ghi > 0.1]) if (means.ghi > 0.1).any() else 0
        fits = _CLOUDY_TO_BRIGHT[0] < as_kilowatts < _CLOUDY_TO_BRIGHT[1]
        if fits or (by_another_clock and means.ghi.min() > -0.05):
            raise InputError(
                f"its readings reach only {means.ghi.max():.2g} by day, so they seem to be in kW/m²; give --unit kW/m2"
            )


def refuse_a_wrong_unit(means: Means) -> None:
    index = means.index
    high_sun_s = len(index) * max(SPAN_S, means.step_s)
    if high_sun_s < _LEAST_S:
        return
    brightest = float(np.percentile(index, 98))
    fix = "check --column, and give --unit if it is not in W/m²"
    if (usual := float(np.percentile(index, 60))) > _BRIGHTEST_CLEAR:
        raise InputError(f"its readings are {usual:.1f} times what a clear sky gives; {fix}")
    never_brightens = high_sun_s > _LONGEST_OVERCAST_S
    if 0 < brightest < _DIMMEST_CLEAR and (never_brightens or _has_a_clear_spell(means, brightest)):
        raise InputError(f"its brightest hours have only {brightest:.2g} of what a clear sky gives; {fix}")


def _has_a_clear_spell(means: Means, level: float) -> bool:
    """Whether the readings follow the clear sky's curve, at about this share of it."""
    length = max(round(_SPELL_S / max(SPAN_S, means.step_s)), 4)
    if len(means.index) < length:
        return False
    spells = sliding_window_view(means.index, length)
    return bool(np.any((spells.std(axis=1) < _STEADY * level) & (spells.mean(axis=1) > 0.8 * level)))
