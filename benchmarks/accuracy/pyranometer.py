"""How often a sound pyranometer is blamed, and whether the alert stays safe with a dim one. All on measured logs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.accuracy.bench import Bench, markdown
from edge.config import Config, load_config
from edge.nowcast.irradiance.pyranometer import PyranometerMonitor
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import DAY_ELEVATION_DEG, Sun
from edge.offline.logs import Log, read_log
from edge.offline.training.episodes import parallel_map

_LOGS = ("long-island", "lyngby", "albuquerque", "sacramento")
_BROKEN_DAY_S = datetime(2018, 9, 15, 17, tzinfo=UTC).timestamp()
_GAINS = (0.62, 0.4, 0.25)
_CYCLE_S = 5


def tables(bench: Bench) -> dict[str, str]:
    folder = bench.data / "irradiance"
    blamed = parallel_map(_blamed, [folder / name for name in _LOGS])
    shares = _on_in_shade(folder / "long-island")
    return {
        "blamed": markdown("Log|Daytime in which the sensor is blamed|By check", blamed),
        "dim": markdown("The sensor reads|Alert on in true deep shade", shares),
    }


def _read(folder: Path) -> tuple[Config, Log]:
    config = load_config(folder / "site.toml")
    log = read_log(folder / "ghi.csv.gz", config.site.zone)
    kept = np.diff(log.time_s // _CYCLE_S, prepend=-1) > 0
    return config, replace(log, time_s=log.time_s[kept], ghi=log.ghi[kept])


def _blamed(folder: Path) -> list[str]:
    config, log = _read(folder)
    sun = Sun(config.site)
    monitor = PyranometerMonitor(sun, config.site.longitude)
    by_day = sun.at(log.time_s).elevation_deg >= DAY_ELEVATION_DEG
    failed: Counter[str] = Counter()
    for time_s, ghi, counts in zip(log.time_s.tolist(), log.ghi.tolist(), by_day, strict=True):
        monitor.observe(time_s, time_s, ghi, None, sun_seen=False)
        if counts and monitor.failed_check:
            failed[monitor.failed_check] += 1
    by_check = ", ".join(f"`{check}` in {count} readings" for check, count in failed.most_common())
    return [f"`{folder.name}`", f"{failed.total() / by_day.sum():.2%}", by_check or "-"]


def _on_in_shade(folder: Path) -> Iterator[list[str]]:
    config, log = _read(folder)
    day = abs(log.time_s - _BROKEN_DAY_S) < 8 * 3600
    sun = Sun(config.site).at(log.time_s[day])
    in_shade = (log.ghi[day] < 0.5 * sun.ghi_clear) & (sun.elevation_deg > 10)
    for gain in _GAINS:
        pipeline = Pipeline(config, Networks())
        readings = replace(log, time_s=log.time_s[day], ghi=gain * log.ghi[day]).readings()
        is_on = np.array([pipeline.step(each.time, {}, each).alert is not None for each in readings])
        yield [f"{gain:g} of the truth", f"{is_on[in_shade].mean():.1%}"]
