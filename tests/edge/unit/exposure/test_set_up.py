"""An installer gets a picture to focus by at any time, and can have the exposure measured again."""

from datetime import timedelta

import cv2
import numpy as np

from edge.config.sections import UnknownSite
from tests.edge.unit.exposure.rig import SUMMER_NOON


def frame(unit):
    reply = unit.service.local_servers.page.app.test_client().get("/frame.jpg")
    return cv2.imdecode(np.frombuffer(reply.data, np.uint8), cv2.IMREAD_COLOR) if reply.status_code == 200 else None


def test_the_raw_frame_is_served_before_the_lens_is_calibrated_and_not_once_it_is_old(start):
    (unit := start()).cycle(2)
    assert "lens" in unit.faults
    assert frame(unit).shape[2] == 3
    unit.clock.time += timedelta(hours=1)
    assert frame(unit) is None


def test_asking_for_a_frame_wakes_the_camera_at_night(start):
    (unit := start(time=SUMMER_NOON + timedelta(hours=12), unit={"cycle_s": 5})).cycle()
    assert (frame(unit), unit.rig.opened) == (None, [])
    unit.cycle()
    assert frame(unit) is not None
    assert unit.sent["forecast"]["mode"] == "night"


def test_a_unit_without_a_site_shows_a_well_exposed_picture_but_neither_locks_nor_forecasts(start):
    unit = start(site=UnknownSite(latitude=40))
    unit.transmission = 0.05
    for _ in range(8):
        frame(unit)
        unit.cycle()
    assert 60 < np.median(frame(unit)[300:400, 400:600].max(axis=2)) < 240
    assert not unit.devices.metered[0].exposure.choice.locked
    assert "forecast" not in unit.sent
    assert "site" in unit.faults


def test_the_exposure_is_measured_again_on_request(start):
    (unit := start()).cycle(15)
    (camera,), before_us = unit.devices.metered, unit.exposure_us
    assert camera.exposure.choice.locked
    unit.transmission = 1 / 8
    camera.measure_again()
    unit.cycle(15)
    assert camera.exposure.choice.locked
    assert 5 < unit.exposure_us / before_us < 12
