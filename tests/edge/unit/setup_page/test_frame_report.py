from itertools import pairwise

import cv2
import numpy as np
import pytest

from edge.nowcast.solar.sun import Sun
from edge.unit.setup_page.frame_report import FrameReport, cloud_colour
from tests.skies import Roof, cumulus

SUNNY_S = 600
BLURS_PX = (0.5, 1, 1.5, 2, 3, 5, 8, 12)


def focus(image, blur_px=0):
    return FrameReport(cv2.GaussianBlur(image, (0, 0), blur_px) if blur_px else image, None, None).figures()["focus"]


def assert_falls_steadily(image):
    scores = [focus(image, blur_px) for blur_px in (0, *BLURS_PX)]
    assert all(after < before for before, after in pairwise(scores)), scores
    assert scores[-1] < 0.5 * scores[0]


@pytest.fixture(scope="module")
def roof():
    return Roof(cumulus(cover=0.15))


@pytest.fixture(scope="module")
def image(roof):
    return roof.at(SUNNY_S)[1].image


def test_the_focus_score_falls_with_blur_and_not_with_the_exposure(image):
    assert_falls_steadily(image)
    assert focus(image // 2) == pytest.approx(focus(image), rel=0.05)


def test_the_focus_score_falls_steadily_as_real_frames_are_blurred(data):
    recordings = [sorted(folder.rglob("*.jpg")) for folder in sorted((data / "sky").iterdir())]
    assert sum(map(bool, recordings)) >= 3
    for paths in filter(None, recordings):
        for path in paths[len(paths) // 8 :: len(paths) // 3 + 1]:
            assert_falls_steadily(cv2.imread(str(path)))


def test_the_sun_is_seen_where_the_lens_expects_it_and_its_disc_is_marked(roof, image):
    config = roof.config()
    sun = Sun(config.site).at(roof.at(SUNNY_S)[0].timestamp()).direction[0]
    report = FrameReport(image, config.lens, sun)
    figures = report.figures()
    assert figures["sun_apart_deg"] < 2
    assert sum(figures["histogram"]) == pytest.approx(1, abs=0.001)
    assert (report.marked() == (255, 0, 255)).all(axis=2).mean() == pytest.approx(figures["burnt_share"], rel=0.5)
    turned = config.lens.model_copy(update={"north_deg": config.lens.north_deg + 90})
    assert FrameReport(image, turned, sun).figures()["sun_apart_deg"] > 15


def test_the_colour_of_cloud_shows_a_cast():
    sky = np.full((100, 100, 3), (190, 130, 80), np.uint8)
    sky[:40] = 170
    assert cloud_colour(sky) == [170, 170, 170]
    assert cloud_colour((sky * (1, 1, 0.7)).astype(np.uint8)) == pytest.approx([119, 170, 170], abs=1)


@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_frame_has_no_focus_and_no_colour(level):
    figures = FrameReport(np.full((90, 120, 3), level, np.uint8), None, None).figures()
    assert (figures["focus"], figures["cloud_rgb"], figures["burnt_share"]) == (0, None, level / 255)
