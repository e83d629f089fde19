"""The pages' TLS certificate: the owner's, or else one that the unit makes and keeps."""

import shutil
import socket
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import NamedTemporaryFile

from edge.config.sections import Page
from hal.errors import InputError

NAME = "page.pem"

_VALID = datetime(2020, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
"""The dates do not depend on the clock, which may be wrong at a first start. The last is RFC 5280's "never"."""


def tls_context(settings: Page, state_dir: Path) -> ssl.SSLContext | None:
    """There is none for pages that no password reaches from beyond this machine."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError:
            raise InputError("page.cert_file and page.key_file must hold a certificate and its key, as PEM") from None
        return context
    if settings.is_on_loopback or not (settings.password or settings.password_file):
        return None
    with suppress(OSError):
        context.load_cert_chain(state_dir / NAME)
        return context
    # A unit with a failed disk must still show its page, so the new certificate is loaded from elsewhere.
    with NamedTemporaryFile(buffering=0) as file:
        file.write(_self_signed())
        context.load_cert_chain(file.name)
        with suppress(OSError):
            shutil.copy(file.name, state_dir / NAME)  # With its permissions, which keep other users out.
    return context


def _self_signed() -> bytes:
    """A key and its certificate."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    host = socket.gethostname()
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host[:64])])
    hosts = x509.SubjectAlternativeName([x509.DNSName(each) for each in (host, f"{host}.local", "localhost")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *_VALID)
    certificate = builder.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(pem)
