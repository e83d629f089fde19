"""Seven simulated days of a whole unit, with faults: `make soak`.

The broker, the Modbus server, the disk and the camera's process are real. The clock jumps from cycle to cycle.
"""

import gc
import random
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from edge.config import Config
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.bench.memory import private_mb
from edge.outputs.mqtt.publisher import Publisher
from edge.unit.devices import open_devices
from edge.unit.loop import Service
from edge.unit.simulation import MIDDAY, Simulation, simulated_unit, sunlight
from hal.camera import SKY_CAMERA, process
from hal.camera.process import CameraProcess
from hal.clock import SetClock
from tests.brokers import HOST, Broker, wait_until
from tests.edge.unit.rig import SteppingClock, query
from tests.hal.camera.faulty_camera import FaultyCamera
from tests.hal.modbus_server import modbus_server

DAYS, CYCLE_S = 7, 90
ARCHIVE_MB, JOURNAL_MB_A_DAY = 5, 1
TROUBLES = (
    "broker away", "sensor silent", "sensor stuck", "sensor tenfold", "sensor dim", "sensor at zero",
    "failing", "crashing", "hung", "blind", "step",
)  # fmt: skip
SENSITIVITY = {"sensor dim": 0.4, "sensor at zero": 0}


class SkyCamera(FaultyCamera):
    def __init__(self, folder, config):
        super().__init__(folder / "mood")
        self._time_file, self._clock = folder / "time", SetClock(MIDDAY)
        self._camera = Simulation(config).camera(self._clock)

    def capture(self):
        super().capture()
        self._clock.time = datetime.fromisoformat(self._time_file.read_text())
        return self._camera.capture()

    def close(self):
        pass


def let_the_devices_answer(service):
    """They live in real time. Without this, hours would pass on the jumping clock while a camera's process starts."""
    calls = *service._instruments._cameras.values(), service._instruments._sensor
    assert not wait([call._running for call in calls if call._running], CYCLE_S).not_done


def usage(state):
    gc.collect()
    return {
        "MB": private_mb(),  # The libraries' code comes and goes as the kernel pleases.
        "descriptors": len(list(Path("/proc/self/fd").iterdir())),
        "threads": len(list(Path("/proc/self/task").iterdir())),
        "disk MB": sum(path.stat().st_size for path in state.rglob("*")) / 1e6,
    }


def test_a_week_of_faults_leaves_memory_and_descriptors_flat_and_the_disk_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(process, "OPEN_LIMIT_S", 15)
    state, rng, clock = tmp_path / "state", random.Random(0), SteppingClock(MIDDAY - timedelta(hours=12))
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(tmp_path))
        sensor = stack.enter_context(modbus_server(dict.fromkeys(range(10), 0) | {2: 1, 4: 1}))
        tables = simulated_unit(3)
        tables["lens"] |= {"centre_px": (159.5, 159.5), "radial_px": [r / 2 for r in tables["lens"]["radial_px"]]}
        true = Config.model_validate(tables)
        config = Config.model_validate(
            {
                "site": tables["site"],
                "unit": {"cycle_s": CYCLE_S},
                "page": {"port": 0},
                "pyranometer": {"port": sensor.port, "timeout_s": 0.2},
                "archive": {"max_mb": ARCHIVE_MB, "min_free_mb": 0},
                "mqtt": {"host": HOST, "port": broker.port},
            }
        )
        publisher, pipeline = Publisher(config.mqtt, "soak"), Pipeline(config, load_networks(config))
        publisher.retry_s = 0.1, 0.1
        camera = CameraProcess(partial(SkyCamera, tmp_path, true), clock, 1)
        devices = replace(open_devices(config, clock), cameras={SKY_CAMERA: camera})
        service = Service(config, clock, devices, pipeline, stack.enter_context(publisher), state)
        stack.callback(service.close)
        sky, days = Simulation(true).sky, []

        def live(cycles, trouble=None):
            (tmp_path / "mood").write_text("failing" if trouble == "blind" else trouble or "well")
            sensor.silent = trouble in ("sensor silent", "blind")
            if trouble == "broker away":
                broker.stop()
            if trouble == "step":
                clock.step(seconds=rng.uniform(-600, 600))
            for _ in range(cycles):
                (tmp_path / "time").write_text(clock.time.isoformat())
                if trouble != "sensor stuck":
                    ghi = sky.ghi(clock.time.timestamp(), sunlight(pipeline.sun, clock.time))
                    sensor.registers |= {
                        4: int(trouble != "sensor tenfold"),
                        5: round(10 * ghi * SENSITIVITY.get(trouble, 1)),
                    }
                service.cycle()
                let_the_devices_answer(service)
                clock.time += timedelta(seconds=CYCLE_S)
            if trouble == "blind":
                assert "blind" in {problem.code for problem in service.problems}
            if trouble == "broker away":
                broker.start()
                wait_until(lambda: publisher.connected)

        per_hour = 3600 // CYCLE_S
        for day in range(DAYS):
            live(7 * per_hour)
            for trouble in rng.sample(TROUBLES, 8):
                live(spell := {"hung": 2, "crashing": 4}.get(trouble, per_hour // 2), trouble)
                live(per_hour - spell)
                assert "camera" not in {problem.part.name for problem in service.problems}
            live(2 * per_hour)
            assert {problem.part.name for problem in service.problems} <= {"dome", "lens"}
            live(7 * per_hour)
            days.append(usage(state))
            print(f"day {day + 1}:", ", ".join(f"{value:.0f} {name}" for name, value in days[-1].items()), flush=True)
        wait_until(lambda: service._backlog.send_next_batch() or not service._journal.undelivered(1))
        assert pipeline._cameras.sky.calibrator.lens

    settled = days[2]  # By then the unit has calibrated itself, and its caches are full.
    assert max(day["MB"] for day in days[2:]) < settled["MB"] + 10
    assert all(day[name] <= settled[name] for day in days[2:] for name in ("descriptors", "threads"))
    journal_mb = (state / "journal.sqlite").stat().st_size / 1e6  # It grows until it reaches store.max_mb.
    assert journal_mb < DAYS * JOURNAL_MB_A_DAY
    assert days[-1]["disk MB"] - journal_mb < ARCHIVE_MB + 5
    parts = {part for (part,) in query(state, "SELECT part FROM events")}
    assert {"broker", "camera", "pyranometer", "scale"} <= parts
    assert not parts & {"cycle", "disk", "archive", "stored state"}
    assert query(state, "SELECT count(DISTINCT day) FROM scores") == [(DAYS,)]
    assert query(state, "PRAGMA integrity_check") == [("ok",)]
