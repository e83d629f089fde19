import logging
from contextlib import closing

import pytest

from edge.config.sections import Mqtt
from edge.outputs.mqtt import handshake
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.publisher import Publisher
from edge.outputs.mqtt.session import BrokerError, Limits
from tests.brokers import HOST, restricted
from tests.relay import CONNECT, HANG_UP, SILENCE, is_connect_5, kind, relay

WILL = Outgoing("online", "sunward/roof/online", b"offline", retain=True)


def terms(settings):
    (session := Handshake(settings, "test", WILL).open()).close()
    return "5" if session.is_version_5 else "3.1.1", session.limits


@pytest.mark.parametrize("answer", [b"\x20\x02\0\x01", b"\x20\x02\0\x02", b"\x20\x03\0\x84\0", HANG_UP, SILENCE])
def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1_with_no_fault(tmp_path, monkeypatch, caplog, answer):
    if answer is SILENCE:
        monkeypatch.setattr(handshake, "CONNACK_S", 0.5)
    caplog.set_level(logging.INFO, "edge")
    with (
        restricted(tmp_path) as broker,
        broker.listen() as heard,
        relay(broker.port, is_connect_5, answer) as old,
        Publisher(old, "roof") as publisher,
    ):
        publisher.send_surely("measurement", {"n": 1})
        assert (heard.next("online"), heard.next("measurement")) == ("online", {"n": 1})
    assert caplog.messages == [f"connected to the broker at {HOST}:{old.port} with MQTT 3.1.1"]


def test_the_embedded_broker_is_found_to_speak_3_1_1(monkeypatch):
    embedded = pytest.importorskip("edge.outputs.mqtt.embedded_broker")
    monkeypatch.setattr(handshake, "CONNACK_S", 1)
    with embedded.embedded_broker() as port:
        assert terms(Mqtt(host=HOST, port=port)) == ("3.1.1", Limits())


def test_a_broker_that_comes_up_between_two_attempts_is_not_taken_for_an_old_one(tmp_path):
    down = iter([True])
    with restricted(tmp_path) as broker, relay(broker.port, lambda _: next(down, False)) as settings:
        assert terms(settings)[0] == "5"


@pytest.mark.parametrize(("protocol", "spoken"), [("auto", "5"), ("3.1.1", "3.1.1")])
def test_the_will_is_fitted_to_the_brokers_limits(tmp_path, protocol, spoken):
    with restricted(tmp_path, max_qos=0, retain_available="false") as broker:
        found, limits = terms(broker.guarded(protocol))
    assert (found, limits.max_qos, limits.retain) == (spoken, 0, False)


def test_a_shorter_keep_alive_of_the_broker_is_obeyed(tmp_path):
    connack = b"\x20\x06\0\0\x03\x13\0\x04"
    with (
        restricted(tmp_path) as broker,
        relay(broker.port, is_connect_5, connack) as settings,
        closing(Handshake(settings, "test").open()) as session,
    ):
        assert session.client.keepalive == 4


@pytest.mark.parametrize(
    ("objects_to", "words"),
    [
        (lambda packet: kind(packet) == CONNECT, "does not answer the login; check the host and the port"),
        (lambda packet: b"offline" in packet, "last will; .* let this login write sunward/roof/online"),
    ],
)
def test_a_hang_up_on_the_will_is_told_from_one_on_every_login(tmp_path, objects_to, words):
    with (
        restricted(tmp_path) as broker,
        relay(broker.port, objects_to) as settings,
        pytest.raises(BrokerError, match=words),
    ):
        terms(settings)
