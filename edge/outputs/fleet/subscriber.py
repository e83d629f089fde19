"""Listen to a broker, as any consumer would."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager

from paho.mqtt.client import MQTTMessage

from edge.config.sections import Mqtt
from edge.outputs.mqtt.connection import Connection
from edge.outputs.mqtt.handshake import Handshake
from hal.errors import InputError

_TIMEOUT_S = 20.0


@contextmanager
def subscription(settings: Mqtt, topic: str) -> Iterator[queue.SimpleQueue[MQTTMessage]]:
    """Yield, once the broker has confirmed the subscription, a queue that fills with its messages."""
    messages: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
    handshake = Handshake(settings, "listener")
    connection = Connection(handshake, first_attempt_s=_TIMEOUT_S)
    connection.subscriptions.qos = 1
    connection.subscriptions.add(topic, messages.put)
    with connection:
        if not (session := connection.session):
            raise InputError(connection.fault or handshake.describe("does not answer; check the host and the port"))
        if not session.granted[topic]:
            raise InputError(handshake.describe(f"refused to serve {topic}; check its access list"))
        yield messages
