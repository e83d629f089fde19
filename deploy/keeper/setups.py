"""A setup is a release with a configuration. One link chooses both, so a power cut never leaves them mismatched.

releases/NAME/    an environment, its launcher, its systemd unit and its compiled kernels
setups/N/         `release`, a link to one of those, and `config/`
current           the setup in use
previous          the one before it
fallback          only while `current` is on trial: the one to go back to
"""

import os
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from . import KeeperError

CONFIG = "sunward.toml"
WRITTEN_BY_ANSIBLE = b"# Written by Ansible"
Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Setup:
    folder: Path

    @property
    def release(self) -> str:
        return (self.folder / "release").resolve().name

    @property
    def files(self) -> Files:
        return read_files(self.folder / "config")

    def validate(self) -> None:
        """Only the release itself knows which keys it accepts."""
        config = self.folder / "config"
        command = [str(self.folder / "release/sunward"), "doctor", "--only", "config", "--config", str(config / CONFIG)]
        done = subprocess.run(command, cwd="/", capture_output=True, encoding="utf-8", errors="replace", check=False)
        if done.returncode:
            # A failed check is on stdout. Bad input, or a crash, is the last line of stderr.
            cause = " ".join(done.stdout.split()) or done.stderr.strip().rpartition("\n")[2]
            raise KeeperError(cause.replace(f"{config}/", "") or f"release {self.release} does not run")


class Setups:
    def __init__(self, root: Path, user: int, group: int) -> None:
        """`user` runs the service. `group` may read the configuration, which holds secrets."""
        self._root = root
        self._user = user
        self._group = group

    def linked(self, name: str) -> Setup | None:
        link = self._root / name
        return Setup(link.resolve()) if link.exists() else None

    def link(self, name: str, setup: Setup | None) -> None:
        os.sync()  # What a link leads to must reach the card before the link does.
        if setup:
            fresh = self._root / f"{name}.new"
            fresh.unlink(missing_ok=True)
            fresh.symlink_to(Path("setups", setup.folder.name))
            fresh.replace(self._root / name)
        else:
            (self._root / name).unlink(missing_ok=True)
        os.sync()

    def prepare(self, release: str, files: Files) -> Setup:
        """A new setup, not yet in use. One with no files is an image's, which waits for its first boot."""
        if not (self._root / "releases" / release / "complete").exists():
            raise KeeperError(f"release {release} is not installed")
        number = 1 + max((int(folder.name) for folder in self._root.glob("setups/[0-9]*")), default=0)
        setup = Setup(self._root / "setups" / str(number))
        config = setup.folder / "config"
        config.mkdir(mode=0o750, parents=True)
        os.chown(config, -1, self._group)
        (setup.folder / "release").symlink_to(Path("../../releases", release))
        for name, content in files.items():
            (config / name).parent.mkdir(parents=True, exist_ok=True)
            (config / name).write_bytes(content)
        if files:
            setup.validate()
            if not files[CONFIG].startswith(WRITTEN_BY_ANSIBLE):
                self._let_the_service_save(config)
        return setup

    def _let_the_service_save(self, config: Path) -> None:
        """Its set-up page replaces the configuration. The sticky bit keeps the other files root's."""
        config.chmod(0o1770)
        os.chown(config / CONFIG, self._user, self._group)

    def prune(self, keep_release: str | None = None) -> None:
        """Remove whatever no link leads to."""
        kept = [setup for name in ("current", "previous", "fallback") if (setup := self.linked(name))]
        for folder in self._root.glob("setups/*"):
            if Setup(folder.resolve()) not in kept:
                shutil.rmtree(folder)
        for folder in self._root.glob("releases/*"):
            if folder.name not in {keep_release, *(setup.release for setup in kept)}:
                (folder / "complete").unlink(missing_ok=True)  # First, in case the power fails.
                shutil.rmtree(folder)


def read_files(folder: Path) -> Files:
    """The service can write in the folder, so links are not followed.

    While settings from the set-up page are on trial, the ones before them count, as they would after a restart.
    The hidden files of an interrupted save are left out: copies would be root's, and stand in the way of every save.
    """
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    files = {str(path.relative_to(folder)): _read(path) for path in paths if not path.match(f".*{CONFIG}.*")}
    if (before_the_trial := files.pop(f"{CONFIG}.fallback", None)) is not None:
        files[CONFIG] = before_the_trial
    return files


def _read(path: Path) -> bytes:
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
        return file.read()
