"""Publish to a broker that may be away for weeks."""

import logging
import secrets
import ssl
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from edge.config.loading import read_text
from edge.config.sections import Mqtt
from edge.outputs.messages import Message, encode
from hal.errors import InputError

log = logging.getLogger(__name__)

MAX_QUEUED = 720
"""Measurements held in memory while the broker is away: an hour's worth at 5 s. paho refuses any beyond."""

_KEEPALIVE_S = 10
"""A silent link is given up after twice this, which is before a forecast that waits in it has expired."""

_GOODBYE_S = 3.0


def topic(unit: str, name: str) -> str:
    return f"sunward/{unit}/{name}"


class Publisher:
    """Connects in the background, and again after every loss. No method blocks, but for entering and leaving."""

    def __init__(self, settings: Mqtt, unit: str) -> None:
        self._unit, self._address, self._secure = unit, settings.address, settings.secure
        self._retained = {"online": "online"}
        self._announcing = threading.Lock()
        self._settled = threading.Event()
        self.fault: str | None = None
        """Why there is no connection, once an attempt has failed."""

        self._client = new_client(settings, f"sunward-{unit}")
        self._client.max_queued_messages_set(MAX_QUEUED)
        self._client.will_set(topic(unit, "online"), "offline", qos=1, retain=True)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect

    def __enter__(self) -> Self:
        self._client.connect_async(*self._address, keepalive=_KEEPALIVE_S)
        self._client.loop_start()
        self._settled.wait(5)  # So that the first forecast is not lost to a connection that is a moment away.
        return self

    def __exit__(self, *_: object) -> None:
        with self._announcing:
            self._retained = {"online": "offline"}
        if self.connected and not self._goodbye_confirmed():
            self._announce()
        close_client(self._client)

    def _goodbye_confirmed(self) -> bool:
        # The will covers only a connection that is lost, not one that is closed.
        goodbye = self._client.publish(topic(self._unit, "online"), "offline", qos=1, retain=True)
        try:
            goodbye.wait_for_publish(_GOODBYE_S)
            return goodbye.is_published()
        except (ValueError, RuntimeError):  # The queue is full, or the connection has just gone.
            return False

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def send_now(self, name: str, message: Message) -> None:
        """Deliver at once or never. paho does not age its queue, so what goes stale must stay out of it."""
        if self.connected:  # paho would also write to a socket on which the broker has not answered yet.
            self._client.publish(topic(self._unit, name), encode(message), qos=0)

    def send_surely(self, name: str, message: Message) -> None:
        """Deliver at least once, after an outage if need be."""
        self._client.publish(topic(self._unit, name), encode(message), qos=1)

    def retain(self, name: str, message: Message) -> None:
        """Keep the latest of these on the broker."""
        self._retained = {**self._retained, name: encode(message)}
        if self.connected:
            self._announce()

    def _announce(self) -> None:
        """`online` goes too each time, since the will of an earlier process may reach the broker after our start."""
        with self._announcing:
            for name, payload in self._retained.items():
                # A queue that is full after an outage would refuse these if they asked for confirmation.
                self._client.publish(topic(self._unit, name), payload, qos=0, retain=True)

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._fail(f"refused the connection ({reason}); check the username, password or certificate in [mqtt]")
            return
        log.info("connected to the broker at %s:%d", *self._address)
        self.fault = None
        self._announce()
        self._settled.set()

    def _on_connect_fail(self, _client: Client, _data: Any) -> None:
        # paho passes no cause, but calls this while it handles the exception.
        error = sys.exception()
        if isinstance(error, ssl.SSLCertVerificationError):
            self._fail(f"has a certificate that is not trusted ({error.verify_message}); check mqtt.ca_file and host")
        elif self._secure and isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
            self._hung_up()
        else:
            cause = getattr(error, "strerror", None) or error or "no answer"
            self._fail(f"cannot be reached ({cause}); check that it runs, and its host and port")

    def _on_disconnect(self, *_: Any) -> None:
        if self.fault is None:
            self._hung_up()

    def _hung_up(self) -> None:
        doubt = "that the port speaks TLS, and whether it wants a client certificate (mqtt.cert_file)"
        self._fail(f"closed the connection; if this lasts, check {doubt if self._secure else 'whether it wants TLS'}")

    def _fail(self, what: str) -> None:
        host, port = self._address
        fault = f"the broker at {host}:{port} {what}"
        if fault != self.fault:
            log.warning("%s", fault)
        self.fault = fault
        self._settled.set()


def new_client(settings: Mqtt, name: str) -> Client:
    try:
        settings.host.encode("idna")  # Left to the resolver, this error would end paho's thread.
    except UnicodeError:
        raise InputError(f"{settings.host!r} is not a host name; check the broker's address") from None
    # Two clients with one id throw each other off the broker, and freshly flashed units share a host name.
    client = Client(CallbackAPIVersion.VERSION2, client_id=f"{name}-{secrets.token_hex(3)}")
    client.suppress_exceptions = True  # Otherwise an exception in a callback ends reconnection for good.
    client.reconnect_delay_set(1, 30)
    if settings.username:
        client.username_pw_set(settings.username, _password(settings))
    if settings.secure:
        client.tls_set_context(_tls(settings))
    return client


def close_client(client: Client) -> None:
    # paho closes its last sockets only when the client is freed, which callbacks that refer to it would put off.
    client.on_connect = client.on_connect_fail = client.on_disconnect = None
    client.disconnect()
    with suppress(AttributeError):  # paho forgets its thread as that ends, perhaps just before it is joined.
        client.loop_stop()


def _password(settings: Mqtt) -> str | None:
    if settings.password_file:
        try:
            return read_text(settings.password_file).rstrip("\n")
        except InputError as error:
            raise InputError(f"mqtt.password_file: {error}") from None
    return settings.password.get_secret_value() if settings.password else None


def _tls(settings: Mqtt) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise _unusable("ca_file", settings.ca_file, error) from None
    if settings.cert_file:
        try:
            # With an empty password an encrypted key fails, where it would otherwise wait at a prompt.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " with ".join(str(path) for path in (settings.cert_file, settings.key_file) if path)
            raise _unusable("cert_file and key_file", files, error) from None
    return context


def _unusable(key: str, path: Path | str | None, error: OSError) -> InputError:
    cause = (
        "it must be PEM, with a key that matches and has no passphrase"
        if isinstance(error, ssl.SSLError)
        else error.strerror
    )
    return InputError(f"mqtt.{key}: cannot use {path}: {cause}")
