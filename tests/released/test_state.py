"""What a released unit learned is still known. Today's unit may know more besides."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from edge.config.cameras import Camera
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.recordings.recording import open_recording
from edge.unit.exposure.stored import Choice, StoredExposure
from edge.unit.store.state import StateStore
from hal.camera import SKY_CAMERA
from tests.released.conftest import LATER


def restored(config):
    pipeline = Pipeline(config, load_networks(config))
    learners = pipeline.learners
    assert StateStore(config.unit.state_dir, learners).restore() == []
    return pipeline, learners


def learned_in(path):
    with np.load(path) as archive:
        return {key: archive[key] for key in archive if key not in ("format", "site")}


def arrays_in(folder):
    found = {path.stem: learned_in(path) for path in folder.glob("*.npz")}
    assert len(found) >= 5
    return found


def share_of(new, old, key):
    """The part of `new[key]` that `old` has too. A regression's evidence is matched by the names of its features."""
    regression, _, kind = key.rpartition(".")
    if (names := f"{regression}.names") not in old or kind not in ("names", "xx", "xy"):
        return new[key]
    rows = [new[names].tolist().index(name) for name in old[names]]
    if kind == "names":
        return new[key][rows]
    return new[key][:, rows][:, :, rows] if kind == "xx" else new[key][:, rows]


def assert_holds(new, old):
    for key, value in old.items():
        if value.dtype.kind == "f":
            np.testing.assert_allclose(share_of(new, old, key), value, rtol=1e-12, atol=1e-9, err_msg=key)
        elif str(value).startswith("{") and str(value).endswith("}"):  # A lens, which may gain keys.
            assert json.loads(str(value)).items() <= json.loads(str(new[key])).items(), key
        else:
            np.testing.assert_array_equal(share_of(new, old, key), value, err_msg=key)


def test_every_stored_array_is_recalled(config):
    released = arrays_in(config.unit.state_dir)
    _, learners = restored(config)
    for name, old in released.items():
        assert_holds(learners[name].get_state(), old)


def test_the_learners_that_came_later_are_recalled_too(config):
    shutil.copytree(Path(__file__).with_name("learners-4563709"), config.unit.state_dir, dirs_exist_ok=True)
    _, learners = restored(config)
    for name, old in arrays_in(config.unit.state_dir).items():
        assert_holds(learners[name].get_state(), old)


def test_the_next_save_loses_none_of_it(config):
    released = arrays_in(config.unit.state_dir)
    assert StateStore(config.unit.state_dir, restored(config)[1]).save() is None
    saved = arrays_in(config.unit.state_dir)
    for name, old in released.items():
        assert_holds(saved[name], old)


def test_each_file_holds_something_that_a_new_unit_does_not_know(config, tmp_path):
    learners = Pipeline(config, load_networks(config)).learners
    assert StateStore(tmp_path / "new", learners).save() is None
    new = arrays_in(tmp_path / "new")
    for name, old in arrays_in(config.unit.state_dir).items():
        with pytest.raises((AssertionError, KeyError, ValueError)):
            assert_holds(new[name], old)


def test_the_unit_forecasts_by_its_camera_from_the_first_frame(config):
    *_, frame = open_recording(config.unit.state_dir / "frames", config.site.zone).frames()
    forecast = restored(config)[0].step(frame.time, {SKY_CAMERA: frame}).forecast
    assert forecast.mode == "camera"
    assert forecast.is_finite


@pytest.mark.parametrize("released", LATER, ids=lambda folder: folder.name)
def test_a_locked_exposure_is_still_locked(released, tmp_path):
    exposure, folder = StoredExposure(Camera()), shutil.copytree(released / "exposure", tmp_path / "state")
    assert StateStore(folder, {"exposure": exposure}).restore() == []
    with np.load(released / "exposure" / "exposure.npz") as stored:
        assert exposure.choice == Choice(int(stored["exposure_us"]), str(stored["sensor"]), locked=True)
