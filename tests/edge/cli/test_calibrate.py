import re
import tomllib
from datetime import timedelta

import cv2
import numpy as np
import pytest
import tomlkit

from edge.config import load_config
from edge.nowcast.sky.lens import project, unproject
from edge.nowcast.solar.sun import Sun
from edge.offline.recordings.recording import open_recording
from edge.unit.files import stem_for
from tests.skies import SITE, Roof, cumulus

DAY_S = range(-7200, 21600, 420)


def record(roof, folder, times_s, late_h=0):
    folder.mkdir()
    for time_s in times_s:
        time, frame, _ = roof.at(time_s)
        cv2.imwrite(str(folder / f"{stem_for(time + timedelta(hours=late_h))}.jpg"), frame.image)
    return folder


@pytest.fixture
def files(tmp_path):
    (tmp_path / "site.toml").write_text("# On the shed.\n" + tomlkit.dumps({"site": SITE}))
    return "--config", tmp_path / "site.toml", "--out", tmp_path / "out" / "unit.toml"


@pytest.mark.parametrize(("tilt_deg", "flags", "white_level"), [(4, [], 255), (11, ["--tilt"], 205)])
def test_a_turned_tilted_and_mirrored_camera_is_fitted_within_half_a_degree(
    sunward, files, tmp_path, tilt_deg, flags, white_level
):
    pose = {"north_deg": 217, "mirrored": True, "tilt_deg": tilt_deg, "tilt_azimuth_deg": 140}
    roof = Roof(cumulus(), **pose, white_level=white_level, ghosts=2, skyline_deg=15)
    printed = sunward("calibrate", record(roof, tmp_path / "frames", DAY_S), *files, *flags).out
    lens = load_config(files[-1]).lens
    assert lens.mirrored
    assert roof.miss_deg(lens, DAY_S) < 0.5
    assert abs(lens.north_deg - 217) < 3
    assert float(re.search(r"residual: ([\d.]+)°", printed)[1]) < 1.5  # Clouds at the sun push each sighting about.

    mask, is_sky = cv2.imread(str(lens.mask), cv2.IMREAD_GRAYSCALE) > 127, roof.truth(roof.at(0)[0]).is_sky
    assert mask[is_sky].mean() > 0.85
    assert mask[~is_sky].mean() < 0.03
    assert cv2.imread(str(tmp_path / "out" / "unit-check.png")) is not None
    assert files[-1].read_text().startswith("# On the shed.")


def test_frames_stamped_in_another_zone_are_reported_as_such(refusal, files, tmp_path):
    line = refusal("calibrate", record(Roof(cumulus(cover=0.2)), tmp_path / "frames", DAY_S[::2], late_h=2), *files)
    assert "2 h earlier" in line
    assert "time-zone error" in line
    assert not files[-1].exists()


@pytest.mark.parametrize(("cover", "times_s"), [(1, DAY_S[::6]), (0.05, range(0, 300, 30))], ids=["overcast", "brief"])
def test_with_too_little_sun_it_says_what_is_missing(refusal, files, tmp_path, cover, times_s):
    line = refusal("calibrate", record(Roof(cumulus(cover)), tmp_path / "frames", times_s), *files)
    assert "minutes of plain sun are needed" in line


def calibrated(sunward, folder, tmp_path):
    (tmp_path / "site.toml").write_text(
        tomlkit.dumps({"site": tomllib.loads((folder / "site.toml").read_text())["site"]})
    )
    printed = sunward(
        "calibrate", folder / "frames", "--config", tmp_path / "site.toml", "--out", tmp_path / "fit.toml"
    )
    return load_config(tmp_path / "fit.toml").lens, float(re.search(r"residual: ([\d.]+)°", printed.out)[1])


@pytest.mark.parametrize("name", ["pi-camera", "tsi-2017"])
def test_real_cameras_get_the_sun_within_two_degrees_of_an_independent_fit(sunward, data, tmp_path, name):
    folder = data / "sky" / name
    (lens, _), given = calibrated(sunward, folder, tmp_path), load_config(folder / "site.toml")
    times = open_recording(folder / "frames", given.site.zone).times
    sun = Sun(given.site).at(np.array([time.timestamp() for time in times])).direction
    assert np.median(np.degrees(np.arccos((unproject(given.lens, project(lens, sun)) * sun).sum(axis=1)))) < 2
    assert (lens.mirrored, bool(lens.shadow_band_px)) == (given.lens.mirrored, bool(given.lens.shadow_band_px))


def test_small_frames_with_rough_times_still_fit_within_two_degrees(sunward, data, tmp_path):
    assert calibrated(sunward, data / "sky" / "stanford", tmp_path)[1] < 2


def test_the_mask_of_a_real_garden_hides_its_house_and_trees(sunward, data, tmp_path):
    lens, _ = calibrated(sunward, data / "sky" / "orlando", tmp_path)
    sky = cv2.imread(str(lens.mask), cv2.IMREAD_GRAYSCALE) > 127
    house, pine, oak, clock = sky[250:420, 190:230], sky[600:640, 605:650], sky[55:95, 390:460], sky[735:755, 750:1000]
    assert not any(part.any() for part in (house, pine, oak, clock))
    assert sky[170:540, 330:720].mean() > 0.97
