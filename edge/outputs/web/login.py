"""Who may see the raw picture and the devices' addresses, and who may change the unit.

With a password, that is whoever gives it, and beyond this machine only over TLS. Without one, only this machine may
look, and nobody may change anything.
"""

import math
import secrets
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from http import HTTPStatus
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Flask, Response, abort, redirect, request, session
from flask.sessions import SecureCookieSessionInterface

FREE_GUESSES = 5
FIRST_WAIT_S, LONGEST_WAIT_S = 15.0, 300.0
"""After the free guesses, a client's wait for the next one doubles from the first to the longest."""
SESSION = timedelta(hours=2)

NO_PASSWORD = "Nothing can be changed here until page.password is set in the unit's configuration."

_MOST_GUESSERS = 1000
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via")


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return _is_encrypted()


class Login:
    """One serves a whole process, so that saving the settings neither logs the installer out nor forgets guesses."""

    def __init__(self, steady_s: Callable[[], float] = time.monotonic) -> None:
        self._steady_s = steady_s
        self._guessing = threading.Lock()
        self._key = secrets.token_bytes(32)
        self._guessers: dict[str, tuple[int, float]] = {}
        """By address, the number of wrong guesses and the time of the next."""
        self._password: str | None = None
        self._sessions: set[str] = set()

    def protect(self, app: Flask, password: str | None) -> None:
        if password != self._password:
            self._password = password
            self._sessions = set()
        app.secret_key = self._key
        app.session_interface = _Sessions()
        app.config.update(
            SESSION_COOKIE_NAME="sunward", SESSION_COOKIE_SAMESITE="Strict", PERMANENT_SESSION_LIFETIME=SESSION
        )

    @property
    def is_possible(self) -> bool:
        return self._password is not None

    @property
    def is_logged_in(self) -> bool:
        return session.get("token") in self._sessions

    @property
    def may_look(self) -> bool:
        """Whether this request may see what is private."""
        return self.is_logged_in if self.is_possible else _is_local()

    def require_a_look(self) -> None:
        """Refuse a request that may not see what is private. A program sends the password by Basic authentication."""
        if self.may_look:
            return
        self.require_a_safe_way()
        given = request.authorization
        if not (given and self._is_right(given.password or "")):
            challenge = {"WWW-Authenticate": 'Basic realm="Sunward", charset="UTF-8"'}
            abort(Response("This needs the unit's password.\n", HTTPStatus.UNAUTHORIZED, challenge, "text/plain"))

    def require_a_safe_way(self) -> None:
        """Lead a browser to the secure page, where a password would otherwise cross the network unencrypted."""
        if _is_local():
            return
        if not self.is_possible:
            abort(HTTPStatus.FORBIDDEN, "Until page.password is set, this is shown only on the unit itself.")
        if not _is_encrypted():
            abort(redirect(f"https://{request.url.partition('://')[2]}"))

    def token(self) -> str:
        """What a form must send back. Another site's page cannot read it."""
        return session.setdefault("token", secrets.token_urlsafe())

    def log_in(self) -> None:
        self._require_own_page()
        if not self._is_right(request.form.get("password", "")):
            abort(HTTPStatus.FORBIDDEN, "That is not the unit's password.")
        session["token"] = secrets.token_urlsafe()
        self._sessions.add(session["token"])

    def log_out(self) -> None:
        self.require()
        self._sessions.discard(session.pop("token"))

    def require(self) -> None:
        self._require_own_page()
        if not self.is_logged_in:
            abort(HTTPStatus.FORBIDDEN, "Log in first.")

    def _require_own_page(self) -> None:
        if not self.is_possible:
            abort(HTTPStatus.FORBIDDEN, NO_PASSWORD)
        self.require_a_safe_way()
        elsewhere = request.origin is not None and _host_of(request.origin) != request.host.lower()
        if elsewhere or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            abort(HTTPStatus.FORBIDDEN, "Changes are taken only from the unit's own set-up page.")
        if "token" not in session or not _same(request.form.get("token", ""), session["token"]):
            abort(HTTPStatus.FORBIDDEN, "The login has expired. Log in again; what you typed is still here.")

    def _is_right(self, guess: str) -> bool:
        client = request.access_route[-1] if _is_loopback(request.remote_addr) else request.remote_addr or ""
        with self._guessing:
            wrong, next_s = self._guessers.get(client, (0, -math.inf))
            if (wait_s := next_s - self._steady_s()) > 0:
                words = f"There were too many wrong passwords. Try again in {math.ceil(wait_s)} s."
                abort(HTTPStatus.TOO_MANY_REQUESTS, words, retry_after=math.ceil(wait_s))
            self._guessers.pop(client, None)
            if _same(guess, self._password or ""):
                return True
            if (doublings := wrong + 1 - FREE_GUESSES) >= 0:
                next_s = self._steady_s() + min(FIRST_WAIT_S * 2 ** min(doublings, 10), LONGEST_WAIT_S)
            self._guessers[client] = wrong + 1, next_s
            if len(self._guessers) > _MOST_GUESSERS:
                del self._guessers[next(iter(self._guessers))]
            return False


def _is_local() -> bool:
    """Whether the request comes from this machine or through an SSH tunnel, and not through a proxy."""
    host = urlsplit(f"//{request.host}").hostname
    is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
    return _is_loopback(request.remote_addr) and (host == "localhost" or _is_loopback(host)) and not is_proxied


def _is_encrypted() -> bool:
    """A proxy on this machine is believed when it says so."""
    by_a_proxy = _is_loopback(request.remote_addr) and request.headers.get("X-Forwarded-Proto") == "https"
    return request.environ.get("HTTPS") == "on" or by_a_proxy


def _is_loopback(address: str | None) -> bool:
    try:
        return ip_address((address or "").removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())


def _host_of(origin: str) -> str | None:
    try:
        return urlsplit(origin).netloc.lower()
    except ValueError:
        return None
