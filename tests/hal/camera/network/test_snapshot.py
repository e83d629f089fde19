import socket
import ssl
import subprocess
import sys
import threading
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import trustme
from PIL import Image, JpegImagePlugin

from tests.hal.camera.network.servers import ORANGE, PASSWORD, Web, digest_is_right, picture, serving

JPEG = picture()
PATH = "/snap.cgi?channel=1,2&token=s3cret"
DIGEST = 'Digest realm="IP, Camera", nonce="abc"'
MJPEG = [("Content-Type", "multipart/x-mixed-replace; boundary=--frame")]


def noisy_jpeg():
    pixels = np.random.default_rng(0).integers(0, 256, (256, 2048, 3), np.uint8)
    Image.fromarray(pixels).save(data := BytesIO(), "JPEG")
    return data.getvalue()


def with_size(jpeg, side_px):
    at = jpeg.index(b"\xff\xc0") + 5
    return jpeg[:at] + side_px.to_bytes(2) * 2 + jpeg[at + 4 :]


def is_orange(frame):
    return np.abs(frame.image.astype(int) - ORANGE[::-1]).max() <= 4


def guarded(challenges, is_right):
    def answer(page):
        if is_right(page.headers.get("Authorization", "")):
            return page.send(JPEG)
        return page.send(b"<html>", 401, [("WWW-Authenticate", each) for each in challenges])

    return answer


@pytest.fixture
def web():
    with serving(Web, "http") as server:
        server.answer = lambda page: page.send(JPEG)
        yield server


def test_each_capture_fetches_anew_past_any_cache_or_proxy_and_has_the_units_time(web, camera_at, clock, monkeypatch):
    with serving(Web, "http") as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        camera = camera_at(web.url + PATH)
        frame = camera.capture()
        web.answer = lambda page: page.send(picture(colour="black"))
        assert (is_orange(frame), frame.time, camera.capture().image.max()) == (True, clock.time, 0)
    assert [(path, headers["Cache-Control"]) for path, headers in web.requests] == [(PATH, "no-cache")] * 2


@pytest.mark.parametrize(
    ("size", "kind", "shape"),
    [((2592, 1944), "JPEG", (768, 1024)), ((1280, 720), "PNG", (576, 1024)), ((640, 480), "JPEG", (480, 640))],
)
def test_only_a_wider_picture_is_scaled_and_it_keeps_its_shape(web, camera_at, size, kind, shape):
    web.answer = lambda page: page.send(picture(size, kind), sized=False)
    frame = camera_at(web.url).capture()
    assert (frame.image.shape, is_orange(frame)) == ((*shape, 3), True)


def test_a_large_jpeg_is_never_decoded_at_its_full_size(web, camera_at, monkeypatch):
    data, sizes, load = picture((2592, 1944)), set(), JpegImagePlugin.JpegImageFile.load
    monkeypatch.setattr(JpegImagePlugin.JpegImageFile, "load", lambda self: sizes.add(self.size) or load(self))
    web.answer = lambda page: page.send(data)
    camera_at(web.url).capture()
    assert sizes == {(1296, 972)}


def test_basic_is_answered_only_once_it_is_asked_for(web, camera_at):
    web.answer = guarded(['Basic realm="cam"'], f"Basic {b64encode(f'admin:{PASSWORD}'.encode()).decode()}".__eq__)
    assert is_orange(camera_at(web.url.replace("//", f"//admin:{quote(PASSWORD, safe='')}@")).capture())
    assert "Authorization" not in web.requests[0][1]


@pytest.mark.parametrize(
    ("challenges", "function", "needed"),
    [
        ([DIGEST], "md5", ""),
        ([f'{DIGEST}, qop="auth", opaque=""', 'Basic realm="cam"'], "md5", ""),
        ([f'{DIGEST}, qop="auth", opaque="x", stale="FALSE"'], "md5", 'opaque="x"'),
        (['Basic realm="cam"', f'{DIGEST},qop="auth, auth-int"'], "md5", 'qop="auth",'),
        ([f'Basic realm="cam", {DIGEST}, algorithm="MD5-sess", qop=auth'], "md5", 'algorithm="MD5-sess"'),
        ([f"{DIGEST}, algorithm=NEW", f'{DIGEST}, algorithm=SHA-256, qop="auth"'], "sha256", 'algorithm="SHA-256"'),
    ],
)
def test_digest_is_answered_in_its_several_dialects_and_preferred(web, camera_at, challenges, function, needed):
    web.answer = guarded(challenges, lambda given: needed in given and digest_is_right(given, "GET", PATH, function))
    assert is_orange(camera_at(web.url + PATH, username="admin", password=PASSWORD).capture())


@pytest.mark.parametrize(
    ("challenge", "username", "cause", "requests"),
    [(DIGEST, "admin", "refused the login", 2), (DIGEST, None, "set username", 1), ("NTLM", "a", "Basic or Digest", 1)],
)
def test_a_login_that_fails_is_tried_only_once(web, camera_at, error_message_of, challenge, username, cause, requests):
    web.answer = guarded([challenge], lambda _: False)
    assert cause in error_message_of(camera_at(web.url + PATH, username=username, password=username and PASSWORD))
    assert len(web.requests) == requests


FAULTS = {
    "login page": (lambda page: page.send(b"\n<!DOCTYPE html>s3cret", 200, [("Content-Type", "image/jpeg")]), "page"),
    "403": (lambda page: page.send_error(403, page.path), "forbids access (403)"),
    "404": (lambda page: page.send_error(404, page.path), "nothing at that path (404)"),
    "503": (lambda page: page.send_error(503, page.path), "faulty (503)"),
    "304": (lambda page: page.send(status=304), "answered 304"),
    "empty": (lambda page: page.send(), "empty"),
    "text": (lambda page: page.send(b"Error: s3cret"), "not a readable picture"),
    "cached": (lambda page: page.send(JPEG, headers=[("Age", 60)]), "from a cache"),
    "no end marker": (lambda page: page.send(JPEG[:-10]), "cut short"),
    "half a scan": (lambda page: page.send(noisy_jpeg()[:150_000] + b"\xff\xd9"), "cut short"),
    "half the length": (lambda page: page.send(JPEG[:99], 200, [("Content-Length", 999)], False), "cut short"),
    "half a chunk": (lambda page: page.send(b"ff\r\nab", 200, [("Transfer-Encoding", "chunked")], False), "cut short"),
    "half a part": (lambda page: page.send(b"--frame\r\n\r\n" + JPEG[:-10], 200, MJPEG, False), "cut short"),
    "many pixels": (lambda page: page.send(with_size(JPEG, 9000)), "64 megapixels"),
    "most pixels": (lambda page: page.send(with_size(JPEG, 60_000)), "64 megapixels"),
    "announced size": (lambda page: page.send(b"", 200, [("Content-Length", 10**12)], False), "more than 1 MB"),
    "endless body": (lambda page: page.send(sized=False) or page.repeat(bytes(10**5), 0), "more than 1 MB"),
    "endless part": (lambda page: page.send(b"", 200, MJPEG, False) or page.repeat(bytes(10**5), 0), "more than 1 MB"),
    "hangs up": (lambda page: None, "hung up"),
    "another protocol": (lambda page: page.wfile.write(page.path.encode() + b"\r\n"), "does not answer in HTTP"),
    "redirect loop": (lambda page: page.send(b"", 302, [("Location", page.path)]), "without end"),
    "redirect to nonsense": (lambda page: page.send(b"", 302, [("Location", "http://[s3cret")]), "in HTTP"),
    "redirect to FTP": (lambda page: page.send(b"", 302, [("Location", "ftp://127.0.0.1/s3cret")]), "redirects to"),
    "half a challenge": (lambda page: page.send(b"", 401, [("WWW-Authenticate", "Digest s3cret=1")]), "in HTTP"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_answer_is_named_in_one_line_and_the_next_good_one_is_taken(web, camera_at, error_message_of, fault):
    camera = camera_at(web.url + PATH, username="admin", password=PASSWORD, max_mb=1)
    web.answer, cause = FAULTS[fault]
    assert cause in error_message_of(camera)
    web.answer = lambda page: page.send(JPEG)
    assert is_orange(camera.capture())


HANGS = {
    "silence": lambda page: page.server.stopped.wait(),
    "dripping header": lambda page: page.wfile.write(b"HTTP/1.1 200 OK\r\nServer: ") and page.repeat(b"a"),
    "dripping body": lambda page: page.send(JPEG[:99], sized=False) or page.repeat(b"a"),
    "dripping chunk size": lambda page: (
        page.send(b"", 200, [("Transfer-Encoding", "chunked")], False) or page.repeat(b"0")
    ),
    "slow redirects": lambda page: page.server.stopped.wait(0.2) or page.send(b"", 302, [("Location", "/")]),
}


@pytest.mark.parametrize("hang", HANGS)
def test_the_deadline_is_for_the_whole_capture_and_the_next_one_starts_afresh(web, camera_at, error_message_of, hang):
    web.answer = HANGS[hang]
    camera = camera_at(web.url + PATH, timeout_s=0.5)
    assert error_message_of(camera) == (
        f"{web.url} gave no picture in 0.5 s; check the camera and its network, or raise timeout_s"
    )
    web.answer = lambda page: page.send(JPEG)
    assert is_orange(camera.capture())


@pytest.mark.parametrize(("status", "header"), [(401, ("WWW-Authenticate", DIGEST)), (302, ("Location", "/now"))])
def test_the_body_of_a_challenge_or_a_redirect_is_not_read(web, camera_at, status, header):
    def answer(page):
        if len(web.requests) > 1:
            return page.send(JPEG)
        page.send(b"", status, [header], sized=False)
        return page.repeat(b"a")

    web.answer = answer
    assert is_orange(camera_at(web.url, username="admin", password=PASSWORD, timeout_s=2).capture())


def test_a_login_is_not_taken_from_netrc(web, camera_at, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login admin password s3cret")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    camera_at(web.url).capture()
    assert "Authorization" not in web.requests[0][1]


def test_a_malformed_header_does_not_put_the_url_in_the_log(web, camera_at, caplog):
    caplog.set_level("DEBUG")
    web.answer = lambda page: page.wfile.write(b"HTTP/1.0 200 OK\r\nno colon here\r\n\r\n" + JPEG)
    assert is_orange(camera_at(web.url + PATH).capture())
    assert "s3cret" not in caplog.text


def test_a_unit_without_a_network_camera_does_not_load_requests():
    code = "import sys, edge.cli.run, edge.unit.picture_files; sys.exit('requests' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_lookup_that_hangs_meets_the_deadline_and_no_second_one_starts(camera_at, error_message_of, monkeypatch):
    asked, released = [], threading.Event()

    def look_up(host, *_, **__):
        asked.append(host)
        released.wait(60)
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    camera = camera_at("http://localhost/", timeout_s=0.1)
    assert "no picture in 0.1 s" in error_message_of(camera)
    assert all("not looked up in time" in error_message_of(camera) for _ in range(2))
    assert len(asked) == 1
    released.set()
    assert "cannot be found" in error_message_of(camera_at("http://localhost/"))


def test_every_address_of_a_name_is_tried(web, camera_at, monkeypatch):
    port = web.server_address[1]
    hosts = [(socket.AF_INET, socket.SOCK_STREAM, 0, "", (host, port)) for host in ("127.0.0.2", "127.0.0.1")]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: hosts)
    assert is_orange(camera_at(web.url).capture())


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_refused_connection_points_to_the_port(camera_at, error_message_of, scheme):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "refused the connection" in error_message_of(camera_at(f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}"))


@pytest.mark.parametrize("opening", [b"--frame\r\nContent-Type: image/jpeg\r\n\r\n", b"\r\n----frame\n\n", b""])
def test_an_endless_mjpeg_stream_gives_its_first_picture(web, camera_at, opening):
    with_thumbnail = JPEG[:2] + b"\xff\xe1" + (len(JPEG) + 2).to_bytes(2) + JPEG + JPEG[2:]

    def answer(page):
        page.send(opening + with_thumbnail[:-100], 200, MJPEG, sized=False)
        page.server.stopped.wait(0.05)
        page.wfile.write(with_thumbnail[-100:])
        page.repeat(opening + picture(colour="black"), 0)

    web.answer = answer
    assert is_orange(camera_at(web.url).capture())


def test_a_redirect_on_the_same_host_is_followed_with_the_login(web, camera_at):
    moved = guarded([DIGEST], lambda given: digest_is_right(given, "GET", "/b/now.jpg"))
    web.answer = lambda page: moved(page) if "now" in page.path else page.send(b"", 302, [("Location", "now.jpg")])
    assert is_orange(camera_at(f"{web.url}/b/", username="admin", password=PASSWORD).capture())


def test_a_redirect_to_another_host_is_not_followed(web, camera_at, error_message_of):
    with serving(Web, "http") as other:
        web.answer = lambda page: page.send(b"", 302, [("Location", other.url.replace("127.0.0.1", "localhost"))])
        assert "another host" in error_message_of(camera_at(web.url + PATH, username="admin", password=PASSWORD))
    assert other.requests == []


def test_https_needs_a_trusted_certificate_and_stays_https(web, camera_at, error_message_of, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    (certificate := authority.issue_cert("127.0.0.1")).configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(own := tmp_path / "camera.pem")
    with serving(Web, "https", tls) as secure:
        secure.answer = web.answer
        assert all(is_orange(camera_at(secure.url, ca_file=trusted).capture()) for trusted in (ca_file, own))
        assert "not trusted" in error_message_of(camera_at(secure.url + PATH))
        monkeypatch.setattr("requests.adapters.DEFAULT_CA_BUNDLE_PATH", str(ca_file))
        trustme.CA().cert_pem.write_to_path(another := tmp_path / "another.pem")
        assert "not trusted" in error_message_of(camera_at(secure.url, ca_file=another))
        assert "mismatch" in error_message_of(camera_at(secure.url.replace("127.0.0.1", "localhost"), ca_file=ca_file))

        web.answer = lambda page: page.send(b"", 301, [("Location", secure.url)])
        assert is_orange(camera_at(web.url, ca_file=ca_file).capture())
        secure.answer = lambda page: page.send(b"", 302, [("Location", web.url)])
        assert "away from HTTPS" in error_message_of(camera_at(secure.url, ca_file=ca_file))


def test_a_tls_handshake_meets_the_deadline(camera_at, error_message_of):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        assert "no picture in" in error_message_of(
            camera_at(f"https://127.0.0.1:{mute.getsockname()[1]}", timeout_s=0.3)
        )


def test_cameras_on_several_threads_keep_to_their_own_pictures_and_leave_nothing_open(web, camera_at):
    web.answer = lambda page: page.send(picture((int(page.path[1:]), 8)))
    cameras, before = [camera_at(f"{web.url}/{width}") for width in (8, 16, 24)], len(list(Path("/dev/fd").iterdir()))
    with ThreadPoolExecutor(3) as pool:
        widths = list(pool.map(lambda camera: {camera.capture().image.shape[1] for _ in range(50)}, cameras))
    assert widths == [{8}, {16}, {24}]
    assert len(list(Path("/dev/fd").iterdir())) < before + 10  # The server may still be closing a few.
