import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from tests.skies import MORNING, Roof, cumulus


@pytest.fixture
def picture(tmp_path):
    truth = Roof(cumulus(), width_px=300).truth(MORNING)
    cv2.imwrite(str(tmp_path / "sky.jpg"), truth.image)
    return tmp_path / "sky.jpg", truth


@pytest.mark.parametrize("detector", ["network", "ratio", "haze"])
def test_the_mask_is_in_image_coordinates_with_255_for_cloud(sunward, picture, tmp_path, detector):
    path, truth = picture
    sunward("clouds", path, "--out", tmp_path / "out", "--detector", detector)
    mask = cv2.imread(str(tmp_path / "out" / "sky.png"), cv2.IMREAD_UNCHANGED)
    assert np.unique(mask).tolist() == [0, 255]
    assert ((mask > 0) == (truth.cloud > 0.25))[truth.is_sky].mean() > 0.8


def test_a_broken_picture_is_named_and_the_rest_are_still_done(refusal, picture, tmp_path):
    (tmp_path / "broken.jpg").write_bytes(b"no picture")
    line = refusal("clouds", tmp_path / "broken.jpg", picture[0], "--out", tmp_path / "out")
    assert "broken.jpg" in line
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["sky.png"]


def test_nothing_is_overwritten(refusal, picture, tmp_path):
    cv2.imwrite(str(tmp_path / "sky.png"), picture[1].image)
    assert "its own mask" in refusal("clouds", tmp_path / "sky.png", "--out", tmp_path)
    assert "would both become" in refusal("clouds", tmp_path, "--out", tmp_path / "out")


def test_real_labelled_skies_reach_an_iou_of_089(sunward, data, tmp_path):
    sunward("clouds", data / "cloud-masks" / "images", "--out", tmp_path)
    command = [sys.executable, data.parent / "tools" / "referee.py", "masks", tmp_path, data / "cloud-masks" / "masks"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["cloud_iou"] >= 0.89
