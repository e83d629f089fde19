"""The emulated unit with its broker and pyranometer, and what an installer does to it."""

import json
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import tomlkit

from edge.outputs.fleet.subscriber import subscription
from edge.unit.simulation import simulated_unit
from tests.brokers import HOST, Broker
from tests.deploy.boot.board import BROKER_HOST, Board
from tests.deploy.boot.card import Card
from tests.deploy.boot.messages import Messages
from tests.deploy.boot.pyranometer import pyranometer
from tests.deploy.containers import run

CHECKOUT = Path(__file__).parents[3]

_EVERY_UNIT = {
    "site": {"latitude": 0, "longitude": (12 - datetime.now(UTC).hour) * 15},  # Where it is about noon.
    "mqtt": {"host": BROKER_HOST},
}
WITH_A_CAMERA = simulated_unit(0) | _EVERY_UNIT | {"unit": {"cycle_s": 30}}
"""An emulated cycle with a camera takes longer than the default of 5 s."""
SENSOR_ONLY = _EVERY_UNIT | {"camera": {"kind": "none"}, "pyranometer": {"profile": "kipp-smp", "port": "/dev/ttyAMA0"}}


class Unit:
    def __init__(self, folder, board, messages, read_at):
        self.folder, self.board, self.card, self.messages, self.read_at = folder, board, board.card, messages, read_at
        self.sh = board.sh
        self._tables = None

    def configure(self, tables, *, login=True):
        """Pull the plug, and save a configuration on the card."""
        self.board.cut_power()
        ssh = {"ssh": {"keys": [(self.folder / "key.pub").read_text().strip()]}} if login else {}
        self.card.write("sunward.toml", tomlkit.dumps(tables | ssh))
        self._tables = tables

    def ensure_forecasting(self, tables):
        """This spares a start if an earlier step left the unit so."""
        if self._tables != tables:
            self.configure(tables)
        if not self.board.is_on:
            self.start()

    def start(self):
        self.board.switch_on()
        self.board.wait_for_console(r"Started sunward\.service")
        return self.messages.next("forecast")

    def status(self):
        return json.loads(self.sh("cat /run/sunward/status.json"))

    def service(self, name):
        return self.sh(f"systemctl show --value --property={name} sunward")

    def release(self):
        return self.sh("basename $(realpath /opt/sunward/current/release)")

    @contextmanager
    def playing(self, playbook, **variables):
        """Yields the running playbook. The inventory gives the unit the name that it has."""
        host = {"ansible_host": HOST, "ansible_port": self.board.ssh_port, "ansible_user": "admin"}
        host |= {"ansible_ssh_common_args": " ".join(["-F/dev/null", *self.board.ssh_options()])}
        host |= {"ansible_timeout": 120, "sunward_time_servers": HOST}
        inventory = self.folder / "hosts.json"
        inventory.write_text(json.dumps({"units": {"hosts": {self.sh("hostname"): host | variables}}}))
        with (self.folder / "ansible.log").open("w") as log:
            command = ["ansible-playbook", "-i", inventory, playbook]
            options = {"cwd": CHECKOUT / "ansible", "stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            with subprocess.Popen(command, **options) as process:
                try:
                    yield process
                finally:
                    process.terminate()

    def play(self, playbook, **variables):
        began_s = time.monotonic()
        with self.playing(playbook, **variables) as process:
            assert process.wait() == 0, self.playbook_output()
        report(f"{playbook} took {time.monotonic() - began_s:.0f} s")

    def playbook_output(self):
        return (self.folder / "ansible.log").read_text()[-6000:]


@contextmanager
def flashed_unit(image, folder):
    """Switched off, with nothing added to its card."""
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
    with (
        Broker(folder) as broker,
        subscription(broker.settings, "sunward/#") as heard,
        pyranometer() as (port, read_at),
    ):
        card = Card(image, folder / "card.img")
        board = Board(folder, card, folder / "key", broker.port, port)
        try:
            yield Unit(folder, board, Messages(heard), read_at)
        finally:
            board.cut_power()


def report(line):
    print(f"\n    {line}", end=" ", flush=True)
