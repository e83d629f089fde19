"""What the pages show to whom, over real connections with and without TLS."""

import socket
import ssl
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from http.client import HTTPConnection

import pytest
import requests
import trustme
from cryptography import x509

from edge.outputs.web.login import FREE_GUESSES
from edge.unit.setup_page.page import SetupPage
from hal.errors import DeviceError

pytestmark = pytest.mark.filterwarnings("ignore::urllib3.exceptions.InsecureRequestWarning")

ELSEWHERE = {"Host": "roof.example:8080"}


@pytest.fixture
def serve(start, tmp_path):
    def serve(**page):
        unit = start(
            page={"host": "0.0.0.0", "port": 0} | page, unit={"state_dir": str(tmp_path)}, mqtt={"host": "hub"}
        )
        unit.camera.level, unit.pyranometer.error = 90, DeviceError("no answer from hub:1883 or 10.1.2.3:502; check it")
        setup = SetupPage(unit.config, unit.clock, unit.devices, unit)
        with setup.shown_on(unit.service.local_servers.page):
            unit.cycle()
        unit.port = unit.service.local_servers.listeners.servers["page"].port
        return unit

    return serve


def get(unit, path, scheme="http", **options):
    with requests.Session() as session:
        session.trust_env = False
        url = f"{scheme}://127.0.0.1:{unit.port}{path}"
        return session.get(url, allow_redirects=False, timeout=20, **{"verify": False} | options)


def test_with_a_password_and_no_login_no_route_gives_the_picture_or_an_address(serve):
    unit = serve(password="short")
    paths = [rule.rule for rule in unit.service.local_servers.page.app.url_map.iter_rules() if "GET" in rule.methods]
    for scheme in "http", "https":
        replies = [get(unit, path, scheme) for path in paths]
        assert not any(reply.headers["Content-Type"].startswith("image") for reply in replies)
        shown = "".join(reply.text for reply in replies)
        assert "no answer from its address or its address; check it" in shown
        assert not any(secret in shown for secret in ("hub:", "10.1.2.3", "guessed"))


def test_beyond_loopback_the_password_is_asked_for_and_taken_only_over_tls(serve):
    unit = serve(password="a long one")
    for path in "/setup", "/frame.jpg?camera=x":
        reply = get(unit, path, headers=ELSEWHERE, auth=("", "a long one"))
        assert (reply.status_code, reply.headers["Location"]) == (302, f"https://roof.example:8080{path}")
    assert "Basic" in get(unit, "/frame.jpg", "https", headers=ELSEWHERE).headers["WWW-Authenticate"]
    assert get(unit, "/frame.jpg", "https", headers=ELSEWHERE, auth=("", "a long one")).content[:2] == b"\xff\xd8"
    assert "Secure" in get(unit, "/setup", "https", headers=ELSEWHERE).headers["Set-Cookie"]
    assert [get(unit, path, headers=ELSEWHERE).status_code for path in ("/", "/metrics")] == [200, 200]


def test_with_no_password_the_picture_is_served_only_to_the_unit_itself(serve):
    unit = serve()
    askers = {}, ELSEWHERE, {"X-Forwarded-For": "10.0.0.9"}
    assert [get(unit, "/frame.jpg", headers=each).status_code for each in askers] == [200, 403, 403]
    assert ["10.1.2.3" in get(unit, "/page.json", headers=each).text for each in askers] == [True, False, False]


def test_one_guesser_does_not_lock_the_installer_out(serve):
    unit = serve(password="a long one")
    statuses = [get(unit, "/frame.jpg", auth=("", str(guess))).status_code for guess in range(FREE_GUESSES + 1)]
    assert statuses == [401] * FREE_GUESSES + [429]
    installer = HTTPConnection("127.0.0.1", unit.port, source_address=("127.0.0.2", 0))
    installer.request("GET", "/frame.jpg", headers={"Authorization": "Basic OmEgbG9uZyBvbmU="})
    with installer.getresponse() as reply:
        assert reply.status == 200


def test_the_units_own_certificate_is_kept_is_private_and_holds_at_any_time(serve, tmp_path):
    (tmp_path / "page.pem").write_text("torn by a power cut")
    first, second = (ssl.get_server_certificate(("127.0.0.1", serve(password="a long one").port)) for _ in range(2))
    assert (first, (tmp_path / "page.pem").stat().st_mode & 0o777) == (second, 0o600)
    certificate = x509.load_pem_x509_certificate(first.encode())
    assert certificate.not_valid_before_utc < datetime(2021, 1, 1, tzinfo=UTC)
    assert certificate.not_valid_after_utc.year == 9999


def test_the_owners_certificate_is_used(serve, tmp_path):
    (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    unit = serve(cert_file=str(tmp_path / "own.pem"))
    assert get(unit, "/metrics", "https", verify=tmp_path / "ca.pem").status_code == 200


def test_clients_that_stall_in_the_handshake_hold_up_nobody(serve):
    unit = serve(password="a long one")
    with ExitStack() as stalled:
        for number in range(40):
            client = stalled.enter_context(socket.create_connection(("127.0.0.1", unit.port)))
            client.sendall(b"\x16\x03\x01"[: number % 4])
        time.sleep(0.1)
        unit.cycle()
        assert [get(unit, "/metrics", scheme).status_code for scheme in ("http", "https")] == [200, 200]
