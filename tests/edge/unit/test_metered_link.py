"""Slim messages, a publishing interval, and Home Assistant's view of either."""

import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from edge.config import Config
from edge.config.sections import Mqtt
from edge.nowcast.blend.drop_probability import Drop
from edge.outputs.messages import encode, forecast_message
from edge.outputs.mqtt.home_assistant import discovery
from edge.outputs.mqtt.publisher import Publisher
from edge.outputs.mqtt.short_forms import short_forms
from edge.outputs.mqtt.throttle import Throttle
from tests.brokers import Broker
from tests.edge.outputs.contract import conforms
from tests.edge.unit.rig import NOON, query
from tests.edge.unit.test_modbus import PLANT
from tests.skies import SITE


def test_a_slim_message_is_the_full_one_at_a_few_leads(start):
    full, slim = (start(camera=False, mqtt={"slim": slim}, plant=PLANT) for slim in (False, True))
    full.cycle(), slim.cycle()
    (full,), (slim,) = full.sent["forecast"], slim.sent["forecast"]
    assert conforms("forecast", slim)
    for field in ("ghi", "power_kw_p05"):
        assert slim[field] == [full[field][full["lead_s"].index(lead_s)] for lead_s in slim["lead_s"]]
    assert len(encode(slim)) < len(encode(full)) / 8


def test_with_an_interval_less_is_sent_nothing_expires_between_and_the_journal_is_whole(start, tmp_path):
    unit = start(tmp_path, camera=False, mqtt={"interval_s": 60})
    unit.cycle(30)
    for name, stamp in (("forecast", "issued"), ("measurement", "time")):
        assert [message[stamp][14:19] for message in unit.sent[name]] == ["00:00", "01:00", "02:00"]
    first, second, _ = unit.sent["forecast"]
    assert datetime.fromisoformat(first["expires"]) > datetime.fromisoformat(second["issued"])
    assert query(tmp_path, "SELECT count(*) FROM readings") == [(30,)]


def test_the_first_forecast_after_an_outage_does_not_wait_for_the_interval(start):
    unit = start(camera=False, mqtt={"interval_s": 900})
    unit.connected = False
    unit.cycle(2)
    unit.connected = True
    unit.sent.clear()
    unit.cycle(3)
    assert len(unit.sent["forecast"]) == 1


def test_a_new_alert_or_mode_does_not_wait_for_the_interval(start):
    unit, meter = start(camera=False), Throttle(Mqtt(interval_s=600), 5)
    calm = unit.pipeline.step(unit.clock.now(), {}, unit.pyranometer.read()).forecast
    warned = replace(calm, drop=Drop(True, 0.9, 20))
    forecasts = [calm, calm, warned, warned, calm, warned, replace(calm, mode="camera")]
    sent = [bool(meter.filtered(5 * i, each, forecast_message("unit", each, 5))) for i, each in enumerate(forecasts)]
    assert sent == [True, False, True, False, False, True, True]


@pytest.mark.parametrize(("slim", "step_s", "shortened"), [(False, 5, False), (True, 20, False), (False, 5, True)])
def test_home_assistants_templates_read_the_real_messages(start, slim, step_s, shortened):
    unit = start(
        unit={"name": "a.b"}, mqtt={"home_assistant": True, "slim": slim}, forecast={"step_s": step_s}, plant=PLANT
    )
    unit.cycle()
    if shortened:
        unit.sent["forecast"].append(short_forms("forecast", unit.sent["forecast"][-1])[-1])
    states = {}
    for topic, entity in discovery(unit.config).items():
        key = re.fullmatch(r"homeassistant/(?:binary_)?sensor/[\w-]+/(\w+)/config", topic)[1]
        message = json.loads(encode(unit.sent[entity["state_topic"].removeprefix("sunward/a.b/")][-1]))
        template = ImmutableSandboxedEnvironment(undefined=StrictUndefined).from_string(entity["value_template"])
        states[key] = template.render(value_json=message)
    forecast = unit.sent["forecast"][-1]
    assert int(states["ghi_5_min"]) == forecast["ghi"][forecast["lead_s"].index(300)]
    assert float(states["power_kw_60_min"]) == forecast["power_kw"][-1]
    assert [states[key] for key in ("ghi_now", "alert", "problem", "mode", "cover")] == [
        "900",
        "OFF",
        "ON",
        "sensor",
        "None",
    ]


def test_home_assistant_shows_neither_an_expired_all_clear_nor_a_backlogs_old_readings(start):
    (unit := start(camera=False, mqtt={"home_assistant": True})).cycle()
    entities = {topic.split("/")[-2]: entity for topic, entity in discovery(unit.config).items()}
    template = ImmutableSandboxedEnvironment().from_string(entities["alert"]["value_template"])
    for later_s, state in (20, "OFF"), (31, "ON"):
        now = partial(NOON.__add__, timedelta(seconds=later_s))
        assert template.render(value_json=unit.sent["alert"][-1], now=now, as_datetime=datetime.fromisoformat) == state
    assert entities["alert"]["expire_after"] == entities["measured"]["expire_after"] == 30
    assert not any(entity["state_topic"].endswith("/measurement") for entity in entities.values())
    assert unit.sent["forecast"][-1]["measured_ghi"] == 900


def test_discovery_is_retained_and_units_never_share_an_entity(tmp_path):
    def found(name, **mqtt):
        return discovery(Config.model_validate({"site": SITE, "unit": {"name": name}, "mqtt": mqtt}))

    assert not found("a")
    first, *others = (found(name, home_assistant=True) for name in ("a.b", "a_b", "a_-b"))
    assert not any(first.keys() & other.keys() for other in others)
    topic = next(iter(first))
    with Broker(tmp_path) as broker, Publisher(broker.settings, "a.b", first), broker.listen(topic) as heard:
        assert heard.next("config") == first[topic]
