"""A request to a camera, with the login that the camera asks for."""

from collections.abc import Iterator
from contextlib import contextmanager

from requests import Response, Session
from requests.adapters import BaseAdapter
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from hal.camera.network.errors import CameraError, status_error

_MAX_REDIRECTS = 5


@contextmanager
def fetch(
    method: str, url: str, login: tuple[str, str] | None, adapter: BaseAdapter, headers: dict[str, str]
) -> Iterator[Response]:
    """Yield the response with status 200, whose body is not yet read.

    Digest is preferred. Basic exposes the password, so it is sent only to a camera that asks for nothing better.
    """
    with Session() as session:
        session.trust_env = False  # No proxies, no .netrc and no certificates from the environment.
        session.stream = True
        session.max_redirects = _MAX_REDIRECTS
        session.headers.update({"User-Agent": "Sunward", "Accept-Encoding": "identity", **headers})
        session.adapters.clear()
        session.mount("", adapter)
        response = session.request(method, url, auth=HTTPDigestAuth(*login) if login else None)
        if response.status_code == 401:
            if not login:
                raise CameraError("asks for a login (401); set username and password")
            challenges = response.headers.get("WWW-Authenticate", "").lower()
            if "basic" in challenges and "digest" not in challenges:
                response = session.request(method, response.url, auth=HTTPBasicAuth(*map(str.encode, login)))
        with response:
            if response.status_code != 200:
                raise status_error(response.status_code)
            yield response
