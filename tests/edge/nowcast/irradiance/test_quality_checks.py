import numpy as np

from edge.config import load_config
from edge.config.sections import Site
from edge.nowcast.irradiance.quality_checks import QualityChecks
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import read_log
from tests.edge.unit.rig import NOON


def test_a_clear_day_in_whole_watts_is_not_stuck_at_noon():
    sun = Sun(Site(latitude=60, longitude=0, altitude_m=0))
    checks, times_s = QualityChecks(sun), NOON.timestamp() + np.arange(-7200, 7200, 10)
    assert not any(map(checks.check, times_s, sun.at(times_s).ghi_clear.round()))


def test_a_real_cloudy_fortnight_is_doubted_only_at_the_wrong_scale(data):
    config = load_config(data / "irradiance/lyngby/site.toml")
    log, sun = read_log(next((data / "irradiance/lyngby").glob("*.csv*")), config.site.zone), Sun(config.site)
    chosen = np.flatnonzero(abs(log.time_s - 1_459_468_800) < 7 * 86_400)[::2]
    chosen = chosen[sun.at(log.time_s[chosen]).elevation_deg > 15]
    for scale, least, most in (1, 0, 0.001), (10, 0.8, 1):
        checks = QualityChecks(sun)
        failed = [bool(checks.check(log.time_s[i], round(scale * log.ghi[i], 1))) for i in chosen]
        assert least <= np.mean(failed) <= most
