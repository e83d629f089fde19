import gc
import os
import tracemalloc
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import pytest

from hal.camera import process
from hal.camera.process import CameraProcess
from hal.clock import SetClock
from hal.errors import DeviceError
from tests.hal.camera.faulty_camera import FaultyCamera

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


@pytest.fixture
def camera(tmp_path):
    with closing(
        CameraProcess(partial(FaultyCamera, tmp_path / "mode"), clock := SetClock(NOON), timeout_s=0.1)
    ) as camera:
        camera.set_mode, camera.clock = (tmp_path / "mode").write_text, clock
        camera.set_mode("well")
        yield camera


def process_of(camera):
    """The process that took a frame, or that failed to."""
    try:
        return camera.capture().exposure.time_us
    except DeviceError as error:
        return int(str(error).split()[-1])


def is_gone(pid):
    return not Path(f"/proc/{pid}").exists()


def test_normal_running_keeps_one_child_which_closes_the_camera_in_the_end(camera, tmp_path):
    (child,) = {process_of(camera) for _ in range(5)}
    assert child != os.getpid()
    camera.close()
    assert (is_gone(child), (tmp_path / "mode").read_text()) == (True, "closed")


@pytest.mark.parametrize(("mode", "cause"), [("hung", "did not answer"), ("crashing", "process died")])
def test_a_driver_that_hangs_or_crashes_is_replaced_by_a_new_process(camera, monkeypatch, mode, cause):
    child = process_of(camera)
    camera.set_mode(mode)
    monkeypatch.setattr(process, "CLOSE_LIMIT_S", 1)
    with pytest.raises(DeviceError, match=cause):
        camera.capture()
    assert is_gone(child)
    camera.set_mode("well")
    assert process_of(camera) != child


def test_recovery_escalates_from_reopening_to_ever_rarer_new_processes(camera):
    first, children = process_of(camera), []
    for _ in range(240):
        camera.set_mode("failing")
        children.append(process_of(camera))
        camera.clock.time += timedelta(seconds=5)
    assert children[:4] == [first] * 3 + [children[3]] != [first] * 4
    assert [children.count(child) for child in dict.fromkeys(children)][:8] == [3, 4, 6, 10, 18, 34, 62, 62]


def test_a_wrong_setting_comes_back_as_its_own_line(camera):
    camera.set_mode("misconfigured")
    with pytest.raises(DeviceError, match=r"^camera\.gain is too high$"):
        camera.capture()


def test_five_hundred_forced_recoveries_leave_descriptors_and_memory_flat(monkeypatch):
    monkeypatch.setattr(process, "_CHILD", "")  # It dies at once, without the wait for its imports.
    monkeypatch.setattr(process, "PAUSE_S", (0, 0))
    camera, sizes = CameraProcess(FaultyCamera, SetClock(NOON), timeout_s=1), []
    tracemalloc.start()
    for recoveries in (20, 500):
        for _ in range(recoveries):
            with pytest.raises(DeviceError, match="died"):
                camera.capture()
        gc.collect()
        sizes.append((len(list(Path("/proc/self/fd").iterdir())), tracemalloc.get_traced_memory()[0]))
    tracemalloc.stop()
    assert sizes[1][0] <= sizes[0][0]
    assert sizes[1][1] < sizes[0][1] + 50_000
