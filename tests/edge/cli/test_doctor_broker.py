import json

import pytest

from edge.cli import main
from edge.outputs.messages import encode
from edge.outputs.mqtt.publisher import Publisher
from edge.unit.doctor.broker import forecast_bytes
from tests.brokers import HOST, restricted, wait_until
from tests.edge.outputs.statuses import status_with
from tests.edge.unit.rig import Unit
from tests.edge.unit.test_modbus import PLANT
from tests.relay import CONNECT, kind, relay

pytestmark = pytest.mark.usefixtures("short_mqtt_waits")


@pytest.fixture
def doctor(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))

    def run(settings, *, slim=False):
        (path := tmp_path / "unit.toml").write_text(f"""
            unit.name = "roof"
            site = {{ latitude = 0, longitude = 0 }}
            camera.kind = "simulated"
            [mqtt]
            host = "{HOST}"
            port = {settings.port}
            protocol = "{settings.protocol}"
            slim = {json.dumps(slim)}
        """)
        main(["doctor", "--config", str(path), "--json", "--only", "broker"])
        return tuple(json.loads(capsys.readouterr().out)["broker"].values())

    return run


@pytest.mark.parametrize(
    ("protocol", "rules", "limits", "ok", "words"),
    [
        ("auto", "topic write sunward/roof/#", {}, True, "takes its messages, with MQTT 5"),
        ("3.1.1", "topic readwrite sunward/roof/#", {}, True, "takes its messages, with MQTT 3.1.1"),
        ("auto", "topic readwrite sunward/other/#", {}, False, "denies publishing"),
        ("3.1.1", "topic readwrite sunward/other/#", {}, False, "read and write sunward/roof/#"),
        ("auto", "topic readwrite #", {"max_packet_size": 4096}, False, "at most 4096 bytes"),
        ("3.1.1", "topic readwrite #", {"max_packet_size": 4096}, False, "limit on size"),
        ("auto", "topic readwrite #", {"message_size_limit": 4096}, False, "limit on size"),
        ("3.1.1", "topic readwrite #", {"message_size_limit": 4096}, False, "limit on size"),
        ("auto", "topic readwrite #", {"max_qos": 0}, True, "allows only QoS 0"),
        ("3.1.1", "topic readwrite #", {"retain_available": "false"}, True, "retains no messages"),
    ],
)
def test_the_finding_names_what_the_broker_does(doctor, tmp_path, protocol, rules, limits, ok, words):
    with restricted(tmp_path, rules, **limits) as broker:
        finding = doctor(broker.guarded(protocol))
        assert broker.all_retained() == {}
    assert finding[0] == ok
    assert words in finding[1]


def test_a_slim_unit_passes_under_a_limit_that_its_forecasts_fit(doctor, tmp_path):
    with restricted(tmp_path, max_packet_size=2048) as broker:
        assert doctor(broker.guarded(), slim=True)[0]


def test_a_running_unit_is_not_disturbed_even_when_the_broker_hangs_up_on_the_check(doctor, tmp_path):
    with (
        restricted(tmp_path, max_packet_size=4096) as broker,
        broker.listen("sunward/roof/online") as heard,
        Publisher(broker.guarded(), "roof") as unit,
    ):
        assert heard.next("online") == "online"
        assert not doctor(broker.guarded("3.1.1"))[0]
        wait_until(unit.send_surely("measurement", {"n": 1}))
        assert not unit.problems()
        assert heard._messages.empty()


def test_the_check_connects_with_the_units_version_flags_and_keep_alive(doctor, tmp_path):
    connects = []
    with (
        restricted(tmp_path) as broker,
        relay(broker.port, lambda packet: kind(packet) == CONNECT and connects.append(packet[2:12])) as settings,
    ):
        doctor(settings)
        with Publisher(settings, "roof"):
            assert connects == [b"\0\4MQTT\5\x2e\0\x0a"] * 2


def test_what_only_the_running_service_knows_is_passed_on(doctor, tmp_path):
    (tmp_path / "status.json").write_text(
        json.dumps(status_with(("name", "broker", "duplicate", "another unit has it")))
    )
    with restricted(tmp_path) as broker:
        ok, detail = doctor(broker.guarded())
    assert (ok, "another unit has it" in detail) == (False, True)


@pytest.mark.parametrize("tables", [{}, {"plant": PLANT}, {"mqtt": {"slim": True}}, {"forecast": {"step_s": 30}}])
def test_the_estimated_size_is_a_little_above_that_of_a_real_forecast(tables):
    (unit := Unit(camera=False, page={"enabled": False}, **tables)).cycle()
    unit.service.close()
    assert 1 < forecast_bytes(unit.config) / len(encode(unit.sent["forecast"][-1])) < 1.5
