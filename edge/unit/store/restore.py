"""Put a backup onto a unit. Its files wait in a folder that appears at one stroke, and the next start takes them up."""

import os
import re
import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import tomlkit

from edge.config import Config, load_config
from edge.config.loading import Tables, read_text
from edge.config.syntax import parse
from edge.unit.files import make_folder, replacing, set_aside
from edge.unit.store.backup import CONFIG, MANIFEST, SECRET_KEYS, Manifest, camera_digest
from edge.unit.store.journal import NAME as JOURNAL
from edge.unit.store.state import is_elsewhere
from hal.errors import InputError

_WAITING = "restored"
_OF_THE_CAMERA = {"calibration", "clouds", "dirt", "regression", "blocks", "rings", "exposure"}


def restore(path: Path, config_path: Path) -> str:
    """Restore the backup at `path`, and return what was done. A configuration that has a site stays as it is."""
    manifest = _checked_manifest(path)
    own = parse(read_text(config_path)).tables if config_path.exists() else {}
    is_new = own is not None and not own.get("site", {}).keys() & {"latitude", "longitude"}
    with ZipFile(path) as backup, TemporaryDirectory() as drafts:
        draft = Path(drafts, CONFIG)
        config = _drafted(backup, own or {}, draft, config_path) if is_new else load_config(config_path)
        folder = config.unit.state_dir
        if folder.is_relative_to(draft.parent):
            folder = config_path.parent / folder.relative_to(draft.parent)
        names = [name for name in backup.namelist() if name.startswith("state/")]
        left_out = ""
        if camera_digest(config) != manifest.camera:
            names = [name for name in names if Path(name).stem not in _OF_THE_CAMERA]
            left_out = ", except what it learned of its camera, whose settings differ"
        if is_elsewhere(config.site, manifest.site):
            names = [name for name in names if name.startswith("state/exposure")]
            left_out = ", except all that it learned and recorded at its site, which is not this one"
        _unpack(backup, names, folder)
        if is_new:
            _install(draft, config_path)
    return f"Restored {path}{left_out}. Restart the service to take it up."


def take_up_restored(config: Config, folder: Path) -> None:
    """Move restored files into their places in the state `folder`. If that is cut short, the next start goes on."""
    waiting = folder / _WAITING
    if (waiting / JOURNAL).exists():
        set_aside(folder / JOURNAL, companions=("-wal", "-shm"))
    for path in sorted(each for each in waiting.rglob("*") if each.is_file()):
        name = path.relative_to(waiting)
        target = config.archive_folder.joinpath(*name.parts[1:]) if name.parts[0] == "frames" else folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if name.parts[0] != "frames" or not target.exists():
            shutil.move(path, target)
    shutil.rmtree(waiting, ignore_errors=True)


def _checked_manifest(path: Path) -> Manifest:
    with path.open("rb") as file:
        try:
            backup = ZipFile(file)
            manifest = Manifest.model_validate_json(backup.read(MANIFEST))
            is_whole = backup.testzip() is None and CONFIG in backup.namelist()
        except Exception:  # A flipped bit can make a parser raise anything.
            is_whole = False
    if not is_whole:
        raise InputError(f"{path} is damaged, or is not a backup that this release can read; nothing was changed")
    if _numbers(manifest.version) > _numbers(version("sunward")):
        raise InputError(f"{path} is from the later release {manifest.version}; update this unit first")
    return manifest


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)[:3]]


def _drafted(backup: ZipFile, own: Tables, draft: Path, config_path: Path) -> Config:
    """Unpack the backup's configuration as `draft`. Where it has no secrets, it gets those of the unit's `own`."""
    backup.extractall(draft.parents[1], [name for name in backup.namelist() if name.startswith("config/")])
    document = tomlkit.parse(read_text(draft))
    for name, keys in own.items():
        secrets = {key: keys[key] for key in SECRET_KEYS if key in keys}
        if secrets and SECRET_KEYS.isdisjoint(table := document.setdefault(name, {})):
            table.update(secrets)
    draft.write_text(tomlkit.dumps(document), "utf-8")
    try:
        return load_config(draft)
    except InputError as error:
        cause = str(error).replace(str(draft), "the backup's configuration")
        raise InputError(f"{cause}; write the whole of {config_path} yourself, and restore again") from None


def _unpack(backup: ZipFile, names: list[str], folder: Path) -> None:
    partial = folder / f".{_WAITING}.partial"
    shutil.rmtree(partial, ignore_errors=True)
    make_folder(partial / "state")
    try:
        backup.extractall(partial, names)
        if (folder / _WAITING).exists():
            (folder / _WAITING).rename(partial / "earlier")
        os.sync()
        (partial / "state").rename(folder / _WAITING)
    finally:
        shutil.rmtree(partial)


def _install(draft: Path, config_path: Path) -> None:
    """Copy the files beside the `draft`, and then the draft itself, which makes them count."""
    named = [path for path in draft.parent.rglob("*") if path.is_file() and path != draft]
    for path in [*named, draft]:
        with replacing(config_path if path == draft else config_path.parent / path.relative_to(draft.parent)) as file:
            os.fchmod(file.fileno(), 0o640)
            file.write(path.read_bytes())
