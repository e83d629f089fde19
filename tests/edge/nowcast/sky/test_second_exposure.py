"""A second, shorter exposure, from the camera through the archive and a recording to the cloud map."""

from dataclasses import replace
from datetime import UTC, timedelta

import cv2
import numpy as np
import pytest

from edge.config.sections import Archive as ArchiveSettings
from edge.nowcast.sky.second_exposure import without_glare
from edge.offline.recordings.footage import open_footage
from edge.unit.simulation import sunlight
from edge.unit.store.archive import Archive
from hal.camera import SKY_CAMERA, Frame
from hal.simulator import Layer, Optics, Renderer, Sky, Weather
from tests.skies import CLEAR, MORNING, Roof

GLARING = {"exposure": 0.6, "auto_exposure": 0, "glare": 4, "sun_exposure": 1 / 8, "radial_px": (150.0, 0.0)}
SMALL_CUMULUS = Weather(2, (Layer(1500, (9, 0), 0.3, size_m=900, thickness_m=300),))


def near_the_sun(roof, times_s, *, both, **lens):
    """What is seen from 2° to 5° from a sun that is out: the mapped cloud, the true cloud, and the share seen."""
    pipeline = roof.pipeline("sector", lens=roof.config().lens.model_dump() | lens)
    mapped, true, shares = [], [], []
    for time_s in times_s:
        time, frame, reading = roof.at(time_s)
        truth = roof.truth(time)
        pipeline.step(time, {SKY_CAMERA: replace(frame, sun_image=truth.sun_image if both else None)}, reading)
        if roof.sky.beam(time.timestamp(), sunlight(roof.sun, time)) > 0.8:
            view = pipeline._cameras.sky.view
            angle_deg = np.degrees(
                np.arccos(view.plane.closeness(roof.sun.at(time.timestamp()).direction[0]).clip(0, 1))
            )
            ring = (angle_deg > 2) & (angle_deg < 5)
            shares.append(view.seen[ring].mean())
            mapped.extend(view.cloud[ring & view.seen])
            true.extend(pipeline._cameras.sky._mapper.unwrapper.grid(truth.cloud)[ring & view.seen])
    return np.array(mapped), np.array(true), np.mean(shares)


def test_cloud_inside_the_burnt_out_disc_is_mapped():
    roof = Roof(SMALL_CUMULUS, **GLARING)
    assert near_the_sun(roof, range(0, 480, 60), both=False)[2] < 0.2
    mapped, true, seen = near_the_sun(roof, range(0, 480, 20), both=True)
    assert seen > 0.7
    assert np.mean(mapped[true > 0.5] > 0.5) > 0.8
    assert np.mean(mapped[true < 0.02] > 0.5) < 0.15


@pytest.mark.parametrize("centre_px", [(129.0, 126.0), (132.0, 126.0)], ids=["true lens", "lens 1° out"])
def test_the_halo_is_not_cloud(centre_px):
    mapped, _, seen = near_the_sun(Roof(CLEAR, **GLARING), range(0, 40, 10), both=True, centre_px=centre_px)
    assert seen > 0.5
    assert np.mean(mapped > 0.5) < 0.05


def test_a_sun_outside_the_picture_changes_nothing():
    roof = Roof(CLEAR, **GLARING)
    view = roof.truth(MORNING)
    assert without_glare(view.image, view.sun_image, roof.config().lens, np.array([1.0, 0, 0.05]), True) is view.image


def test_the_simulators_burnt_out_disc_is_as_large_as_a_real_pi_cameras():
    """In the public Pi recording its radius is 4° to 5.5°."""
    sun = sunlight(Roof(CLEAR).sun, MORNING + timedelta(hours=2))
    burnt = Renderer(Optics()).render(Sky(CLEAR), 0, sun).image.min(axis=2) >= 245
    assert 4 < np.degrees(np.sqrt(burnt.sum() / np.pi) / Optics().radial_px[0]) < 5.5


def grey(level):
    return np.full((48, 64, 3), level, np.uint8)


def levels(footage):
    frames = (moment[SKY_CAMERA] for moment in footage)
    return [(each.image[0, 0, 0], None if each.sun_image is None else each.sun_image[0, 0, 0]) for each in frames]


def test_an_archive_replays_with_its_second_exposures_and_without_those_that_are_lost(tmp_path):
    archive = Archive(tmp_path, ArchiveSettings(max_mb=1, min_free_mb=0), 0)
    for minute in range(5):
        time = MORNING + timedelta(minutes=minute)
        archive.keep(time, {SKY_CAMERA: Frame(time, grey(200), sun_image=grey(40))}, None)
    day = tmp_path / "2026-06-01"
    (day / "20260601T100000Z.jpg").unlink()
    (day / "20260601T100200Z_sun.jpg").unlink()
    (day / "20260601T100300Z_sun.jpg").write_bytes(b"torn")
    footage = open_footage(day, [SKY_CAMERA], UTC)
    assert levels(footage) == [(200, 40), (200, None), (200, None), (200, 40)]
    assert not footage.skipped


def test_a_camera_that_is_named_sun_keeps_its_frames(tmp_path):
    cv2.imwrite(str(tmp_path / "20260601T100000Z_sun.jpg"), grey(40))
    assert levels(open_footage(tmp_path, [SKY_CAMERA], UTC)) == [(40, None)]
    cv2.imwrite(str(tmp_path / "20260601T100000Z.jpg"), grey(200))
    footage = open_footage(tmp_path, [SKY_CAMERA, "sun"], UTC)
    assert (levels(footage), footage.recordings.keys()) == ([(200, None)], {SKY_CAMERA, "sun"})
