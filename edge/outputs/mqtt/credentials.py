"""The login and the TLS settings of `[mqtt]`, read and checked once, before any connection."""

import ssl

from edge.config.loading import read_password
from edge.config.sections import Mqtt
from hal.errors import InputError


def read_credentials(settings: Mqtt) -> tuple[str | None, ssl.SSLContext | None]:
    """Return the password and the TLS context, as far as they are used."""
    try:
        settings.host.encode("idna")
    except UnicodeError:
        raise InputError(f"{settings.host!r} is not a host name; check the broker's address") from None
    password = read_password(settings, "mqtt") if settings.username else None
    return password, _tls(settings) if settings.secure else None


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


def _unusable(key: str, path: object, error: OSError) -> InputError:
    cause = (
        "it must be PEM, with a key that matches and has no passphrase"
        if isinstance(error, ssl.SSLError)
        else error.strerror
    )
    return InputError(f"mqtt.{key}: cannot use {path}: {cause}")
