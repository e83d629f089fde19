"""Listen to a broker, as any consumer would."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from paho.mqtt.client import MQTTMessage

from edge.config.sections import Mqtt
from edge.outputs.mqtt import new_client
from hal.errors import InputError


@contextmanager
def subscription(settings: Mqtt, topic: str) -> Iterator[queue.SimpleQueue[MQTTMessage]]:
    """Yield, once the broker has confirmed the subscription, a queue that fills with its messages."""
    messages: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
    subscribed = threading.Event()
    client = new_client(settings, "sunward-listener")

    def subscribe(*_: object) -> None:
        client.subscribe(topic, qos=1)

    client.on_connect = subscribe
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _client, _data, message: messages.put(message)
    host, port = settings.address
    try:
        client.connect(host, port)
    except OSError as error:
        raise InputError(f"no broker at {host}:{port} ({error.strerror or error}); check that it runs") from None
    client.loop_start()
    try:
        if not subscribed.wait(5):
            raise InputError(f"{host}:{port} accepted no subscription; check that it is a broker that lets you in")
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()
