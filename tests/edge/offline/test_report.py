"""Reports of forecasts whose faults are known, because they are made from the log itself."""

import json
import re
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pytest

from edge.cli import main

START_S = datetime(2026, 6, 1, 10, tzinfo=UTC).timestamp()


def stamp(time_s):
    return datetime.fromtimestamp(time_s, UTC).isoformat()


@pytest.fixture
def score(tmp_path, monkeypatch):
    """Each day's sun goes in for 5 of every 20 min. The forecast is 20 too high, and warns in the first 20 min only."""
    monkeypatch.chdir(tmp_path)

    def run(minutes=60, days=1, step_s=60, name="f.jsonl", report="r.html", **changes):
        since_s = np.arange(0, 60 * minutes, step_s)
        ghi = np.where(since_s % 1200 >= 900, 200, 900).tolist()
        rows, messages = ["time,ghi"], []
        for day in range(days):
            for i, offset_s in enumerate(since_s.tolist()):
                time, ahead = stamp(START_S + 86_400 * day + offset_s), ghi[min(i + 60 // step_s, len(ghi) - 1)]
                predicted = {"ghi": 20, "ghi_p05": -50, "ghi_p50": 0, "ghi_p95": 50}
                message = {field: [ahead + error] * 2 for field, error in predicted.items()} | {"lead_s": [0, 60]}
                message |= {
                    "p_occluded": [0.25] * 2,
                    "drop": {"alert": offset_s == 840, "held": 840 <= offset_s < 1200},
                    "issued": time,
                } | changes
                messages.append(json.dumps({field: value for field, value in message.items() if value is not None}))
                rows.append(f"{time},{ghi[i]}")
        (tmp_path / name).write_text("\n".join(messages))
        (tmp_path / "ghi.csv").write_text("\n".join(rows))
        (tmp_path / "site.toml").write_text("[site]\nlatitude = 40\nlongitude = 0\naltitude_m = 0")
        return main(
            ["score", name, "--irradiance", "ghi.csv", "--config", "site.toml", "--skip-checks", "--report", report]
        )

    return run


@pytest.fixture
def page(score, tmp_path):
    def read(**how):
        assert score(**how) == 0
        text = (tmp_path / "r.html").read_text("utf-8")
        assert not re.search(r"\bnan\b|\bsrc=|href=|url\(|@import", text)
        return ElementTree.fromstring(re.sub(r"<!doctype html>|<meta [^>]*>|<style>.*</style>", "", text, flags=re.S))

    return read


def rows(page):
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def drawn(page, title, kind):
    """The points of a series, as shares of the plot's width and height."""
    path = page.find(f".//svg[@aria-label='{title}']//path[@class='{kind}']").get("d")
    return [(int(x) / 1000, 1 - int(y) / 1000) for x, y in re.findall(r"(-?\d+),(-?\d+)", path)]


def test_the_report_shows_the_errors_the_drops_and_the_reliability(page):
    report = page()
    _, at_a_minute, _, *drops, _, _, _, _ = rows(report)
    assert at_a_minute[:3] == ["1 min", "59", "20.0"]
    assert drops == [
        [f"2026-06-01 10:{minute}:00", "900 → 200", alert]
        for minute, alert in [(15, "on for 60 s"), (35, "was off"), (55, "was off")]
    ]
    assert drawn(report, "The 90% band", "dots forecast") == [(0.5, 1)]
    assert drawn(report, "The probabilities", "dots forecast") == [pytest.approx((0.25, 15 / 59), abs=0.001)]
    heights = {round(y, 2) for _, y in drawn(report, "Measured and forecast, 01 Jun 2026", "line measured")}
    assert heights == {0.2, 0.9}


def test_the_report_shows_the_timing(page):
    """Three falls and two rises, each foreseen to the minute. Persistence has each a minute late."""
    report = page()
    lead, tdi, late, _, *ramps = rows(report)[-1]
    assert (lead, tdi, late, ramps) == ("1 min", "0.0%", "0.0%", ["5", "1.00", "0.00"])
    assert drawn(report, "Ramp score", "dots forecast") == [pytest.approx((0.5, 1), abs=0.001)]


@pytest.mark.parametrize(("days", "reason"), [(1, "too few or too far apart"), (3, "None was measured")])
def test_the_report_says_why_there_is_no_timing(page, days, reason):
    assert reason in "".join(page(minutes=14, step_s=5, days=days).itertext())


@pytest.mark.parametrize(
    ("length", "expected_text"),
    [({"minutes": 300, "step_s": 5}, "most changeable hour"), ({"days": 45, "minutes": 40}, "Error by day")],
)
def test_a_long_log_gives_a_small_report(page, tmp_path, length, expected_text):
    assert expected_text in "".join(page(**length).itertext())
    assert (tmp_path / "r.html").stat().st_size < 100_000


def test_names_stay_text(page):
    unit, name = '</title><script>alert("\ud800")</script>', "<b>&amp;.jsonl"
    report = page(unit=unit, name=name)
    assert report.find(".//script") is None
    assert report.find(".//h1").text.endswith(unit.replace("\ud800", "?"))
    assert name in report.find(".//p").text


def test_forecasts_with_a_mean_alone_are_reported_as_such(page):
    text = "".join(page(ghi_p05=None, p_occluded=None, drop=None).itertext())
    assert all(words in text for words in ("have no band", "too few probabilities", "No forecast that could warn"))


@pytest.mark.parametrize("report", ["f.jsonl", "ghi.csv", "./site.toml"])
def test_the_report_never_replaces_an_input(score, capsys, tmp_path, report):
    assert score(report=report) == 2
    assert "one of the inputs" in capsys.readouterr().err
    assert "html" not in (tmp_path / report).read_text()
