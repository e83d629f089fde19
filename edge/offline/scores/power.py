"""Scores of a plant's forecast power, against its meter."""

import numpy as np

from edge.config import Config
from edge.config.plant import Plant
from edge.nowcast.arrays import Floats
from edge.nowcast.products.plant.array_fit import SLOT_S, Slots, fit_plant, usual_array
from edge.nowcast.products.plant.pv_model import Light, plant_kw, rating_kw
from edge.nowcast.solar.sun import Sun
from edge.offline.averages import means_by
from edge.offline.logs import Log
from edge.offline.logs.power import PowerLog
from edge.offline.replay import check_overlap
from edge.offline.scores.errors import against_persistence, errors
from edge.offline.scores.issued import Issued
from edge.offline.scores.leads import LONG_LEADS_S, SHORT_LEADS_S, cases_by_lead
from edge.offline.scores.ramp_limit import score_ramp_limit
from edge.offline.scores.truth import MIN_CASES, Scores, Truth, mean_over
from hal.errors import InputError

_LEAST_ERROR = 0.002  # Of the highest power.
_LEAST_CLEAR_SHARE = 0.02  # Of the greatest clear-sky power, so that nothing is divided by zero.


def score_power(issued: Issued, log: PowerLog, config: Config) -> Scores:
    """Score `power_kw` against holding the ratio of the measured power to the model's under a clear sky."""
    if np.isnan(issued.fields["power_kw"]).all():
        raise InputError("the forecasts have no power_kw; replay with --power, or with [plant] in the configuration")
    check_overlap("forecasts", issued.time_s[0], issued.time_s[-1], log)
    sun = Sun(config.site)
    rows = Truth(Log(log.time_s, log.kw, log.skipped), sun)
    clear_kw = _clear_kw(log, sun, config)
    least_kw = _LEAST_ERROR * log.kw.max()
    leads = {}
    for lead_s, cases in cases_by_lead(issued, rows, "power_kw").items():
        forecast = cases.predicted["power_kw"]
        held = log.kw[cases.now] / clear_kw[cases.now] * clear_kw[cases.target]
        measured = log.kw[cases.target]
        leads[lead_s] = errors(forecast, measured) | against_persistence(forecast, held, measured, least_kw)
    if not leads:
        raise InputError(f"no lead has {MIN_CASES} forecasts of power that the log can verify; use a longer recording")
    return {
        "short_skill": mean_over(leads, "skill", SHORT_LEADS_S),
        "long_skill": mean_over(leads, "skill", LONG_LEADS_S),
        "leads": leads,
        "ramp_limit": score_ramp_limit(
            issued, log, config.dispatch.ramp_share_per_s * rating_kw(config.plant or Plant())
        ),
    }


def _clear_kw(log: PowerLog, sun: Sun, config: Config) -> Floats:
    plant = config.plant or Plant()
    if not plant.arrays:
        time_s, kw = means_by(log.time_s // SLOT_S, log.time_s, log.kw)
        fitted = fit_plant(Slots(time_s, kw, np.full(len(kw), np.nan), sun.at(time_s)), plant, config.site.latitude)
        plant = fitted or Plant(arrays=(usual_array(config.site.latitude, 1),))
    clear_kw = plant_kw(plant, Light.under(np.ones(len(log)), sun.at(log.time_s), log.time_s))
    return np.maximum(clear_kw, _LEAST_CLEAR_SHARE * clear_kw.max() + 1e-9)
