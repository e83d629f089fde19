"""A running unit that looks at the ground."""

from datetime import timedelta

import pytest

from benchmarks.accuracy.effects import with_clock
from edge.config import Config
from edge.offline.recordings.footage import open_footage
from edge.unit.simulation import MIDDAY, Simulation, days_before, simulated_unit
from hal.camera import Exposure, Frame
from hal.errors import DeviceError
from tests.edge.unit.rig import Unit

TABLES = simulated_unit(5, "ground")


class GroundOptics:
    image = exposure = None

    def __init__(self, clock):
        self.clock = clock

    def capture(self):
        if self.image is None:
            raise DeviceError("it is unplugged")
        return Frame(self.clock.now(), self.image, self.exposure)

    def close(self):
        pass


class Plant(Unit):
    def __init__(self, folder, **tables):
        super().__init__(
            folder,
            start=MIDDAY - timedelta(days=3),
            camera=False,
            ground_cameras={"west": GroundOptics, "east": GroundOptics},
            **TABLES | tables,
        )

    def live(self, moments):
        for time, frames, reading in moments:
            self.clock.time, self.pyranometer.ghi = time, reading.ghi
            for name, camera in self.ground_cameras.items():
                camera.image = frames[name].image if name in frames else None
            self.service.cycle()


@pytest.fixture(scope="module")
def moments():
    """Those of the days before, and those of today."""
    config = Config.model_validate(TABLES)
    before = [moment for each, times_s in days_before(config, 0) for moment in each.moments(times_s)]
    return before, list(Simulation(config).moments(range(0, 40, 10)))


def test_references_are_awaited_aloud_and_kept_over_a_restart_unless_the_map_changes(tmp_path, moments):
    (before, today), unit = moments, Plant(tmp_path)
    unit.live(before[:5])
    assert "without a shadow in view" in unit.faults["ground map"]
    assert "overcast" not in unit.faults["ground map"]
    unit.live(before[5:])
    unit.service.close()
    for ground, mode in ({}, "camera+sensor"), ({"reach_m": 2500}, "sensor"):
        unit = Plant(tmp_path, ground=TABLES["ground"] | ground)
        unit.live(today[:1])
        assert (unit.sent["forecast"][-1]["mode"], "stored state" in unit.faults) == (mode, False)
        unit.service.close()


@pytest.mark.parametrize(("exposure_us", "mode"), [(800, "camera+sensor"), (1200, "sensor")])
def test_references_do_not_outlast_the_exposure_that_they_were_taken_with(tmp_path, moments, exposure_us, mode):
    for part, time_us in zip(moments, (800, exposure_us), strict=True):
        unit = Plant(tmp_path)
        unit.ground_cameras["west"].exposure = Exposure(time_us, 1.0, 1.0)
        unit.live(part)
        unit.service.close()
    assert unit.sent["forecast"][-1]["mode"] == mode


def test_a_camera_that_fails_is_named_and_the_other_maps_what_it_sees(moments):
    (before, today), unit = moments, Plant(None, mqtt={"slim": True})
    unit.live([*before, *((time, {"west": frames["west"]}, reading) for time, frames, reading in today)])
    assert unit.faults == {"camera east": "it is unplugged"}
    assert unit.sent["status"][-1]["age_s"].keys() == {"camera west", "camera east", "pyranometer"}
    shadows = unit.sent["forecast"][-1]["shadows"]
    assert (shadows["lead_s"], shadows["areas"]["block-1"].keys()) == ([0, 30, 60, 120], {"ghi", "shaded"})
    assert shadows["areas"]["block-1"]["ghi"][0] > 100
    unit.service.close()


@pytest.mark.parametrize("overlay", [lambda image, _: image, with_clock], ids=["plain", "under a running clock"])
def test_a_frozen_camera_is_not_believed(moments, overlay):
    (before, today), unit = moments, Plant(None)
    frozen = (Frame(moment[0], overlay(today[0][1]["west"].image, n)) for n, moment in enumerate(today))
    unit.live([*before, *((time, frames | {"west": next(frozen)}, reading) for time, frames, reading in today)])
    assert unit.faults["ground frames"].startswith("those of west no longer change")
    assert not unit.pipeline._cameras.ground.view.seen[128, 10]
    unit.service.close()


def test_the_archive_replays_by_camera_and_leaves_other_pictures_alone(tmp_path, moments):
    (theirs := tmp_path / "frames/2026-06-01/20260601T110000Z_mine.jpg").parent.mkdir(parents=True)
    theirs.write_bytes(b"mine")
    unit = Plant(tmp_path, archive={"max_mb": 1, "min_free_mb": 0, "every_s": 5})
    unit.live((MIDDAY + timedelta(seconds=10 * step), *moments[1][0][1:]) for step in range(12))
    unit.service.close()
    footage = open_footage(tmp_path / "frames", ["west", "east"], MIDDAY.tzinfo)
    assert 1 < len(footage.times) < 12
    assert list(footage)[-1].keys() == {"west", "east"}
    assert theirs.exists()
