"""The floor and the reserve, as a running unit publishes them."""

import pytest

from edge.config import Config
from edge.outputs.web.metrics import metrics
from hal.sensors import PowerReading
from tests.edge.unit.rig import NOON
from tests.skies import SITE

PLANT = {"arrays": [{"capacity_kw": 500, "tilt_deg": 30, "azimuth_deg": 180}]}


def test_the_topic_the_forecast_and_the_metrics_agree_in_every_cycle(start):
    unit = start(camera=False, plant=PLANT)
    unit.cycle(5)
    assert len(unit.sent["dispatch"]) == 5
    dispatch, forecast = unit.sent["dispatch"][-1], unit.sent["forecast"][-1]
    assert forecast["dispatch"].items() <= dispatch.items()
    assert dispatch["available_kw"] == forecast["power_kw"][0]
    assert dispatch["floor_kw"] + dispatch["reserve_kw"] == pytest.approx(dispatch["available_kw"])
    assert dispatch["floor_ghi"] == forecast["floor_ghi_by_risk"]["0.01"]
    assert 0 < dispatch["floor_ghi"] <= min(forecast["ghi_p05"][:25])
    assert f"sunward_reserve_watts {1000 * dispatch['reserve_kw']:.12g}\n" in metrics(
        unit.service.local_servers.latest_cycle.read()
    )


def test_at_night_nothing_is_at_risk(start):
    unit = start(camera=False, plant=PLANT, start=NOON.replace(hour=0))
    unit.pyranometer.ghi = 0.0
    unit.cycle()
    assert [unit.sent["dispatch"][-1][field] for field in ("valid", "floor_kw", "reserve_kw")] == [True, 0, 0]


def test_a_curtailed_plant_is_told_what_it_could_give(start):
    class Meter:
        def __init__(self, clock):
            self._clock, self.close = clock, lambda: None

        def read(self):
            return PowerReading(self._clock.now(), 100.0, throttled=True)

    unit = start(camera=False, plant=PLANT | {"meter": {"kind": "mqtt", "topic": "kw"}}, meter=Meter)
    unit.cycle(5)
    forecast = unit.sent["forecast"][-1]
    assert (forecast["plant_state"], forecast["power_kw"][0]) == ("curtailed", 100)
    assert forecast["dispatch"]["available_kw"] > 280
    assert forecast["intervals"][0]["available_kw"] > 250


def test_on_a_metered_link_it_is_sent_less_often_but_lives_no_longer(start):
    unit = start(camera=False, mqtt={"interval_s": 60})
    unit.cycle(24)
    assert [each["expires"] for each in unit.sent["dispatch"]] == ["2026-06-01T12:00:30Z", "2026-06-01T12:01:30Z"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"dispatch": {"risk": 0.0001}}, "from 0.002 to 0.25"),
        ({"dispatch": {"window_s": 3600}}, "from 10 to 600"),
        ({"dispatch": {"window_s": 30}, "unit": {"cycle_s": 60}}, "which is 60, to 600"),
        ({"dispatch": {"interval_s": 420}}, "divide an hour"),
        ({"diesel": {"load_kw": 100, "generator_kw": 50}}, "needs the arrays"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_what_can(tables, message):
    with pytest.raises(ValueError, match=message):
        Config.model_validate({"site": SITE} | tables)
