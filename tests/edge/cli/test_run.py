import subprocess
import sys
from datetime import UTC, datetime

import pytest

from edge.unit.store.lock import only_unit_in
from hal import clock
from tests.brokers import DEADLINE_S, HOST, Broker, closed_port
from tests.edge.outputs.contract import conforms
from tests.hal.modbus_server import modbus_server


def configure(folder, serial_port, broker_port, *, trust_clock=True, pyranometer="modbus"):
    """A unit with no camera, on the equator where it is now noon."""
    now = datetime.now(UTC)
    (folder / "site.toml").write_text(f"""
        unit = {{ name = "roof", cycle_s = 1, trust_clock = {str(trust_clock).lower()} }}
        site = {{ latitude = 0, longitude = {180 - 15 * (now.hour + now.minute / 60)} }}
        camera = {{ kind = "none" }}
        pyranometer = {{ kind = "{pyranometer}", profile = "kipp-smp", port = "{serial_port}", parity = "N" }}
        mqtt = {{ host = "{HOST}", port = {broker_port} }}
    """)
    return folder / "site.toml"


@pytest.fixture
def sensor():
    """A Kipp & Zonen SMP that shows 812.5 W/m², with one decimal, at 24.8 °C."""
    with modbus_server(dict.fromkeys(range(10), 0) | {2: 1, 4: 1, 5: 8125, 8: 248}) as server:
        yield server


def test_a_unit_publishes_its_readings_and_sensor_forecasts_until_it_is_terminated(tmp_path, sensor):
    with Broker(tmp_path) as broker, broker.listen() as heard:
        command = [sys.executable, "-m", "edge", "run", "--config", configure(tmp_path, sensor.port, broker.port)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as unit:
            try:
                messages = {name: heard.next(name) for name in ("online", "measurement", "forecast", "status")}
                sensor.registers[5] = 3000
                while (later := heard.next("measurement")["ghi"]) == 812.5:
                    pass
                unit.terminate()
                log = unit.communicate(timeout=DEADLINE_S)[1]
            finally:
                unit.kill()
        heard.until_offline()
        assert broker.retained("sunward/roof/online") == "offline"

    assert unit.returncode == 0
    assert "Traceback" not in log
    assert all(conforms(name, message) for name, message in messages.items())
    assert (messages["measurement"]["ghi"], messages["measurement"]["temperature_c"], later) == (812.5, 24.8, 300)
    assert messages["forecast"]["mode"] == "sensor"
    assert messages["forecast"]["ghi"][0] == pytest.approx(812.5, rel=0.2)


def test_a_unit_whose_clock_is_not_synchronised_says_so_and_sends_no_forecast(sunward, tmp_path, sensor, monkeypatch):
    monkeypatch.setattr(clock, "TIMESYNCD_MARKER", tmp_path / "absent")
    monkeypatch.setattr(clock, "_kernel_synchronised", lambda: False)
    with Broker(tmp_path) as broker, broker.listen() as heard:
        sunward("run", "--cycles", 1, "--config", configure(tmp_path, sensor.port, broker.port, trust_clock=False))
        heard.until_offline()
        assert "clock" in heard.next("status")["faults"]
    assert heard.topics == {f"sunward/roof/{name}" for name in ("online", "status", "alert", "dispatch")}


def test_a_unit_outlives_a_missing_sensor_and_a_missing_broker_with_one_line_for_each(sunward, tmp_path, caplog):
    with closed_port() as port:
        sunward("run", "--cycles", 2, "--config", configure(tmp_path, tmp_path / "ttyUSB9", port))
    ours = [record for record in caplog.records if record.name.startswith(("edge.outputs", "edge.unit"))]
    sensor, forecast, broker = (record.getMessage() for record in ours if record.levelname != "INFO")
    assert "cannot be reached" in broker
    assert "ttyUSB9" in sensor
    assert forecast.startswith("forecast: there is none")


def test_a_unit_without_any_device_is_refused(refusal, tmp_path):
    with closed_port() as port:
        assert "needs one of them" in refusal("run", "--config", configure(tmp_path, "", port, pyranometer="none"))


def test_a_second_unit_on_the_same_state_is_refused(refusal, tmp_path):
    with closed_port() as port, only_unit_in(tmp_path / "state"):
        assert "another Sunward" in refusal("run", "--config", configure(tmp_path, "", port))


def test_a_running_unit_loads_neither_pandas_nor_pvlib_nor_the_offline_tools(tmp_path, pytestconfig):
    with closed_port() as port:
        config = configure(tmp_path, "", port, pyranometer="simulated")
        config.write_text(
            f"{config.read_text()}\nplant.arrays = [{{ capacity_kw = 5, tilt_deg = 9, azimuth_deg = 9 }}]"
        )
        script = "import sys, edge.cli; edge.cli.main(sys.argv[1:]); print(*sys.modules)"
        command = [sys.executable, "-c", script, "run", "--cycles", "2", "--config", config]
        loaded = set(subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True).split())
    assert "edge.nowcast.pipeline" in loaded
    assert not loaded & {
        "pandas",
        "pvlib",
        "edge.offline",
        "scipy.special",
        "scipy.linalg",
        "scipy.ndimage",
        "scipy.fft",
    }
