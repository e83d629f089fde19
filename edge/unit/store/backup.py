"""A backup is a ZIP file with a manifest, the configuration in `config/` and the stored files in `state/`."""

import hashlib
import os
import sqlite3
import time
import tomllib
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal
from zipfile import ZIP_DEFLATED, ZipFile

import tomlkit
from pydantic import BaseModel

from edge.config import Config
from edge.config.loading import read_text
from edge.config.writing import written_keys
from edge.unit.files import replacing
from edge.unit.store.journal import NAME as JOURNAL
from hal.errors import InputError

MANIFEST, CONFIG = "backup.json", "config/sunward.toml"
SECRET_KEYS = {"password", "password_file", "key_file", "cert_file", "url"}  # A certificate's file may hold its key.
_SAVING_S = 0.5  # A unit that is saving replaces its next file sooner than this.


class Manifest(BaseModel):
    format: Literal[1] = 1
    version: str
    site: tuple[float, float]
    camera: str


def camera_digest(config: Config) -> str:
    """Return a text that changes with the settings that decide what the sky camera's pictures look like."""
    keys = {"kind", "number", "width_px", "exposure_us", "gain", "colour_gains"}
    return hashlib.sha256(config.camera.model_dump_json(include=keys).encode()).hexdigest()


def write_backup(out: Path, source: Path, config: Config, *, journal: bool, frames: bool, secrets: bool) -> None:
    """Write the backup of a unit whose `config` was read from `source`."""
    folder = config.unit.state_dir
    if not (learned := _learned(folder)):
        raise InputError(f"{folder} holds nothing that a unit has learned; check unit.state_dir, and use sudo")
    site = config.site.latitude, config.site.longitude
    manifest = Manifest(version=version("sunward"), site=site, camera=camera_digest(config))
    with replacing(out) as file, ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as backup:
        if secrets:
            os.fchmod(file.fileno(), 0o600)
        backup.writestr(MANIFEST, manifest.model_dump_json())
        _add_configuration(backup, source, config, secrets=secrets)
        for name, content in learned.items():
            backup.writestr(f"state/{name}", content)
        if journal:
            _add_journal(backup, folder / JOURNAL, out.parent)
        for path in sorted(config.archive_folder.rglob("*")) if frames else ():
            with suppress(FileNotFoundError):  # The unit deletes its oldest frames as it goes.
                backup.write(path, f"state/frames/{path.relative_to(config.archive_folder)}")


def _learned(folder: Path) -> dict[str, bytes]:
    """Read the files of learned state until they stand still, so that all are of one save."""
    before = None
    while (files := {path.name: path.read_bytes() for path in folder.glob("*.npz")}) != before:
        before = files
        time.sleep(_SAVING_S)
    return files


def _add_configuration(backup: ZipFile, source: Path, config: Config, *, secrets: bool) -> None:
    """Add the configuration and the files beside it that it names. Comments count as secrets, as they may hold one."""
    text = read_text(source)
    tables = tomllib.loads(text)
    named = set()
    for table, key, _ in list(written_keys(tables, config)):
        if not secrets and key in SECRET_KEYS:
            del table[key]
        elif key == "mask" or key.endswith("_file"):
            named.add(Path(table[key]))
    for name in named:
        if not name.is_absolute() and ".." not in name.parts and (source.parent / name).is_file():
            backup.write(source.parent / name, f"config/{name}")
    backup.writestr(CONFIG, text if secrets else tomlkit.dumps(tables))


def _add_journal(backup: ZipFile, path: Path, room: Path) -> None:
    """Add the journal as it was at one moment. Its copy is made in `room`, since a Pi's /tmp may be in memory."""
    try:
        with (
            TemporaryDirectory(dir=room) as folder,
            closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as live,
        ):
            copy = Path(folder, JOURNAL)
            live.execute("VACUUM INTO ?", [str(copy)])
            backup.write(copy, f"state/{JOURNAL}")
    except sqlite3.Error as error:
        raise InputError(f"cannot copy {path} ({error}); leave out --journal") from None
