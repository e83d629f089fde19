"""Take a configuration from the boot partition, the only part of the card that Windows and macOS can open."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from . import KeeperError
from .access import Access
from .setups import CONFIG, Files, Setup, Setups

# Windows hides extensions, so Notepad adds its own, and people type one that is already there.
NAMES = (CONFIG, f"{CONFIG}.txt", f"{CONFIG}.toml", "sunward.txt")
TAKEN = "sunward-taken.toml"
ERROR = "sunward-error.txt"
STATUS = "sunward-status.txt"

_ACCESS_TABLE = re.compile(r"^[ \t]*\[[ \t]*(?:wifi|ssh)[ \t]*\].*?(?=^[ \t]*\[|\Z)", re.MULTILINE | re.DOTALL)
_STRING = r"""(?s:"{3}.*?"{3,}|'{3}.*?'{3,})|"(?:[^"\\\n]|\\.)+"|'[^'\n]+'"""
_SECRET = re.compile(rf"""(\b(?:password|url)["']?[ \t]*=[ \t]*)(?:{_STRING})""")
_REMOVED = "<removed: type it again>"  # It is not TOML, so a file that is used again cannot lose a password unnoticed.


def take(boot: Path, setups: Setups, current: Setup, access: Access) -> str:
    """A file is taken once and renamed, so that it never overrules what Ansible sets later."""
    try:
        if given := _find(boot):
            _take_file(given, setups, current, access)
        if not (setups.linked("current") or current).files:
            raise KeeperError(
                f"there is no {CONFIG} that sets the unit up; fill in sunward-example.toml, and rename it"
            )
    except KeeperError as error:
        tell(boot / ERROR, str(error))
        raise
    if (boot / ERROR).exists():
        (boot / ERROR).unlink()
    return f"took {given.name}" if given else "unchanged"


def tell(path: Path, text: str) -> None:
    """Leave a note on the card, unless it is there already. With a byte-order mark and CRLF, every Notepad shows it."""
    content = f"{text}\n".replace("\n", "\r\n").encode("utf-8-sig")
    if not path.exists() or path.read_bytes() != content:
        path.write_bytes(content)


def _take_file(given: Path, setups: Setups, current: Setup, access: Access) -> None:
    """Take up `[wifi]` and `[ssh]` first, so that a unit with a mistake elsewhere can be reached."""
    files = dict(_with_named_files(given))
    text = _decoded(files[CONFIG])
    tables = _parsed(text)
    has_access = not tables.keys().isdisjoint(("wifi", "ssh"))
    if has_access:
        rest = _ACCESS_TABLE.sub(lambda table: "\n" * table[0].count("\n"), text)  # Lines keep their numbers.
        wifi, ssh = tables.pop("wifi", None), tables.pop("ssh", None)
        if _parsed(rest) != tables:
            raise KeeperError("write [wifi] and [ssh] each on a line of its own, with its keys below it")
        access.configure(wifi, ssh)
        files[CONFIG] = rest.encode()
    if tables or not has_access:
        setup = setups.prepare(current.release, {**current.files, **files})
        setups.link("previous", current if current.files else None)
        setups.link("current", setup)
    os.sync()  # The secrets must be on the unit before they leave the card.
    taken = given.replace(given.with_name(TAKEN))
    if _SECRET.search(text):
        _overwrite(taken, _SECRET.sub(rf"\1{_REMOVED}", text).encode("utf-8-sig"))
    for name in _secret_files(tables) & files.keys():
        _overwrite(given.parent / name, b"")
        (given.parent / name).unlink()


def _decoded(raw: bytes) -> str:
    try:
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return raw.decode("utf-16")
        return raw.decode({0: "utf-16-be", 1: "utf-16-le"}.get(raw.find(0, 0, 2), "utf-8-sig"))
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")  # Notepad calls it ANSI.


def _parsed(text: str) -> dict[str, Any]:
    """Return the tables, or none if the text is not TOML. The release then says what is wrong with it."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        return {}


def _secret_files(value: Any, key: str = "") -> set[str]:
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else ((key, each) for each in value)
        return {name for inner, each in items for name in _secret_files(each, inner)}
    return {str(Path(value))} if key in ("password_file", "key_file", "cert_file") else set()


def _overwrite(path: Path, content: bytes) -> None:
    """Blank a file's own blocks before it gets its new content, since FAT leaves freed blocks as they are."""
    with path.open("r+b") as file:
        file.write(bytes(path.stat().st_size))
        file.flush()
        os.fsync(file.fileno())
    path.write_bytes(content)


def _find(boot: Path) -> Path | None:
    found = sorted(path for path in boot.glob("*") if path.name.lower() in NAMES and path.is_file())
    if len(found) > 1:
        raise KeeperError(f"there are both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def _with_named_files(config: Path) -> Files:
    """The configuration, and the files that it names, such as certificates or a mask.

    Only the application knows which keys name files, so a file is included if its name appears before a quotation mark.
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
