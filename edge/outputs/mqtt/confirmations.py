"""Find out whether the broker takes a message.

Under MQTT 5 its acknowledgement says so. Under MQTT 3.1.1 a broker acknowledges even what it drops, and at QoS 0 it
acknowledges nothing. The only evidence then is the echo: the message comes back to a subscription of our own. A missing
echo counts only once the login is known to be able to read, since a write-only login never gets one.
"""

import logging

from paho.mqtt.client import MQTTMessage

from edge.outputs.mqtt.outgoing import SIZE_MARGIN, Outgoing
from edge.outputs.mqtt.session import BrokerError, Session

log = logging.getLogger(__name__)

ECHO_S = 1.0
"""How long a broker may take to pass on a message that it has read. Delay on the link comes on top of this."""

_ABOUT_SIZE = ("Packet too large", "Implementation specific error")  # Mosquitto's manual gives the second.


class RefusedError(BrokerError):
    """The broker does not take a message. If its size may be the cause, `max_bytes` is a size that may pass."""

    def __init__(self, cause: str, fix: str, max_bytes: float = 0) -> None:
        super().__init__(f"{cause}; {fix}")
        self.cause = cause
        self.max_bytes = max_bytes


class Confirmations:
    def __init__(self, own_topics: str) -> None:
        """`own_topics` is the filter that matches this unit's topics."""
        self._own_topics = own_topics
        self._awaited: set[bytes] = set()
        self.can_read: bool | None = None
        """Whether this login gets the messages of its own topics. `None` until there is evidence either way."""

    def begin(self, session: Session) -> None:
        session.client.message_callback_add(self._own_topics, self._on_echo)

    def deliver(self, session: Session, batch: list[Outgoing]) -> None:
        """Send messages of one topic, and raise `RefusedError` on any evidence that the broker did not take them."""
        first = batch[0]
        is_own = first.topic.startswith(self._own_topics.removesuffix("#"))
        if first.size > (limit := session.limits.max_packet_bytes):
            fix = f"raise the limit, since {first.topic} needs {first.size}"
            raise RefusedError(f"takes packets of at most {limit} bytes", fix, limit)
        if is_own and not session.reports_refusals and session.listen(first.topic):
            self._deliver_with_echo(session, batch)
        elif reason := session.deliver(batch):
            if reason in _ABOUT_SIZE:
                cause = f"refuses {first.topic} at {first.size} bytes ({reason}), as a limit on size would"
                raise RefusedError(cause, "raise the limit", SIZE_MARGIN * first.size)
            rights = self._own_topics if is_own else first.topic.partition("/")[0] + "/#"
            raise RefusedError(f"denies publishing to {first.topic} ({reason})", f"let this login write {rights}")

    def _deliver_with_echo(self, session: Session, batch: list[Outgoing]) -> None:
        first = batch[0]
        self._awaited = {message.payload for message in batch}
        session.deliver(batch)
        if self.can_read is not False and not session.wait_until(lambda: not self._awaited, ECHO_S):
            session.round_trip()  # An echo that is stuck on the link comes before this answer.
        if first.late_s:  # The echo of every forecast would double the traffic.
            session.unsubscribe(first.topic)
            del session.granted[first.topic]
        if self.can_read is None:
            self.can_read = False
            log.info("the broker does not confirm that it takes messages; let this login read %s", self._own_topics)
        if self.can_read and self._awaited:
            cause = f"drops {first.topic} at {first.size} bytes, as an access list or a limit on size would"
            raise RefusedError(cause, f"let this login read and write {self._own_topics}", SIZE_MARGIN * first.size)

    def _on_echo(self, _client: object, _data: object, message: MQTTMessage) -> None:
        self.can_read = True
        if not message.retain:
            self._awaited.discard(bytes(message.payload))
