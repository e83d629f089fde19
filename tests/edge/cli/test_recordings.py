"""`simulate`, `replay` and `score`, each on what the one before it wrote."""

import gzip
import json
import shlex
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import cv2
import numpy as np
import pytest
from PIL import Image

from edge.cli import main
from edge.nowcast.forecasters.registry import FORECASTERS
from tests.edge.outputs.contract import conforms
from tests.pictures import save_turned, tagged

FRAMES = 6
NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
REPLAY = "replay frames --irradiance ghi.csv --config site.toml"
SCORE = "--irradiance long.csv --config site.toml"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """A simulated minute; and `long.csv`, two hours of sun and shade, with its forecasts in `long.jsonl`."""
    folder = tmp_path_factory.mktemp("recording")
    shade = np.cumsum(np.random.default_rng(0).random(240) < 0.15) % 2
    ghi = 900 - 600 * shade + np.arange(240) % 2  # A reading that never changes would count as stuck.
    rows = [f"{(NOON + timedelta(seconds=30 * i)).isoformat()},{value}\n" for i, value in enumerate(ghi)]
    (folder / "long.csv").write_text("".join(["time,ghi\n", *rows]))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(shlex.split("simulate --out . --minutes 1 --step 10")) == 0
        assert main(shlex.split(f"replay {SCORE} --out long.jsonl")) == 0
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(recording, tmp_path, monkeypatch):
    shutil.copytree(recording, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def replay(sunward, tmp_path):
    def run(command):
        sunward(*shlex.split(command), "--out", "f.jsonl")
        messages = [json.loads(line) for line in (tmp_path / "f.jsonl").read_text().splitlines()]
        assert all(conforms("forecast", message) for message in messages)
        return messages

    return run


@pytest.fixture
def scores(sunward):
    return lambda name, *flags: json.loads(sunward("score", name, *shlex.split(SCORE), "--json", *flags).out)


@pytest.mark.parametrize(
    ("command", "mode"),
    [
        (REPLAY, "camera+sensor"),
        *((f"{REPLAY} --only {name}", "camera+sensor") for name in FORECASTERS),
        ("replay frames --config site.toml", "camera"),
        ("replay --irradiance ghi.csv --config site.toml", "sensor"),
    ],
)
def test_replay_writes_a_forecast_for_each_moment_in_the_mode_of_its_inputs(replay, command, mode):
    expected = [(f"2026-06-01T12:00:{10 * i:02}Z", mode) for i in range(FRAMES)]
    assert [(message["issued"], message["mode"]) for message in replay(command)] == expected


def test_replaying_twice_gives_the_same_file_and_leaves_no_state(sunward, tmp_path):
    before = {path.name for path in tmp_path.iterdir()}
    for name in "ab":
        sunward(*shlex.split(REPLAY), "--out", name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert {path.name for path in tmp_path.iterdir()} - before == {"a", "b"}


def test_removing_later_input_changes_no_earlier_forecast(replay, tmp_path):
    whole = replay(REPLAY)
    for frame in sorted((tmp_path / "frames").iterdir())[4:]:
        frame.unlink()
    (tmp_path / "ghi.csv").write_text("".join((tmp_path / "ghi.csv").read_text().splitlines(keepends=True)[:5]))
    assert replay(REPLAY) == whole[:4]


def test_maps_are_written_for_each_frame_as_the_contract_has_them(replay, tmp_path):
    replay(f"{REPLAY} --maps maps")
    files = sorted((tmp_path / "maps").iterdir())
    assert [file.name for file in files] == [f"20260601T1200{10 * i:02}Z.npz" for i in range(FRAMES)]
    with np.load(files[-1]) as saved:
        cloud, lead_s, forecast = saved["cloud"], saved["lead_s"], saved["forecast"]
    assert {60, 120, 300} <= set(lead_s)
    assert forecast.shape == (len(lead_s), *cloud.shape)
    assert np.isfinite(forecast).all()
    assert np.isnan(cloud).any()
    assert 0 <= np.nanmin(cloud) <= np.nanmax(cloud) <= 1


def test_a_spoilt_frame_is_skipped_and_counted(sunward, tmp_path):
    spoilt = tmp_path / "frames" / "20260601T120020Z.jpg"
    spoilt.write_bytes(spoilt.read_bytes()[:2000])
    stderr = sunward(*shlex.split(REPLAY), "--out", "f.jsonl").err
    assert f"Wrote {FRAMES - 1} forecasts" in stderr
    assert "Skipped frames: 1 " in stderr


def test_scores_of_a_known_error_are_that_error(scores, tmp_path):
    messages = [json.loads(line) for line in (tmp_path / "long.jsonl").read_text().splitlines()]
    (tmp_path / "long.csv").write_text("time,ghi\n" + "".join(f"{message['issued']},300\n" for message in messages))
    fields = {"lead_s": [0, 3600], "ghi": [320, 320], "p_occluded": [1, 1]}
    (tmp_path / "f.jsonl").write_text(
        "\n".join(json.dumps({"issued": message["issued"]} | fields) for message in messages)
    )
    at_a_minute = scores("f.jsonl", "--skip-checks")["leads"]["60"]
    assert [at_a_minute[name] for name in ("cases", "rmse", "mae", "bias", "occlusion_f2")] == [238, 20, 20, 20, 1]


def test_the_table_shows_the_scores_of_the_json(sunward, scores):
    table, expected = sunward("score", "long.jsonl", *shlex.split(SCORE)).out, scores("long.jsonl")
    assert f"Short skill (1 to 5 min): {expected['short_skill']:.3f}" in table
    assert f"{expected['leads']['60']['rmse']:.1f}" in table


def test_score_agrees_with_the_independent_referee(scores, data):
    command = [sys.executable, data.parent / "tools" / "referee.py", "forecasts", "long.jsonl", "long.csv", "site.toml"]
    theirs, ours = json.loads(subprocess.run(command, capture_output=True, check=True).stdout), scores("long.jsonl")
    assert len(theirs["skill"]) == 8
    assert ours["scored"] == theirs["scored"]
    assert {lead: ours["leads"][lead]["skill"] for lead in theirs["skill"]} == pytest.approx(theirs["skill"], abs=0.01)
    coverage = {lead: ours["leads"][lead]["coverage90"] for lead in theirs["coverage90"]}
    assert coverage == pytest.approx(theirs["coverage90"], abs=0.01)
    assert {name: ours["drop"][name] for name in theirs["drop"]} == pytest.approx(theirs["drop"], abs=0.01)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("f.jsonl.gz", lambda text: gzip.compress(text.encode())),
        ("f.jsonl", lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16")),
        ("f.jsonl", lambda text: "\n".join(text.splitlines()[::-1] * 2).encode("utf-8-sig")),
    ],
    ids=["gzip", "windows", "unordered and repeated"],
)
def test_forecasts_score_the_same_however_they_were_saved(scores, tmp_path, name, save):
    (tmp_path / name).write_bytes(save((tmp_path / "long.jsonl").read_text()))
    assert scores(name) == scores("long.jsonl")


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda _: "", "holds no forecasts"),
        (lambda _: "[1, 2]", "line 2, is not a forecast"),
        (lambda line: line[:200], "line 2, is cut short"),
        (lambda line: line.replace('Z"', '"'), "line 2, is not a forecast"),
        (lambda line: line.replace('"ghi":[', '"ghi":[1,'), "line 2, is not a forecast"),
        (lambda line: line.replace('"lead_s":[0,', '"lead_s":[99,'), "line 2, is not a forecast"),
        (lambda line: json.dumps(json.loads(line) | {"lead_s": [0], "ghi": [1e999], "p_occluded": [0]}), "line 2"),
        (lambda line: line.replace("simulated", "other"), "mixes the units other, simulated"),
        (lambda line: line, "longer recording"),
    ],
)
def test_a_broken_forecast_file_is_refused(refusal, tmp_path, spoil, complaint):
    first, second = (tmp_path / "long.jsonl").read_text().splitlines()[:2]
    (tmp_path / "f.jsonl").write_text(spoil(second) and f"{first}\n{spoil(second)}")
    assert complaint in refusal("score", "f.jsonl", *shlex.split(SCORE))


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("", "see sunward --help"),
        ("forecast", "invalid choice"),
        ("demo --cycles 0", "not a whole number"),
        ("demo --broker 1883", "not HOST:PORT"),
        ("run", "--config"),
        ("run --config absent.toml", "absent.toml: No such file"),
        ("run --config frames", "frames: Is a directory"),
        ("run --config misspelt.toml", "did you mean 'site.latitude'"),
        ("simulate --out .", "exists already"),
        ("simulate --out ghi.csv", "a file is in the way"),
        ("replay --config site.toml --out f", "nothing to replay"),
        ("replay empty --config site.toml --out f", "empty"),
        ("replay absent --config site.toml --out f", "absent"),
        ("replay frames --config lensless.toml --out f", "too little sun"),
        ("replay frames --config masked.toml --out f", "lens.mask"),
        ("replay frames --irradiance absent.csv --config site.toml --out f", "absent.csv"),
        ("replay frames --irradiance site.toml --config site.toml --out f", "site.toml"),
        ("replay frames --irradiance early.csv --config site.toml --out f", "behind the sun"),
        ("replay --irradiance ghi.csv --config site.toml --out f --maps maps", "--maps needs FRAMES"),
        (f"{REPLAY} --out f --only magic", f"choose from {', '.join(FORECASTERS)}"),
        (f"{REPLAY} --out f --maps ghi.csv", "a file is in the way"),
        (f"{REPLAY} --out ghi.csv/f", "a file is in the way"),
        (f"{REPLAY} --out ghi.csv", "one of the inputs"),
        (f"{REPLAY} --out empty", "is a folder"),
        (f"score absent.jsonl {SCORE}", "absent.jsonl: No such file"),
        (f"score ghi.csv {SCORE}", "line 1, is not a forecast"),
        (f"score frames/20260601T120000Z.jpg {SCORE}", "line 1, is not a forecast"),
        (f"score long.jsonl {SCORE} --maps empty", "holds no maps"),
        (f"score cut.jsonl.gz {SCORE}", "cannot read cut.jsonl.gz"),
        ("score long.jsonl --irradiance early.csv --config site.toml", "behind the sun"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2_and_writes_nothing(refusal, tmp_path, command, complaint):
    site = (tmp_path / "site.toml").read_text()
    (tmp_path / "empty").mkdir()
    (tmp_path / "misspelt.toml").write_text(site.replace("latitude", "latitud"))
    (tmp_path / "lensless.toml").write_text(site.split("[lens]")[0])
    (tmp_path / "masked.toml").write_text(site.replace("[lens]", '[lens]\nmask = "absent.png"'))
    (tmp_path / "early.csv").write_text((tmp_path / "ghi.csv").read_text().replace("T12", "T07"))
    (tmp_path / "cut.jsonl.gz").write_bytes(gzip.compress((tmp_path / "long.jsonl").read_bytes()[:9000])[:-20])
    before = set(tmp_path.iterdir())
    assert complaint in refusal(*shlex.split(command))
    assert set(tmp_path.iterdir()) == before


def resaved(folder, form, save):
    """Replace each frame by what `save` makes of it, under a name of this `form`."""
    for path in sorted(folder.iterdir()):
        time, image = datetime.fromisoformat(path.stem), cv2.imread(str(path))
        path.unlink()
        (target := folder / time.strftime(form)).parent.mkdir(exist_ok=True)
        save(target, image)


@pytest.mark.parametrize(
    ("form", "flags", "save"),
    [
        (
            "%y-%m-%d_%H-%M-%S.png",
            "--date-order ymd",
            lambda path, image: cv2.imwrite(str(path), np.uint16(image) << 4),
        ),
        ("%j-%Y/%S.%M.%H.png", "--time-pattern %j-%Y/%S.%M.%H", lambda path, image: cv2.imwrite(str(path), image)),
        ("%Y%m%d/%H%M%S.png", "", lambda path, image: save_turned(path, image, 3)),
        ("%Y%m%d/%H%M%S.png", "", lambda path, image: save_turned(path, image, 6)),
        ("%Y%m%d/%H%M%S.png", "", lambda path, image: Image.fromarray(image[..., ::-1]).save(path, exif=tagged(6))),
    ],
    ids=["12 bits", "pattern", "lens of the upright picture", "the same, sideways", "lens of the stored picture"],
)
def test_frames_saved_another_way_give_the_same_forecasts(replay, tmp_path, form, flags, save):
    expected = replay(REPLAY)
    resaved(tmp_path / "frames", form, save)
    assert replay(f"{REPLAY} {flags}") == expected


def test_the_date_order_of_names_comes_from_the_flag_and_never_from_the_log(replay, refusal, tmp_path, capsys):
    for frame in (tmp_path / "frames").iterdir():
        frame.rename(frame.with_stem(f"03-04-2026_{datetime.fromisoformat(frame.stem):%H-%M-%S}"))
    rows = [f"2026-03-04T12:00:{second:02}Z,{500 + second}\n" for second in range(0, 60, 10)]
    (tmp_path / "ghi.csv").write_text("".join(["time,ghi\n", *rows]))
    assert "--date-order dmy" in refusal(*shlex.split(REPLAY), "--out", "f.jsonl")
    assert replay(f"{REPLAY} --date-order mdy")[0]["issued"] == "2026-03-04T12:00:00Z"
    assert main(shlex.split(f"{REPLAY} --date-order dmy --out g.jsonl")) == 2  # The log is of another day.
    assert "is read as taken at 2026-04-03 12:00:00" in capsys.readouterr().err


def test_a_camera_at_fault_is_named_in_the_summary_while_the_sensor_forecasts(sunward, refusal, tmp_path):
    for path in (tmp_path / "frames").iterdir():
        cv2.imwrite(str(path), cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
    printed = sunward(*shlex.split(REPLAY), "--out", "f.jsonl").err
    messages = [json.loads(line) for line in (tmp_path / "f.jsonl").read_text().splitlines()]
    assert [(each["mode"], each["image"]["cause"]) for each in messages] == [("sensor", "colourless")] * FRAMES
    assert f"image.cause was `colourless` in {FRAMES} frames" in printed
    assert "use a colour camera" in refusal("replay", "frames", "--config", "site.toml", "--out", "g.jsonl")


def test_a_log_that_fails_its_checks_is_scored_only_on_request_and_with_a_warning(sunward, refusal, tmp_path):
    rows = [f"{(NOON + timedelta(seconds=30 * i)).isoformat()},800\n" for i in range(240)]
    (tmp_path / "long.csv").write_text("".join(["time,ghi\n", *rows]))
    command = "score", "long.jsonl", *shlex.split(SCORE)
    assert "stuck at one value" in refusal(*command)
    assert "long.csv was not checked against the sun" in sunward(*command, "--skip-checks").err
