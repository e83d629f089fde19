"""Say in one line why a network camera gave no picture. No message quotes a response or a URL, which may be secret."""

import logging
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException, IncompleteRead

from requests import TooManyRedirects
from urllib3.exceptions import HTTPError

from hal.camera.network.address import Address
from hal.errors import DeviceError

TOO_MANY_PIXELS = "sent a picture of more than 64 megapixels; lower its resolution"
CUT_SHORT = "sent a picture that is cut short; check the camera's power and network"

_STATUS_MESSAGES = {
    401: "refused the login (401); check username and password, and that the camera offers Basic or Digest",
    403: "forbids access (403); check that this user may view it, and is not locked out",
    404: "has nothing at that path (404); check url against the camera's manual",
}

logging.getLogger("urllib3").setLevel(logging.CRITICAL)  # Its warnings quote the whole URL.


class CameraError(Exception):
    """A failure and its fix, worded to follow the camera's address in a sentence."""


@contextmanager
def as_device_error(address: Address, limit_s: float) -> Iterator[None]:
    """Turn any network or camera failure into a one-line `DeviceError` that names the camera."""
    try:
        yield
    except CameraError as error:
        raise DeviceError(f"{address} {error}") from None
    # requests lets the last two through from a challenge or a redirect that is malformed.
    except (OSError, HTTPException, HTTPError, ValueError, KeyError) as error:
        raise DeviceError(f"{address} {_explain(error, str(address.origin.scheme).upper(), limit_s)}") from None


def status_error(status: int) -> CameraError:
    """The error for a status code other than 200. HTTP and RTSP use the same codes."""
    message = f"answered {status} instead of a picture; check url against the camera's manual"
    if 300 <= status < 304:
        message = "redirects elsewhere; set url to the camera's own address"
    if status >= 500 or status in (429, 453):
        message = f"is busy or faulty ({status}); if it lasts, close its other viewers or restart it"
    return CameraError(_STATUS_MESSAGES.get(status, message))


def _explain(error: BaseException, protocol: str, limit_s: float) -> str:
    match error:
        case TimeoutError():
            return f"gave no picture in {limit_s:g} s; check the camera and its network, or raise timeout_s"
        case socket.gaierror():
            return "has a name that cannot be found; check the host in url, and the DNS server"
        case ConnectionRefusedError():
            return f"refused the connection; check the port in url, and that {protocol} is turned on"
        case ssl.SSLCertVerificationError():
            return f"has a certificate that is not trusted ({error.verify_message}); check ca_file and the host in url"
        case ConnectionError() | ssl.SSLEOFError():
            return "hung up before the picture was whole; check the camera's power and network"
        case ssl.SSLError():
            return "could not agree on TLS; check the scheme and port in url, and that it offers TLS 1.2 or later"
        case OSError(strerror=str(cause)):
            return f"cannot be reached ({cause}); check the camera's power and network"
        case IncompleteRead():
            return CUT_SHORT
        case TooManyRedirects():
            return "redirects without end; set url to the picture's own address"
    if error.__context__:  # requests and urllib3 wrap the error that tells the cause.
        return _explain(error.__context__, protocol, limit_s)
    return f"does not answer in {protocol}; check the scheme and port in url"
