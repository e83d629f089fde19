"""Nothing is changed without the password, or from another site's page."""

import re

import pytest

from edge.config import load_config
from edge.outputs.latest_cycle import LatestCycle
from edge.outputs.mqtt.sink import NoBroker
from edge.outputs.web import Page
from edge.outputs.web.login import FIRST_WAIT_S, FREE_GUESSES, Login
from edge.unit.devices import open_devices
from edge.unit.setup_page.config_file import ConfigFile
from edge.unit.setup_page.page import SetupPage
from hal.clock import SystemClock

TEXT = "site = { latitude = 40.4, longitude = -3.7 }\n"
ACTIONS = ("save", "search", "exposure")


class Unit:
    def __init__(self, folder, password):
        self.time_s, self.path = 0.0, folder / "sunward.toml"
        self.path.write_text(TEXT + (f'page.password = "{password}"' if password else ""))
        config, clock, file = load_config(self.path), SystemClock(), ConfigFile(self.path)
        page = Page(LatestCycle(lambda: 0, 30, {}), config, Login(lambda: self.time_s))
        with SetupPage(config, clock, open_devices(config, clock), NoBroker(), file).shown_on(page):
            self.app, self.browser = page.app, page.app.test_client()

    def token(self):
        found = re.search(r'name="token" value="([^"]+)"', self.browser.get("/setup").text)
        return found[1] if found else ""

    def post(self, action, headers=None, **form):
        form = {"token": self.token(), "site.latitude": "41"} | form
        return self.browser.post(f"/setup/{action}", data=form, headers=headers)

    @property
    def is_unchanged(self):
        return self.path.read_text().startswith(TEXT)


@pytest.fixture
def unit(tmp_path):
    return Unit(tmp_path, "a long one")


def test_a_unit_without_a_password_can_only_be_looked_at(tmp_path):
    unit = Unit(tmp_path, None)
    assert "until page.password is set" in unit.browser.get("/setup").text
    assert {unit.post(action, password="").status_code for action in ("login", *ACTIONS)} == {403}
    assert unit.is_unchanged


def test_changes_need_a_login_and_the_settings_are_hidden_until_then(unit):
    assert "40.4" not in unit.browser.get("/setup").text
    assert {unit.post(action, password="a long one").status_code for action in ACTIONS} == {403}
    assert unit.is_unchanged
    cookie = unit.post("login", password="a long one").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    assert "40.4" in unit.browser.get("/setup").text
    assert "a long one" not in unit.browser.get("/setup").text
    assert unit.post("save", {"Origin": "http://localhost"}).status_code == 200
    assert not unit.is_unchanged


@pytest.mark.parametrize(
    ("headers", "form"),
    [
        ({"Origin": "http://other.example"}, {}),
        ({"Origin": "http://localhost:81"}, {}),
        ({"Origin": "null"}, {}),
        ({"Origin": "http://["}, {}),
        ({"Sec-Fetch-Site": "same-site"}, {}),
        ({}, {"token": ""}),
        ({}, {"token": "é"}),
    ],
)
def test_a_request_from_another_page_is_refused_even_with_a_login(unit, headers, form):
    unit.post("login", password="a long one")
    for action in ("login", "logout", *ACTIONS):
        assert unit.post(action, headers, password="a long one", **form).status_code == 403
    assert unit.is_unchanged


def test_a_copy_of_the_cookie_is_worthless_after_logging_out(unit):
    unit.post("login", password="a long one")
    token, cookie = unit.token(), unit.browser.get_cookie("sunward").value
    unit.post("logout")
    unit.browser.set_cookie("sunward", cookie)
    assert unit.post("save", token=token).status_code == 403


def test_guessing_is_slowed_whatever_cookies_the_guesser_has(unit):
    assert {unit.post("login", password=str(guess)).status_code for guess in range(FREE_GUESSES)} == {403}
    unit.browser = unit.app.test_client()
    assert unit.post("login", password="a long one").status_code == 429
    unit.time_s += FIRST_WAIT_S
    assert unit.post("login", password="another").status_code == 403
    assert unit.post("login", password="a long one").headers["Retry-After"] == f"{2 * FIRST_WAIT_S:.0f}"
    unit.time_s += 2 * FIRST_WAIT_S
    assert unit.post("login", password="a long one").status_code == 200


def test_the_page_cannot_be_framed_and_takes_no_large_form(unit):
    assert "frame-ancestors 'none'" in unit.browser.get("/setup").headers["Content-Security-Policy"]
    assert unit.post("login", password="x" * 20_000).status_code == 413
