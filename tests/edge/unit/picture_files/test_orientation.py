from datetime import UTC

import numpy as np
import pytest
from PIL import Image

from edge.offline.recordings.options import FrameOptions
from edge.offline.recordings.recording import open_recording
from edge.unit.picture_files import read_image, read_upright
from hal.camera.images import decode_image
from tests.pictures import save_turned, stored_for, tagged

SCENE = np.kron(np.random.default_rng(0).integers(0, 256, (2, 3, 3)), np.ones((32, 32, 1))).astype(np.uint8)
SQUARE = SCENE[:, :64]


def is_alike(first, second):
    return first.shape == second.shape and np.abs(first.astype(int) - second).mean() < 6


def frames(folder, **options):
    return [frame.image for frame in open_recording(folder, UTC, options=FrameOptions(**options)).frames()]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_every_orientation_is_undone_in_every_format(tmp_path, suffix, orientation):
    path = save_turned(tmp_path / f"a.{suffix}", SCENE, orientation)
    assert is_alike(read_upright(path), SCENE)
    assert is_alike(read_image(path, orientation=1), stored_for(SCENE, orientation))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_sixteen_bits_are_turned_too(tmp_path, suffix):
    Image.fromarray(np.uint16(stored_for(SCENE, 7)[..., 0]) * 257).save(tmp_path / f"a.{suffix}", exif=tagged(7))
    assert (read_upright(tmp_path / f"a.{suffix}") == SCENE[..., :1]).all()


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_a_recording_and_a_snapshot_keep_the_way_up_on_which_lenses_were_calibrated(tmp_path, suffix):
    path = save_turned(tmp_path / f"20240621T120000Z.{suffix}", SCENE, 6)
    expected = SCENE if suffix == "tif" else stored_for(SCENE, 6)
    assert is_alike(frames(tmp_path)[0], expected)
    assert is_alike(decode_image(path.read_bytes(), 1000), expected)
    assert is_alike(frames(tmp_path, exif_rotation="apply")[0], SCENE)
    assert is_alike(frames(tmp_path, exif_rotation="ignore")[0], stored_for(SCENE, 6))


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
@pytest.mark.parametrize("scene", [SCENE, SQUARE], ids=["wide", "square"])
def test_tags_that_flip_over_unmoved_pixels_do_not_turn_the_frames(tmp_path, suffix, scene):
    for second, orientation in enumerate([1, 6, 3, 1, 8, 1]):
        Image.fromarray(scene[..., ::-1]).save(tmp_path / f"20240621T12000{second}Z.{suffix}", exif=tagged(orientation))
    assert [is_alike(image, scene) for image in frames(tmp_path)] == [True] * 6


@pytest.mark.parametrize("scene", [SCENE, SQUARE], ids=["wide", "square"])
def test_frames_that_are_stored_different_ways_up_are_each_turned(tmp_path, scene):
    for second, orientation in enumerate([1, 6, 3, 2, 8, 8]):
        save_turned(tmp_path / f"20240621T12000{second}Z.jpg", scene, orientation)
    assert [is_alike(image, scene) for image in frames(tmp_path)] == [True] * 6
