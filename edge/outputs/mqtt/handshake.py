"""Open a session on the best terms that the broker accepts, or say why there is none."""

import secrets
import ssl
from contextlib import suppress

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edge.config.sections import Mqtt
from edge.outputs.mqtt.credentials import read_credentials
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.session import BrokerError, Limits, Session

KEEPALIVE_S = 10
"""A silent link is given up after twice this, which is before a forecast that waits in it has expired."""

CONNACK_S = 5.0
"""Some old brokers misread a CONNECT of MQTT 5, and wait for more."""

MAX_PACKET_BYTES = 1_000_000
"""The broker is told to send nothing larger, so that no message can exhaust the memory. MQTT 3.1.1 cannot say so."""

_WILLS = (Limits(), Limits(max_qos=0), Limits(retain=False), Limits(max_qos=0, retain=False))
"""A broker refuses a will that exceeds its limits. Under MQTT 3.1.1, that is the only way to learn them."""
_ABOUT_THE_LOGIN = ("Not authorized", "Bad user name or password")


class UnreachableError(BrokerError):
    """No connection could be made."""


class _TermsError(BrokerError):
    """The attempt failed in a way that another version or another will might avoid."""


class Handshake:
    def __init__(self, settings: Mqtt, name: str, will: Outgoing | None = None, keepalive_s: int = KEEPALIVE_S) -> None:
        """Unless the settings fix the client id, it is the `name` made unique: two with one id displace each other."""
        self._settings = settings
        self._password, self._tls = read_credentials(settings)
        self._client_id = settings.client_id or f"sunward-{name}-{secrets.token_hex(3)}"
        self._will = will
        self._keepalive_s = keepalive_s
        self._will_advice = f", and let this login write {will.topic}" if will else ""

    def describe(self, what: object) -> str:
        host, port = self._settings.address
        return f"the broker at {host}:{port} {what}"

    def open(self) -> Session:
        """Connect, or raise `BrokerError`. Each call starts from the best terms, since the broker may have changed."""
        version = MQTTv5 if self._settings.protocol == "auto" else MQTTv311
        with suppress(_TermsError):
            return self._attempt(version, self._will)
        try:  # Without a will, only the version can be the cause.
            self._attempt(version, None).close()
        except _TermsError:
            version = MQTTv311
            self._attempt(version, None).close()
        for limits in _WILLS:
            with suppress(_TermsError):
                return self._attempt(version, self._will, limits)
        raise BrokerError(f"accepts no connection with a last will; check its log{self._will_advice}")

    def _attempt(self, version: MQTTProtocolVersion, will: Outgoing | None, limits: Limits = _WILLS[0]) -> Session:
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, protocol=version, reconnect_on_failure=False)
        client.username_pw_set(self._settings.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will:
            client.will_set(will.topic, will.payload, limits.max_qos, will.retain and limits.retain)
        properties = None
        if version == MQTTv5:
            properties = Properties(PacketTypes.CONNECT)
            properties.MaximumPacketSize = MAX_PACKET_BYTES
        try:
            client.connect(*self._settings.address, self._keepalive_s, properties=properties)
        except OSError as error:
            raise self._socket_failure(error) from None
        session = Session(client, limits)
        with suppress(Exception):  # The broker may hang up, and paho raises all sorts on bytes that are not MQTT.
            session.wait_until(lambda: session.connack, CONNACK_S)
        if session.connack == "Success":
            return session
        session.close()
        raise self._refusal(session)

    def _refusal(self, session: Session) -> BrokerError:
        if session.connack is None:
            wish = "TLS (mqtt.tls = true, or mqtt.ca_file)"
            if self._settings.secure:
                wish = "a client certificate (mqtt.cert_file)"
            return _TermsError(f"does not answer the login; check the host and the port, and whether it wants {wish}")
        cause = f"refused the connection ({session.connack})"
        if session.connack in _ABOUT_THE_LOGIN:
            return BrokerError(f"{cause}; check the username, password or certificate in [mqtt]{self._will_advice}")
        return _TermsError(f"{cause}; if this lasts, its log may say why")

    def _socket_failure(self, error: OSError) -> BrokerError:
        if isinstance(error, ssl.SSLCertVerificationError):
            return BrokerError(
                f"has a certificate that is not trusted ({error.verify_message}); check mqtt.ca_file and host"
            )
        if self._settings.secure and isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
            return BrokerError(
                "broke off the TLS handshake; check that the port speaks TLS, "
                "and whether it wants a client certificate (mqtt.cert_file)"
            )
        return UnreachableError(
            f"cannot be reached ({error.strerror or error}); check that it runs, and its host and port"
        )
