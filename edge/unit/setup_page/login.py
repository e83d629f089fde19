"""Who may change the unit: someone who has given its password, from the unit's own page."""

import math
import secrets
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from http import HTTPStatus
from urllib.parse import urlsplit

from flask import Flask, abort, request, session

FREE_GUESSES = 5
FIRST_WAIT_S, LONGEST_WAIT_S = 15.0, 300.0
"""After the free guesses, the wait for the next one doubles from the first to the longest. It holds for all clients."""
SESSION = timedelta(hours=2)

NO_PASSWORD = "Nothing can be changed here until page.password is set in the unit's configuration."


class Login:
    """One serves a whole process, so that saving the settings neither logs the installer out nor forgets guesses."""

    def __init__(self, steady_s: Callable[[], float] = time.monotonic) -> None:
        self._steady_s = steady_s
        self._guessing = threading.Lock()
        self._key = secrets.token_bytes(32)
        self._wrong_guesses = 0
        self._next_guess_s = -math.inf
        self._password: str | None = None
        self._sessions: set[str] = set()

    def protect(self, app: Flask, password: str | None) -> None:
        if password != self._password:
            self._password = password
            self._sessions = set()
        app.secret_key = self._key
        app.config.update(
            SESSION_COOKIE_NAME="sunward", SESSION_COOKIE_SAMESITE="Strict", PERMANENT_SESSION_LIFETIME=SESSION
        )

    @property
    def is_possible(self) -> bool:
        return self._password is not None

    @property
    def is_logged_in(self) -> bool:
        return session.get("token") in self._sessions

    def token(self) -> str:
        """What a form must send back. Another site's page cannot read it."""
        return session.setdefault("token", secrets.token_urlsafe())

    def log_in(self) -> None:
        self._require_own_page()
        with self._guessing:
            if (wait_s := self._next_guess_s - self._steady_s()) > 0:
                words = f"There were too many wrong passwords. Try again in {math.ceil(wait_s)} s."
                abort(HTTPStatus.TOO_MANY_REQUESTS, words, retry_after=math.ceil(wait_s))
            if not _same(request.form.get("password", ""), self._password or ""):
                self._count_a_wrong_guess()
                abort(HTTPStatus.FORBIDDEN, "That is not the unit's password.")
            self._wrong_guesses = 0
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
        elsewhere = request.origin is not None and _host_of(request.origin) != request.host.lower()
        if elsewhere or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            abort(HTTPStatus.FORBIDDEN, "Changes are taken only from the unit's own set-up page.")
        if "token" not in session or not _same(request.form.get("token", ""), session["token"]):
            abort(HTTPStatus.FORBIDDEN, "This page has expired. Load it again, and log in.")

    def _count_a_wrong_guess(self) -> None:
        self._wrong_guesses += 1
        if (doublings := self._wrong_guesses - FREE_GUESSES) >= 0:
            self._next_guess_s = self._steady_s() + min(FIRST_WAIT_S * 2 ** min(doublings, 10), LONGEST_WAIT_S)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())


def _host_of(origin: str) -> str | None:
    try:
        return urlsplit(origin).netloc.lower()
    except ValueError:
        return None
