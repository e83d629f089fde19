"""The papers' measures, and those of lead 0, energy and cloud cover, against cases worked out by hand."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from edge.cli import main
from tests.skies import MORNING, SITE

HOURS_3 = range(0, 3 * 3600, 60)


@pytest.fixture
def run(tmp_path, capsys):
    """`ghi` and `message` are functions of the seconds since ten o'clock."""

    def run(ghi, message, *flags, log_s=HOURS_3, issued_s=HOURS_3):
        def stamp(time_s):
            return (MORNING + timedelta(seconds=time_s)).isoformat()

        site, log, forecasts = (tmp_path / name for name in ("site.toml", "log.csv", "f.jsonl"))
        site.write_text("[site]\n" + "".join(f"{key} = {value}\n" for key, value in SITE.items()))
        log.write_text("time,ghi\n" + "".join(f"{stamp(s)},{ghi(s)}\n" for s in log_s))
        lines = [{"issued": stamp(s), "lead_s": [0, 600], "ghi": [800, 800]} | message(s) for s in issued_s]
        forecasts.write_text("\n".join(map(json.dumps, lines)))
        code = main(["score", str(forecasts), "--irradiance", str(log), "--config", str(site), "--skip-checks", *flags])
        return code, capsys.readouterr()

    return run


@pytest.fixture
def scored(run):
    return lambda ghi, message, **times: json.loads(run(ghi, message, "--json", **times)[1].out)


def assert_has(scores, **expected):
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def flicker(time_s):
    return 900 if time_s % 120 else 500


def test_relative_errors_and_r2(scored):
    """Errors of +300 and −100 on a mean of 700, from which the readings stray by 200."""
    scores = scored(flicker, lambda _: {})["leads"]["120"]
    assert_has(scores, relative_rmse=50_000**0.5 / 700, relative_mae=2 / 7, relative_bias=1 / 7, r2=-0.25)


def test_a_log_of_zeros_has_no_relative_errors_and_a_steady_one_no_r2(scored):
    assert_has(scored(lambda _: 0, lambda _: {})["leads"]["60"], rmse=800, relative_rmse=None, relative_bias=None)
    assert scored(lambda _: 700.1, lambda _: {})["leads"]["60"]["r2"] is None


def test_the_quality_ratio_counts_hours_that_have_enough_cases(scored):
    """Against 800, the four full hours are off by exactly 25%, by 33%, 45% and 100%. The fifth has nine minutes."""
    times_s = range(0, 4 * 3600 + 9 * 60, 20)
    scores = scored(lambda s: (640, 600, 550, 400, 800)[s // 3600], lambda _: {}, log_s=times_s, issued_s=times_s)
    assert scores["leads"]["60"]["quality_hours"] == 4
    assert scores["leads"]["60"]["quality_ratio"] == {"25": 0.25, "40": 0.5, "50": 0.75}


def test_a_few_dense_minutes_have_no_quality_ratio(scored):
    scores = scored(flicker, lambda _: {}, log_s=range(0, 400, 5), issued_s=range(0, 400, 5))
    assert scores["leads"]["60"]["quality_ratio"] == {"25": None, "40": None, "50": None}


def test_the_present_is_scored_only_where_the_camera_was_alone(scored):
    def alone_for(minutes):
        return lambda s: {"mode": "camera", "ghi": [flicker(s) + 70, 0]} if s < 60 * minutes else {"mode": "sensor"}

    present = scored(flicker, alone_for(30))["present"]
    assert_has(present, cases=30, rmse=70, mae=70, bias=70, relative_mae=0.1, r2=1 - 70**2 / 200**2)
    assert scored(flicker, alone_for(29))["present"] is None


def test_energy_is_scored_by_the_integral_of_the_log(scored):
    """On a ramp, an hour's energy is the irradiance at its middle. Forecasts fall between the readings."""

    def ramp(time_s):
        return 300 + time_s / 20

    issued_s = range(30, 3600, 60)
    energy = scored(ramp, lambda s: {"energy_wh_m2": ramp(s + 1800) - 24}, issued_s=issued_s)["energy"]
    assert_has(energy, cases=60, rmse=24, mae=24, bias=-24, relative_mae=24 / 480)

    clear = Location(*list(SITE.values())[:2], altitude=0).get_clearsky(pd.date_range(MORNING, periods=121, freq="min"))
    clear = clear["ghi"].to_numpy()
    missed = [ramp(60 * i) / clear[i] * clear[i + 1 : i + 61].mean() - ramp(60 * i + 1830) for i in range(60)]
    assert energy["skill"] == pytest.approx(1 - 24 / np.sqrt(np.mean(np.square(missed))), abs=0.01)


@pytest.mark.parametrize(("missing", "cases"), [((), 120), ((150,), 120), (range(150, 155), 90)])
def test_energy_is_not_scored_over_a_gap(scored, missing, cases):
    """The log ends at minute 179, so hours can start up to minute 119; or to 89, if it breaks off after 149."""
    log_s = [s for s in HOURS_3 if s // 60 not in missing]
    assert_has(scored(lambda _: 800, lambda _: {"energy_wh_m2": 810}, log_s=log_s)["energy"], cases=cases, rmse=10)


def clouding_over(time_s):
    """By 0.015 in 5 min, of which the forecast sees two thirds."""
    return {"cloud_cover": {"now": time_s / 20_000, "in_5_min": time_s / 20_000 + 0.01}}


@pytest.mark.parametrize(("step_s", "cases"), [(60, 175), (240, 43)])
def test_cloud_cover_is_scored_by_later_messages(scored, step_s, cases):
    cover = scored(flicker, clouding_over, issued_s=range(0, 3 * 3600, step_s))["cloud_cover"]
    assert cover == pytest.approx({"cases": cases, "rmse": 0.005, "rmse_persistence": 0.015, "skill": 2 / 3})


def test_cloud_cover_is_not_scored_where_the_camera_was_away_or_gave_none(scored):
    """Of 175 cases, 20 have no cover, 5 aim into that gap, and 10 have no forecast."""

    def message(time_s):
        if time_s < 600:
            return {"cloud_cover": {"now": time_s / 20_000, "in_5_min": None}}
        return {"cloud_cover": None} if 3600 <= time_s < 4800 else clouding_over(time_s)

    assert_has(scored(flicker, message)["cloud_cover"], cases=140, rmse=0.005)


@pytest.mark.parametrize("predicted", [{}, {"energy_wh_m2": None, "cloud_cover": None}])
def test_messages_without_these_fields_get_no_such_scores(scored, predicted):
    assert_has(scored(flicker, lambda _: predicted), present=None, energy=None, cloud_cover=None)


def test_a_log_of_one_reading_is_refused(run):
    code, printed = run(flicker, lambda _: {"energy_wh_m2": 700}, log_s=[60])
    assert (code, "longer recording" in printed.err) == (2, True)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("energy_wh_m2", value) for value in ("512", True, [512], -1, float("nan"), 10**400)),
        *(("cloud_cover", value) for value in (0.4, [], {}, {"now": 42}, {"now": 0.4, "in_5_min": "0.5"})),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_malformed_field_is_named_in_one_line(run, field, value):
    code, printed = run(flicker, lambda s: {field: value} if s == 60 else {})
    (line,) = printed.err.splitlines()
    assert code == 2
    assert f"line 2: {field}" in line


def test_the_text_shows_them_all_within_120_columns(run):
    text = run(flicker, lambda s: {"mode": "camera", "energy_wh_m2": 735} | clouding_over(s))[1].out
    assert "0 31.9% 28.6% 14.3% -0.250 3 0.00 1.00 1.00" in [" ".join(line.split()) for line in text.splitlines()]
    assert "Next hour's energy: RMSE 35.0 Wh/m², MAE 35.0 (5.0%)" in text
    assert "Cloud cover in 5 min: RMSE 0.005 (0.015 if held), skill 0.667 over 175 cases" in text
    assert max(map(len, text.splitlines())) <= 120


def test_timing_is_scored_beside_persistence_which_is_late_by_its_lead(run, scored):
    def ghi(time_s):
        return int(np.random.default_rng(time_s).integers(200, 1000))

    def foresight(time_s):
        return {"lead_s": [0, 300], "ghi": [ghi(time_s), ghi(time_s + 300)]}

    scores = scored(ghi, foresight)["leads"]["300"]
    assert_has(scores, tdi=0, tdi_late=0, tdi_early=0, distortion_s=0, ramp_score=1, tdi_early_persistence=0)
    assert scores["distortion_s_persistence"] == pytest.approx(300, rel=0.05)
    assert 0 < scores["ramp_score_persistence"] < 0.25  # What chance earns when nearly every minute is a ramp.
    lines = [" ".join(line.split()) for line in run(ghi, foresight)[1].out.splitlines()]
    assert any(line.startswith(f"300 0.0% 0.0% 0.0% {scores['tdi_persistence']:.1%} 0 ") for line in lines)


def test_a_steady_sky_has_no_timing(scored):
    assert_has(scored(lambda _: 800, lambda _: {})["leads"]["60"], ramps=0, tdi=None, ramp_score_persistence=None)
