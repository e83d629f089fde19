"""An installer with a phone takes a unit from a password alone to a forecast."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest
import tomlkit

from tests.brokers import HOST, Broker
from tests.browser import expect
from tests.edge.unit.setup_page.rig import PASSWORD, free_port, running, site_at_noon
from tests.hal.modbus_server import modbus_server
from tests.skies import Roof, cumulus


@contextmanager
def network_camera():
    image, rng = Roof(cumulus()).at(0)[1].image, np.random.default_rng(0)

    class Snapshot(BaseHTTPRequestHandler):
        def do_GET(self):
            noisy = np.clip(image + rng.normal(0, 3, image.shape), 0, 255).astype(np.uint8)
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


def test_from_a_password_alone_to_a_forecast_on_the_broker(sensor, tab, tmp_path):
    config, port, errors = tmp_path / "sunward.toml", free_port(), []
    # The port is all that a real card would not need.
    config.write_text(tomlkit.dumps({"page": {"password": PASSWORD, "port": port}}))
    tab.set_viewport_size({"width": 360, "height": 740})
    tab.on("pageerror", lambda error: errors.append(error))
    with (
        network_camera() as snapshots,
        Broker(tmp_path) as broker,
        broker.listen() as heard,
        running(config, port) as unit,
    ):
        tab.goto(f"{unit.url}/setup")
        expect(tab.locator("#health")).to_contain_text("the site has not been entered yet")
        tab.get_by_label("Password").fill("a wrong one")
        tab.get_by_role("button", name="Log in").click()
        expect(tab.locator("#login")).to_contain_text("not the unit's password")
        tab.get_by_label("Password").fill(PASSWORD)
        tab.get_by_role("button", name="Log in").click()

        tab.get_by_label("Serial port").fill(sensor.port)
        tab.get_by_label("Parity").select_option("N")
        tab.get_by_role("button", name="Search for the pyranometer").click()
        expect(tab.locator("#search")).to_contain_text("612.5 W/m² as kipp-smp")
        expect(tab.get_by_label("Modbus id")).to_have_value("3")

        latitude, longitude = site_at_noon()
        typed = {"Unit name": "roof", "Latitude": "95", "Longitude": str(longitude).replace(".", ",")}
        typed |= {"Time zone": "UTC", "Snapshot address": snapshots, "Broker host": HOST, "Broker port": broker.port}
        for label, text in typed.items():
            tab.get_by_label(label).fill(str(text))
        tab.get_by_label("Camera", exact=True).select_option("url")
        tab.get_by_label("Trust the clock").check()
        tab.get_by_role("button", name="Save").click()
        expect(tab.locator("#saving")).to_contain_text(re.compile("Nothing was changed.*site.latitude"))
        tab.get_by_label("Latitude").fill(str(latitude))
        tab.get_by_role("button", name="Save").click()

        assert heard.next("forecast")["unit"] == "roof"
        expect(tab.locator("#detail")).to_contain_text("The settings are saved")
        expect(tab.locator("#headline")).to_have_text("Every check passes")
        expect(tab.locator("#outlook")).to_have_attribute("data-tone", "clear")
        expect(tab.locator("#ghi")).to_have_text(re.compile("61[23]"))
        expect(tab.locator("#frame")).to_have_js_property("naturalWidth", 256)
        expect(tab.locator("#focus")).to_have_text(re.compile(r"\d+\.\d"))
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        tab.screenshot(path=tmp_path / "setup.png", full_page=True)
        shown = tab.content() + (tmp_path / "log").read_text()

    assert not errors
    assert "camera-secret" not in shown
    assert PASSWORD not in shown
    assert tomlkit.parse(config.read_text())["page"] == {"password": PASSWORD, "port": port, "host": "0.0.0.0"}
