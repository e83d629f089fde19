"""The measurements that forecasts are set beside: the logs that were given, or else a unit's own."""

from argparse import Namespace
from collections import Counter

import numpy as np

from edge.cli.logs import open_log, open_power_log
from edge.config import Config
from edge.offline.logs import Log
from edge.offline.logs.power import PowerLog
from edge.offline.scores.truth import MIN_CASES
from edge.unit.store.forecast_record import recorded_forecasts, recorded_readings


def measured_irradiance(args: Namespace, config: Config) -> Log | None:
    if args.irradiance:
        return open_log(args.irradiance, config, args)
    if not args.forecasts.is_dir():
        return None
    time_s, ghi = recorded_readings(args.forecasts)
    return Log(time_s, ghi, Counter()) if len(time_s) else None


def measured_power(args: Namespace, config: Config, irradiance: Log | None) -> PowerLog | None:
    if args.power:
        return open_power_log(args.power, config, args, irradiance)
    recorded = recorded_forecasts(args.forecasts) if args.forecasts.is_dir() else ()
    rows = [(row.time_s, row.message["measured_kw"]) for row in recorded if "measured_kw" in row.message]
    time_s, kw = np.array(rows, float).reshape(-1, 2).T
    return PowerLog(time_s, kw, Counter()) if len(rows) > 2 * MIN_CASES else None
