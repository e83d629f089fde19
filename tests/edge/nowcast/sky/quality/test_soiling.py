import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.quality.soiling import SoilingDetector
from edge.nowcast.sky.quality.tracker import DEGRADED_BELOW, QualityTracker
from edge.unit.picture_files import read_image
from hal.camera import SKY_CAMERA, Frame
from tests.skies import MORNING, SITE, Roof, cumulus


@pytest.mark.parametrize(("dome", "spoilt"), [({}, False), ({"dew": 0.9}, True), ({"dirt": 1}, True)], ids=str)
def test_a_soiled_dome_lowers_the_published_quality(dome, spoilt):
    roof = Roof(cumulus(), **dome)
    pipeline = roof.pipeline("sector")
    *_, forecast = (pipeline.step(*roof.moment(time_s)).forecast for time_s in range(0, 3000, 120))
    assert (forecast.image.score < DEGRADED_BELOW) == spoilt


def test_drops_are_found_at_their_place_in_the_frame():
    image = np.full((480, 640, 3), 120, np.uint8)
    image[210:270, 300:400] = np.random.default_rng(0).integers(90, 150, (60, 100, 1))
    rows, columns = np.nonzero(SoilingDetector().soiled(image, 10) > 0.5)
    assert (rows.mean() + 0.5, columns.mean() + 0.5) == pytest.approx((240 / 480 * 64, 350 / 640 * 64), abs=0.3)


def test_a_camera_that_cannot_see_the_sun_that_the_sensor_feels_is_doubted_until_it_can():
    tracker = QualityTracker()
    for _ in range(6):
        tracker.add_picture(1, False, 30)
    assert (tracker.quality.flag, tracker.quality.cause) == ("blind", "sunless")
    for _ in range(6):
        tracker.add_picture(1, True, 30)
    assert (tracker.quality.flag, tracker.quality.cause) == ("good", None)


def test_real_wet_domes_are_told_from_real_dry_ones(data):
    config = Config.model_validate({"site": SITE, "lens": {"centre_px": [440, 440], "radial_px": [275, 0]}})
    networks, quality = load_networks(config), {}
    for path in (data / "sky" / "pi-stills").iterdir():
        forecast = (
            Pipeline(config, networks, only="sector")
            .step(MORNING, {SKY_CAMERA: Frame(MORNING, read_image(path))})
            .forecast
        )
        quality[path.name.split("_")[1][5:16]] = forecast.image.score if forecast else 0
    wet = [quality[name] for name in ("09-09T06-45", "09-14T11-15", "09-14T14-15")]
    dry = [quality[name] for name in ("06-01T09-30", "05-22T15-57", "07-11T07-45", "08-11T16-45", "09-03T15-45")]
    assert max(wet) < DEGRADED_BELOW < min(dry)
