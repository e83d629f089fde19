"""The topics that a connection listens to. They are subscribed to again in each new session."""

import logging
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from paho.mqtt.client import MQTTMessage

from edge.outputs.mqtt.session import HangUpError, Session

log = logging.getLogger(__name__)

Handler = Callable[[MQTTMessage], None]
"""It is called in the connection's thread, and must not block."""


class Subscriptions:
    def __init__(self) -> None:
        self.qos = 0
        self._handlers: dict[str, list[Handler]] = defaultdict(list)

    def add(self, topic: str, handler: Handler) -> None:
        """Listen to a topic, which may have wildcards. Call this before the connection is entered."""
        self._handlers[topic].append(handler)

    def begin(self, session: Session) -> None:
        for topic, handlers in self._handlers.items():
            session.client.message_callback_add(topic, partial(_dispatch, handlers))
            try:
                session.listen(topic, self.qos)
            except HangUpError:
                raise HangUpError(f"hangs up on a subscription; let this login read {topic}") from None


def _dispatch(handlers: list[Handler], _client: object, _data: object, message: MQTTMessage) -> None:
    for handler in handlers:
        try:
            handler(message)
        except Exception:  # Anyone may have written the message, and it must not cost the connection.
            log.debug("a message could not be handled", exc_info=True)
