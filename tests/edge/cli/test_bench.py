"""What `bench` reports, and not how fast this machine is."""

import json

import cv2
import numpy as np
import pytest

from edge.cli import bench
from edge.offline.bench import flows, peers
from tests.edge.nowcast.kernels.test_demons import texture


@pytest.fixture(autouse=True)
def _brief(monkeypatch):
    monkeypatch.setattr(flows, "PAIRS", 2)
    monkeypatch.setattr(bench, "CYCLES", 18)


def test_the_json_has_every_figure_and_the_stages_add_up(sunward):
    found = json.loads(sunward("bench", "--json").out)
    assert found.keys() >= {"demons_ms", "dis_medium_ms", "simpleitk_ratio", "cycle_ms", "peak_mb"}
    assert found["cycle_ms"] == pytest.approx(sum(found["stages_ms"].values()), abs=0.1)
    assert min(found["stages_ms"][stage] for stage in ("motion", "shape", "cloud network", "publish and store")) > 0
    assert all(0 < each["error_px"] < 0.5 for each in found["methods"].values())
    assert (found["simpleitk_ratio"] is None) == (peers.SIMPLEITK not in found["methods"])
    assert found["peak_mb"] > max(found["private_mb"] or 0, found["camera_peak_mb"], 100)
    assert found["camera_peak_mb"] > 15  # It holds a frame.


def test_a_recording_with_its_lens_is_used_throughout(sunward, refusal, tmp_path):
    sunward("simulate", "--out", tmp_path, "--minutes", 1, "--step", 15)
    printed = sunward("bench", tmp_path / "frames", "--config", tmp_path / "site.toml", "--threads", 2).out
    assert ("recorded pictures" in printed, "recorded frame" in printed) == (True, True)
    for path in sorted((tmp_path / "frames").iterdir())[1:]:
        path.unlink()
    assert "no two readable frames" in refusal("bench", tmp_path / "frames")


def test_the_measures_know_a_method_that_finds_nothing():
    earlier = texture(flows.SIZE).clip(0, 255).astype(np.uint8)
    methods = {"idle": lambda *_: np.zeros((2, flows.SIZE, flows.SIZE), np.float32), "demons": peers.demons}
    idle, demons = flows.compare(methods, [(earlier, np.roll(earlier, 4, axis=1))]).values()
    assert (idle.error_px > 3, demons.error_px < 0.1, demons.residual < 0.1 * idle.residual) == (True, True, True)


def test_on_real_frames_demons_is_as_accurate_as_dis(data):
    frames = sorted((data / "sky/orlando/frames").iterdir())
    pairs = [
        [flows.centre_crop(cv2.imread(str(path))) for path in frames[first : first + 2]] for first in range(0, 150, 12)
    ]
    demons, dis = flows.compare({name: peers.methods()[name] for name in ("demons", "DIS medium")}, pairs).values()
    assert demons.error_px <= dis.error_px
    assert demons.residual <= dis.residual
