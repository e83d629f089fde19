"""A whole unit against brokers that deny, limit or hang up, in both versions of MQTT."""

import json
import time
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest

from edge.cli import main
from edge.outputs.mqtt import channel
from edge.outputs.mqtt.publisher import Publisher
from edge.outputs.mqtt.session import Session
from tests.brokers import HOST, restricted, wait_until
from tests.edge.outputs.contract import conforms
from tests.edge.unit.rig import Unit
from tests.edge.unit.test_modbus import PLANT
from tests.relay import PUBLISH, SUBSCRIBE, is_connect_5, kind, relay

pytestmark = pytest.mark.usefixtures("short_mqtt_waits")
in_both_versions = pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
ALL, READ_ONLY, WRITE_ONLY = "topic readwrite #", "topic read #", "topic write #"


class LiveUnit(Unit):
    """Its readings count up from `first`."""

    def __init__(self, publisher, state_dir, first, **tables):
        super().__init__(
            state_dir, camera=False, sink=publisher, unit={"name": "roof"}, page={"enabled": False}, **tables
        )
        self.publisher, self.pyranometer.ghi = publisher, (900 + n / 100 for n in count(first)).__next__
        self.readings = first

    @property
    def faults(self):
        return {problem.part.name: problem.text for problem in self.service.problems}

    def has_taken(self, name):
        return name in (channels := self.publisher._outbox.channels) and channels[name].taken_bytes > 0

    def cycle_until(self, condition):
        def step():
            self.cycle()
            self.readings += 1
            time.sleep(0.02)
            return condition()

        wait_until(step)

    def deliver_all(self):
        backlog = self.service._backlog
        wait_until(lambda: backlog.send_next_batch() or (backlog.confirm_delivered() and not self.waiting()))

    def waiting(self):
        self.service._backlog.confirm_delivered()
        return len(self.service._journal.undelivered(10_000))


@contextmanager
def running(settings, state_dir=None, first=0, discovery=None, *, start=None, **tables):
    with Publisher(settings, "roof", discovery) as publisher:
        unit = LiveUnit(publisher, state_dir, first, **tables | ({"start": start} if start else {}))
        try:
            yield unit
        finally:
            unit.service.close()


def number(heard):
    return round(100 * (heard.next("measurement")["ghi"] - 900))


def assert_every_reading_arrives_once_and_in_order(unit, heard):
    unit.deliver_all()
    assert [number(heard) for _ in range(unit.readings)] == list(range(unit.readings))


def assert_every_reading_arrives(unit, heard):
    unit.deliver_all()
    missing = set(range(unit.readings))
    while missing:
        missing.discard(number(heard))


@in_both_versions
def test_readings_that_are_denied_wait_until_the_access_list_is_mended(tmp_path, protocol):
    with restricted(tmp_path) as broker, broker.listen() as heard, running(broker.guarded(protocol)) as unit:
        unit.cycle_until(lambda: unit.readings == 3)
        unit.deliver_all()
        broker.allow(READ_ONLY)
        unit.cycle_until(lambda: "broker" in unit.faults and unit.readings > 8)
        assert "write sunward/roof/#" in unit.faults["broker"]
        assert unit.waiting() == unit.readings - 3
        broker.allow(ALL)
        unit.cycle_until(lambda: not unit.faults)
        assert_every_reading_arrives(unit, heard)


@in_both_versions
def test_denied_readings_outlast_a_restart(tmp_path, protocol):
    with restricted(tmp_path, f"{ALL}\ntopic deny sunward/roof/measurement") as broker, broker.listen() as heard:
        with running(broker.guarded(protocol), tmp_path) as first:
            first.cycle_until(lambda: "broker" in first.faults)
            assert "sunward/roof/measurement" in first.faults["broker"]
        broker.allow(ALL)
        with running(broker.guarded(protocol), tmp_path, first.readings, start=first.clock.time) as second:
            assert_every_reading_arrives_once_and_in_order(second, heard)


@in_both_versions
def test_a_denial_of_forecasts_alone_is_named_and_stops_no_reading(tmp_path, monkeypatch, protocol):
    monkeypatch.setattr(channel, "CHECK_EVERY_S", 0.1)
    with restricted(tmp_path) as broker, broker.listen() as heard, running(broker.guarded(protocol)) as unit:
        unit.cycle_until(lambda: unit.has_taken("forecast"))
        broker.allow(f"{ALL}\ntopic deny sunward/roof/forecast")
        unit.cycle_until(lambda: "sunward/roof/forecast" in unit.faults.get("broker", ""))
        assert_every_reading_arrives_once_and_in_order(unit, heard)
        broker.allow(ALL)
        unit.cycle_until(lambda: not unit.faults)


@in_both_versions
def test_a_write_only_login_has_no_fault_and_sends_nothing_twice(tmp_path, protocol):
    with (
        restricted(tmp_path, WRITE_ONLY) as broker,
        broker.listen() as heard,
        running(broker.guarded(protocol)) as unit,
    ):
        unit.cycle_until(lambda: unit.readings > 10)
        assert_every_reading_arrives_once_and_in_order(unit, heard)
        assert not unit.faults


def test_what_a_3_1_1_broker_dropped_unseen_is_sent_again_once_the_unit_can_read(tmp_path):
    with (
        restricted(tmp_path, "topic read other") as broker,
        broker.listen() as heard,
        running(broker.guarded("3.1.1")) as unit,
    ):
        unit.cycle_until(lambda: unit.readings == 5)
        unit.deliver_all()
        broker.allow(ALL)
        unit.cycle_until(lambda: unit.publisher._outbox.confirmations.can_read)
        assert_every_reading_arrives(unit, heard)


def test_denied_discovery_is_a_lesser_fault(tmp_path):
    discovery = {f"homeassistant/sensor/roof/{key}/config": {"name": key} for key in "ab"}
    with (
        restricted(tmp_path, "topic readwrite sunward/#") as broker,
        running(broker.guarded(), None, 0, discovery) as unit,
    ):
        unit.cycle_until(lambda: unit.faults)
        assert list(unit.faults) == ["broker limit"]
        assert "write homeassistant/#" in unit.faults["broker limit"]
        with broker.listen("homeassistant/#") as heard:
            broker.allow(ALL)
            unit.cycle_until(lambda: not unit.faults)
            assert {heard.next("config")["name"] for _ in range(2)} == {"a", "b"}


@in_both_versions
@pytest.mark.parametrize(
    ("limit", "size"), [("max_packet_size", 4096), ("message_size_limit", 2000), ("max_packet_size", 900)]
)
def test_a_limit_on_size_is_named_and_a_shorter_forecast_arrives(tmp_path, caplog, protocol, limit, size):
    with (
        restricted(tmp_path, **{limit: size}) as broker,
        broker.listen() as heard,
        running(broker.guarded(protocol), plant=PLANT) as unit,
    ):
        unit.cycle_until(lambda: unit.has_taken("forecast") and list(unit.faults) == ["broker limit"])
        assert_every_reading_arrives(unit, heard)
    forecast = heard.next("forecast")
    assert conforms("forecast", forecast)
    assert (len(forecast["power_kw"]), "power_kw_p05" in forecast) == (9, size > 900)
    stated = protocol == "auto" and limit == "max_packet_size"
    assert (f"at most {size} bytes" if stated else "limit on size") in unit.faults["broker limit"]
    assert "TLS" not in caplog.text


def test_a_limit_that_no_forecast_fits_is_a_fault_that_a_short_status_carries(tmp_path):
    with (
        restricted(tmp_path, max_packet_size=450) as broker,
        broker.listen() as heard,
        running(broker.guarded()) as unit,
    ):
        unit.cycle_until(lambda: "broker" in unit.faults)
        assert_every_reading_arrives_once_and_in_order(unit, heard)
    while "broker" not in (status := heard.next("status"))["faults"]:
        pass
    assert "at most 450 bytes" in status["faults"]["broker"]
    assert conforms("status", status)


@in_both_versions
@pytest.mark.parametrize(
    "limit", [{"max_qos": 0}, {"retain_available": "false"}, {"max_inflight_messages": 1}], ids=str
)
def test_a_unit_works_within_other_limits_with_no_fault(tmp_path, protocol, limit):
    with restricted(tmp_path, **limit) as broker, broker.listen() as heard:
        with running(broker.guarded(protocol)) as unit:
            unit.cycle(30)
            unit.readings = 30
            assert_every_reading_arrives_once_and_in_order(unit, heard)
            assert all(conforms(name, heard.next(name)) for name in ("online", "forecast", "status", "alert"))
            assert not unit.faults
        heard.until_offline()


def test_no_more_are_unacknowledged_than_the_brokers_receive_maximum(tmp_path, monkeypatch):
    under_way, deliver = [], Session.deliver
    monkeypatch.setattr(Session, "deliver", lambda *a: under_way.append(len(a[1])) or deliver(*a))
    with restricted(tmp_path, max_inflight_messages=3) as broker, Publisher(broker.guarded(), "roof") as publisher:
        wait_until([publisher.send_surely("measurement", {"n": 1}) for _ in range(50)][-1])
    assert max(under_way) == 3


def test_a_denial_is_found_even_at_qos_0(tmp_path):
    with (
        restricted(tmp_path, f"{ALL}\ntopic deny sunward/roof/measurement", max_qos=0) as broker,
        running(broker.guarded()) as unit,
    ):
        unit.cycle_until(lambda: "broker" in unit.faults)
        assert unit.waiting() == unit.readings


@pytest.mark.parametrize(
    ("objects_to", "fix"),
    [
        (lambda packet: kind(packet) == SUBSCRIBE, "let this login read sunward/roof/online"),
        (lambda packet: kind(packet) == PUBLISH and packet[0] & 1, "retained messages"),
        (lambda packet: kind(packet) == PUBLISH and packet[0] & 6, "allow QoS 1"),
    ],
    ids=["subscribing", "retaining", "QoS 1"],
)
def test_what_an_old_broker_hangs_up_on_is_named_and_loses_no_reading(tmp_path, objects_to, fix):
    mended = []
    with ExitStack() as stack:
        heard = stack.enter_context((broker := stack.enter_context(restricted(tmp_path))).listen())
        old = stack.enter_context(relay(broker.port, lambda p: is_connect_5(p) or (not mended and objects_to(p))))
        unit = stack.enter_context(running(old))
        unit.cycle_until(lambda: fix in unit.faults.get("broker", ""))
        mended.append(True)
        unit.cycle_until(lambda: "broker" not in unit.faults)
        assert_every_reading_arrives(unit, heard)


def test_a_broker_that_denies_by_hanging_up_is_named_and_loses_no_reading(tmp_path):
    denied = [b"sunward/roof/measurement"]

    def objects_to(packet):
        return is_connect_5(packet) or (kind(packet) == PUBLISH and any(topic in packet for topic in denied))

    with (
        restricted(tmp_path) as broker,
        broker.listen() as heard,
        relay(broker.port, objects_to) as old,
        running(old) as unit,
    ):
        unit.cycle_until(lambda: "hangs up when sunward/roof/measurement" in unit.faults.get("broker", ""))
        denied.clear()
        assert_every_reading_arrives(unit, heard)


@in_both_versions
@pytest.mark.parametrize("rules", [ALL, WRITE_ONLY])
def test_two_live_units_with_one_name_are_a_fault_on_both_and_in_the_fleet(tmp_path, capsys, protocol, rules):
    def listed():
        main(["fleet", "--json", "--broker", f"{HOST}:{broker.port}"])
        return json.loads(capsys.readouterr().out)["units"][0]["problems"]

    with restricted(tmp_path, rules) as broker, running(broker.guarded(protocol)) as first:
        first.cycle_until(lambda: first.has_taken("status"))
        with running(broker.guarded(protocol)) as second:
            first.cycle_until(lambda: second.cycle() or ("name" in first.faults and "name" in second.faults))
            assert "unit.name" in first.faults["name"]
            assert "duplicate name" in listed()
        if rules == ALL:
            first.cycle_until(lambda: not first.faults)
            wait_until(lambda: broker.retained("sunward/roof/online") == "online")


@pytest.mark.parametrize("rules", [ALL, WRITE_ONLY])
def test_a_restart_is_no_second_unit(tmp_path, rules):
    with restricted(tmp_path, rules) as broker:
        for _ in range(2):
            with running(broker.guarded()) as unit:
                unit.cycle_until(lambda: unit.faults or unit.readings > 8)
                assert not unit.faults


def test_a_write_only_unit_settles_on_a_broker_that_allows_a_login_one_connection(tmp_path):
    with (
        restricted(tmp_path, "pattern write sunward/%u/#", use_username_as_clientid="true") as broker,
        running(broker.guarded().model_copy(update={"username": "roof"})) as unit,
    ):
        displaced = unit.publisher.session
        unit.cycle_until(lambda: not unit.publisher._may_claim and unit.publisher.session not in (None, displaced))
        connections, later = broker.log().count("New connection"), unit.readings + 10
        unit.cycle_until(lambda: unit.readings > later)
        assert not unit.faults
        assert broker.log().count("New connection") == connections


def test_a_publisher_that_must_retain_nothing_has_a_will_that_is_not_retained_either(tmp_path):
    with restricted(tmp_path) as broker, broker.listen() as heard:
        cut = []
        with relay(broker.port, lambda _: cut) as link, Publisher(link, "demo", retain=False) as publisher:
            publisher.retain("status", {"n": 1})
            assert heard.next("status") == {"n": 1}
            cut.append(True)
            publisher.retain("status", {"n": 2})
            heard.until_offline()
        assert broker.all_retained() == {}
