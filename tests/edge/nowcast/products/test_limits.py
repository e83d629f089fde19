"""Available power under limits of every kind, the limit that the unit advises, and meters that go wrong."""

from datetime import timedelta

import numpy as np
import pytest

from benchmarks.accuracy import power as benchmark
from edge.nowcast.forecasters.interface import leads
from edge.nowcast.products.plant.ramp_limit import limit_kw
from edge.unit.store.state import StateStore
from hal.sensors import PowerReading, Reading
from tests.edge.nowcast.products.test_metered_plant import SOUTH, Site, clear_days

LEAD_S = leads(5)


def lived(site, rows, **flags):
    """The result of each cycle. The rows have the column `meter`."""
    rng = np.random.default_rng(0)
    results = []
    for time, row in rows.iterrows():
        time = time.to_pydatetime()
        readings = [Reading(time, row.ghi * (1 + 0.002 * rng.normal()))] if site.has_pyranometer else []
        extras = {name: row[name] for name in ("limit_kw",) if name in row} | flags
        results.append(site.pipeline.step(time, {}, *readings, PowerReading(time, row.meter, **extras)))
    return results


def available(results):
    return np.array([result.dispatch.plant.available_kw for result in results])


def codes(results):
    return {problem.code for result in results for problem in result.problems}


def load(rows):
    return np.random.default_rng(1).uniform(0.8, 1.3, len(rows))


@pytest.mark.parametrize(
    "limit",
    [load, lambda rows: 4 + 1.5 * np.sin(3 * rows.hour), lambda rows: 3 + 2 * (rows.hour // 0.5 % 2) + load(rows) / 99],
    ids=["zero export", "gliding", "stepping"],
)
def test_a_limit_that_nobody_announces_is_seen_and_teaches_nothing(limit):
    day = clear_days(1, 120)
    held = day.hour.between(10, 14)
    site = Site(arrays=[SOUTH])
    results = lived(site, day.assign(meter=np.where(held, np.minimum(day.kw, limit(day)), day.kw)))
    states = np.array([result.forecast.power.state for result in results])
    assert (states[held] == "curtailed").all()
    assert (states[~held] == "producing").all()
    assert available(results) == pytest.approx(day.kw.to_numpy(), rel=0.06)
    assert not codes(results)


def test_an_announced_limit_is_believed_at_once_however_slight():
    day = clear_days().query("9 <= hour <= 11")
    limits = np.where(day.hour > 10, 0.93 * day.kw, 10)
    results = lived(Site(arrays=[SOUTH]), day.assign(meter=np.minimum(day.kw, limits), limit_kw=limits))
    assert [result.forecast.power.state == "curtailed" for result in results] == (day.hour > 10).tolist()
    assert available(results) == pytest.approx(day.kw.to_numpy(), rel=0.03)


def test_a_battery_is_named_and_remembered_and_its_meter_does_not_stand_in(tmp_path):
    days = clear_days(2, 300, hours=(0, 24))
    is_full = days.hour.between(12, 16)
    days = days.assign(meter=np.where(is_full, days.kw, load(days)))
    results = lived(site := Site(arrays=[SOUTH]), days)
    morning = (days.hour.between(9, 12)).to_numpy()
    assert available(results)[morning] == pytest.approx(days.kw[morning].to_numpy(), rel=0.15)
    assert codes(results) == {"battery"}

    StateStore(tmp_path, site.pipeline.learners).save()
    StateStore(tmp_path, (site := Site(arrays=[SOUTH], pyranometer=False)).pipeline.learners).restore()
    results = lived(site, days[morning].iloc[-12:])
    assert ([result.forecast for result in results], codes(results)) == ([None] * 12, {"battery", "blind"})


@pytest.mark.parametrize("arrays", [[], [SOUTH]])
@pytest.mark.parametrize("code", [4_294_967.295, 65.535, -32.768])
def test_one_error_code_leaves_no_trace(arrays, code):
    day = clear_days().query("9 <= hour <= 10").eval("meter = kw")
    spoilt = day.assign(meter=day.meter.mask(day.hour == 9.5, code))
    ours, without = (lived(Site(arrays=arrays), rows) for rows in (spoilt, day))
    assert "impossible" in codes(ours[30:31])
    assert ours[-1].forecast.power.mean_kw == pytest.approx(without[-1].forecast.power.mean_kw, rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda day: day.kw.mask(day.hour > 9).ffill(), "stuck"),
        (lambda day: day.kw.mask(day.hour > 13).ffill(), "stuck"),
        (lambda day: day.kw.mask(day.index.minute % 15 > 0).ffill(), "repeated"),
        (lambda day: day.kw.cumsum() / 600, "energy"),
    ],
)
def test_a_meter_that_does_not_follow_the_plant_is_named(spoil, code):
    day = clear_days()
    results = lived(Site(arrays=[SOUTH]), day.assign(meter=spoil(day)))
    assert code in codes(results)
    if code == "stuck":
        assert available(results)[-60] == pytest.approx(day.kw.iloc[-60], rel=0.15)


@pytest.mark.parametrize(("kw", "is_sound"), [(5, True), (0, True), (3, False)])
def test_a_sender_of_changes_may_be_silent_only_while_the_plant_is_clipped_or_off(kw, is_sound):
    rows = clear_days().query("11 <= hour <= 11.1").assign(meter=kw)
    site = Site(arrays=[SOUTH], inverter_kw=5)
    lived(site, rows.iloc[:1])
    results = lived(site, rows.iloc[1:], is_stale=True)
    assert codes(results) == (set() if is_sound else {"silent"})


def test_the_limit_ramps_down_to_meet_a_sure_fall_half_a_minute_early_and_leaves_a_calm_plant_free():
    falling = np.where(LEAD_S < 120, 1000, 400)
    assert limit_kw(2, LEAD_S, falling, falling, 0) == 400 + 2 * 120
    assert limit_kw(2, LEAD_S, falling, falling - 20, 0) == pytest.approx(400 + 2 * 90 - 10, abs=1)
    assert limit_kw(2, LEAD_S, 1000 + 0 * LEAD_S, 997 + 0 * LEAD_S, 0) > 1000


@pytest.mark.parametrize("pyranometer", [True, False])
def test_a_plant_that_obeys_climbs_back_from_the_safe_limit(pyranometer):
    site = Site(arrays=[SOUTH], pyranometer=pyranometer, dispatch={"ramp_percent_per_min": 10})
    rows = clear_days(1, 5).query("10 <= hour < 10.6")
    result = site.pipeline.step(rows.index[0].to_pydatetime() - timedelta(seconds=5), {})
    assert (result.forecast, result.dispatch.plant.limit_kw) == (None, pytest.approx(10 / 60))
    for row in range(len(rows)):
        given_kw = min(rows.kw.iloc[row], result.dispatch.plant.limit_kw)
        (result,) = lived(site, rows.iloc[row : row + 1].assign(meter=given_kw))
    assert given_kw > 0.95 * rows.kw.iloc[-1]


def test_a_real_large_plant_is_forecast_and_is_not_talked_down_by_its_own_limit(data):
    recording = benchmark.recordings(data)["`plant-grid`, hour a"]
    free, obeying = (benchmark.replayed(recording, obeys=obeys) for obeys in (False, True))
    assert free.skill[1] > 0.25
    assert 0.84 < free.coverage < 0.95
    assert free.costs["sunward"]["battery_kwh"] < 0.6 * free.costs["no_forecast"]["battery_kwh"]
    assert obeying.available_error < 0.08
    assert obeying.costs["sunward"]["battery_kwh"] < 1.5 * free.costs["sunward"]["battery_kwh"]
