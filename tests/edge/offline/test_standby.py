"""The alert's scores, on an hour and a half whose answers can be counted by hand."""

import json
from datetime import timedelta

import pytest
import tomlkit

from edge.cli import main
from tests.skies import MORNING, SITE

SHADED = {*range(20, 25), *range(28, 30), *range(60, 65)}
HELD = {*range(18, 26), *range(28, 31), *range(50, 66)}  # The second fall is not warned of.


@pytest.fixture
def score(tmp_path, capsys):
    def run(drop_at, *flags):
        times = [(MORNING + timedelta(minutes=minute)).isoformat() for minute in range(90)]
        rows = [f"{time},{200 if minute in SHADED else 900}" for minute, time in enumerate(times)]
        lines = [
            json.dumps({"issued": time, "lead_s": [0, 3600], "ghi": [900, 900], "drop": drop_at(minute)})
            for minute, time in enumerate(times)
        ]
        texts = {"f.jsonl": lines, "ghi.csv": ["time,ghi", *rows], "site.toml": [tomlkit.dumps({"site": SITE})]}
        for name, text in texts.items():
            (tmp_path / name).write_text("\n".join(text))
        forecasts, log, site = (str(tmp_path / name) for name in texts)
        code = main(["score", forecasts, "--irradiance", log, "--config", site, "--skip-checks", *map(str, flags)])
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


def as_published(minute):
    return {"alert": False, "p_fall": {18: 0.5, 19: 0.5, 58: 0.2, 59: 0.2}.get(minute, 0), "held": minute in HELD}


def test_falls_warned_fuel_and_starts_are_counted_beside_a_timer(score):
    standby = json.loads(score(as_published, "--json"))["standby"]
    trade_off = standby.pop("trade_off")
    # 15 of the 78 sunny minutes are held. A timer of 6 min holds as many, and catches only the second fall.
    expected = {"falls": 3, "warned": 2 / 3, "sunny_time_held": 15 / 78, "starts": 3, "timer_warned": 1 / 3}
    assert standby == pytest.approx(expected)
    for threshold, warned in [(0.1, 2), (0.3, 1), (0.8, 0)]:
        assert min(trade_off, key=lambda each: abs(each["threshold"] - threshold))["warned"] == warned / 3


def test_forecasts_that_do_not_say_when_the_alert_was_on_get_no_such_score(score):
    assert json.loads(score(lambda minute: {"alert": minute == 18, "probability": 0}, "--json")).get("standby") is None


def test_the_text_and_the_report_show_the_trade_off(score, tmp_path):
    printed = score(as_published, "--report", tmp_path / "report.html")
    assert "Falls warned: 67% of 3. Sunny time held: 19%. Starts: 3." in printed
    assert "miss rate 0.67" in printed
    assert "Warning against fuel" in (tmp_path / "report.html").read_text("utf-8")


def test_a_state_that_is_not_true_or_false_is_refused(score):
    assert "line 1: drop.held: input should be a valid boolean" in score(lambda _: {"alert": False, "held": "yes"})
