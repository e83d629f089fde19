import os
import subprocess
import sys

import pytest

_A_CYCLE_AFTER_WARMING = """
import sys
from numba.core import caching
from edge.nowcast.kernels.precompile import compile_kernels
from tests.skies import Roof, cumulus

roof = Roof(cumulus())
pipeline, has_a_camera = roof.pipeline(), sys.argv[1] == "camera"
if has_a_camera:
    compile_kernels()
caching.Cache.load_overload = lambda cache, *_: sys.exit(f"{cache} was not loaded yet")
for time_s in range(0, 100, 5):
    time, frames, reading = roof.moment(time_s)
    assert pipeline.step(time, frames if has_a_camera else {}, reading).forecast.mode.endswith("sensor")
"""


@pytest.mark.parametrize("unit", ["camera", "sensor"])
def test_nothing_is_left_to_compile_once_the_watchdog_is_counting(pytestconfig, unit):
    subprocess.run([sys.executable, "-c", _A_CYCLE_AFTER_WARMING, unit], check=True, cwd=pytestconfig.rootpath)


_A_SHORT_RUN = """
from tests.skies import Roof, cumulus

roof = Roof(cumulus())
pipeline = roof.pipeline("sector")
for time_s in range(0, 120, 20):
    forecast = pipeline.step(*roof.moment(time_s)).forecast
    motion = pipeline._cameras.sky.view.motion
    print(forecast.ghi.tolist(), forecast.quantiles[5].tolist(), motion.field.sum(axis=1).tolist())
"""


def test_the_first_run_which_compiles_gives_the_same_bits_as_a_later_run_from_the_cache(pytestconfig, tmp_path):
    command, environment = [sys.executable, "-c", _A_SHORT_RUN], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, later = (subprocess.check_output(command, cwd=pytestconfig.rootpath, env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbc"))
    assert first.splitlines() == later.splitlines()
