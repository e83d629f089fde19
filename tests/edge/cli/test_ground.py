"""Cameras that look at the ground, through the commands."""

import json
import math
import re
import shutil
from contextlib import chdir
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from edge.cli import main
from edge.config import load_config
from edge.nowcast.ground.observer import GroundObserver
from hal.simulator import Weather
from tests.edge.outputs.contract import conforms
from tests.hal.camera.network.servers import Web, picture, serving

SEED = 77
REPLAY = "replay", "frames", "--irradiance", "ghi.csv", "--config", "site.toml"
EXAMPLE = re.search(
    r"```toml\n(.*?)```", (Path(__file__).parents[3] / "docs/installing/ground-cameras.md").read_text("utf-8"), re.S
)[1]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    assert main(f"simulate --view ground --minutes 12 --step 12 --seed {SEED} --out {folder}".split()) == 0
    with chdir(folder):
        assert main([*REPLAY, "--out", "whole.jsonl", "--maps", "maps"]) == 0
    return folder


@pytest.fixture
def copy(recording, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(recording, tmp_path / "copy"))


def messages(name):
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


def remove(*patterns):
    for pattern in patterns:
        for path in Path("frames").rglob(pattern):
            path.unlink()


def test_a_simulated_plant_is_forecast_from_its_shadows(copy, sunward):
    last, wind = messages("whole.jsonl")[-1], Weather.broken(SEED).layers[0].wind_ms
    assert conforms("forecast", last)
    assert last["mode"] == "camera+sensor"
    assert last["shadows"]["speed_ms"] == pytest.approx(math.hypot(*wind), rel=0.05)
    assert last["shadows"]["toward_deg"] == pytest.approx(math.degrees(math.atan2(*wind)) % 360, abs=5)
    scores = sunward("score", "whole.jsonl", *REPLAY[2:], "--maps", "maps", "--json").out
    assert min(json.loads(scores)["leads"][lead]["skill"] for lead in ("60", "120")) > 0.4


def test_an_area_gets_what_was_forecast_for_it(copy):
    series = np.array([each["shadows"]["areas"]["block-2"]["ghi"] for each in messages("whole.jsonl")[-50:]], float)
    now, foreseen, then = series[:-5, 0], series[:-5, 6], series[5:, 0]
    assert np.std(foreseen - then) < 0.4 * np.std(now - then)


def test_maps_agree_with_the_pyranometer_and_are_unknown_upwind(copy):
    maps = [dict(np.load(BytesIO(path.read_bytes()))) for path in sorted(Path("maps").glob("20260601*"))]
    measured = np.loadtxt("ghi.csv", delimiter=",", skiprows=1, usecols=1)[-len(maps) :]
    assert np.median(abs(np.array([each["ghi"][0, 127:129, 127:129].mean() for each in maps]) / measured - 1)) < 0.1
    ghi, dni = maps[-1]["ghi"], maps[-1]["dni"]
    assert (np.diff(np.isnan(ghi).mean(axis=(1, 2))) > 0).all()
    assert dni[0][ghi[0] < 350].max() < 50 < 500 < dni[0][ghi[0] > 850].min()


def test_without_references_it_says_so_and_forecasts_from_the_sensor(copy, sunward):
    remove("202605*", "*T120[2-9]*", "*T121*")
    stderr = sunward(*REPLAY, "--out", "f.jsonl", "--video", "f.mp4").err
    assert re.search("no map of irradiance yet.*without a shadow.*even overcast", stderr)
    last = messages("f.jsonl")[-1]
    assert (last["mode"], last["shadows"]["mapped"], last["shadows"]["areas"]) == ("sensor", False, {})
    assert last["shadows"]["speed_ms"] > 5


def test_one_camera_carries_on_when_the_others_frames_are_damaged(copy, sunward):
    remove("20260601T120[2-9]*", "*T121*")
    for path in Path("frames/east").glob("20260601*"):
        path.write_bytes(path.read_bytes()[:3000])
    assert "Skipped frames: 10 truncated" in sunward(*REPLAY, "--out", "f.jsonl").err
    assert [each["mode"] for each in messages("f.jsonl")[-10:]] == ["camera+sensor"] * 10


def test_frames_without_a_log_are_refused(copy, refusal):
    remove("202606*")
    assert "need a log" in refusal("replay", "frames", "--config", "site.toml", "--out", "f.jsonl")


def test_frames_of_the_ground_are_not_taken_for_the_skys(copy, refusal):
    assert "look at the ground" in refusal("calibrate", "frames", "--config", "site.toml", "--out", "fitted.toml")


def example(folder, ground=None, **camera):
    """The manual's, where it is now noon."""
    now, tables = datetime.now(UTC), tomlkit.parse(EXAMPLE).unwrap() | {"pyranometer": {"kind": "simulated"}}
    tables["site"] = {"latitude": 0, "longitude": 180 - 15 * (now.hour + now.minute / 60)}
    tables["ground"]["cameras"][0]["points"][3] = {"px": [140, 990], "m": [-400, -600]}
    tables["ground"]["cameras"][0] |= camera
    tables["ground"] |= ground or {}
    (folder / "unit.toml").write_text(tomlkit.dumps(tables))
    return folder / "unit.toml"


def test_the_manuals_example_sees_its_pyranometer(tmp_path):
    (tmp_path / "unit.toml").write_text(EXAMPLE)
    config = load_config(tmp_path / "unit.toml")
    assert config.camera.kind == "none"
    assert GroundObserver(config.ground, config.site, {}).rectifiers["west"].weight[128, 128] > 0


@pytest.mark.parametrize("command", ["run", "doctor"])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"points": [{"px": [9, 9], "m": [0, 0]}]}, "'west' has 1 control point; give at least 4"),
        ({"points": [{"px": [n, 2 * n], "m": [n, -n]} for n in (9, 99, 200, 400)]}, "control points on one line"),
        ({"mask": "absent.png"}, "ground.cameras.west.mask"),
        ({"url": "ftp://127.0.0.1/s3cret"}, "ground.cameras.west: url"),
        ({"username": "me", "password_file": "absent"}, "ground.cameras.west.password_file"),
        ({"ground": {"reach_m": 100}}, "'inverter-1' lies 200 m from [site], which is off the map"),
    ],
)
def test_a_setup_that_cannot_work_is_refused_before_any_device_is_touched(tmp_path, refusal, command, keys, cause):
    line = refusal(command, "--config", example(tmp_path, **{"url": "http://127.0.0.1:1/"} | keys))
    assert cause in line
    assert "s3cret" not in line


@pytest.mark.parametrize(
    ("answer", "finding"),
    [
        (lambda page: page.send(picture((640, 360), colour="grey")), r"^ok +ground +west: 640×360, on \d+% of the map"),
        (lambda page: page.send(picture((640, 480))), "^FAIL ground +west: frames of 640×480 do not fit frame_px"),
        (lambda page: page.send(picture((640, 360), colour="white")), "^FAIL.*burnt out"),
        (lambda page: page.send(b"<html>Log in</html>"), "^FAIL ground +west: .*page"),
        (lambda page: page.server.stopped.wait(), r"^FAIL ground +west: .*1\.5 s"),
    ],
    ids=["sound", "wrong shape", "burnt", "a page", "hangs"],
)
def test_the_doctor_looks_through_a_network_camera(tmp_path, capsys, answer, finding):
    with serving(Web, "http") as server:
        server.answer = answer
        config = example(tmp_path, url=f"{server.url}/s3cret", timeout_s=1.5)
        code = main(["doctor", "--config", str(config), "--only", "ground"])
    printed = capsys.readouterr().out
    assert re.search(finding, printed)
    assert (code, "s3cret" in printed) == ("FAIL" in finding, False)
