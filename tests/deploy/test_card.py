import shutil
import subprocess
import time
from pathlib import Path

import pytest

from deploy.keeper import KeeperError, card, commands
from deploy.keeper.access import Access
from edge.unit.files import replacing

EXAMPLE = Path(__file__).parents[2] / "deploy/image/sunward-example.toml"
SITE = "[site]\nlatitude = 40.4  # Año 1\nlongitude = -3.7\n"


KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI" + 43 * "A"
WIFI = '[wifi]\nssid = "Roof"\npassword = "wifi secret"\ncountry = "es"\n'
KEYFILE = "etc/NetworkManager/system-connections/sunward-wifi.nmconnection"


class Programs(list):
    """Records the system's programs in place of running them. One that has a word of `failing` fails."""

    def __init__(self, **failing):
        self.failing = failing
        self.in_use = ""

    def __call__(self, *command):
        self.append(" ".join(command))
        for word in self.failing.keys() & command:
            raise KeeperError(self.failing[word])
        return "192.0.2.7 \n" if command[0] == "hostname" else self.in_use


@pytest.fixture
def boot(tmp_path):
    (tmp_path / "boot").mkdir()
    (tmp_path / "boot/config.txt").write_text("camera_auto_detect=1\n")
    return tmp_path / "boot"


def start(boot, setups, release="one", access=None):
    if not setups.linked("current"):
        setups.link("current", setups.prepare(release, {}))
    return card.take(boot, setups, setups.linked("current"), access or Access(boot.parent, Programs()))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("sunward.toml", "utf-8"),
        ("sunward.toml.txt", "utf-8-sig"),
        ("Sunward.TOML", "utf-16"),
        ("sunward.toml.toml", "utf-16-be"),
        ("sunward.txt", "cp1252"),
    ],
)
def test_a_file_is_taken_with_those_it_names_however_notepad_saved_it(boot, setups, name, encoding):
    (boot / "contraseña.txt").write_text("secret")
    (boot / name).write_text(SITE + "[mqtt]\npassword_file = 'contraseña.txt'\n", encoding=encoding, newline="\r\n")
    saved = (boot / name).read_bytes()
    assert start(boot, setups) == f"took {name}"
    assert setups.linked("current").files == {"sunward.toml": saved, "contraseña.txt": b"secret"}
    assert start(boot, setups) == "unchanged"


def test_each_ground_camera_brings_its_own_files(boot, setups):
    (boot / "masks").mkdir()
    for name in ("east.png", "east.txt", "masks/west.png", "unnamed.png"):
        (boot / name).write_text(name)
    (boot / "sunward.toml").write_text(
        f'{SITE}[[ground.cameras]]\nmask = "east.png"\npassword_file = "east.txt"\n'
        'points = [{ px = [10, 20], m = [100.5, -30] }]\n[[ground.cameras]]\nmask = "masks/west.png"\n'
    )
    start(boot, setups)
    assert setups.linked("current").files.keys() == {"sunward.toml", "east.png", "east.txt", "masks/west.png"}


def test_the_example_is_refused_until_its_site_is_filled_in(boot, setups):
    (boot / "sunward.toml").write_text(EXAMPLE.read_text())
    with pytest.raises(KeeperError):
        start(boot, setups, "real")
    error = (boot / "sunward-error.txt").read_text("utf-8-sig")
    assert "site.latitude is missing" in error
    assert "site.longitude is missing" in error
    assert not setups.linked("current").files

    (boot / "sunward.toml").write_text(EXAMPLE.read_text().replace("# l", "l"), encoding="utf-16", newline="\r\n")
    assert start(boot, setups) == "took sunward.toml"
    assert sorted(path.name for path in boot.iterdir()) == ["config.txt", "sunward-taken.toml"]


def test_a_bad_file_leaves_a_working_unit_as_it_was(boot, setups):
    (boot / "sunward.toml").write_text(SITE)
    start(boot, setups)
    working = setups.linked("current")
    (boot / "sunward.toml").write_text("bad")
    with pytest.raises(KeeperError):
        start(boot, setups)
    assert setups.linked("current") == working


@pytest.mark.parametrize(
    ("names", "cause"), [([], "there is no sunward.toml"), (["sunward.toml", "sunward.toml.txt"], "keep one")]
)
def test_no_file_or_two_are_reported_on_the_card(boot, setups, names, cause):
    for name in names:
        (boot / name).write_text(SITE)
    with pytest.raises(KeeperError):
        start(boot, setups)
    assert cause in (boot / "sunward-error.txt").read_text()


def test_a_password_alone_is_taken_and_the_service_may_then_save_its_configuration(boot, setups):
    (boot / "sunward.toml").write_text(
        EXAMPLE.read_text().replace('setup.\n# password = ""', 'setup.\npassword = "a long one"')
    )
    assert start(boot, setups, "real") == "took sunward.toml"
    assert (setups.linked("current").folder / "config").stat().st_mode & 0o7777 == 0o1770


def test_the_service_may_not_save_over_what_ansible_wrote(setups):
    template = EXAMPLE.parents[2] / "ansible/roles/sunward/templates/sunward.toml.j2"
    heading = next(line for line in template.read_text().splitlines() if line.startswith("# "))
    setup = setups.prepare("one", {"sunward.toml": f"{heading}\n{SITE}".encode()})
    assert (setup.folder / "config").stat().st_mode & 0o7777 == 0o750


def test_links_and_settings_on_trial_are_not_carried_into_the_next_setup(setups, tmp_path):
    setup = setups.prepare("one", {"sunward.toml": b"on trial", "sunward.toml.fallback": SITE.encode()})
    (tmp_path / "private").write_text("not for the service")
    (setup.folder / "config/link").symlink_to(tmp_path / "private")
    assert setup.files == {"sunward.toml": SITE.encode()}


def test_what_a_power_cut_leaves_of_a_save_is_not_carried_into_the_next_setup(setups):
    setup = setups.prepare("one", {"sunward.toml": SITE.encode()})
    for name in ("sunward.toml", "sunward.toml.fallback", ".sunward.toml.draft"):
        with replacing(setup.folder / "config" / name) as half_written:
            half_written.write(SITE.encode())
            assert setup.files == {"sunward.toml": SITE.encode()}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_no_secret_stays_on_the_card_and_the_service_gets_only_its_own(boot, setups, encoding):
    (boot / "broker.txt").write_text("broker secret")
    own = f"{SITE}[page]\npassword = 'page secret'\n[mqtt]\nusername = 'a'\npassword_file = 'broker.txt'\n"
    (boot / "sunward.toml").write_text(f'{WIFI}{own}[ssh]\nkeys = [\n"{KEY}",\n]\n', encoding, newline="\r\n")
    assert start(boot, setups, "real") == "took sunward.toml"
    assert sorted(path.name for path in boot.iterdir()) == ["config.txt", "sunward-taken.toml"]
    assert "secret" not in (boot / "sunward-taken.toml").read_text("utf-8")
    files = setups.linked("current").files
    assert (files["sunward.toml"].decode().split(), files["broker.txt"]) == (own.split(), b"broker secret")
    assert (boot.parent / KEYFILE).stat().st_mode & 0o777 == 0o600

    (boot / "sunward-taken.toml").rename(boot / "sunward.toml")
    with pytest.raises(KeeperError, match="line 3"):
        start(boot, setups)


def test_a_file_with_wifi_alone_mends_the_network_and_keeps_the_configuration(boot, setups):
    (boot / "sunward.toml").write_text(WIFI.replace("secret", "mistyped") + SITE)
    programs = Programs(up="Warning: password for '802-11-wireless-security.psk' not given in 'passwd-file' and ...")
    access = Access(boot.parent, programs, radio_s=0)
    start(boot, setups, access=access)
    commands.join(access, boot)
    assert "not joined: the network refused the password" in (boot / "sunward-status.txt").read_text()
    assert "raspi-config nonint do_wifi_country ES" in programs

    working = setups.linked("current")
    programs.failing = {}
    (boot / "sunward.toml").write_text(WIFI)
    start(boot, setups, access=access)
    commands.join(access, boot)
    assert (boot / "sunward-status.txt").read_text().splitlines()[1:] == ["Address: 192.0.2.7", "Wi-Fi: joined"]
    assert "psk=wifi\\ssecret\n" in (boot.parent / KEYFILE).read_text()
    assert setups.linked("current") == working
    assert not any("secret" in command for command in programs)


def test_wifi_is_joined_again_when_it_is_down_and_left_alone_while_it_is_up(tmp_path, monkeypatch):
    def connections():
        return sum(" up " in command for command in programs)

    def a_minute_passes(_):
        made.append(connections())
        programs.in_use = states.pop(0)
        if not states:
            (tmp_path / KEYFILE).unlink()

    programs = Programs()
    access = Access(tmp_path, programs, radio_s=0)
    access.stay_joined()
    access.configure({"ssid": "Roof", "country": "ES"}, None)
    programs.in_use = up = "802-11-wireless:activated:sunward-wifi"
    assert access.join().endswith("Wi-Fi: joined")
    assert access.join().endswith("Wi-Fi: joined")
    assert connections() == 1

    states, made = [up, "802-3-ethernet:activated:Wired", "802-11-wireless:activating:another", up], []
    monkeypatch.setattr(time, "sleep", a_minute_passes)
    access.stay_joined()
    assert made == [1, 1, 2, 2]


@pytest.mark.skipif(not shutil.which("nmcli"), reason="NetworkManager is not installed")
@pytest.mark.parametrize("text", ['a "b" \\n;#=[c] ', " 屋根のネット", "1;2;3;4;", "x\n[ipv4]\n$(id)"])
def test_networkmanager_reads_any_name_and_password_as_they_were_typed(tmp_path, text):
    def canonical(*arguments, given=None):
        done = subprocess.run(
            ["nmcli", "--offline", "connection", *arguments], input=given, capture_output=True, check=True
        )
        return [line for line in done.stdout.splitlines() if line.startswith((b"ssid=", b"psk="))]

    Access(tmp_path, Programs()).configure({"ssid": text, "password": text, "country": "JP"}, None)
    read = canonical("modify", "connection.id", "read", given=(tmp_path / KEYFILE).read_bytes())
    assert read == canonical("add", "type", "wifi", "ssid", text, "wifi-sec.key-mgmt", "wpa-psk", "wifi-sec.psk", text)
    assert len(read) == 2


def test_keys_replace_an_earlier_files_and_leave_others(tmp_path):
    programs = Programs(usermod="no such user")
    access = Access(tmp_path, programs)
    access.configure(None, {"keys": [f"{KEY} first"]})
    assert "useradd --create-home --shell /bin/bash --password * --groups video,adm,dialout admin" in programs
    path = tmp_path / "home/admin/.ssh/authorized_keys"
    path.write_text(f"{KEY} by-hand\n{path.read_text()}")
    access.configure(None, {"keys": f"{KEY} second"})
    assert [line.split()[2] for line in path.read_text().splitlines()] == ["by-hand", "second"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIFI.replace('"wifi secret"', "12345678"), "wifi.password must be text"),
        (WIFI.replace("wifi secret", "secret"), "8 to 63 characters"),
        (WIFI.replace('"es"', '"Spain"'), "two letters"),
        (WIFI.replace("ssid", "name"), "may hold only country, password, ssid"),
        (f'{WIFI}[ssh]\nkeys = ["-----BEGIN OPENSSH PRIVATE KEY----- secret"]', "public keys"),
        ('wifi = {ssid = "a", country = "ES"}', "on a line of its own"),
    ],
)
def test_a_mistake_in_wifi_or_ssh_is_named_without_the_secret_and_changes_nothing(boot, setups, text, cause):
    (boot / "sunward.toml").write_text(f"{text}\n{SITE}")
    with pytest.raises(KeeperError, match=cause):
        start(boot, setups)
    assert "secret" not in (boot / "sunward-error.txt").read_text()
    assert not (boot.parent / KEYFILE).exists()
