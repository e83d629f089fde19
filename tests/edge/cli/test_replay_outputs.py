"""A replay's video, and the skill at the end of its summary."""

import json
import shlex
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge.cli import main
from edge.config import Config
from edge.nowcast.blend.drop_probability import Drop
from edge.nowcast.products.forecast import Forecast
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log
from edge.offline.recordings.video import count_pictures, read_pictures
from edge.offline.scores import running
from edge.offline.video import writer
from edge.offline.video.painter import BLUE, RED, Painter
from tests.skies import MORNING, SITE

REPLAY = shlex.split("replay frames --irradiance ghi.csv --config site.toml --only sector --out f.jsonl")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    assert main(["simulate", "--out", str(folder), "--minutes", "1", "--step", "20"]) == 0
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(recording, tmp_path, monkeypatch):
    shutil.copytree(recording, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_video_has_a_picture_for_each_forecast(sunward, tmp_path):
    stderr = sunward(*REPLAY, "--video", "new/100%d.mp4").err
    assert count_pictures(tmp_path / "new/100%d.mp4") == 3
    (last,) = read_pictures(tmp_path / "new/100%d.mp4", [2])
    assert last[:, :640].mean() > 100 > last[:, 640:].mean()  # The sky, and the dark chart.
    assert stderr.splitlines()[-1].startswith("Too little to score")


def test_a_picture_shows_the_forecast_and_the_alert_but_no_later_reading():
    def paint(later_ghi, alert):
        config, lead_s, flat = Config.model_validate({"site": SITE}), np.array([0.0, 600]), np.full(2, 500.0)
        log = Log(MORNING.timestamp() + np.array([-60, 0, 60]), np.array([900, 900, later_ghi]), None)
        drop = Drop(alert, 0.5, 30 if alert else None)
        forecast = Forecast(
            MORNING, "sensor", lead_s, flat, flat, {5: flat, 95: flat}, 0 * flat, drop, None, None, {}, None
        )
        return Painter(config, Sun(config.site), log).paint(forecast, None)

    calm = paint(900, False)
    assert (calm == paint(100, False)).all()
    assert [(picture == RED).all(axis=-1).any() for picture in (calm, paint(900, True))] == [False, True]
    assert calm[375, 1100].tolist() == list(BLUE)  # Half way up a scale of 1,000.


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--video v.gif", "end its name with"),
        ("--video ghi.csv/v.mp4", "a file is in the way"),
        ("--video ghi.csv", "one of the inputs"),
        ("--out frames/20260601T120000Z.jpg", "one of the inputs"),
        ("--out v.mp4 --video ./v.mp4", "the same file"),
        ("--video v.avi", "cannot encode .avi"),
    ],
)
def test_a_video_that_cannot_be_written_gets_one_line_and_leaves_nothing(
    refusal, tmp_path, monkeypatch, flags, complaint
):
    monkeypatch.setitem(writer._CODECS, ".avi", "none")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert complaint in refusal(*REPLAY, *shlex.split(flags))
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


def test_a_video_that_lost_pictures_is_not_kept(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(Painter, "paint", lambda *_: np.zeros((8, 8, 3), np.uint8))  # OpenCV drops these in silence.
    assert "incomplete" in refusal(*REPLAY, "--video", "v.mp4")
    assert not list(tmp_path.glob("*.mp4"))


def test_the_summary_ends_with_the_skill_that_score_gives(sunward, tmp_path, monkeypatch):
    """With a gap, jitter, leads that fall between the steps, and batches that end anywhere."""
    chance = np.random.default_rng(1)
    shade, noon = np.cumsum(chance.random(200) < 0.2) % 2, datetime(2026, 6, 1, 12, tzinfo=UTC)
    times = [noon + timedelta(seconds=45 * i + 900 * (i > 120) + round(5 * chance.random(), 3)) for i in range(200)]
    rows = [f"{time.isoformat()},{900 - 600 * dark}" for time, dark in zip(times, shade, strict=True)]
    (tmp_path / "ghi.csv").write_text("\n".join(["time,ghi", *rows]))
    (tmp_path / "site.toml").write_text("[site]\nlatitude = 40\nlongitude = 0\n[forecast]\nstep_s = 7")
    monkeypatch.setattr(running, "_BATCH", 17)
    inputs = shlex.split("--irradiance ghi.csv --config site.toml")
    stderr = sunward("replay", *inputs, "--out", "f.jsonl").err
    scores = json.loads(sunward("score", "f.jsonl", *inputs, "--json").out)
    assert stderr.endswith(f"{scores['short_skill']:.3f} at 1 to 5 min, {scores['long_skill']:.3f} at 5 to 60 min.\n")
