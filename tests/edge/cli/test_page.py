"""The status page, in a real browser."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import closing

import pytest

from edge.config import Config
from edge.outputs.latest_cycle import CycleOutput, LatestCycle
from edge.outputs.web import Page
from tests.browser import expect
from tests.edge.outputs.statuses import status_with
from tests.skies import SITE


@pytest.fixture
def demo(request):
    command = [sys.executable, "-m", "edge", "demo", "--seed", "1", "--view", *getattr(request, "param", "sky").split()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, next(found[0] for line in process.stderr if (found := re.search(r"http://\S+", line)))
        finally:
            process.kill()


def test_the_demos_page_is_live_fits_phone_and_desktop_and_says_when_the_unit_has_gone(tab, demo):
    (process, url), asked, errors = demo, [], []
    tab.on("request", lambda request: asked.append(request.url))
    tab.on("pageerror", lambda error: errors.append(error))
    tab.goto(url)
    expect(tab.locator("#health")).to_contain_text("from the camera and the pyranometer")
    expect(tab.locator("#clouds")).to_contain_text(re.compile(r"Cloud covers \d+% .* heading"))
    expect(tab.locator("#picture")).to_have_js_property("naturalWidth", 512)
    expect(tab.locator("#time")).not_to_have_text(tab.inner_text("#time"))
    expect(tab.locator("#chart .measured")).to_have_attribute("d", re.compile(r"^M[\d.,]+L"))

    for width, beside in ((360, False), (1280, True)):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.wait_for_timeout(100)
        assert tab.evaluate("document.documentElement.scrollWidth") == width
        chart, sky = (tab.locator(name).bounding_box() for name in ("#chart", "#picture"))
        assert min(chart["width"], sky["width"]) > 280
        assert (sky["x"] > chart["x"] + chart["width"]) == beside
    tab.get_by_label("1 h").check()
    expect(tab.locator("#chart")).to_contain_text("+60 min")

    process.send_signal(signal.SIGTERM)
    expect(tab.locator("#headline")).to_have_text("The unit does not answer")
    assert process.wait(30) == 0
    assert not errors
    assert all(each.startswith((url, "data:")) for each in asked)


@pytest.mark.parametrize("demo", ["ground"], indirect=True)
def test_the_ground_takes_the_skys_place_with_its_map_and_its_areas(tab, demo):
    tab.set_viewport_size({"width": 360, "height": 800})
    tab.goto(demo[1])
    expect(tab.locator("#map")).to_have_js_property("naturalWidth", 512)
    expect(tab.locator("#shadows")).to_have_text(re.compile(r"Shadows are heading south at 14\.\d m/s"))
    expect(tab.locator("#areas tbody tr").first).to_have_text(re.compile(r"1\. block-1\d{12,}"))
    expect(tab.locator("#sky")).to_be_hidden()
    assert tab.evaluate("document.documentElement.scrollWidth") == 360


def test_markup_in_a_name_or_a_fault_is_shown_as_text(tab):
    board, fault = LatestCycle(lambda: 0, 30, {"floor_ghi": 0}), "<img src=x onerror=alert(1)>"
    board.post(CycleOutput(status_with(("camera", "camera", "silent", fault), unit="<b>x</b>")), 0)
    with closing(Page(board, Config.model_validate({"site": SITE})).listen("127.0.0.1", 0)) as server:
        tab.goto(f"http://127.0.0.1:{server.port}/")
        expect(tab.locator("#unit")).to_have_text("<b>x</b>")
        expect(tab.locator("#problems")).to_contain_text(fault)
        expect(tab.locator("#headline")).to_have_text("No forecast; check the camera")
        assert tab.locator("b, #problems img").count() == 0


def test_the_demo_serves_its_page_on_the_port_that_is_asked_for(sunward):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        with pytest.raises(AssertionError, match="choose another --port"):
            sunward("demo", "--cycles", 1, "--port", port)
    assert f"http://127.0.0.1:{port}/" in sunward("demo", "--cycles", 1, "--port", port).err


@pytest.mark.parametrize("demo", ["sky --neighbours 6"], indirect=True)
def test_the_neighbours_are_shown_on_a_map_with_the_shadows_motion(tab, demo, tmp_path):
    tab.set_viewport_size({"width": 360, "height": 800})
    tab.goto(demo[1])
    expect(tab.locator("#sensor-names li")).to_have_count(7)
    expect(tab.locator("#sensors circle")).to_have_count(7)
    expect(tab.locator("#nearby")).to_have_text(re.compile(r"6 of 6 .* heading south at 1\d\.\d m/s.* high"))
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    tab.locator("#neighbours").screenshot(path=tmp_path / "neighbours.png")
