"""The running service, as systemd and its status file show it."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import KeeperError

STATUS = Path("/run/sunward/status.json")


@dataclass(frozen=True)
class Status:
    cycles: int
    faults: dict[str, str]
    problems: list[dict[str, str]]
    """Releases up to 0.2.0 report none."""


class Service:
    def reload(self) -> None:
        """The unit file belongs to the release, so it changes with the `current` link."""
        _systemctl("daemon-reload")

    def restart(self) -> None:
        """Returns once the service says that it is ready."""
        self.reload()
        _systemctl("restart", "sunward")

    def process(self) -> int:
        """The main process, or 0 if there is none."""
        return int(_systemctl("show", "--value", "--property=MainPID", "sunward"))

    def status(self) -> Status | None:
        """systemd removes the file with the process, so it is never an earlier run's."""
        try:
            status = json.loads(STATUS.read_bytes())
            return Status(status["cycles"], status["faults"], status.get("problems", []))
        except (OSError, ValueError, KeyError):
            return None


def _systemctl(*words: str) -> str:
    done = subprocess.run(["systemctl", *words], capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode:
        raise KeeperError(done.stderr.strip().partition("\n")[0].rstrip("."))
    return done.stdout
