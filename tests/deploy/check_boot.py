"""`make check-boot`: the steps of "Accepting the first real unit", on an emulated board. Each can be run alone."""

import json
import os
import re
import tarfile
import time
import tomllib
from datetime import datetime
from http import HTTPStatus
from pathlib import Path

import pytest

from tests.deploy.boot import power_cuts
from tests.deploy.boot.board import BROKER_HOST, PATIENCE_S
from tests.deploy.boot.card import CARD_BYTES
from tests.deploy.boot.unit import CHECKOUT, SENSOR_ONLY, WITH_A_CAMERA, flashed_unit, report
from tests.deploy.containers import eventually
from tests.deploy.wheels import changed_wheel
from tests.edge.unit.setup_page.rig import Installer

IMAGE = Path(os.environ["IMAGE"])
SEED = int(os.environ.get("SEED", "1"))
PASSWORD = "from the roof 4 é"
WIFI = {"ssid": 'Tejado "sur"; 屋根', "password": 'it\'s a \\ "key" #4', "country": "es"}
ACCESS_POINT = "/etc/hostapd/mast.conf"
TAKEN, STATUS = "/boot/firmware/sunward-taken.toml", "sunward-status.txt"
IDENTITY = "hostname; cat /etc/machine-id /etc/ssh/ssh_host_ed25519_key.pub"


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    with flashed_unit(IMAGE, tmp_path_factory.mktemp("unit")) as unit:
        report(f"the card and the console's logs are in {unit.folder}")
        yield unit


def test_a_misspelt_key_is_explained_on_the_boot_partition(unit):
    """The plug is pulled as soon as the unit has answered, as an installer who wants to read the card would."""
    unit.configure(WITH_A_CAMERA | {"site": {"lattitude": 0, "longitude": 0}})
    unit.board.switch_on()
    unit.board.wait_for_console(r"Failed to start sunward-boot\.service")
    unit.board.cut_power()
    assert "sunward-error.txt" in unit.card.names()
    report(explanation := unit.card.read("sunward-error.txt").decode("utf-8-sig").strip())
    assert re.search(r"site\.lattitude.*did you mean.*latitude", explanation)
    assert unit.messages.all("online") == []


def test_the_corrected_key_leads_to_forecasts_on_the_broker(unit):
    unit.ensure_forecasting(WITH_A_CAMERA)
    forecast = unit.messages.next("forecast", lambda forecast: forecast["mode"] == "camera+sensor", since=0)
    assert set(unit.messages.all("online")) == {"online"}
    assert re.fullmatch(r"sunward-[0-9a-f]{8}", forecast["unit"])
    assert unit.sh("findmnt --noheadings --output FSTYPE /boot/firmware") == "vfat"
    assert unit.sh("cd /boot/firmware; echo sunward*.toml") == "sunward-example.toml sunward-taken.toml"
    assert unit.sh("cd /opt/sunward/current/release; find cache -type f -newer complete") == ""
    assert unit.sh("systemctl --failed --no-legend") == ""


def test_the_status_has_no_fault_and_the_unit_fits_in_its_memory_with_no_swap(unit):
    unit.ensure_forecasting(WITH_A_CAMERA)
    unit.sh("swapoff /dev/zram0 && systemctl restart sunward")
    eventually(lambda: unit.messages.next("forecast") and unit.status()["cycles"] >= 4, PATIENCE_S)
    sizes = unit.sh(f"cat /proc/meminfo /proc/{unit.service('MainPID')}/status")
    mib = {name: int(kib) // 1024 for name, kib in re.findall(r"(\w+):\s+(\d+) kB", sizes)}
    status = unit.status()
    report(f"{mib['MemAvailable']} of {mib['MemTotal']} MiB are available while it forecasts with a camera")
    report(f"the service holds {mib['VmRSS']} MiB, and its peak was {mib['VmHWM']} MiB")
    report(f"an emulated cycle took {status['cycle_ms'] / 1000:.1f} s")
    unit.sh("swapon /dev/zram0")
    assert (status["mode"], status["faults"]) == ("camera+sensor", {})
    assert unit.service("NRestarts") == "0"
    assert (mib["SwapTotal"], mib["MemAvailable"] >= 80) == (0, True)


def test_a_sensor_with_even_parity_is_read_on_the_uart_from_inside_the_sandbox(unit):
    unit.ensure_forecasting(SENSOR_ONLY)
    unit.messages.next("measurement", lambda reading: reading["ghi"] in unit.read_at)  # Older ones may come first.
    assert "parenb" in unit.sh("stty --all --file /dev/ttyAMA0").split()
    assert unit.sh(f"stat --format %U /proc/{unit.service('MainPID')}") == "sunward"


def test_a_hung_service_recovers(unit):
    unit.ensure_forecasting(SENSOR_ONLY)
    process, heard = unit.service("MainPID"), len(unit.messages.all("online"))
    unit.sh("systemctl kill --signal STOP sunward")
    frozen_s = time.monotonic()
    unit.messages.next("online", lambda word: word == "offline", since=heard)
    unit.messages.next("forecast")
    report(f"it forecast again after {time.monotonic() - frozen_s:.0f} s")
    assert unit.service("MainPID") != process
    assert "Watchdog timeout" in unit.sh("journalctl --boot --unit sunward")


def test_a_crashed_kernel_recovers_and_the_log_from_before_is_kept(unit):
    """The kernel is not told to restart after a panic, so only the hardware watchdog can bring it back."""
    unit.ensure_forecasting(SENSOR_ONLY)
    assert unit.sh("cat /proc/sys/kernel/panic") == "0"
    crashed_boot = unit.sh("tr -d - </proc/sys/kernel/random/boot_id")
    # The kernel writes the log to the card within 30 s, and this step does not ask it to hurry.
    unit.sh("systemd-run --on-active=40 --timer-property=AccuracySec=1 sh -c 'echo c >/proc/sysrq-trigger'")
    unit.board.wait_for_console("Kernel panic")
    crashed_s = time.monotonic()
    unit.board.wait_for_console(r"Started sunward\.service")
    unit.messages.next("forecast")
    report(f"it forecast again after {time.monotonic() - crashed_s:.0f} s")
    assert "Started sunward.service" in unit.sh(f"journalctl --boot {crashed_boot} --unit sunward")


def test_with_no_time_source_there_is_no_forecast_and_the_readings_arrive_later(unit):
    unit.configure(SENSOR_ONLY)
    earlier = set(unit.read_at)
    published = {name: len(unit.messages.all(name)) for name in ("forecast", "status")}
    unit.board.switch_on(cable=False, time_server=False)
    eventually(lambda: len(unit.read_at) >= len(earlier) + 3, PATIENCE_S)
    assert len(unit.messages.all("status")) == published["status"]

    unit.board.set_cable(plugged_in=True)
    status = unit.messages.next("status", lambda status: "broker" not in status["faults"])
    assert (status["mode"], list(status["faults"])) == (None, ["clock"])
    readings = len(unit.read_at)
    eventually(lambda: len(unit.read_at) >= readings + 3, PATIENCE_S)
    held_back = unit.read_at.keys() - earlier
    assert len(unit.messages.all("forecast")) == published["forecast"]
    # A reading from before the power cut may come, if the journal does not say that it was delivered.
    assert held_back.isdisjoint(reading["ghi"] for reading in unit.messages.all("measurement"))

    unit.sh("systemctl start time-server")
    forecast = unit.messages.next("forecast", since=published["forecast"])
    assert posix_s(forecast["issued"]) > max(unit.read_at[ghi] for ghi in held_back)
    for ghi in held_back:
        arrived = unit.messages.next("measurement", lambda reading, ghi=ghi: reading["ghi"] == ghi, since=0)
        assert posix_s(arrived["time"]) == pytest.approx(unit.read_at[ghi], abs=10)
    report(f"{len(held_back)} readings were held back, and arrived with the right times")


def test_after_twenty_power_cuts_the_unit_publishes_with_its_journal_intact(unit):
    unit.ensure_forecasting(SENSOR_ONLY)
    name, before = unit.sh("hostname"), power_cuts.stored_readings(unit)
    unit.board.shut_down()
    heard = len(unit.messages.all("measurement"))

    last_readings = power_cuts.cut_the_power_twenty_times(unit, SEED)

    assert unit.start()["unit"] == name
    published = {reading["ghi"] for reading in unit.messages.all("measurement")[heard:]}
    unit.messages.next("forecast")  # By now the cycles that published those have been committed.
    stored = power_cuts.stored_readings(unit)
    report(f"of {len(published)} readings that were published, the journal lacks {len(published - stored)}")
    assert len(published) >= power_cuts.MOMENTS[power_cuts.while_the_journal_is_written]
    assert before <= stored
    assert published - stored <= last_readings
    for ghi in stored & unit.read_at.keys():
        unit.messages.next("measurement", lambda reading, ghi=ghi: reading["ghi"] == ghi, since=0)
    assert unit.status()["faults"] == {}
    assert unit.sh("find /var/lib/sunward -name '*.aside-*'; systemctl --failed --no-legend") == ""
    assert power_cuts.ON_TRIAL not in unit.sh("cat /etc/sunward/sunward.toml")
    taken, running = (tomllib.loads(unit.sh(f"cat {path}")) for path in (TAKEN, "/etc/sunward/sunward.toml"))
    assert taken == running | {"ssh": taken["ssh"]}
    unit.sh("test ! -e /boot/firmware/sunward.toml")


def test_a_wrong_wifi_password_is_corrected_on_the_card_and_a_later_key_lets_ansible_in(unit, tmp_path):
    """The radio and the access point are the kernel's simulation, and raspi-config is a stand-in."""
    unit.board.cut_power()
    with flashed_unit(IMAGE, tmp_path) as new:
        new.configure(SENSOR_ONLY | {"wifi": WIFI | {"password": "last year's key"}}, login=False)
        assert "Wi-Fi: not joined: the network refused the password" in start_and_read_the_status(new)
        name = new.messages.next("forecast", since=0)["unit"]
        assert "ssh.service" not in new.board.console()

        new.configure({"wifi": WIFI})
        status = start_and_read_the_status(new)
        assert status == f"Name: {name}.local; Address: 10.0.2.15, 192.168.77.50; Wi-Fi: joined"
        assert new.messages.next("forecast")["unit"] == name
        assert {"video", "adm", "dialout"} <= set(new.sh("id --groups --name admin").split())
        new.play("collect.yml", sunward_collect_into=str(tmp_path / "collected"))
        assert "#4" not in new.sh("journalctl")

        # The router comes back with another key for a while. After that, NetworkManager alone would never try again.
        new.sh(f"sed -i s/#4/#5/ {ACCESS_POINT}; systemctl restart access-point")
        eventually(lambda: "no-secrets" in new.sh("journalctl --boot --unit NetworkManager"), PATIENCE_S)
        new.sh(f"sed -i s/#5/#4/ {ACCESS_POINT}; systemctl restart access-point")
        eventually(lambda: "192.168.77.50" in new.sh("hostname --all-ip-addresses"), PATIENCE_S)
        new.sh("sync")

        new.board.cut_power()
        assert not re.search(rb"last year's key|key\\?\" #4", new.card.raw_boot_partition())
        new.card.write(STATUS, "")
        assert start_and_read_the_status(new) == status
    new.card.path.unlink()


def start_and_read_the_status(unit):
    before = unit.card.read(STATUS) if STATUS in unit.card.names() else b""
    unit.board.switch_on(wifi=True)
    unit.board.wait_for_console(r"Started sunward-join\.service")
    eventually(lambda: STATUS in unit.card.names() and unit.card.read(STATUS) not in (before, b""), PATIENCE_S)
    report(status := "; ".join(unit.card.read(STATUS).decode("utf-8-sig").splitlines()))
    return status


def test_a_password_alone_leads_through_the_set_up_page_to_forecasts_that_outlast_a_restart(unit, tmp_path):
    """The page is reached through the board's Ethernet address, and saves from inside the sandbox."""
    unit.board.cut_power()
    form = {f"{table}.{key}": value for table, values in SENSOR_ONLY.items() for key, value in values.items()}
    with flashed_unit(IMAGE, tmp_path) as new:
        new.configure({"page": {"password": PASSWORD}})
        new.board.switch_on()
        new.board.wait_for_console(r"Started sunward\.service")
        installer = Installer(new.board.page_port, tls=True)
        assert not installer.wait_until(lambda _: True)["may_look"]
        assert installer.post("save", form)[0] == HTTPStatus.FORBIDDEN
        assert installer.log_in(PASSWORD)[0] == HTTPStatus.OK
        assert "the site has not been entered yet" in str(installer.wait_until(lambda live: live["checks"])["checks"])
        assert new.messages.all("online") == []

        status, words = installer.post("save", form | {"unit.name": "from-a-phone"})
        saved_s = time.monotonic()
        assert status == HTTPStatus.OK, words
        passed, words = installer.wait_until(lambda live: live.get("outcome"))["outcome"]
        assert passed, words
        assert new.messages.next("forecast", since=0)["unit"] == "from-a-phone"
        report(f"it forecast {time.monotonic() - saved_s:.0f} s after saving")
        assert new.service("NRestarts") == "0"

        new.board.cut_power()
        assert new.start()["unit"] == "from-a-phone"
        new.messages.next("forecast")  # The page opens at the end of the first cycle.
        assert installer.log_in(PASSWORD)[0] == HTTPStatus.OK
        assert BROKER_HOST in installer.ask("/setup")[1]
    new.card.path.unlink()


def test_the_root_fills_the_card_and_a_second_card_is_another_unit(unit, tmp_path):
    with flashed_unit(IMAGE, tmp_path) as second:
        unit.board.cut_power()
        second.configure({})
        second.board.switch_on()
        second.board.wait_for_console(r"Started ssh\.service")
        identity = second.sh(f"systemctl is-system-running --wait >/dev/null || true; {IDENTITY}").splitlines()
        assert int(second.sh("df --block-size=1 --output=size / | tail -n 1")) > 0.85 * CARD_BYTES
        assert "there is no sunward.toml" in second.sh("cat /boot/firmware/sunward-error.txt")
    second.card.path.unlink()
    unit.ensure_forecasting(SENSOR_ONLY)
    for ours, theirs in zip(unit.sh(IDENTITY).splitlines(), identity, strict=True):
        assert ours.split()[:2] != theirs.split()[:2]  # A key's third word is only a comment.


def test_doctor_passes_while_the_service_runs_and_while_it_is_stopped(unit):
    unit.ensure_forecasting(SENSOR_ONLY)
    process, doctor = unit.service("MainPID"), "sunward doctor --config /etc/sunward/sunward.toml"
    assert "The service holds it" in unit.sh(doctor)
    assert unit.service("MainPID") == process
    assert "The service holds it" not in unit.sh(f"systemctl stop sunward; {doctor}")
    unit.board.cut_power()


def test_the_playbooks_install_a_new_wheel_go_back_and_collect(unit):
    unit.ensure_forecasting(SENSOR_ONLY)
    old, wheel = unit.release(), changed_wheel(unit.folder / "next", "edge/__init__.py", "\n# The next release.\n")
    wheels = CHECKOUT / "dist/wheels/trixie-aarch64"
    unit.play("update.yml", sunward_wheel=wheel, sunward_wheels=str(wheels))
    assert unit.release() != old
    unit.messages.next("forecast")

    unit.play("rollback.yml")
    assert unit.release() == old
    name = unit.messages.next("forecast")["unit"]

    unit.play("collect.yml", sunward_collect_into=str(unit.folder / "collected"))
    (archive,) = unit.folder.glob("collected/*.tar.gz")
    with tarfile.open(archive) as tar:
        assert json.load(tar.extractfile("status.json"))["unit"] == name
        assert "state/journal.sqlite" in tar.getnames()


def posix_s(stamp):
    return datetime.fromisoformat(stamp).timestamp()
