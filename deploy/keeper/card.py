"""Take a configuration from the boot partition, the only part of the card that Windows and macOS can open."""

from pathlib import Path

from . import KeeperError
from .setups import CONFIG, Files, Setup, Setups

# Windows hides extensions, so Notepad adds its own, and people type one that is already there.
NAMES = (CONFIG, f"{CONFIG}.txt", f"{CONFIG}.toml", "sunward.txt")
TAKEN = "sunward-taken.toml"
ERROR = "sunward-error.txt"


def take(boot: Path, setups: Setups, current: Setup) -> str:
    """A file is taken once and renamed, so that it never overrules what Ansible sets later."""
    try:
        given = _find(boot)
        if given:
            setup = setups.prepare(current.release, {**current.files, **_with_named_files(given)})
            setups.link("previous", current if current.files else None)
            setups.link("current", setup)
            given.replace(boot / TAKEN)
        elif not current.files:
            raise KeeperError(f"there is no {CONFIG}; fill in sunward-example.toml and save it under that name")
    except KeeperError as error:
        # With a byte-order mark and CRLF, every Notepad shows it rightly.
        (boot / ERROR).write_text(f"{error}\n", encoding="utf-8-sig", newline="\r\n")
        raise
    if (boot / ERROR).exists():
        (boot / ERROR).unlink()
    return f"took {given.name}" if given else "unchanged"


def _find(boot: Path) -> Path | None:
    found = sorted(path for path in boot.glob("*") if path.name.lower() in NAMES and path.is_file())
    if len(found) > 1:
        raise KeeperError(f"there are both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def _with_named_files(config: Path) -> Files:
    """The configuration, and the files that it names, such as certificates or a mask.

    Only the application parses the configuration, so a file is included if its name appears before a quotation mark.
    """
    text = config.read_bytes()
    files = {}
    for path in config.parent.rglob("*"):
        name = str(path.relative_to(config.parent))
        quoted = (
            f"{name}{quote}".encode(encoding, "replace")
            for quote in "\"'"
            for encoding in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")
        )
        if path.is_file() and any(encoded in text for encoded in quoted):
            files[name] = path.read_bytes()
    return files | {CONFIG: text}
