"""Notice another live unit that has this unit's name, without reading any topic.

A broker gives each client id to one connection only. So a write-only unit opens a second, idle connection whose id is
made from the name alone, and two such units keep taking it from each other.
"""

import time
from collections import deque

from edge.config.sections import Mqtt
from edge.outputs.mqtt.connection import Connection
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.session import BrokerError, HangUpError

_RECENT_S = 120.0
_IDLE_KEEPALIVE_S = 60


class NameClaim(Connection):
    """It has no will and sends nothing. Close it when the main connection is lost, so that no outage counts."""

    retry_s = 1.0, 3600.0  # A broker may never allow this client id.

    def __init__(self, settings: Mqtt, unit: str) -> None:
        settings = settings.model_copy(update={"client_id": f"sunward-{unit}-name"})
        super().__init__(Handshake(settings, unit, keepalive_s=_IDLE_KEEPALIVE_S), first_attempt_s=0)
        self.began_s = time.monotonic()
        self._lost_s: deque[float] = deque(maxlen=5)  # So rivals wait up to 16 s before they take the id back.

    @property
    def recent_losses(self) -> int:
        return sum(time.monotonic() < lost_s + _RECENT_S for lost_s in self._lost_s.copy())

    def _fail(self, error: BrokerError) -> None:
        super()._fail(error)
        if isinstance(error, HangUpError):
            self._lost_s.append(time.monotonic())
            self._failures = self.recent_losses
