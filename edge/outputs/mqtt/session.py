"""One network connection to a broker, from CONNECT until it ends. All that is used of paho's client is used here.

A session is never reconnected, so paho never resends what has gone stale, or what the next broker would not allow.
It belongs to one thread, which calls `poll` to move the bytes.
"""

import select
import socket
import time
from dataclasses import dataclass
from typing import Any, Literal

from paho.mqtt.client import PINGREQ, Client, DisconnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.outputs.mqtt.credentials import Credentials

Protocol = Literal["5", "3.1.1"]

MAX_PACKET_BYTES = 1_000_000
"""The broker is told to send nothing larger, so that no message can exhaust the memory. MQTT 3.1.1 cannot say so."""

_VERSIONS = {"5": MQTTProtocolVersion.MQTTv5, "3.1.1": MQTTProtocolVersion.MQTTv311}
_PUBLISH_HEADER_BYTES = 15  # At most: the type and length, the topic's length, the packet's id, and an expiry.
_MOST_READS = 100  # In one poll, so that a flood of messages does not hold up sending.


@dataclass(frozen=True)
class Limits:
    """What a broker allows, as far as Sunward has a use for it."""

    max_qos: int = 1
    retain: bool = True
    max_packet_bytes: int | None = None
    receive_maximum: int = 65535
    """How many messages of QoS 1 may await their acknowledgement."""

    def in_words(self) -> list[str]:
        said = {
            "allows only QoS 0": not self.max_qos,
            "retains no messages": not self.retain,
            f"takes packets of at most {self.max_packet_bytes} bytes": self.max_packet_bytes,
        }
        return [words for words, applies in said.items() if applies]


@dataclass(frozen=True)
class Will:
    topic: str
    payload: str
    retain: bool = True


@dataclass(eq=False)
class Request:
    """A packet that the broker must answer."""

    answered_s: float | None = None
    refusal: ReasonCode | None = None

    @property
    def answered(self) -> bool:
        return self.answered_s is not None


def packet_bytes(topic: str, payload: bytes) -> int:
    return _PUBLISH_HEADER_BYTES + len(topic.encode()) + len(payload)


class Session:
    def __init__(self, protocol: Protocol, client_id: str, credentials: Credentials, limits: Limits) -> None:
        """`limits` are assumed until the broker states its own, which it does only under MQTT 5."""
        self.protocol, self.limits = protocol, limits
        self.connack: ReasonCode | None = None
        self.ended = self.timed_out = False
        self.end_reason: ReasonCode | None = None
        """Why the broker closed the connection, if it said so."""
        self._unanswered: dict[int, Request] = {}  # By packet id. The ping number n is under -n.
        self._unacknowledged: set[int] = set()
        self._received: list[MQTTMessage] = []
        self._keepalive_s = 0

        client = self._client = _PingingClient(
            CallbackAPIVersion.VERSION2, client_id, protocol=_VERSIONS[protocol], reconnect_on_failure=False
        )
        client.max_inflight_messages = 0  # The caller keeps within the receive maximum, which paho ignores.
        if credentials.username:
            client.username_pw_set(credentials.username, credentials.password)
        if credentials.tls:
            client.tls_set_context(credentials.tls)
        client.on_connect, client.on_disconnect = self._on_connack, self._on_end
        client.on_publish, client.on_subscribe = self._on_puback, self._on_suback
        client.on_message = lambda _client, _data, message: self._received.append(message)

    def connect(self, address: tuple[str, int], will: Will | None, keepalive_s: int) -> None:
        """Open the socket and send CONNECT, or raise `OSError`. The answer appears in `connack`."""
        if will:
            self._client.will_set(will.topic, will.payload, self.limits.max_qos, will.retain and self.limits.retain)
        self._keepalive_s = keepalive_s
        properties = None
        if self.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MAX_PACKET_BYTES
        self._client.connect(*address, keepalive_s, properties=properties)

    def close(self) -> None:
        """The broker discards the will, if it can still be told."""
        self._client.on_disconnect = None
        self._client.disconnect()
        if link := self._client.socket():
            link.close()

    @property
    def reports_refusals(self) -> bool:
        """Only an acknowledgement of MQTT 5 can say that a message was not taken."""
        return self.protocol == "5" and self.limits.max_qos > 0

    @property
    def has_room(self) -> bool:
        """For another message of QoS 1."""
        return len(self._unacknowledged) < self.limits.receive_maximum

    @property
    def oldest_unanswered(self) -> Request | None:
        return next(iter(self._unanswered.values()), None)

    def publish(self, topic: str, payload: bytes, *, retain: bool) -> None:
        """At QoS 0."""
        self._client.publish(topic, payload, 0, retain)

    def publish_and_ask(self, topic: str, payload: bytes, qos: int, *, retain: bool, expiry_s: int = 0) -> Request:
        """The request is answered once the broker has read the message. At QoS 0, a ping behind it shows that."""
        if not qos:
            self.publish(topic, payload, retain=retain)
            return self.ping()
        properties = None
        if expiry_s and self.protocol == "5":
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = expiry_s
        packet_id = self._client.publish(topic, payload, qos, retain, properties).mid
        self._unacknowledged.add(packet_id)
        return self._unanswered.setdefault(packet_id, Request())

    def ping(self) -> Request:
        """All that ask before the next poll share one ping."""
        return self._unanswered.setdefault(-(self._client.pings + 1), Request())

    def subscribe(self, topics: list[str], qos: int = 0, *, others_only: bool = False) -> Request:
        """With `others_only`, this session's own messages do not come back, unless nothing else can confirm them."""
        if self.protocol == "5":
            options = SubscribeOptions(qos, noLocal=others_only and self.reports_refusals)
            _, packet_id = self._client.subscribe([(topic, options) for topic in topics])
        else:
            _, packet_id = self._client.subscribe([(topic, qos) for topic in topics])
        return self._unanswered.setdefault(packet_id, Request()) if packet_id else Request()

    def unsubscribe(self, topics: list[str]) -> None:
        self._client.unsubscribe(topics)

    def poll(self, timeout_s: float, wake: socket.socket | None = None) -> list[MQTTMessage]:
        """Wait until the broker or `wake` has something to read, move the bytes, and return the messages that came."""
        if -(self._client.pings + 1) in self._unanswered:
            self._client.ping()
        self._is_readable(timeout_s, wake)
        for _ in range(_MOST_READS):
            if not self._is_readable(0):
                break
            self._client.loop_read()
        self._client.loop_write()
        self._client.loop_misc()
        for key in [key for key in self._unanswered if -self._client.pongs <= key < 0]:
            self._answer(key, [])
        received, self._received = self._received, []
        return received

    def _is_readable(self, timeout_s: float, wake: socket.socket | None = None) -> bool:
        link: Any = self._client.socket()
        if link is None:
            return False
        if hasattr(link, "pending") and link.pending():  # TLS may hold bytes that the kernel has handed over.
            return True
        writing = [link] if self._client.want_write() else []
        return link in select.select([link, wake] if wake else [link], writing, [], timeout_s)[0]

    def _answer(self, key: int, reasons: list[ReasonCode]) -> None:
        if request := self._unanswered.pop(key, None):
            request.refusal = next((reason for reason in reasons if reason.is_failure), None)
            request.answered_s = time.monotonic()

    def _on_connack(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, stated: Any) -> None:
        self.connack = reason
        if self.protocol == "5":
            self.limits = Limits(
                max_qos=min(getattr(stated, "MaximumQoS", 1), 1),
                retain=bool(getattr(stated, "RetainAvailable", True)),
                max_packet_bytes=getattr(stated, "MaximumPacketSize", None),
                receive_maximum=getattr(stated, "ReceiveMaximum", Limits.receive_maximum),
            )
            # A longer keep-alive is only a permission, and would leave a dead link unnoticed for longer.
            self._client.ping_every(min(getattr(stated, "ServerKeepAlive", 0) or self._keepalive_s, self._keepalive_s))

    def _on_puback(self, _client: Client, _data: Any, packet_id: int, reason: ReasonCode, _properties: Any) -> None:
        if packet_id in self._unacknowledged:  # paho also calls this when it has written a message of QoS 0.
            self._unacknowledged.remove(packet_id)
            self._answer(packet_id, [reason])

    def _on_suback(self, _client: Client, _data: Any, packet_id: int, reasons: list[ReasonCode], _: Any) -> None:
        self._answer(packet_id, reasons)

    def _on_end(self, _client: Client, _data: Any, flags: DisconnectFlags, reason: ReasonCode, _: Any) -> None:
        if not self.ended:
            self.ended = True
            self.end_reason = reason if flags.is_disconnect_packet_from_server else None
            self.timed_out = reason == "Keep alive timeout"


class _PingingClient(Client):
    """paho has no public way to ping, to count the answers, or to change the keep-alive of an open connection."""

    pings = pongs = 0

    def ping(self) -> None:
        self._send_simple_command(PINGREQ)

    def ping_every(self, keepalive_s: int) -> None:
        self._keepalive = keepalive_s

    def _send_simple_command(self, command: int) -> MQTTErrorCode:
        self.pings += command == PINGREQ
        return super()._send_simple_command(command)

    def _handle_pingresp(self) -> MQTTErrorCode:
        self.pongs += 1
        return super()._handle_pingresp()
