"""Every command that takes a log applies the same checks, and gives no figure for one that fails."""

from datetime import UTC, datetime

import pytest

from tests.edge.offline.test_log_checks import DENVER, weather


def write_log(path, hours=0, factor=1.0):
    rows = (
        f"{datetime.fromtimestamp(time_s + 3600 * hours, UTC):%FT%TZ},{ghi * factor:.4f}\n"
        for time_s, ghi in zip(*(column[::5] for column in weather(DENVER, days=1)), strict=True)
    )
    path.write_text("time,ghi\n" + "".join(rows))
    return path


@pytest.fixture
def site(tmp_path):
    (path := tmp_path / "site.toml").write_text("[site]\nlatitude = 39.7\nlongitude = -105.0\naltitude_m = 1600\n")
    return path


@pytest.mark.parametrize(("mistake", "words"), [({"hours": -6}, "6 h behind"), ({"factor": 0.001}, "--unit kW/m2")])
def test_replay_score_and_train_refuse_a_log_that_cannot_be_right(sunward, refusal, site, tmp_path, mistake, words):
    sound, wrong = write_log(tmp_path / "sound.csv"), write_log(tmp_path / "wrong.csv", **mistake)
    forecasts = tmp_path / "day.jsonl"
    sunward("replay", "--irradiance", sound, "--config", site, "--out", forecasts)
    assert words in refusal("replay", "--irradiance", wrong, "--config", site, "--out", tmp_path / "wrong.jsonl")
    assert words in refusal("score", forecasts, "--irradiance", wrong, "--config", site)
    assert words in refusal("train", "blend", "--log", wrong, site, "--out", tmp_path)


def test_the_advised_flag_cures_a_log_in_kilowatts(sunward, site, tmp_path):
    for name, factor, flags in (("watts", 1, []), ("kilowatts", 0.001, ["--unit", "kW/m2"])):
        log = write_log(tmp_path / f"{name}.csv", factor=factor)
        sunward("replay", "--irradiance", log, "--config", site, "--out", tmp_path / name, *flags)
    assert (tmp_path / "watts").read_text().count("\n") == (tmp_path / "kilowatts").read_text().count("\n") > 100
