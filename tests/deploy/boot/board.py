"""QEMU's `virt` machine in place of a Pi: one Cortex-A53, 512 MB, a PL011 UART, a watchdog, and virtio for the rest.

Its network is restricted. It can reach the broker and nothing else, and the check can reach its SSH and its page.
"""

import json
import re
import socket
import subprocess
import time
from datetime import UTC, datetime, timedelta

from tests.brokers import HOST, free_ports
from tests.deploy.containers import run

BROKER_HOST = "10.0.2.100"
PATIENCE_S = 600
"""For any one thing. An emulated start takes minutes."""

_CLOCK_BEHIND = timedelta(days=3650)
_KERNEL_OPTIONS = (
    "console=hvc0 quiet systemd.show_status=1 systemd.log_color=0 systemd.status_unit_format=name"
    # These only save emulated time.
    " mitigations=off nokaslr init_on_alloc=0 cryptomgr.notests audit=0 lsm=capability"
    f" clock_behind_s={_CLOCK_BEHIND.total_seconds():.0f}"
)


class Board:
    def __init__(self, folder, card, key, broker_port, serial_port):
        self.card, self._folder, self._key = card, folder, key
        self._broker_port, self._serial_port = broker_port, serial_port
        self.ssh_port, self.page_port, self._monitor_port = free_ports(3)
        self._emulator, self._starts, self._console_read = None, 0, 0

    @property
    def is_on(self):
        return self._emulator is not None

    def switch_on(self, *, cable=True, time_server=True, wifi=False):
        """Like the Pi's firmware, this takes the kernel and its options from the boot partition."""
        assert not self.is_on
        for name in ("kernel8.img", "initramfs8"):
            (self._folder / name).write_bytes(self.card.read(name))
        options = [self.card.read("cmdline.txt").decode().strip().replace("serial0", "ttyAMA0"), _KERNEL_OPTIONS]
        options += ["systemd.wants=time-server.service"] * time_server
        options += ["systemd.wants=access-point.service"] * wifi
        self._starts, self._console_read = self._starts + 1, 0
        self._console.touch()
        self._emulator = subprocess.Popen(self._command(" ".join(options)), stdin=subprocess.DEVNULL)
        self.set_cable(plugged_in=cable)
        self._ask_the_emulator("cont")

    def cut_power(self):
        """Whatever the kernel has not yet written to the card is lost."""
        if self._emulator:
            self._emulator.kill()
            self._emulator.wait()
            self._emulator = None

    def shut_down(self):
        self.sh("systemd-run --on-active=2 --timer-property=AccuracySec=1 systemctl poweroff")
        assert self._emulator.wait(PATIENCE_S) == 0
        self._emulator = None

    def set_cable(self, *, plugged_in):
        self._ask_the_emulator("set_link", name="ethernet", up=plugged_in)

    def console(self):
        """All since the power came on, without colours."""
        return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", self._console.read_text(errors="replace"))

    def wait_for_console(self, pattern):
        """Each call reads on from where the last one matched."""
        deadline = time.monotonic() + PATIENCE_S
        while not (found := re.compile(pattern).search(text := self.console(), self._console_read)):
            assert self._emulator.poll() is None, "the emulator has stopped"
            assert time.monotonic() < deadline, f"the console never showed {pattern}:\n{text[-3000:]}"
            time.sleep(0.1)
        self._console_read = found.end()
        return found[0]

    def ssh_options(self):
        """The card makes new host keys, so there is none to compare with."""
        settings = {"UserKnownHostsFile": "/dev/null", "StrictHostKeyChecking": "no", "LogLevel": "ERROR"}
        settings |= {"BatchMode": "yes", "IdentitiesOnly": "yes", "IdentityFile": self._key, "ServerAliveInterval": 15}
        return [f"-o{name}={value}" for name, value in settings.items()]

    def sh(self, script):
        """As root, by way of SSH and sudo."""
        ssh = ["ssh", "-F/dev/null", *self.ssh_options(), f"-p{self.ssh_port}", f"admin@{HOST}"]
        return run(*ssh, "cd / && sudo sh -e", input=script, timeout=2 * PATIENCE_S)

    @property
    def _console(self):
        return self._folder / f"console-{self._starts}.log"

    def _command(self, kernel_options):
        # QEMU splits its options at commas, and starts the relay once for each connection.
        network = f"user,id=wire,restrict=on,ipv6=off,hostfwd=tcp:{HOST}:{self.ssh_port}-10.0.2.15:22"
        network += f",hostfwd=tcp:{HOST}:{self.page_port}-10.0.2.15:8080"
        network += f",guestfwd=tcp:{BROKER_HOST}:1883-cmd:socat STDIO TCP:{HOST}:{self._broker_port}"
        return [
            *("qemu-system-aarch64", "-nodefaults", "-display", "none", "-S"),
            *("-machine", "virt", "-cpu", "cortex-a53", "-smp", "1", "-m", "512"),
            *("-kernel", self._folder / "kernel8.img", "-initrd", self._folder / "initramfs8"),
            *("-append", kernel_options),
            *("-rtc", f"base={datetime.now(UTC) - _CLOCK_BEHIND:%Y-%m-%dT%H:%M:%S}"),
            # This machine outlives the cut, so it need not flush its own disk when the board asks.
            *("-drive", f"if=none,id=card,format=raw,cache=unsafe,file={self.card.path}"),
            *("-device", "virtio-blk-pci,drive=card", "-device", "i6300esb"),
            *("-netdev", network, "-device", "virtio-net-pci,id=ethernet,netdev=wire,romfile="),
            *("-chardev", f"serial,id=sensor,path={self._serial_port}", "-serial", "chardev:sensor"),
            *("-chardev", f"file,id=console,path={self._console}"),
            *("-device", "virtio-serial-pci", "-device", "virtconsole,chardev=console"),
            *("-qmp", f"tcp:{HOST}:{self._monitor_port},server=on,wait=off"),
        ]

    def _ask_the_emulator(self, command, **arguments):
        with self._connect_to_the_monitor() as monitor, monitor.makefile("rw") as lines:
            for request in ({"execute": "qmp_capabilities"}, {"execute": command, "arguments": arguments}):
                print(json.dumps(request), file=lines, flush=True)
                answer = next(answer for answer in map(json.loads, lines) if answer.keys() & {"return", "error"})
                assert "error" not in answer, answer

    def _connect_to_the_monitor(self):
        while True:
            assert self._emulator.poll() is None, "the emulator has stopped"
            try:
                return socket.create_connection((HOST, self._monitor_port), timeout=60)
            except ConnectionRefusedError:
                time.sleep(0.1)
