"""Notice another live unit that has this unit's name.

A unit that may read its own topics sees the other's `status`. A write-only unit sees nothing, but a broker gives each
client id to one connection only. So such a unit opens a second, idle connection whose id is made from the name alone.
"""

import json
import math
import time

from paho.mqtt.client import MQTTMessage

from edge.config.sections import Mqtt
from edge.outputs.messages import Message
from edge.outputs.mqtt.connection import Connection
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.session import Session

FORGET_S = 300.0
"""A status is sent each minute, or each cycle where that is longer, and a cycle is at most four minutes."""

_HELD_S = 60.0  # Twice the longest wait of a rival before it takes the client id back.
_LOSSES = 2  # One can be chance.
_IDLE_KEEPALIVE_S = 60
_REFUSED_RETRY_S = 3600.0


def reports_a_duplicate(status: Message) -> bool:
    return any(problem["code"] == "duplicate" for problem in status.get("problems", ()))


class StatusWatch:
    """A retained status is no evidence, since this unit's own earlier run may have left it."""

    def __init__(self) -> None:
        self.instance: object = None
        """That in this unit's own status."""
        self._seen_s = -math.inf

    @property
    def sees_another(self) -> bool:
        return time.monotonic() < self._seen_s + FORGET_S

    def note(self, message: MQTTMessage) -> Message | None:
        """Returns the status, if it is another unit's."""
        if message.retain or not message.payload:
            return None
        status = json.loads(message.payload)
        if status.get("instance") == self.instance:
            return None
        if not isinstance(status["faults"], dict):
            return None
        self._seen_s = time.monotonic()
        return status

    def forget(self) -> None:
        self._seen_s = -math.inf


class NameClaim(Connection):
    """It has no will and sends nothing. Close it when the main connection is lost, so that no outage counts."""

    def __init__(self, settings: Mqtt, unit: str) -> None:
        handshake = Handshake(settings, f"sunward-{unit}-name", keepalive_s=_IDLE_KEEPALIVE_S)
        super().__init__(handshake, first_attempt_s=0, quiet=True)
        self.began_s = time.monotonic()
        self._losses, self._held_since_s, self._was_lost = 0, self.began_s, False

    @property
    def is_contested(self) -> bool:
        return self._losses >= _LOSSES and time.monotonic() < self._held_since_s + 2 * _HELD_S

    def _on_connected(self, session: Session) -> None:
        self._held_since_s = time.monotonic()

    def _on_poll(self, session: Session) -> None:
        if time.monotonic() > self._held_since_s + _HELD_S:
            self._losses = 0

    def _on_lost(self, session: Session) -> None:
        self._was_lost = True
        self._losses += not session.timed_out and time.monotonic() < self._held_since_s + _HELD_S

    def _pause_s(self) -> float:
        was_lost, self._was_lost = self._was_lost, False
        if not was_lost:
            return super()._pause_s() if self._failures <= 3 else _REFUSED_RETRY_S
        shortest_s, longest_s = self.retry_s
        return min(shortest_s * 2.0 ** min(max(self._losses - _LOSSES, 0), 16), longest_s)
