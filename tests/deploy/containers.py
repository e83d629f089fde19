"""Stand-ins for units: real systemd and a real SSH server, on the loopback of the caller's network namespace."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from tests.brokers import HOST, free_ports

SUDO_PASSWORD = "sudo 4 the roof"
_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"
_REBOOTED = 133  # systemd-nspawn's exit code when the container asks to be started again.


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def eventually(condition, within_s=180):
    deadline = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.5)
    return result


class Container:
    """As Raspberry Pi Imager leaves a unit: a user who logs in with a key, and needs a password for sudo."""

    def __init__(self, stand_in, root, public_key):
        self.root, (self.port,) = root, free_ports(1)
        run("cp", "-a", stand_in, root)
        run("chroot", root, "useradd", "--create-home", "--groups", "sudo", "admin")
        run("chroot", root, "chpasswd", input=f"admin:{SUDO_PASSWORD}")
        (root / "etc/ssh/admin.pub").write_text(public_key)
        (root / "etc/ssh/sshd_config.d/test.conf").write_text(
            f"ListenAddress {HOST}:{self.port}\nAuthorizedKeysFile /etc/ssh/admin.pub\n"
        )

    def start(self):
        nspawn = ["systemd-nspawn", "--boot", "--register=no", "--keep-unit", "--console=read-only", "-D", self.root]
        nspawn += ["--resolv-conf=off", "--link-journal=no"]
        nspawn += ["--system-call-filter=adjtimex clock_adjtime"]  # As on a real machine. They can only read.
        script = f'while "$@"; [ $? = {_REBOOTED} ]; do :; done'
        with self.root.with_suffix(".log").open("a") as log:
            self._shell = subprocess.Popen(
                ["sh", "-c", script, "sh", *nspawn], stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        eventually(lambda: self._init() and self.succeeds("systemctl is-active ssh"))

    def cut_power(self):
        if init := self._init():
            os.kill(init, signal.SIGKILL)
        self._shell.wait(60)

    def sh(self, script):
        return run(*self._inside(script))

    def succeeds(self, script):
        return subprocess.run(self._inside(script), capture_output=True, check=False).returncode == 0

    def service(self, name):
        return self.sh(f"systemctl show --value --property={name} sunward")

    def release(self):
        return (self.root / "opt/sunward/current/release").resolve().name

    def _inside(self, script):
        return ["nsenter", "--all", f"--target={self._init()}", "env", "-i", "PATH=" + _PATH, "sh", "-ec", script]

    def _init(self):
        with suppress(OSError):
            for nspawn in _children(self._shell.pid):
                for child in _children(nspawn):
                    if Path(f"/proc/{child}/comm").read_text() == "systemd\n":
                        return child
        return None


def _children(pid):
    found = subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True, check=False)
    return [int(child) for child in found.stdout.split()]
