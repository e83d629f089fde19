"""One network connection to a broker, whose requests wait for their answers.

A session is never reconnected, so paho never resends what has gone stale, or what the next broker would not allow.
Its one thread runs paho's loop, because paho's own thread would die unnoticed on bytes that are not MQTT.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client, DisconnectFlags, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edge.outputs.mqtt.outgoing import Outgoing

POLL_S = 0.05
"""The longest that a new message waits for the connection's thread."""
ANSWER_S = 20.0
"""A link that answers no request for this long is given up, before a forecast that waits in it has expired."""

_EXPIRY_S = 30  # The shortest life of a forecast. A broker may keep one of QoS 1 for an absent consumer.
_SILENT = "stopped answering; if this lasts, check the network"


class BrokerError(Exception):
    """Its text goes on from "the broker at HOST:PORT", with the cause and the fix."""


class HangUpError(BrokerError):
    """The broker closed the connection."""


@dataclass(frozen=True)
class Limits:
    """What a broker allows, as far as Sunward has a use for it."""

    max_qos: int = 1
    retain: bool = True
    max_packet_bytes: float = math.inf
    receive_maximum: int = 65535
    """How many messages of QoS 1 may await their acknowledgement."""


class Session:
    """A method that waits raises `BrokerError` once the connection has ended."""

    def __init__(self, client: Client, limits: Limits) -> None:
        """The `client` has sent CONNECT. `limits` are assumed until the broker states its own, under MQTT 5."""
        self.client = client
        self.limits = limits
        self.is_version_5 = client.protocol == MQTTv5
        self.connack: ReasonCode | None = None
        self.deadline_s = math.inf
        """No wait lasts beyond this time. Any thread may set it."""
        self.granted: dict[str, bool] = {}
        """The answers to `listen`. Mosquitto grants even what its access list will never deliver."""
        self._hang_up: str | None = None
        self._unanswered: set[int | None] = set()
        self._refusal: ReasonCode | None = None
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = client.on_subscribe = client.on_unsubscribe = self._on_answer

    @property
    def reports_refusals(self) -> bool:
        """Whether the broker says that it has not taken a message, which only an acknowledgement of MQTT 5 can."""
        return self.is_version_5 and self.limits.max_qos > 0

    @property
    def terms(self) -> str:
        """The version of MQTT and the broker's limits, in words."""
        words = ["MQTT 5" if self.is_version_5 else "MQTT 3.1.1"]
        if not self.limits.max_qos:
            words.append("allows only QoS 0")
        if not self.limits.retain:
            words.append("retains no messages")
        if self.limits.max_packet_bytes < math.inf:
            words.append(f"takes packets of at most {self.limits.max_packet_bytes} bytes")
        return "; it ".join(words)

    def publish(self, message: Outgoing, qos: int = 0) -> int:
        """Send a message without waiting, and return the id of its packet."""
        properties = None
        if qos and message.late_s and self.is_version_5:
            properties = Properties(PacketTypes.PUBLISH)
            properties.MessageExpiryInterval = _EXPIRY_S
        retain = message.retain and self.limits.retain
        return self.client.publish(message.topic, message.payload, qos, retain, properties).mid

    def deliver(self, messages: list[Outgoing]) -> ReasonCode | None:
        """Send messages, wait until the broker has read them, and return its reason if it says that it refuses one."""
        qos = min(messages[0].qos or self.reports_refusals, self.limits.max_qos)
        packet_ids = [self.publish(message, qos) for message in messages]
        if qos:
            return self._await_answers(*packet_ids)
        self.round_trip()
        return None

    def subscribe(self, topics: list[Any]) -> bool:
        """Subscribe to pairs of a topic and its QoS or options, and return whether the broker agreed to all."""
        _, packet_id = self.client.subscribe(topics)
        return self._await_answers(packet_id) is None

    def listen(self, topic: str, qos: int = 0) -> bool:
        """Subscribe to a topic unless that has been done, and return whether the broker agreed."""
        if topic not in self.granted:
            self.granted[topic] = self.subscribe([(topic, qos)])
        return self.granted[topic]

    def unsubscribe(self, *topics: str) -> None:
        _, packet_id = self.client.unsubscribe(list(topics))
        self._await_answers(packet_id)

    def round_trip(self) -> None:
        """Wait until the broker has read all that was sent. paho offers no ping, so this unsubscribes from nothing."""
        self.unsubscribe("sunward")

    def wait_until(self, condition: Callable[[], object], timeout_s: float) -> bool:
        """Move the bytes until the condition holds, and return whether it did in time."""
        end_s = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > min(end_s, self.deadline_s):
                return False
            self.poll()
        return True

    def poll(self, timeout_s: float = POLL_S) -> None:
        """Wait up to `timeout_s` for the broker, and let paho read, write and keep the connection alive."""
        if self.client.socket() is None:
            raise HangUpError(self._hang_up) if self._hang_up else BrokerError(_SILENT)
        self.client.loop(timeout_s)

    def close(self) -> None:
        """Disconnect. The broker discards the will, if it can still be told."""
        self.client.disconnect()
        del self.client  # paho closes its last sockets only when the client is freed.

    def _await_answers(self, *packet_ids: int | None) -> ReasonCode | None:
        self._unanswered = set(packet_ids)
        self._refusal = None
        if not self.wait_until(lambda: not self._unanswered, ANSWER_S):
            raise BrokerError(_SILENT)
        return self._refusal

    def _on_answer(self, _client: Client, _data: Any, packet_id: int, reasons: Any, _: Any) -> None:
        if packet_id in self._unanswered:  # paho also calls this when it has written a message of QoS 0.
            self._unanswered.remove(packet_id)
            for reason in reasons if isinstance(reasons, list) else [reasons]:
                if reason.is_failure:
                    self._refusal = reason

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, stated: Any) -> None:
        self.connack = reason
        if self.is_version_5:
            self.limits = Limits(
                getattr(stated, "MaximumQoS", 1),
                bool(getattr(stated, "RetainAvailable", True)),
                getattr(stated, "MaximumPacketSize", math.inf),
                getattr(stated, "ReceiveMaximum", Limits.receive_maximum),
            )

    def _on_disconnect(self, client: Client, _data: Any, flags: DisconnectFlags, reason: ReasonCode, _: Any) -> None:
        client.on_disconnect = None  # paho may call again, with a vaguer reason.
        if reason != "Keep alive timeout":
            said = f" ({reason})" if flags.is_disconnect_packet_from_server else ""
            self._hang_up = f"closed the connection{said}; if this lasts, see its log, and give each unit its own login"
