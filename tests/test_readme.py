"""The README's commands work as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from edge.config import load_config
from edge.nowcast.sky.lens import misses_deg, project
from edge.nowcast.solar.sun import Sun

ROOT, BIN = Path(__file__).parents[1], Path(sys.executable).parent
FIRST_STEPS, REPLAY = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)

pytestmark = pytest.mark.skipif(
    not (shutil.which("make") and (BIN / "activate").exists()), reason="it needs make and a virtual environment"
)


@pytest.fixture
def shell(tmp_path):
    """In a checkout that is installed already. It has one test of its own, so `make test` does not recurse."""
    for name in ("Makefile", "pyproject.toml", "requirements", "deploy"):
        (tmp_path / name).symlink_to(ROOT / name)
    for folder in (".venv", "tests/deploy"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / ".venv/bin").symlink_to(BIN)
    (tmp_path / ".venv/installed").touch()
    (tmp_path / "tests/test_import.py").write_text("def test_it():\n    import edge.nowcast.pipeline\n")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "PYTEST", "VENV"))}

    def run(commands):
        environment = inherited | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(["bash", "-ec", commands], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_demo_and_the_tests_run(shell):
    printed = shell(FIRST_STEPS)
    assert len(re.findall(r"^12:\d\d:\d\d ", printed, re.MULTILINE)) >= 55
    assert "1 passed" in printed


def test_a_recording_simulated_at_the_defaults_is_calibrated_replayed_and_scored(shell, tmp_path):
    assert float(re.search(r"Short skill \(1 to 5 min\): (\S+\d)", shell(REPLAY))[1]) > 0.3
    assert "Skill" in (tmp_path / "day.html").read_text("utf-8")
    true, fitted = load_config(tmp_path / "sky/site.toml"), load_config(tmp_path / "fitted.toml")
    sun = Sun(true.site).at(1_780_316_100.0).direction  # In the middle of the recording.
    assert misses_deg(fitted.lens, sun, project(true.lens, sun)).max() < 1
