"""Listen to a broker, as any consumer would."""

import queue
import time
from collections.abc import Iterator
from contextlib import contextmanager

from paho.mqtt.client import MQTTMessage

from edge.config.sections import Mqtt
from edge.outputs.mqtt.connection import Connection, unique_client_id
from edge.outputs.mqtt.handshake import Handshake, UnreachableError
from hal.errors import InputError

_TIMEOUT_S = 20.0


@contextmanager
def subscription(settings: Mqtt, topic: str) -> Iterator[queue.SimpleQueue[MQTTMessage]]:
    """Yield, once the broker has confirmed the subscription, a queue that fills with its messages."""
    messages: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
    handshake = Handshake(settings, unique_client_id("listener"))
    connection = Connection(handshake, first_attempt_s=0, quiet=True)
    connection.subscriptions.add(topic, messages.put, qos=1)
    with connection:
        deadline_s = time.monotonic() + _TIMEOUT_S
        while connection.subscriptions.granted(topic) is None and not connection.failure:
            if time.monotonic() > deadline_s:
                raise InputError(handshake.describe("does not answer; check the host and the port"))
            time.sleep(0.01)
        if isinstance(failure := connection.failure, UnreachableError):
            host, port = settings.address
            raise InputError(f"no broker at {host}:{port} ({failure.cause}); check that it runs")
        if not connection.subscriptions.granted(topic):
            raise InputError(handshake.describe(failure or f"refused to serve {topic}; check its access list"))
        yield messages
