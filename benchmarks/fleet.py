"""Load one Mosquitto on loopback with many simulated units, and time a forecast's delivery and `sunward fleet`."""

import argparse
import json
import os
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from edge.config import Config
from edge.config.sections import Mqtt
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.result import CycleResult
from edge.outputs.fleet.subscriber import subscription
from edge.outputs.messages import Health, Message, encode, forecast_message, measurement_message, status_message
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.publisher import topic
from edge.outputs.mqtt.session import Session
from edge.unit.simulation import MIDDAY, simulated_unit
from hal.clock import SystemClock
from hal.sensors import Reading

_HOST, _CYCLE_S, _UNITS_AT_A_SITE = "127.0.0.1", 5.0, 8
_UNITS_IN_A_PROCESS = 250  # paho waits with `select`, which takes 1,024 files at most, and a client has three.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--publish", type=int, nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.publish:
        _publish(*args.publish)
        return
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with _mosquitto() as (port, pid), _publishers(port, args.units):
        with subscription(Mqtt(host=_HOST, port=port), "sunward/+/forecast") as messages:
            began_s, used_s, delays_ms = time.monotonic(), _processor_s(pid), []
            while time.monotonic() < began_s + args.seconds:
                payload = messages.get(timeout=30).payload
                delays_ms.append(1000 * (time.time() - float(bytes(payload[8:40]).partition(b",")[0])))
            load = (_processor_s(pid) - used_s) / (time.monotonic() - began_s)
        began_s = time.monotonic()
        command = [sys.executable, "-m", "edge", "fleet", "--broker", f"{_HOST}:{port}", "--json"]
        listed = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
        fleet_s, memory_mb = time.monotonic() - began_s, _resident_mb(pid)
    median_ms, slow_ms = statistics.median(delays_ms), statistics.quantiles(delays_ms, n=100)[-1]
    print(f"{args.units} units sent {len(delays_ms) / args.seconds:.0f} forecasts a second.")
    print(f"The broker used {load:.0%} of a core and {memory_mb:.0f} MB.")
    print(f"A forecast arrived after {median_ms:.1f} ms, and 99% within {slow_ms:.0f} ms.")
    print(f"`sunward fleet` listed {len(listed['units'])} units in {fleet_s:.1f} s.")


@contextmanager
def _mosquitto() -> Iterator[tuple[int, int]]:
    """Its port and its process id."""
    program = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    if not program:
        sys.exit("this benchmark needs mosquitto")
    with socket.create_server((_HOST, 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        (settings := Path(folder, "mosquitto.conf")).write_text(f"listener {port} {_HOST}\nallow_anonymous true\n")
        with subprocess.Popen([program, "-c", settings], stderr=subprocess.DEVNULL) as broker:
            try:
                time.sleep(1)
                yield port, broker.pid
            finally:
                broker.terminate()


@contextmanager
def _publishers(port: int, units: int) -> Iterator[None]:
    with ExitStack() as stack:
        for first in range(0, units, _UNITS_IN_A_PROCESS):
            share = map(str, (port, first, min(first + _UNITS_IN_A_PROCESS, units)))
            command = [sys.executable, "-m", "benchmarks.fleet", "--publish", *share]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            assert process.stdout
            process.stdout.readline()
        yield


def _publish(port: int, first: int, end: int) -> None:
    """Each unit has its own connection, sends messages of the real size, and listens to the others at its site."""
    forecast, sessions = _a_forecast(), {f"unit-{number}": _connected(port, number) for number in range(first, end)}
    print("connected", flush=True)
    pause, due_s = threading.Event(), time.monotonic()
    while True:
        for name, session in sessions.items():
            pause.wait(max((due_s := due_s + _CYCLE_S / len(sessions)) - time.monotonic(), 0))
            session.poll(0)
            session.client.publish(topic(name, "forecast"), encode({"sent": time.time()} | forecast))
            measurement = encode(measurement_message(name, Reading(SystemClock().now(), 800.0)))
            session.client.publish(topic(name, "measurement"), measurement, qos=1)
            session.poll(0)


def _connected(port: int, number: int) -> Session:
    name, site = f"unit-{number}", number - number % _UNITS_AT_A_SITE
    session = Handshake(Mqtt(host=_HOST, port=port), name, keepalive_s=60).open()
    others = [other for other in range(site, site + _UNITS_AT_A_SITE) if other != number]
    session.subscribe([(topic(f"unit-{other}", "measurement"), 0) for other in others])
    status = status_message(name, Health(SystemClock().now(), _a_cycle(), {}))
    session.client.publish(topic(name, "online"), "online", retain=True)
    session.client.publish(topic(name, "status"), encode(status), retain=True)
    session.poll(0)
    return session


@cache
def _a_cycle() -> CycleResult:
    return Pipeline(Config.model_validate(simulated_unit(0)), Networks()).step(MIDDAY, {}, Reading(MIDDAY, 800))


def _a_forecast() -> Message:
    forecast = _a_cycle().forecast
    assert forecast
    return forecast_message("unit", forecast, _CYCLE_S)


def _processor_s(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")


def _resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


if __name__ == "__main__":
    main()
