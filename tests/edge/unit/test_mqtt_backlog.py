import resource
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta
from itertools import count

import pytest

from edge.outputs.mqtt.publisher import Publisher
from edge.unit.mqtt_backlog import BATCH, BacklogSender
from edge.unit.store.journal import Journal
from hal.sensors import Reading
from tests.brokers import Broker, wait_until
from tests.edge.cli.test_run import configure
from tests.edge.unit.rig import NOON, query
from tests.hal.modbus_server import modbus_server


def test_a_week_offline_waits_on_the_disk_and_then_arrives_in_order_with_no_old_forecast(tmp_path):
    broker, journal, readings = Broker(tmp_path), Journal(tmp_path, 10), 7 * 24 * 30
    courier = BacklogSender("roof", journal, publisher := Publisher(broker.settings, "roof"))
    for n in range(readings):
        journal.add_reading(Reading(NOON + timedelta(minutes=2 * n), n))
        publisher.send_now("forecast", {"n": n})
        courier.send_next_batch()
    journal.commit()
    assert len(publisher._outbox._fleeting) < 100
    assert not publisher._outbox._kept
    with broker, broker.listen() as heard, publisher:

        def all_carried():
            courier.send_next_batch()
            assert len(courier._under_way) <= BATCH
            return courier.confirm_delivered() and not journal.undelivered(1)

        wait_until(all_carried)
        assert [heard.next("measurement")["ghi"] for _ in range(readings)] == list(range(readings))
        publisher.send_now("forecast", {"n": "fresh"})
        assert heard.next("forecast") == {"n": "fresh"}
    journal.close()


def test_readings_from_an_outage_arrive_in_order_after_the_unit_was_killed(tmp_path):
    broker, values = Broker(tmp_path), count(100)
    with modbus_server(dict.fromkeys(range(10), 0) | {2: 1}) as sensor:
        sensor.before_reply = lambda _, addresses: 5 in addresses and sensor.registers.update({5: next(values)})
        command = [sys.executable, "-m", "edge", "run", "--config", configure(tmp_path, sensor.port, broker.port)]
        with subprocess.Popen(command) as unit:
            try:
                wait_until(lambda: sensor.registers[5] >= 103)
            finally:
                unit.kill()
        last = sensor.registers[5]
        with broker, broker.listen() as heard:
            subprocess.run([*command, "--cycles", "2"], check=True)
            arrived = list(iter(lambda: heard.next("measurement")["ghi"], last + 1))
    assert arrived in (list(range(100, last)), list(range(100, last + 1)))


def test_what_has_arrived_is_not_sent_again_after_a_restart(start, tmp_path):
    (first := start(tmp_path)).cycle(3)
    first.connected = False
    first.cycle(2)
    first.service.close()
    (second := start(tmp_path, start=first.clock.time)).cycle()
    assert [message["time"][17:19] for message in second.sent["measurement"]] == ["15", "20", "25"]


@contextmanager
def no_file_may_grow(_):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def filled(folder):
    with pytest.raises(OSError, match="No space"):
        (folder / "filler").write_bytes(bytes(5_000_000))
    yield
    (folder / "filler").unlink()


@pytest.fixture(params=[filled, no_file_may_grow])
def disk(request, tmp_path):
    """A folder, and a way to leave no room in it."""
    mount = ["sh", "-c", 'mount -t tmpfs -o size=4m tmpfs "$0"', tmp_path]
    if request.param is filled and subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    yield tmp_path, request.param
    if request.param is filled:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_full_disk_is_a_fault_that_stops_nothing_and_loses_nothing(disk, start, from_the_start):
    (folder, full), values = disk, count(800)
    settings = {"camera": False, "unit": {"cycle_s": 120}, "archive": {"max_mb": 1, "min_free_mb": 0}}
    unit = start(folder, **settings)
    unit.connected, unit.pyranometer.ghi = False, values.__next__
    unit.cycle(3)
    if from_the_start:
        unit.service.close()
    with full(folder):
        if from_the_start:
            unit = start(folder, start=unit.clock.time, **settings)
        unit.connected, unit.pyranometer.ghi, forecasts = True, values.__next__, len(unit.sent["forecast"])
        unit.cycle(20)
    assert "check unit.state_dir" in unit.faults["disk"]
    assert (len(unit.sent["forecast"]) - forecasts, unit.sent["measurement"][-1]["ghi"]) == (20, 822)
    unit.cycle(20)
    assert unit.faults == {}
    assert {message["ghi"] for message in unit.sent["measurement"]} == set(range(800, 843))
    assert query(folder, "SELECT ghi FROM readings") == [(ghi,) for ghi in range(800, 843)]
