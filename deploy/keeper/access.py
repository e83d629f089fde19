"""Let people reach the unit: join the Wi-Fi network, and admit the SSH keys, that the card's file names."""

import os
import re
import socket
import subprocess
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import KeeperError

Run = Callable[..., str]
"""Runs a program with its arguments, and returns its output or raises `KeeperError`."""

LOGIN, GROUPS = "admin", "video,adm,dialout"
CONNECTION = "sunward-wifi"
_KEYFILE = f"etc/NetworkManager/system-connections/{CONNECTION}.nmconnection"
_COUNTRY = "opt/sunward/wifi-country"  # It waits here until the radio has been unblocked.
_OURS = " (from sunward.toml)"
_PUBLIC_KEY = re.compile(r"(ssh|ecdsa|sk)-[\w@.-]+ AAAA[A-Za-z0-9+/]{40,}=*( [^\r\n]*)?")
_JOIN_S = "60"
_REJOIN_S = 60.0
_CAUSES = {
    "wireless-security.psk": "the network refused the password; check wifi.password",
    "could not be found": "no such network is in range; check wifi.ssid",
    "raspi-config failed": "the radio is off; check wifi.country",
}
"""What the programs' messages mean to an installer."""


def run_program(*command: str) -> str:
    english = os.environ | {"LC_ALL": "C.UTF-8"}
    try:
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", env=english, check=False
        )
    except FileNotFoundError:
        raise KeeperError(f"{command[0]} is not installed") from None
    if done.returncode:
        raise KeeperError(" ".join(done.stderr.partition("Hint:")[0].split()) or f"{command[0]} failed")
    return done.stdout


class Access:
    def __init__(self, root: Path = Path("/"), run: Run = run_program, radio_s: float = 10) -> None:
        """`radio_s` is the time that the radio is given to come up."""
        self._radio_s = radio_s
        self._root = root
        self._run = run

    def configure(self, wifi: Any, ssh: Any) -> None:
        """Take up the tables `[wifi]` and `[ssh]`, either of which may be `None`. A mistake in one changes nothing."""
        keys = None if ssh is None else _public_keys(ssh)
        if wifi is not None:
            ssid, password, country = _network(wifi)
            _write(self._root / _KEYFILE, _keyfile(ssid, password), 0o600)
            _write(self._root / _COUNTRY, country, 0o644)
        if keys is not None:
            self._admit(keys)

    def join(self) -> str:
        """Join the Wi-Fi network, if there is one, and return a few lines that say how the unit can be reached."""
        wifi = self._joined() if (self._root / _KEYFILE).exists() else "not set up; add [wifi] to sunward.toml"
        with suppress(KeeperError):  # The missing address tells of it.
            self._run("nm-online", "--quiet", "--timeout", "30")
        addresses = ", ".join(self._run("hostname", "--all-ip-addresses").split()) or "none"
        return f"Name: {socket.gethostname()}.local\nAddress: {addresses}\nWi-Fi: {wifi}"

    def stay_joined(self) -> None:
        """Join again, for ever, whenever Wi-Fi is down. Returns at once if there is no network to join.

        NetworkManager gives up after one failed handshake, as when the router is still starting after a power cut.
        """
        while (self._root / _KEYFILE).exists():
            time.sleep(_REJOIN_S)
            with suppress(KeeperError):
                if "wireless" not in self._connections_in_use():
                    self._connect()

    def _joined(self) -> str:
        country = self._root / _COUNTRY
        is_new = country.exists()
        try:
            if is_new:
                # The stock image blocks the radio by rfkill and in NetworkManager. This lifts both, for good.
                self._run("raspi-config", "nonint", "do_wifi_country", country.read_text())
                self._run("nmcli", "connection", "reload")
                country.unlink()
            self._run("nmcli", "radio", "wifi", "on")
            time.sleep(self._radio_s)
            if is_new or f"activated:{CONNECTION}" not in self._connections_in_use():
                self._connect()
        except KeeperError as error:
            cause = next((words for sign, words in _CAUSES.items() if sign in str(error)), error)
            return f"not joined: {cause}"
        return "joined"

    def _connections_in_use(self) -> str:
        return self._run("nmcli", "--terse", "--fields", "TYPE,STATE,NAME", "connection", "show", "--active")

    def _connect(self) -> None:
        """Connect afresh, which interrupts a connection that is already up."""
        self._run("nmcli", "--wait", _JOIN_S, "connection", "up", CONNECTION)

    def _admit(self, keys: list[str]) -> None:
        """Give the login these keys in place of an earlier file's. Keys that came by another way stay."""
        try:
            self._run("usermod", "--append", "--groups", GROUPS, LOGIN)
        except KeeperError:
            self._run("useradd", "--create-home", "--shell", "/bin/bash", "--password", "*", "--groups", GROUPS, LOGIN)
        _write(self._root / "etc/sudoers.d/sunward-admin", f"{LOGIN} ALL=(ALL) NOPASSWD:ALL\n", 0o440)
        path = self._root / "home" / LOGIN / ".ssh/authorized_keys"
        others = (
            [line for line in path.read_text("utf-8").splitlines() if not line.endswith(_OURS)] if path.exists() else []
        )
        _write(path, "\n".join([*others, *(key + _OURS for key in keys), ""]), 0o600)
        self._run("chown", "--recursive", f"{LOGIN}:", str(path.parent))
        self._run("ssh-keygen", "-A")
        self._run("systemctl", "enable", "--now", "--no-block", "ssh")


def _network(wifi: Any) -> tuple[str, str, str]:
    _require_keys("wifi", wifi, {"ssid", "password", "country"})
    if unquoted := [key for key, value in wifi.items() if not isinstance(value, str)]:
        raise KeeperError(f"wifi.{unquoted[0]} must be text; put it in quotation marks")
    ssid, password, country = (wifi.get(key, "") for key in ("ssid", "password", "country"))
    if not 1 <= len(ssid.encode()) <= 32:
        raise KeeperError("wifi.ssid must be the network's name, which has 1 to 32 bytes")
    if password and not (8 <= len(password.encode()) <= 63 or re.fullmatch("[0-9a-fA-F]{64}", password)):
        raise KeeperError("wifi.password must have 8 to 63 characters; leave it out for an open network")
    if not re.fullmatch("[A-Za-z]{2}", country):
        raise KeeperError('wifi.country must be two letters, such as "ES" or "GB"; the radio stays off without it')
    return ssid, password, country.upper().replace("UK", "GB")


def _public_keys(ssh: Any) -> list[str]:
    _require_keys("ssh", ssh, {"keys"})
    given = ssh.get("keys")
    keys = [str(key).strip() for key in (given if isinstance(given, list) else [given])]
    if not all(map(_PUBLIC_KEY.fullmatch, keys)):
        raise KeeperError('ssh.keys must list public keys, each the line of a .pub file, as in ["ssh-ed25519 AAAA..."]')
    return keys


def _require_keys(name: str, table: Any, known: set[str]) -> None:
    if not isinstance(table, Mapping) or table.keys() - known:
        raise KeeperError(f"[{name}] may hold only {', '.join(sorted(known))}")


def _keyfile(ssid: str, password: str) -> str:
    """Return NetworkManager's file for the network. The name is given as numbers, so that any name stays text."""
    escaped = password.translate(str.maketrans({"\\": "\\\\", " ": "\\s", "\t": "\\t", "\n": "\\n", "\r": "\\r"}))
    security = f"[wifi-security]\nkey-mgmt=wpa-psk\npsk={escaped}\n" if password else ""
    return (
        f"[connection]\nid={CONNECTION}\ntype=wifi\nautoconnect-priority=1\nautoconnect-retries=0\nauth-retries=0\n"
        f"[wifi]\nssid={''.join(f'{byte};' for byte in ssid.encode())}\nhidden=true\npowersave=2\n{security}"
    )


def _write(path: Path, text: str, mode: int) -> None:
    """Replace a file at one stroke. The partial file has a dot, so that neither sudo nor NetworkManager reads it."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.new")
    partial.unlink(missing_ok=True)
    partial.touch(0o600)
    partial.write_text(text, "utf-8")
    partial.chmod(mode)
    partial.replace(path)
