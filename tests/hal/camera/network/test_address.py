import socket

import pytest

from hal.camera.network import UrlSettings
from hal.camera.network.address import parse_address
from hal.errors import InputError


@pytest.mark.parametrize(
    ("url", "shown", "target", "password"),
    [
        (" HTTP://Cam.local ", "http://cam.local", "/", None),
        ("https://[::1]:8443?a=1&b=%20#top", "https://[::1]:8443", "/?a=1&b=%20", None),
        ("http://cam/my sky/é@2x.jpg", "http://cam", "/my%20sky/%C3%A9@2x.jpg", None),
        ("rtsp://admin:@cam:554/1", "rtsp://cam:554", "/1", ""),
        ("rtsp://admin:p%40%2F+@cam/1", "rtsp://cam", "/1", "p@/+"),
        ("rtsp://admin:p@s:s[ü] 100%@cam/1", "rtsp://cam", "/1", "p@s:s[ü] 100%"),
        ("http://admin:p#a/s?s@cam:81/a?b", "http://cam:81", "/a?b", "p#a/s?s"),
    ],
)
def test_an_address_is_read_as_people_paste_it(url, shown, target, password):
    address = parse_address(url)
    assert (str(address), address.target) == (shown, target)
    assert address.login == (None if password is None else ("admin", password))


def test_a_password_given_apart_replaces_the_one_in_the_address_and_is_not_unescaped():
    assert parse_address("http://admin:old@cam/", None, "%41").login == ("admin", "%41")


@pytest.mark.parametrize(
    ("url", "keys", "cause"),
    [
        ("admin:s3cret@localhost/a", {}, "does not begin"),
        ("ftp://admin:s3cret@localhost/a", {}, "does not begin"),
        ("http:///s3cret", {}, "host and port"),
        ("http://admin:s3cret", {}, "host and port"),
        ("http://localhost:65536/s3cret", {}, "host and port"),
        ("http://local..host/s3cret", {}, "host and port"),
        ("http://[s3cret]/", {}, "host and port"),
        ("http://localhost/a\r\ns3cret", {}, "line break"),
        ("http://admin:p@s3cret/x@localhost/", {}, "may or may not"),
        ("http://admin:123#s3cret@localhost/", {}, "may or may not"),
        ("http://localhost/", {"password": "s3cret"}, "no username"),
        ("http://localhost/", {"username": "admin:s3cret"}, "name alone"),
        ("rtsp://localhost/", {"username": "admin", "password": "s3cret" * 30}, "too long"),
        ("https://localhost/", {"ca_file": __file__}, "^ca_file: .*PEM"),
    ],
)
def test_settings_that_could_never_work_are_refused_at_once_without_being_quoted(camera_at, url, keys, cause):
    with pytest.raises(InputError, match=cause) as caught:
        camera_at(url, **keys)
    assert "s3cret" not in str(caught.value)


def test_no_repr_shows_a_secret():
    url = "http://admin:s3cret@cam/s3cret?token=s3cret"
    assert "s3cret" not in repr([UrlSettings(url, "admin", "s3cret", 3, 20, 1024, None), parse_address(url)])


@pytest.mark.parametrize("scheme", ["http", "https", "rtsp"])
def test_opening_and_closing_touch_no_network(camera_at, monkeypatch, scheme):
    for name in ("getaddrinfo", "socket"):
        monkeypatch.setattr(socket, name, None)
    camera_at(f"{scheme}://localhost/").close()
