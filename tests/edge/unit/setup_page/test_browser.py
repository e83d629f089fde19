"""An installer with a phone takes a unit from a password alone to a forecast."""

import re
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest
import tomlkit

from edge.config import load_config
from edge.outputs.fleet.subscriber import subscription
from tests.brokers import HOST, Broker
from tests.browser import expect
from tests.edge.unit.setup_page.rig import PASSWORD, free_port, running, site_at_noon
from tests.hal.modbus_server import modbus_server
from tests.skies import Roof, cumulus


@contextmanager
def network_camera(noise=3):
    image, rng = Roof(cumulus()).at(0)[1].image, np.random.default_rng(0)

    class Snapshot(BaseHTTPRequestHandler):
        def do_GET(self):
            noisy = np.clip(image + rng.normal(0, noise, image.shape), 0, 255).astype(np.uint8)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(cv2.imencode(".jpg", noisy)[1].tobytes())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Snapshot) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://{HOST}:{server.server_port}/snapshot.jpg?key=camera-secret"
        server.shutdown()


@pytest.fixture
def sensor():
    """It is started before the browser, whose event loop would be in its way."""
    with modbus_server(dict.fromkeys(range(10), 0) | {2: 1, 4: 1, 5: 6125, 8: 248}, unit_id=3) as server:
        yield server


def test_from_a_password_alone_to_a_reserve_on_the_broker(sensor, tab, tmp_path):
    config, port, errors = tmp_path / "sunward.toml", free_port(), []
    # The port is all that a real card would not need.
    config.write_text(tomlkit.dumps({"page": {"password": PASSWORD, "port": port}}))
    tab.set_viewport_size({"width": 360, "height": 740})
    tab.on("pageerror", lambda error: errors.append(error))
    with network_camera() as snapshots, Broker(tmp_path) as broker, ExitStack() as first_start:
        heard = first_start.enter_context(broker.listen())
        first_start.enter_context(running(config, port))
        tab.goto(f"http://roof.localhost:{port}/setup")  # To the unit, this name is not its own machine.
        assert tab.url.startswith("https://")
        expect(tab.locator("#headline")).to_have_text("Log in to set this unit up")
        tab.get_by_label("Password").fill("a wrong one")
        tab.get_by_role("button", name="Log in").click()
        expect(tab.locator("#login")).to_contain_text("not the unit's password")
        tab.get_by_label("Password").fill(PASSWORD)
        tab.get_by_role("button", name="Log in").click()

        expect(tab.locator("#health")).to_contain_text("the site has not been entered yet")
        expect(tab.get_by_label("Snapshot address")).to_be_hidden()
        tab.get_by_label("Camera", exact=True).select_option(label="Network camera")
        tab.get_by_label("Snapshot address").fill(snapshots)
        tab.get_by_role("button", name="Save").click()
        expect(tab.locator("#frame")).to_have_js_property("naturalWidth", 256)  # It can be focused with no site.

        tab.get_by_label("Serial port").fill(sensor.port)
        tab.get_by_label("Parity").select_option("N")
        tab.get_by_role("button", name="Search for the pyranometer").click()
        expect(tab.locator("#search")).to_contain_text("Search")
        tab.reload()
        expect(tab.locator("#search")).to_contain_text("612.5 W/m² as kipp-smp")
        expect(tab.get_by_label("Modbus id")).to_have_value("3")

        latitude, longitude = site_at_noon()
        typed = {"Unit name": "roof", "Latitude": "95", "Longitude": str(longitude).replace(".", ",")}
        typed |= {"Time zone": "UTC", "Broker host": f"mqtt://{HOST}:{broker.port}", "Ramp limit": "10%"}
        typed |= {"Capacity of array 1": "500 kW", "Tilt of array 1": 10, "Azimuth of array 1": 180}
        for label, text in typed.items():
            tab.get_by_label(label).fill(str(text))
        tab.get_by_label("Trust the clock").check()
        tab.get_by_role("button", name="Save").click()
        expect(tab.get_by_label("Latitude")).to_have_accessible_description(re.compile("from -90 to 90"))
        expect(tab.get_by_label("Latitude")).to_be_focused()
        tab.get_by_label("Latitude").fill(str(latitude))
        tab.get_by_role("button", name="Save").click()

        assert heard.next("forecast")["unit"] == "roof"
        assert {"reserve_kw", "limit_kw"} <= heard.next("dispatch").keys()
        expect(tab.get_by_label("Broker port")).to_have_value(str(broker.port))
        expect(tab.locator("#detail")).to_contain_text("The settings are saved")
        expect(tab.locator("#headline")).to_have_text("Every check passes")
        expect(tab.locator("#outlook")).to_have_attribute("data-tone", "sun")
        expect(tab.locator("#ghi")).to_have_text(re.compile("61[23]"))
        expect(tab.locator("#frame")).to_have_js_property("naturalWidth", 256)
        expect(tab.locator("#focus")).to_have_text(re.compile(r"\d+\.\d"))
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        tab.screenshot(path=tmp_path / "setup.png", full_page=True)
        shown = tab.content() + (tmp_path / "log").read_text()

        first_start.close()
        with broker.listen() as heard, running(config, port):
            assert heard.next("dispatch")["reserve_kw"] > 0

    assert not errors
    assert "camera-secret" not in shown
    assert PASSWORD not in shown
    assert tomlkit.parse(config.read_text())["page"] == {"password": PASSWORD, "port": port, "host": "0.0.0.0"}


def log_in(tab, url):
    tab.goto(f"{url}/setup")
    tab.get_by_label("Password", exact=True).fill(PASSWORD)
    tab.keyboard.press("Enter")
    expect(tab.get_by_label("Unit name")).to_be_visible()


def save(tab):
    with tab.expect_navigation(timeout=60_000):
        tab.get_by_role("button", name="Save").click()


def written(folder, broker, **tables):
    site = dict(zip(("latitude", "longitude"), site_at_noon(), strict=True))
    usual = {"site": site, "unit": {"name": "old", "cycle_s": 1, "trust_clock": True}, "camera": {"kind": "none"}}
    usual |= {"pyranometer": {"kind": "simulated"}, "page": {"password": PASSWORD, "port": (port := free_port())}}
    mqtt = {"host": HOST, "port": broker.port, "home_assistant": True}
    (folder / "sunward.toml").write_text(tomlkit.dumps(usual | {"mqtt": mqtt} | tables))
    return folder / "sunward.toml", port


def test_two_phones_keep_each_others_changes_a_lost_login_loses_nothing_and_an_old_name_is_cleared(tab, tmp_path):
    with Broker(tmp_path) as broker, running(*(setup := written(tmp_path, broker))) as unit:
        log_in(tab, unit.url)
        log_in(other := tab.context.browser.new_page(), unit.url)
        other.get_by_label("Unit name").fill("new")
        save(other)

        tab.get_by_label("Altitude").fill("120")
        tab.context.clear_cookies()
        expect(tab.locator("#detail")).to_contain_text("What you typed is still here")
        tab.get_by_label("Password", exact=True).fill(PASSWORD)
        tab.keyboard.press("Enter")
        expect(tab.locator("#log-in")).to_be_hidden()
        save(tab)
        assert ((saved := load_config(setup[0])).unit.name, saved.site.altitude_m) == ("new", 120)
        with subscription(broker.settings, "#") as received:
            topics = [received.get(timeout=10).topic for _ in range(40)]
        assert [any(name in topic for topic in topics) for name in ("sunward_new", "old")] == [True, False]


def test_the_checks_fail_where_doctors_do(sensor, tab, tmp_path):
    sensor.registers[5] = 0
    pyranometer = {"port": sensor.port, "parity": "N", "unit_id": 3}
    with network_camera(noise=0) as url, Broker(tmp_path) as broker:
        setup = written(tmp_path, broker, camera={"kind": "url", "url": url}, pyranometer=pyranometer)
        with running(*setup) as unit:
            log_in(tab, unit.url)
            expect(tab.locator("#health .bad", has_text="pyranometer: ")).to_contain_text("cap")
            expect(tab.locator("#health .bad", has_text="camera: ")).to_contain_text("the same picture")
