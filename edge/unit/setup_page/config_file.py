"""Replace the running unit's configuration file, and bring the previous one back if the unit does not start with it.

The previous text waits in a fallback file until the new one has passed its trial, which is one whole cycle. The trial
runs in the process that saved it. So a process that finds a fallback when it starts knows that the trial crashed, hung
or lost its power.
"""

import logging
import os
from pathlib import Path

from edge.config import load_config
from edge.config.loading import read_text
from edge.unit.doctor import system
from edge.unit.files import replacing
from hal.clock import SystemClock
from hal.errors import InputError

log = logging.getLogger(__name__)

_ANSIBLE_SIGNATURES = ("written by ansible", "ansible managed", "managed by ansible")


class ConfigFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._fallback = path.with_name(f"{path.name}.fallback")
        self.on_trial = os.path.lexists(self._fallback)
        self.outcome: tuple[bool, str] | None = None
        """Whether the last trial was passed, and what to tell the installer."""

    def is_not(self, text: str) -> bool:
        try:
            return read_text(self.path) != text
        except InputError:
            return True

    def why_read_only(self) -> str | None:
        first_lines = read_text(self.path).lower().splitlines()[:5]
        if any(line.startswith("#") and words in line for line in first_lines for words in _ANSIBLE_SIGNATURES):
            return "Ansible manages this unit, so its settings cannot be saved here. Change the inventory instead."
        if not all(os.access(path, os.W_OK) for path in (self.path, self.path.parent)):
            return f"The service may not write {self.path} and its folder, so settings cannot be saved here."
        return None

    def start_trial(self, text: str) -> None:
        """Save `text` on trial. Nothing is changed unless it is a configuration that `doctor` accepts."""
        draft = self.path.with_name(f".{self.path.name}.draft")
        try:
            self._write(draft, text.encode())
            system.configuration(load_config(draft, site_may_wait=True), SystemClock())
        except InputError as error:
            raise InputError(str(error).replace(f"{draft}: ", "").replace(str(draft), "The configuration")) from None
        finally:
            draft.unlink(missing_ok=True)
        self._write(self._fallback, self.path.read_bytes())
        self._write(self.path, text.encode())
        self.on_trial = True
        self.outcome = None

    def keep(self) -> None:
        self._end_trial()
        self.outcome = True, "The settings are saved, and the unit is running with them."

    def roll_back(self, cause: str) -> None:
        self._write(self.path, self._fallback.read_bytes())
        self._end_trial()
        self.outcome = False, f"The unit did not start with the new settings, so the previous ones are back: {cause}."
        log.warning("%s", self.outcome[1])

    def _end_trial(self) -> None:
        self._fallback.unlink(missing_ok=True)
        self.on_trial = False
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)  # Or a power cut could bring the fallback back.
        finally:
            os.close(folder)

    def _write(self, path: Path, content: bytes) -> None:
        """Write a file that is closed to other users, since it holds passwords."""
        mode = self.path.stat().st_mode & 0o660
        with replacing(path) as file:
            os.fchmod(file.fileno(), mode)
            file.write(content)
