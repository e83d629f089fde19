"""`make check-fleet`: the playbooks, over SSH, on a Bookworm and a Trixie container. The tests run in order."""

import json
import os
import re
import shutil
import subprocess
import tarfile
import zipfile
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.brokers import HOST, closed_port
from tests.deploy.broker_example import example_broker
from tests.deploy.containers import SUDO_PASSWORD, Container, eventually, run
from tests.deploy.wheels import changed_wheel

CHECKOUT = Path(__file__).parents[2]
PASSWORDS = {"bookworm": 'só"l {{ y }} $ombra\\', "trixie": "0123-trixie"}
MACHINE = os.uname().machine
FIRST_READING = """runuser -u sunward -- python3 -c '
import sqlite3
journal = sqlite3.connect("file:/var/lib/sunward/journal.sqlite?mode=ro", uri=True)
print(journal.execute("SELECT * FROM readings ORDER BY 1 LIMIT 1").fetchall()[0])'
"""


class Fleet:
    def __init__(self, folder, broker, units):
        self.folder, self.broker, self.units = folder, broker, units
        self.bookworm, self.trixie = units.values()

    def command(self, playbook, *options, **variables):
        inventory = ["-i", self.folder / "hosts.json", "--vault-password-file", self.folder / "vault-password"]
        return ["ansible-playbook", *inventory, playbook, "--diff", "-v", "-e", json.dumps(variables), *options]

    def play(self, *arguments, fails=False, **variables):
        done = subprocess.run(
            self.command(*arguments, **variables),
            cwd=CHECKOUT / "ansible",
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        with (self.folder / "ansible.log").open("a") as log:
            log.write(done.stdout)
        assert bool(done.returncode) == fails, done.stdout[-6000:]
        assert not re.search(r"ombra|0123-trixie|4 the roof", done.stdout)
        return " ".join(done.stdout.split())

    def forecast(self, name):
        with self.broker.listen(f"sunward/{name}/#") as messages:
            return messages.next("forecast")

    def wheel(self, name, path, addition):
        return changed_wheel(self.folder / name, path, addition)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
    with example_broker(folder, PASSWORDS) as broker, ExitStack() as running:
        units = {}
        for suite in PASSWORDS:
            stand_in = Path(os.environ["BUILD"], f"roots/{suite}-{run('dpkg', '--print-architecture')}")
            units[suite] = unit = Container(stand_in, folder / suite, (folder / "key.pub").read_text())
            running.callback(shutil.rmtree, unit.root)
            running.callback(unit.cut_power)
            unit.start()
        # One is sent its wheels. The other's pip finds them by itself, as it would in an index.
        shutil.copytree(CHECKOUT / f"dist/wheels/trixie-{MACHINE}", units["trixie"].root / "srv/index")
        (units["trixie"].root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /srv/index\n")
        write_inventory(folder, broker, units)
        yield Fleet(folder, broker, units)


def write_inventory(folder, broker, units):
    now = datetime.now(UTC)
    shared = {
        "ansible_host": HOST,
        "ansible_user": "admin",
        "ansible_ssh_private_key_file": str(folder / "key"),
        "ansible_ssh_common_args": f"-o UserKnownHostsFile={folder}/known -o StrictHostKeyChecking=accept-new",
        "sunward_trial_s": 10,
        "sunward_files": [str(folder / "ca.pem")],
        "sunward_mqtt_password": "{{ vault_mqtt_passwords[inventory_hostname] }}",
        "sunward_config": {
            "unit": {"trust_clock": True, "cycle_s": 2},
            "site": {"latitude": 0, "longitude": (12 - now.hour) * 15},  # Where it is about noon.
            "camera": {"kind": "simulated"},
            "pyranometer": {"kind": "simulated"},
            "archive": {"max_mb": 50},
            "mqtt": {
                "host": HOST,
                "port": broker.guarded_port,
                "username": "{{ inventory_hostname }}",
                "ca_file": "ca.pem",
            },
        },
    }
    hosts = {name: {"ansible_port": unit.port} for name, unit in units.items()}
    hosts["bookworm"]["sunward_wheels"] = str(CHECKOUT / f"dist/wheels/bookworm-{MACHINE}")
    hosts["trixie"]["sunward_uart"] = True
    (folder / "hosts.json").write_text(json.dumps({"units": {"hosts": hosts, "vars": shared}}))

    vault = folder / "group_vars/units.yml"
    vault.parent.mkdir()
    entries = "".join(f"  {name}: !unsafe '{password}'\n" for name, password in PASSWORDS.items())
    vault.write_text(f"ansible_become_password: {SUDO_PASSWORD}\nvault_mqtt_passwords:\n{entries}")
    (folder / "vault-password").write_text("open sesame")
    run("ansible-vault", "encrypt", "--vault-password-file", folder / "vault-password", vault, stdin=subprocess.DEVNULL)


def changes(output):
    return {name: int(count) for name, count in re.findall(r"(\S+) : ok=\d+ changed=(\d+)", output)}


def test_provisioning_brings_up_units_that_publish(fleet):
    fleet.play("provision.yml")
    for name, unit in fleet.units.items():
        assert fleet.forecast(name)["mode"] != "night"
        assert unit.sh(f"stat -c %U /proc/{unit.service('MainPID')}") == "sunward"
        assert not unit.succeeds("runuser -u admin cat /etc/sunward/mqtt-password")
        assert unit.sh("systemctl show --value --property=RuntimeWatchdogUSec") == "15s"
        assert unit.sh("find /var/log/journal -name system.journal")
        assert not unit.sh("find /opt/sunward/current/release/cache -newer /opt/sunward/current/release/complete")
        assert "ombra" not in unit.sh("journalctl")
    assert "serial0" not in (fleet.trixie.root / "boot/firmware/cmdline.txt").read_text()
    assert len(fleet.trixie.sh("journalctl --list-boots --quiet").splitlines()) == 2


@pytest.mark.parametrize("arguments", [["provision.yml"], ["update.yml"], ["update.yml", "--check"]], ids=" ".join)
def test_a_second_run_changes_nothing(fleet, arguments):
    processes = [unit.service("MainPID") for unit in fleet.units.values()]
    assert changes(fleet.play(*arguments)) == {"bookworm": 0, "trixie": 0}
    assert [unit.service("MainPID") for unit in fleet.units.values()] == processes


def test_the_sandbox_lets_the_service_ask_the_clock_and_keeps_it_from_the_system(fleet):
    probe = "import ctypes, os; assert ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) >= 0"
    probe += "; assert not os.access('/var/lock-me-out', os.W_OK)"
    for unit in fleet.units.values():
        lines = (CHECKOUT / "deploy/release/sunward.service").read_text().splitlines()
        sandbox = [
            line for line in lines[lines.index("User=sunward") : lines.index("[Install]")] if "Runtime" not in line
        ]
        start = ["[Service]", "Type=oneshot", f'ExecStart=python3 -c "{probe}"']
        (unit.root / "etc/systemd/system/probe.service").write_text("\n".join(start + sandbox))
        unit.sh("install -d -m 777 /var/lock-me-out; systemctl start probe")


def test_a_frozen_service_is_restarted(fleet):
    frozen = {name: unit.service("MainPID") for name, unit in fleet.units.items()}
    for name, unit in fleet.units.items():
        unit.sh(f"kill -STOP {frozen[name]}")
    for name, unit in fleet.units.items():
        eventually(lambda name=name, unit=unit: unit.service("MainPID") not in ("0", frozen[name]))
        assert "Watchdog timeout" in unit.sh("journalctl -u sunward")
        assert fleet.forecast(name)


def test_a_stop_is_clean_and_says_offline(fleet):
    fleet.trixie.sh("systemctl stop sunward")
    assert fleet.trixie.service("Result") == "success"
    assert fleet.broker.retained("sunward/trixie/online") == "offline"
    fleet.trixie.sh("systemctl start sunward")


def test_a_bad_configuration_is_refused_before_the_service_is_touched(fleet):
    process = fleet.bookworm.service("MainPID")
    output = fleet.play("update.yml", fails=True, sunward_unit_config={"site": {"lattitude": 1}})
    assert "did you mean" in output
    assert fleet.bookworm.service("MainPID") == process


def test_a_configuration_that_loses_the_broker_is_rolled_back(fleet):
    output = fleet.play("update.yml", fails=True, sunward_unit_config={"mqtt": {"username": "nobody"}})
    assert "a new fault, broker" in output
    assert "nobody" not in fleet.bookworm.sh("cat /etc/sunward/sunward.toml")
    assert fleet.forecast("bookworm")


def test_a_broken_release_is_rolled_back_and_the_rollout_stops(fleet):
    crash = "\nimport sys\nif 'run' in sys.argv:\n    raise RuntimeError('broken on purpose')\n"
    good, process = fleet.bookworm.release(), fleet.trixie.service("MainPID")
    wheel = fleet.wheel("broken", "edge/__init__.py", crash)
    output = fleet.play("update.yml", fails=True, sunward_wheel=wheel, sunward_unit_config={"alert": {"hold_s": 77}})
    assert f"went back to {good}" in output
    assert "broken on purpose" in fleet.bookworm.sh("journalctl -u sunward")
    assert fleet.bookworm.release() == good
    assert "hold_s" not in fleet.bookworm.sh("cat /etc/sunward/sunward.toml")
    assert fleet.forecast("bookworm")
    assert fleet.trixie.service("MainPID") == process
    assert len(fleet.trixie.sh("ls /opt/sunward/releases").split()) == 1


def test_provisioning_fails_if_picamera2_will_not_import(fleet):
    """The release differs only in having numpy 2, beside which picamera2 does not import."""
    wheels = shutil.copytree(CHECKOUT / f"dist/wheels/bookworm-{MACHINE}", fleet.folder / "wheels")
    numpy = Path(shutil.copy(next(Path(os.environ["BUILD"]).glob("wrong-numpy/*.whl")), wheels))
    pins = (CHECKOUT / "requirements/bookworm.txt").read_text()
    (fleet.folder / "pins.txt").write_text(re.sub(r"(?m)^numpy==.*", f"numpy=={numpy.name.split('-')[1]}", pins))
    releases, process = fleet.bookworm.sh("ls /opt/sunward/releases"), fleet.bookworm.service("MainPID")
    variables = {"sunward_wheels": str(wheels), "sunward_requirements": str(fleet.folder / "pins.txt")}
    output = fleet.play("provision.yml", "--limit=bookworm", fails=True, **variables)
    assert re.search(r"Prove that picamera2 imports.*compiled using NumPy 1\.x", output)
    assert (fleet.bookworm.sh("ls /opt/sunward/releases"), fleet.bookworm.service("MainPID")) == (releases, process)


def test_an_update_passes_a_unit_that_is_off_the_air_and_can_be_rolled_back(fleet):
    old = {name: unit.release() for name, unit in fleet.units.items()}
    wheel = fleet.wheel("next", "edge/__init__.py", "\n# The next release.\n")
    with closed_port() as port:
        absent = {"units": {"hosts": {"absent": {"ansible_port": port}}}}
        (fleet.folder / "absent.json").write_text(json.dumps(absent))
        output = fleet.play("update.yml", "-i", fleet.folder / "absent.json", fails=True, sunward_wheel=wheel)
    assert re.search(r"absent : ok=0 changed=0 unreachable=1", output)
    for name, unit in fleet.units.items():
        assert set(unit.sh("ls /opt/sunward/releases").split()) - {old[name]} == {unit.release()}

    new = fleet.trixie.release()
    fleet.play("rollback.yml", sunward_leave=fleet.bookworm.release())
    assert (fleet.bookworm.release(), fleet.trixie.release()) == (old["bookworm"], new)
    fleet.play("rollback.yml", "--limit=trixie")
    assert fleet.trixie.release() == old["trixie"]
    assert fleet.forecast("trixie")


def test_a_power_cut_during_a_trial_brings_back_the_old_setup(fleet):
    unit, config = fleet.trixie, "/etc/sunward/sunward.toml"
    unit.sh("cp -rL /etc/sunward /root/new; printf '[alert]\\nhold_s = 77\\n' >>/root/new/sunward.toml")
    unit.sh(f"systemd-run sunward-keeper switch {unit.release()} --config /root/new --watch 600")
    eventually(lambda: unit.succeeds(f"grep hold_s {config}"))
    unit.cut_power()
    unit.start()
    assert fleet.forecast("trixie")
    assert "hold_s" not in unit.sh(f"cat {config}")


def test_a_unit_takes_a_configuration_from_its_boot_partition(fleet):
    unit = fleet.bookworm
    text = unit.sh("cat /etc/sunward/sunward.toml") + "\n[forecast]\nstep_s = 30\n"
    (unit.root / "boot/firmware/sunward.toml.txt").write_text(text, encoding="utf-16", newline="\r\n")
    unit.cut_power()
    unit.start()
    assert fleet.forecast("bookworm")["lead_s"][1] == 30


def test_collect_fetches_logs_state_and_recordings(fleet):
    fleet.play("collect.yml", sunward_collect_into=str(fleet.folder / "collected"))
    for name, unit in fleet.units.items():
        (archive,) = fleet.folder.glob(f"collected/{name}-*.tar.gz")
        with tarfile.open(archive) as tar:
            assert b"Watchdog timeout" in tar.extractfile("journal.txt").read()
            assert json.load(tar.extractfile("status.json"))["unit"] == name
            assert {".jpg", ".csv", ".sqlite"} <= {Path(member).suffix for member in tar.getnames()}
        assert not unit.sh("find /var/tmp -name 'sunward-*'")


def test_a_unit_that_is_backed_up_while_it_runs_and_then_wiped_gets_back_what_it_had(fleet):
    folder = fleet.folder / "backups"
    assert "holds no backup of" in fleet.play("restore.yml", fails=True, sunward_backups=str(folder))
    for unit in fleet.units.values():
        unit.sh("systemctl restart sunward")  # It saves what it has learned as it stops.
    fleet.play("backup.yml", sunward_backups=str(folder), sunward_backup_with="journal,frames")
    first_readings = {name: unit.sh(FIRST_READING) for name, unit in fleet.units.items()}
    for unit in fleet.units.values():
        unit.sh("systemctl stop sunward; find /var/lib/sunward -mindepth 1 -delete; systemctl start sunward")

    fleet.play("restore.yml", sunward_backups=str(folder))
    for name, unit in fleet.units.items():
        assert fleet.forecast(name)
        (path,) = folder.glob(f"{name}-*.zip")
        with zipfile.ZipFile(path) as backup:
            assert not any(PASSWORDS[name].encode() in backup.read(member) for member in backup.namelist())
            saved = set(re.findall(r"(?m)^state/(.*[^/\n])$", "\n".join(backup.namelist())))
        assert {".jpg", ".npz", ".sqlite"} <= {Path(member).suffix for member in saved}
        assert saved <= set(unit.sh("find /var/lib/sunward -type f -user sunward -printf '%P\\n'").splitlines())
        assert unit.sh(FIRST_READING) == first_readings[name]
        assert not unit.sh("find /var/tmp -name 'sunward-*'")
