"""The status page's routes for programs, and what ill-behaved clients can do to them."""

import json
import socket
import threading
import time
from contextlib import ExitStack
from datetime import timedelta
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from edge.outputs import tcp_server
from edge.outputs.web.server import LONGEST_REQUEST
from hal.errors import DeviceError


@pytest.fixture
def unit(start):
    (unit := start(camera=False, page={"port": 0})).cycle(2)
    return unit


def address(unit):
    return "127.0.0.1", unit.service.local_servers.listeners.servers["page"].port


def ask(unit, path, method="GET", **headers):
    connection = HTTPConnection(*address(unit), timeout=10)
    try:
        connection.request(method, path, headers=headers)
        return (reply := connection.getresponse()).status, reply.read().decode()
    finally:
        connection.close()


def samples(unit):
    families = text_string_to_metric_families(ask(unit, "/metrics")[1])
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def test_the_routes_agree_with_what_was_published(unit):
    message, metrics = unit.sent["forecast"][-1], samples(unit)
    assert json.loads(ask(unit, "/forecast.json?x=1")[1]) == message
    assert ask(unit, "/healthz") == (200, "ok\n")
    assert ask(unit, "/healthz", "HEAD") == (200, "")
    assert metrics["sunward_forecast_ghi_watts_per_square_metre", "3600"] == message["ghi"][-1]
    assert metrics["sunward_cycles_total",] == 2
    assert metrics["sunward_mode", "sensor"] == 1
    assert ("sunward_skill_ratio",) not in metrics


def test_no_stale_forecast_is_served_once_the_loop_stalls(unit):
    unit.clock.time += timedelta(seconds=30)
    assert ask(unit, "/forecast.json") == ask(unit, "/healthz") == (503, "no forecast: the loop has stalled\n")
    assert samples(unit)["sunward_forecast_valid",] == 0
    light = {name: value for (name, *_), value in samples(unit).items() if "watts" in name}
    assert light["sunward_floor_ghi_watts_per_square_metre"] == 0
    assert all("floor" in name or "reserve" in name for name in light)
    assert json.loads(ask(unit, "/page.json")[1])["forecast"] is None


def test_a_stalled_disk_neither_holds_a_forecast_back_nor_prolongs_its_life(unit, monkeypatch):
    def stall(_):
        served.append(json.loads(ask(unit, "/forecast.json")[1]))
        unit.clock.time += timedelta(seconds=45)

    served = []
    monkeypatch.setattr(unit.service._storage, "commit", stall)
    unit.service.cycle()
    assert served == unit.sent["forecast"][-1:]
    assert ask(unit, "/forecast.json")[0] == 503


def test_a_failed_sensor_degrades_health_and_then_fails_it(unit):
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle(4)
    assert ask(unit, "/healthz") == (200, "degraded: pyranometer\n")
    assert ("sunward_ghi_watts_per_square_metre",) not in samples(unit)
    unit.cycle(12)
    assert ask(unit, "/healthz") == (503, "no forecast: pyranometer\n")
    assert samples(unit)["sunward_fault", "pyranometer"] == 1


def test_todays_skill_appears_once_enough_is_graded(unit):
    unit.pyranometer.ghi = lambda: 900.0 if unit.service._cycles % 7 < 4 else 300.0
    unit.cycle(100)
    figures = {name: value for name, value, _ in json.loads(ask(unit, "/page.json")[1])["figures"]}
    assert int(figures["Today's skill"].rstrip("%")) == pytest.approx(100 * unit.sent["status"][-1]["skill"], abs=5)


def test_all_else_is_refused(unit):
    assert ask(unit, "/", "POST")[0] == 405
    assert {ask(unit, path)[0] for path in ("/../sections.py", "/__init__.py", "/sky.jpg")} == {404}
    assert ask(unit, "/", Cookie="x" * (LONGEST_REQUEST - 50))[0] == 413
    assert ask(unit, "/", "POST", **{"Content-Length": LONGEST_REQUEST + 1})[0] == 413


def test_clients_that_never_finish_hold_up_neither_a_cycle_nor_a_newcomer(unit):
    threads = threading.active_count()
    with ExitStack() as stack:
        for _ in range(3 * tcp_server.MOST_CLIENTS):
            stack.enter_context(socket.create_connection(address(unit), 10)).sendall(b"GET / HT")
        unit.cycle()
        began_s = time.monotonic()
        assert json.loads(ask(unit, "/forecast.json")[1]) == unit.sent["forecast"][-1]
        assert threading.active_count() <= threads + 1
        unit.service.local_servers.listeners.close()
        assert time.monotonic() - began_s < 4  # Sooner than any of them would time out.


def test_a_port_that_is_taken_is_a_fault_until_it_is_free(start):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        (unit := start(camera=False, page={"port": squatter.getsockname()[1]})).cycle()
        assert "already in use); check page.host and page.port" in unit.faults["page"]
        assert unit.sent["forecast"]
    unit.cycle()
    assert not unit.faults
    assert ask(unit, "/healthz")[0] == 200


def test_the_page_is_all_clear_only_with_a_forecast_no_alert_and_no_fault(start):
    site = {"latitude": 40, "longitude": 0, "timezone": "Europe/Madrid"}
    (unit := start(camera=False, page={"port": 0}, site=site)).cycle(2)
    page = json.loads(ask(unit, "/page.json")[1])
    assert (page["tone"], page["local_time"][11:13]) == ("sun", "14")
    assert page["local_time"].endswith("CEST")
    unit.pyranometer.error = DeviceError("no answer")
    unit.cycle()
    assert json.loads(ask(unit, "/page.json")[1])["tone"] == "warning"


@pytest.mark.parametrize(
    ("request_head", "status"),
    [
        (b"GET /healthz HTTP/1.1", 200),
        (b"GET /healthz HTTP/1.0", 200),
        (b"\x16\x03 a b c", 400),
    ],
)
def test_plain_controllers_need_no_headers(unit, request_head, status):
    with socket.create_connection(address(unit), 10) as link, link.makefile("rb") as reply:
        link.sendall(request_head + b"\r\n\r\n")
        assert reply.read().startswith(b"HTTP/1.1 %d " % status)
