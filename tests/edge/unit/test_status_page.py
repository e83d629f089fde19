"""What an operator reads on a running unit's status page, in a real browser."""

import re
from dataclasses import replace

import pytest

from edge.nowcast.blend.drop_probability import Drop
from hal.errors import DeviceError
from hal.sensors import PowerReading
from tests.browser import expect
from tests.edge.unit.test_dispatch import PLANT


@pytest.fixture
def watch(start, tab):
    def watch(**tables):
        unit = start(camera=False, page={"port": 0}, plant=PLANT, **tables)
        unit.pyranometer.ghi = unit.clear
        unit.cycle(3)
        tab.goto(f"http://127.0.0.1:{unit.service.local_servers.listeners.servers['page'].port}/")
        return unit

    return watch


def shows(tab, tone, headline):
    expect(tab.locator("#headline")).to_have_text(re.compile(headline))
    expect(tab.locator("#outlook")).to_have_attribute("data-tone", tone)


def test_kilowatts_come_first_and_the_banners_words_and_colour_follow_the_alert(watch, tab):
    unit = watch(dispatch={"ramp_percent_per_min": 10})
    shows(tab, "sun", "^The sun is out$")
    assert tab.locator("dt").all_inner_texts()[:4] == ["Power now", "Floor", "Reserve", "Limit"]
    expect(tab.locator("#charted")).to_have_text("Power, kW")
    expect(tab.locator("#chart .floor")).to_have_attribute("d", re.compile("^M.*L"))
    unit.pyranometer.ghi = 250.0
    unit.cycle(2)
    shows(tab, "alert", "Alert: the sun is covered")
    unit.pyranometer.ghi = unit.clear
    unit.cycle(8)
    shows(tab, "alert", "^Alert: ")


@pytest.mark.parametrize(("in_s", "when"), [(50, "in about 50 s"), (0, "now")])
def test_the_banner_gives_the_coming_loss_and_its_time(watch, tab, monkeypatch, in_s, when):
    def step_with_a_drop(*arguments):
        result = step(*arguments)
        power = result.forecast.power
        low = {5: power.mean_kw[0] - 301.0 * (result.forecast.lead_s > 40)}
        power = replace(power, quantiles_kw={**power.quantiles_kw, **low})
        return replace(result, alert="drop", forecast=replace(result.forecast, drop=Drop(True, 0.9, in_s), power=power))

    unit = watch()
    step = unit.pipeline.step
    monkeypatch.setattr(unit.pipeline, "step", step_with_a_drop)
    unit.cycle()
    shows(tab, "alert", f"up to 301 kW may go {when}$")


def test_a_problem_is_in_the_banner_and_the_title(watch, tab):
    unit = watch()
    unit.pyranometer.error = DeviceError("it does not answer; check its wires")
    unit.cycle()
    shows(tab, "warning", "check the pyranometer")
    expect(tab.locator("#problems")).to_contain_text("check its wires")
    expect(tab).to_have_title(re.compile("⚠ .*pyranometer"))


def test_a_meter_at_zero_in_full_sun_is_not_green(start, tab):
    class Meter:
        def __init__(self, clock):
            self.read, self.close = lambda: PowerReading(clock.now(), 0.0), lambda: None

    unit = start(camera=False, page={"port": 0}, meter=Meter, plant=PLANT | {"meter": {"kind": "mqtt", "topic": "kw"}})
    unit.cycle(2)
    tab.goto(f"http://127.0.0.1:{unit.service.local_servers.listeners.servers['page'].port}/")
    shows(tab, "warning", "check the plant")


@pytest.mark.parametrize("status", [None, 502, 503])
def test_a_unit_that_has_stopped_never_looks_well_also_behind_a_proxy(watch, tab, status):
    unit = watch()
    shows(tab, "sun", "The sun is out")
    unit.service.local_servers.listeners.close()
    if status:
        tab.route("**/page.json", lambda route: route.fulfill(status=status, body="No server is available"))
    shows(tab, "alert", "The unit does not answer")
    expect(tab.locator("#detail")).to_contain_text(re.compile("last answer was at 2026-06-01 12:00.*Check"))
    expect(tab.get_by_text("Nothing is failing")).to_be_hidden()
