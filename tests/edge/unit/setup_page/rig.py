"""`sunward run` in a process of its own, and a client for its set-up page."""

import json
import re
import socket
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, HTTPSHandler, ProxyHandler, Request, build_opener

PASSWORD = 'the "roof" key é'
DEADLINE_S = 120


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def site_at_noon():
    """On land, so that it draws no warning, and with a high sun at this moment."""
    now = datetime.now(UTC)
    noon_longitude = 180 - 15 * (now.hour + now.minute / 60)
    places = [(0.3, 32.6), (6.5, 3.4), (-3.7, -38.5), (-0.2, -78.5), (-0.7, -90.3), (-9.8, -139.0), (1.9, -157.4)]
    places += [(1.3, 173.0), (-2.5, 140.7), (1.3, 103.8), (6.9, 79.9)]
    return min(places, key=lambda place: abs((place[1] - noon_longitude + 180) % 360 - 180))


@contextmanager
def running(config, port):
    command = [sys.executable, "-m", "edge", "run", "--config", config]
    with (config.parent / "log").open("a") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            (installer := Installer(port)).wait_until(lambda _: True)
            yield installer
            process.terminate()
            assert process.wait(DEADLINE_S) == 0
        finally:
            process.kill()


class Installer:
    def __init__(self, port, *, tls=False):
        """With `tls`, the unit's own certificate is accepted, as an installer accepts it in the browser."""
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{port}"
        accepting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        accepting.check_hostname, accepting.verify_mode = False, ssl.CERT_NONE
        self._opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(), HTTPSHandler(context=accepting))

    def ask(self, path, form=None, **headers):
        request = Request(self.url + path, None if form is None else urlencode(form).encode(), headers)
        try:
            reply = self._opener.open(request, timeout=30)
        except HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.read().decode(errors="replace")

    def token(self):
        found = re.search(r'name="token" value="([^"]+)"', self.ask("/setup")[1])
        return found[1] if found else ""

    def post(self, action, form=(), **headers):
        return self.ask(f"/setup/{action}", {"token": self.token(), **dict(form)}, **headers)

    def log_in(self, password=PASSWORD):
        return self.post("login", {"password": password})

    def wait_until(self, wanted):
        deadline_s, live = time.monotonic() + DEADLINE_S, None
        while time.monotonic() < deadline_s:
            with suppress(OSError, ValueError, HTTPException):
                if wanted(live := json.loads(self.ask("/setup.json")[1])):
                    return live
            time.sleep(0.2)
        raise AssertionError(live)
