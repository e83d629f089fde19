import json
import os
import subprocess
import sys
import threading
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from paho.mqtt.publish import single

from edge.outputs.mqtt.publisher import Publisher
from tests.brokers import DEADLINE_S, HOST, Broker
from tests.deploy.broker_example import example_broker
from tests.edge.unit.rig import Unit

ROOT = Path(__file__).parents[2]


def test_the_example_consumer_follows_a_unit_through_the_example_broker(tmp_path):
    old = json.loads((ROOT / "tests/released/0.1.0/forecasts.jsonl").read_text().splitlines()[0])
    fresh = old | {"expires": (datetime.now(UTC) + timedelta(hours=1)).isoformat()}
    with example_broker(tmp_path, {"controller": "secret"}) as broker, Publisher(broker.settings, "roof-1") as unit:
        command = [sys.executable, ROOT / "deploy/consumer.py", HOST, str(broker.guarded_port)]
        command += ["--username", "controller", "--ca-file", tmp_path / "ca.pem"]
        environment = os.environ | {"MQTT_PASSWORD": "secret"}
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as consumer:
            (watchdog := threading.Timer(DEADLINE_S, consumer.kill)).start()
            try:
                assert consumer.stdout.readline() == "roof-1 is online\n"
                for message in {"schema": 1}, old | {"expires": "2020-01-01T00:00:00Z"}, fresh:
                    unit.send_now("forecast", message)
                broken, late, good = (consumer.stdout.readline() for _ in range(3))
            finally:
                watchdog.cancel()
                consumer.kill()
    assert "cannot be read" in broken
    assert "expired" in late
    assert good.startswith(f"roof-1 expects {old['ghi'][old['lead_s'].index(60)]} W/m2")


def test_the_example_consumer_notices_a_dead_unit_whose_last_will_was_lost(tmp_path):
    with Broker(tmp_path) as broker:
        command = [sys.executable, ROOT / "deploy/consumer.py", HOST, str(broker.port)]
        single("sunward/roof/online", "online", retain=True, hostname=HOST, port=broker.port)
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as consumer:
            (watchdog := threading.Timer(DEADLINE_S, consumer.kill)).start()
            try:
                assert consumer.stdout.readline() == "roof is online\n"
                alert = {"alert": False, "expires": (datetime.now(UTC) + timedelta(seconds=3)).isoformat()}
                single("sunward/roof/alert", json.dumps(alert), retain=True, hostname=HOST, port=broker.port)
                assert consumer.stdout.readline() == "roof needs no back-up power\n"
                assert consumer.stdout.readline() == "roof needs back-up power\n"
            finally:
                watchdog.cancel()
                consumer.kill()


def test_the_example_controller_holds_a_units_reserve_and_the_whole_plant_once_that_has_expired(tmp_path):
    unit = Unit(camera=False, plant={"arrays": [{"capacity_kw": 500, "tilt_deg": 30, "azimuth_deg": 180}]})
    unit.cycle(3)
    unit.service.close()
    dispatch = unit.sent["dispatch"][-1]
    with Broker(tmp_path) as broker:
        command = [sys.executable, ROOT / "deploy/controller.py", HOST, str(broker.port), "roof", "--plant-kw", "500"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as controller:
            (watchdog := threading.Timer(DEADLINE_S, controller.kill)).start()
            try:
                assert controller.stdout.readline() == "hold 500 kW in reserve\n"
                dispatch["expires"] = (datetime.now(UTC) + timedelta(seconds=3)).isoformat()
                single("sunward/roof/dispatch", json.dumps(dispatch), retain=True, hostname=HOST, port=broker.port)
                assert controller.stdout.readline() == f"hold {dispatch['reserve_kw']:.0f} kW in reserve\n"
                assert controller.stdout.readline() == "hold 500 kW in reserve\n"
            finally:
                watchdog.cancel()
                controller.kill()


@pytest.mark.parametrize(
    "topic", tomllib.loads((ROOT / "deploy/telegraf.conf").read_text())["inputs"]["mqtt_consumer"][0]["topics"]
)
def test_telegraf_asks_for_topics_that_always_have_a_time(topic):
    schema = ROOT / "edge/outputs/schemas" / f"{topic.rpartition('/')[2]}.json"
    assert "time" in json.loads(schema.read_text())["required"]
