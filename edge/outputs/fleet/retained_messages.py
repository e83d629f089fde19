"""Collect what a broker retains of every unit."""

import math
import time
from collections import defaultdict
from contextlib import closing

from paho.mqtt.client import Client, MQTTMessage

from edge.config.sections import Mqtt
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.session import BrokerError, Session
from hal.errors import InputError

_AT_ONCE = 500  # Half of Mosquitto's default queue.
_TOPIC_HEADER_BYTES, _PACKET_HEADER_BYTES = 3, 8
_QUIET_S = 0.3
"""MQTT does not mark the last retained message, and some brokers answer other requests before they have sent it."""


def read_retained_messages(settings: Mqtt) -> dict[str, dict[str, bytes]]:
    """For each unit, the payloads of `online` and `status`, as far as it has them."""
    handshake = Handshake(settings, "fleet")
    try:
        with closing(handshake.open()) as session:
            return _Reader(session).read()
    except BrokerError as error:
        raise InputError(handshake.describe(error)) from None


class _Reader:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._received_s = time.monotonic()
        self._units: dict[str, dict[str, bytes]] = defaultdict(dict)
        session.client.on_message = self._on_message

    def read(self) -> dict[str, dict[str, bytes]]:
        if not self._session.limits.retain:
            raise BrokerError("retains no messages, so it holds no list of units; turn retained messages on")
        # A broker drops what overflows its queue. The tiny messages fit where the statuses may not, so they come
        # alone, and tell which statuses to ask for again.
        self._collect(["sunward/+/online"])
        self._collect(["sunward/+/status"])
        if lost := [f"sunward/{unit}/status" for unit, payloads in self._units.items() if "status" not in payloads]:
            count = self._topics_at_once(max(len(topic.encode()) for topic in lost))
            for start in range(0, len(lost), count):
                self._collect(lost[start : start + count])
        return self._units

    def _topics_at_once(self, topic_bytes: int) -> int:
        room_bytes = self._session.limits.max_packet_bytes - _PACKET_HEADER_BYTES
        return int(min(max(room_bytes / (topic_bytes + _TOPIC_HEADER_BYTES), 1), _AT_ONCE))

    def _collect(self, topics: list[str]) -> None:
        if not self._session.subscribe([(topic, 0) for topic in topics]):  # At QoS 1, Mosquitto would stop at 1,020.
            raise BrokerError("refused to serve the units' topics; let this login read sunward/#")
        self._received_s = time.monotonic()
        try:
            self._session.wait_until(lambda: time.monotonic() > self._received_s + _QUIET_S, math.inf)
            self._session.unsubscribe(*topics)  # Its answer comes behind whatever a slow link still holds.
        except BrokerError:
            raise BrokerError("stopped answering before the list was complete; try again") from None

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        if message.retain:  # A large fleet is never quiet, so news must not prolong the wait.
            self._received_s = time.monotonic()
        if message.payload:
            _, unit, name = message.topic.split("/")
            self._units[unit][name] = bytes(message.payload)
