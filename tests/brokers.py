"""A real broker on loopback: Mosquitto where it is installed, and otherwise the embedded one.

with Broker(tmp_path) as broker, broker.listen() as heard:
    ...
    assert heard.next("online") == "online"
"""

import getpass
import json
import os
import queue
import shutil
import signal
import socket
import subprocess
import time
from collections import defaultdict, deque
from contextlib import ExitStack, contextmanager
from itertools import takewhile

import pytest
from paho.mqtt.publish import single

from edge.config.sections import Mqtt
from edge.outputs.fleet.subscriber import subscription

HOST = "127.0.0.1"
DEADLINE_S = 60
MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]))


class Broker:
    """`port` is open to all. Given `guard`, Mosquitto's settings for a listener, `guarded_port` obeys those."""

    def __init__(self, folder, guard=None):
        if guard and not MOSQUITTO:
            pytest.skip("passwords and TLS are tested against Mosquitto, which is not installed")
        self._folder, self._guard, self._running = folder, guard, ExitStack()
        self.port, self.guarded_port = free_ports(2)
        self.settings = Mqtt(host=HOST, port=self.port, protocol="auto" if MOSQUITTO else "3.1.1")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Start with no retained messages, on the same ports each time."""
        if MOSQUITTO:
            self._running.enter_context(self._mosquitto())
        else:
            from edge.outputs.mqtt.embedded_broker import embedded_broker

            self._running.enter_context(embedded_broker(self.port))

    def stop(self):
        self._running.close()

    def guarded(self, protocol="auto"):
        return Mqtt(host=HOST, port=self.guarded_port, protocol=protocol)

    def allow(self, rules):
        """Change the access list of a broker made by `restricted`, which keeps its connections."""
        (self._folder / "acl").write_text(rules + "\n")
        reloads = self.log().count("Reloading config")
        self._process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log().count("Reloading config") > reloads)

    def log(self):
        return (self._folder / "mosquitto.log").read_text()

    def all_retained(self):
        """By topic. The broker sends them before a message that is published after the subscription."""
        with subscription(self.settings, "#") as messages:
            single("end", "end", hostname=HOST, port=self.port)
            found = takewhile(lambda message: message.topic != "end", iter(lambda: messages.get(timeout=DEADLINE_S), 0))
            return {message.topic: message.payload.decode() for message in found if message.retain}

    @contextmanager
    def listen(self, topic="sunward/#"):
        with subscription(self.settings, topic) as messages:
            yield Heard(messages)

    def retained(self, topic):
        """What a consumer that comes late is given."""
        with subscription(self.settings, topic) as messages:
            message = messages.get(timeout=DEADLINE_S)
        assert message.retain
        return message.payload.decode()

    @contextmanager
    def _mosquitto(self):
        # Started by root, Mosquitto would become a user who cannot read the test's folder.
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "max_queued_messages 10000"]
        if self._guard:
            lines += [f"listener {self.guarded_port} {HOST}", *(f"{key} {value}" for key, value in self._guard.items())]
        lines += [f"listener {self.port} {HOST}", "allow_anonymous true"]
        settings, log = self._folder / "mosquitto.conf", self._folder / "mosquitto.log"
        settings.write_text("\n".join(lines) + "\n")
        with log.open("w") as out, subprocess.Popen([MOSQUITTO, "-c", settings], stdout=out, stderr=out) as process:
            self._process = process
            try:
                wait_until(lambda: process.poll() is not None or _accepts(self.port))
                assert process.poll() is None, log.read_text()
                yield
            finally:
                process.kill()


def restricted(folder, rules="topic readwrite #", **limits):
    """A broker whose `guarded_port` has this access list and these of Mosquitto's settings."""
    (folder / "acl").write_text(rules + "\n")
    return Broker(folder, {"allow_anonymous": "true", "acl_file": folder / "acl"} | limits)


class Heard:
    """A subscriber's messages, by the last level of their topic."""

    def __init__(self, messages):
        self._messages, self._unread = messages, defaultdict(deque)
        self.topics = set()

    def message(self, name):
        deadline = time.monotonic() + DEADLINE_S
        while not self._unread[name]:
            try:
                message = self._messages.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                pytest.fail(f"no {name} message came; heard {sorted(self.topics)}")
            self.topics.add(message.topic)
            self._unread[message.topic.rpartition("/")[2]].append(message)
        return self._unread[name].popleft()

    def next(self, name):
        payload = self.message(name).payload.decode()
        return payload if name == "online" else json.loads(payload)

    def until_offline(self):
        while self.next("online") != "offline":
            pass


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)


def free_ports(count):
    with ExitStack() as held:
        return [held.enter_context(socket.create_server((HOST, 0))).getsockname()[1] for _ in range(count)]


@contextmanager
def closed_port():
    """A port that refuses connections, and that nothing else can take meanwhile."""
    with socket.socket() as held:
        held.bind((HOST, 0))
        yield held.getsockname()[1]


def _accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
