from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs.messages import forecast_message
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading
from tests.skies import CLEAR, MORNING, SITE, Roof, cumulus


@pytest.fixture(scope="module")
def roof():
    return Roof(cumulus())


@pytest.fixture(scope="module")
def moments(roof):
    return [roof.moment(time_s) for time_s in range(0, 160, 20)]


def published(pipeline, moments):
    return [forecast_message("unit", pipeline.step(*moment).forecast, 5) for moment in moments]


def sensor_only():
    return Pipeline(Config.model_validate({"site": SITE}), Networks())


def test_a_frame_or_reading_from_the_future_is_not_used(roof, moments):
    time, (_, frames, reading) = moments[0][0], moments[1]
    assert roof.pipeline().step(time, frames, reading).forecast is None


def test_the_wind_is_found_in_cloud_heights_a_second(roof, moments):
    published(pipeline := roof.pipeline(), moments)
    east, south = pipeline._cameras.sky.view.motion.velocity * 0.025
    assert east == pytest.approx(12 / 1500, rel=0.2)  # The clouds' sides stand higher, and seem slower.
    assert abs(south) < 0.1 * east


def test_a_gap_resets_the_motion(roof, moments):
    published(pipeline := roof.pipeline(), moments[:3])
    assert pipeline._cameras.sky.view.motion.confidence > 0.5
    pipeline.step(*roof.moment(1000))
    assert pipeline._cameras.sky.view.motion.confidence == 0
    assert not pipeline._cameras.sky.view.motion.velocity.any()


def test_repeated_and_late_input_changes_nothing(roof, moments):
    plain, repeated = roof.pipeline(), roof.pipeline()
    published(plain, moments[:3])
    published(repeated, moments[:3])
    for time, frames, reading in (moments[2], moments[0]):
        repeated._learn(moments[2][0].timestamp(), [reading])
        repeated._cameras.sky.look(time.timestamp(), frames[SKY_CAMERA].image, None)
    assert published(repeated, moments[3:5]) == published(plain, moments[3:5])
    assert repeated._cameras.sky.skipped == {"out of order": 2}


@pytest.mark.parametrize(
    ("spoil", "reason"), [(lambda image: image // 30, "dark"), (lambda image: image[::2, ::2], "wrong size")]
)
def test_a_bad_frame_is_counted_and_the_last_good_one_stands_in_for_a_while(roof, moments, spoil, reason):
    pipeline = roof.pipeline()
    pipeline.step(*moments[0])
    modes = [
        pipeline.step(time, {SKY_CAMERA: Frame(time, spoil(frames[SKY_CAMERA].image))}, reading).forecast.mode
        for time, frames, reading in moments[1:3]
    ]
    assert modes == ["camera+sensor", "sensor"]
    assert pipeline._cameras.sky.skipped == {reason: 2}


def test_with_the_sensor_gone_the_camera_carries_on_and_then_nothing_does(roof, moments):
    pipeline = roof.pipeline()
    published(pipeline, moments[:2])
    time, frame, _ = roof.at(300)
    assert pipeline.step(time, {SKY_CAMERA: frame}).forecast.mode == "camera"
    assert pipeline.step(time + timedelta(minutes=1), {}).forecast is None


@pytest.mark.parametrize(("weather", "low", "high"), [(CLEAR, 0.9, 1.05), (cumulus(cover=1), 0.2, 0.7)])
def test_the_camera_alone_tells_a_clear_sky_from_an_overcast(weather, low, high):
    roof = Roof(weather)
    pipeline = roof.pipeline()
    *_, forecast = (pipeline.step(*roof.moment(time_s)[:2]).forecast for time_s in (0, 20, 40))
    assert low < np.mean(forecast.ghi[:60] / forecast.ghi_clear[:60]) < high


@pytest.mark.parametrize("level", [128, 255])
def test_a_blank_frame_is_not_taken_for_a_clear_sky(roof, level):
    time, frame, _ = roof.at(0)
    assert roof.pipeline().step(time, {SKY_CAMERA: Frame(time, np.full_like(frame.image, level))}).forecast is None


def test_after_the_clock_is_set_back_the_old_future_is_forgotten(roof, moments):
    pipeline = roof.pipeline()
    published(pipeline, moments[5:])
    again = published(pipeline, moments[:2])
    assert [message["mode"] for message in again] == ["camera+sensor"] * 2
    assert again[0]["ghi"][0] == round(moments[0][2].ghi)
    assert not pipeline._cameras.sky.skipped


def test_a_missing_network_is_reported_and_done_without(roof, moments, tmp_path):
    (tmp_path / "broken.tflite").write_bytes(b"TFL3" * 99)
    pipeline = roof.pipeline(
        clouds={"model": tmp_path / "absent.tflite"}, forecast={"model": tmp_path / "broken.tflite"}
    )
    faults = {problem.part.name: problem.text for problem in pipeline.step(*moments[0]).problems}
    assert "No such file" in faults["clouds model"]
    assert "damaged" in faults["shape model"]
    assert {message["mode"] for message in published(pipeline, moments[:3])} == {"camera+sensor"}


@pytest.mark.parametrize("seed", range(3))
def test_wild_readings_at_wild_times_still_give_ordered_finite_forecasts(seed):
    rng, pipeline, time = np.random.default_rng(seed), sensor_only(), MORNING
    forecasts = []
    for _ in range(300):
        time += timedelta(seconds=rng.choice([0.2, 5, 60, 900, -100], p=[0.1, 0.5, 0.3, 0.08, 0.02]))
        forecasts.append(pipeline.step(time, {}, Reading(time, rng.choice([-8, 0, 300, 900, 5000]))).forecast)
    assert sum(map(bool, forecasts)) > 100  # There is none while the readings fail their checks.
    for forecast in filter(None, forecasts):
        table = np.array([np.zeros_like(forecast.ghi), *forecast.quantiles.values()])
        assert np.isfinite(forecast.ghi).all()
        assert (np.diff(table, axis=0) >= 0).all()
        assert 0 <= forecast.p_occluded.min() <= forecast.p_occluded.max() <= 1


def test_before_dawn_the_forecast_is_night_and_reaches_into_the_day():
    forecast = sensor_only().step(MORNING.replace(hour=4, minute=20), {}).forecast
    assert (forecast.mode, forecast.ghi[0], forecast.drop.alert) == ("night", 0, False)
    assert 0 < forecast.ghi[-1] < forecast.ghi_clear[-1]


def test_a_time_without_a_zone_is_refused(moments):
    time, _, reading = moments[0]
    with pytest.raises(ValueError, match="no time zone"):
        sensor_only().step(time.replace(tzinfo=None), {}, reading)
