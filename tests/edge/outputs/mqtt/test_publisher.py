import logging
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import pytest
from paho.mqtt.client import Client
from paho.mqtt.publish import multiple

from edge.config.sections import Mqtt
from edge.outputs.fleet.subscriber import subscription
from edge.outputs.mqtt import connection
from edge.outputs.mqtt import publisher as publishing
from edge.outputs.mqtt.outbox import Outbox
from edge.outputs.mqtt.publisher import Publisher
from edge.outputs.mqtt.session import Session
from hal.errors import InputError
from tests.brokers import DEADLINE_S, HOST, Broker, closed_port, restricted, wait_until

A_UNIT_THAT_WAITS = """
import sys
from edge.config.sections import Mqtt
from edge.outputs.mqtt.publisher import Publisher
with Publisher(Mqtt(host=sys.argv[1], port=int(sys.argv[2])), "roof"):
    sys.stdin.read()
"""


def impatient(publisher):
    publisher.retry_s = 0.05, 0.05
    return publisher


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.mark.parametrize("unit", ["roof-1", "7", "Roof_1.east", "x" * 64])
def test_each_message_goes_to_its_topic_under_the_units_name(broker, unit):
    with broker.listen() as heard, Publisher(broker.settings, unit) as publisher:
        publisher.send_now("forecast", {"n": 1})
        publisher.send_surely("measurement", {"n": 2})
        publisher.retain("status", {"n": 3})
        assert [heard.next(name)["n"] for name in ("forecast", "measurement", "status")] == [1, 2, 3]
        assert heard.next("online") == "online"
    assert heard.topics == {f"sunward/{unit}/{name}" for name in ("forecast", "measurement", "status", "online")}


def test_a_late_consumer_gets_status_and_online_but_no_old_forecast_or_measurement(broker):
    with Publisher(broker.settings, "roof") as publisher:
        with broker.listen() as early:
            publisher.send_now("forecast", {"n": 1})
            publisher.retain("status", {"n": 1})
            publisher.send_surely("measurement", {"n": 1})
            for name in ("forecast", "status", "measurement"):
                early.next(name)
        with broker.listen() as late:
            assert (late.next("status"), late.next("online")) == ({"n": 1}, "online")
            publisher.send_now("forecast", {"n": 2})
            publisher.send_surely("measurement", {"n": 2})
            assert late.next("forecast") == late.next("measurement") == {"n": 2}


def test_leaving_retains_offline_and_logs_no_fault(broker, caplog):
    with broker.listen() as heard:
        with Publisher(broker.settings, "roof"):
            assert heard.next("online") == "online"
        heard.until_offline()
    assert broker.retained("sunward/roof/online") == "offline"
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []


def test_leaving_behind_a_backlog_still_says_offline(broker, monkeypatch):
    for module in (connection, publishing):
        monkeypatch.setattr(module, "GOODBYE_S", 0.2)
    with broker.listen("sunward/roof/online") as heard:
        with Publisher(broker.settings, "roof") as publisher:
            assert heard.next("online") == "online"
            monkeypatch.setattr(Client, "_handle_pubackcomp", lambda *_: 0)  # As on a link that confirms nothing.
            with monkeypatch.context() as paused:  # So that the first batch is a full one.
                paused.setattr(Outbox, "send_next", lambda *_: False)
                for n in range(200):
                    publisher.send_surely("measurement", {"n": n})
        assert heard.next("online") == "offline"


def test_the_will_says_offline_for_a_unit_that_is_killed(broker):
    command = [sys.executable, "-c", A_UNIT_THAT_WAITS, HOST, str(broker.port)]
    with broker.listen() as heard, subprocess.Popen(command, stdin=subprocess.PIPE) as unit:
        assert heard.next("online") == "online"
        unit.kill()
        assert heard.next("online") == "offline"
    assert broker.retained("sunward/roof/online") == "offline"


def test_an_offline_left_by_another_process_of_that_name_is_undone(broker):
    with broker.listen() as heard, Publisher(broker.settings, "roof") as publisher:
        assert heard.next("online") == "online"
        with Publisher(broker.settings, "roof"):
            assert heard.next("online") == "online"
        heard.until_offline()
        assert heard.next("online") == "online"
        assert publisher.fault is None


def test_a_restarted_broker_is_told_again_even_if_every_callback_raises(broker, monkeypatch):
    raised = set()

    def raising(name, callback):
        def call(*arguments):
            if name not in raised:
                raised.add(name)
                raise RuntimeError(name)
            callback(*arguments)

        return call

    callbacks = {
        Session: ("_on_connect", "_on_answer", "_on_disconnect"),
        Publisher: ("_begin", "_serve", "_on_online", "_on_status"),
    }
    for owner, names in callbacks.items():
        for name in names:
            monkeypatch.setattr(owner, name, raising(name, getattr(owner, name)))
    with impatient(Publisher(broker.settings, "roof")) as publisher:
        publisher.retain("status", {"n": 1})
        wait_until(lambda: "_on_online" in raised and publisher.connected)
        broker.stop()
        wait_until(lambda: "cannot be reached" in str(publisher.fault))
        broker.start()
        with broker.listen() as heard:
            assert (heard.next("online"), heard.next("status")) == ("online", {"n": 1})
        assert publisher.fault is None
    assert len(raised) == 7


def test_a_forecast_that_has_waited_too_long_is_not_sent(broker, monkeypatch):
    with broker.listen() as heard, Publisher(broker.settings, "roof") as publisher:
        with monkeypatch.context() as patch:
            patch.setattr(publishing, "LATE_S", 0)
            publisher.send_now("forecast", {"n": "late"})
        publisher.send_now("forecast", {"n": "fresh"})
        assert heard.next("forecast") == {"n": "fresh"}


def test_a_broker_that_starts_late_gets_the_measurements_but_not_the_forecasts_that_it_missed(tmp_path):
    broker = Broker(tmp_path)
    with ExitStack() as later, impatient(Publisher(broker.settings, "roof")) as publisher:
        assert f"{HOST}:{broker.port} cannot be reached" in publisher.fault
        listening, waiting, connect = threading.Event(), threading.Event(), publisher._handshake.open
        publisher._handshake.open = lambda: (waiting.set(), listening.wait(DEADLINE_S), connect())[-1]
        waiting.wait(DEADLINE_S)
        publisher.send_now("forecast", {"n": "stale"})
        arrived = publisher.send_surely("measurement", {"n": "kept"})
        assert not arrived()
        with later.enter_context(broker).listen() as heard:
            listening.set()
            assert heard.next("measurement") == {"n": "kept"}
            wait_until(arrived)
            publisher.send_now("forecast", {"n": "fresh"})
            assert heard.next("forecast") == {"n": "fresh"}


@pytest.mark.parametrize("reply", [b"HTTP/1.1 400 Bad Request\r\n" * 9, b"\x20\x02\x00\x63", b"\x30\x01\x00"])
def test_a_port_that_is_no_broker_is_a_fault_and_is_tried_again(reply):
    with socket.create_server((HOST, 0)) as server:
        server.settimeout(DEADLINE_S)
        answered = []

        def answer():
            with suppress(OSError):
                while len(answered) < 6:
                    with server.accept()[0] as link:
                        link.recv(1024)
                        link.sendall(reply)
                    answered.append(reply)

        thread = threading.Thread(target=answer)
        thread.start()
        with impatient(Publisher(Mqtt(host=HOST, port=server.getsockname()[1]), "roof")) as publisher:
            thread.join()
            assert len(answered) == 6
            assert publisher.fault


def test_an_exception_inside_paho_does_not_end_reconnection(broker, monkeypatch):
    failures, handle = [ZeroDivisionError()], Client._handle_suback

    def fail_once(client):
        if failures:
            raise failures.pop()
        handle(client)

    monkeypatch.setattr(Client, "_handle_suback", fail_once)
    with impatient(Publisher(broker.settings, "roof")) as publisher:
        wait_until(publisher.send_surely("measurement", {"n": 1}))
    assert not failures


def test_a_malformed_host_name_is_refused_at_the_start():
    with pytest.raises(InputError, match="not a host name"):
        Publisher(Mqtt(host="127.0..1"), "roof")


def test_subscribing_where_no_broker_runs_names_the_address():
    with closed_port() as port, pytest.raises(InputError, match=f"{HOST}:{port} cannot be reached"):
        subscription(Mqtt(host=HOST, port=port), "#").__enter__()


def test_the_embedded_broker_says_when_its_port_is_taken():
    embedded = pytest.importorskip("edge.outputs.mqtt.embedded_broker")
    with socket.create_server((HOST, 0)) as taken, pytest.raises(OSError, match="could not listen"):
        embedded.embedded_broker(taken.getsockname()[1]).__enter__()


def test_the_broker_is_told_to_send_no_huge_message(tmp_path):
    sizes = []
    with restricted(tmp_path) as broker:
        publisher = Publisher(broker.settings, "roof")
        publisher.subscriptions.add("sun", lambda message: sizes.append(len(message.payload)))
        with publisher:
            multiple([("sun", bytes(5_000_000), 1), ("sun", b"812", 1)], hostname=HOST, port=broker.port)
            wait_until(lambda: sizes)
    assert sizes == [3]
