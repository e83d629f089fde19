from pathlib import Path

import pytest

from deploy.keeper import KeeperError, card
from edge.unit.files import replacing

EXAMPLE = Path(__file__).parents[2] / "deploy/image/sunward-example.toml"
SITE = "[site]\nlatitude = 40.4  # Año 1\nlongitude = -3.7\n"


@pytest.fixture
def boot(tmp_path):
    (tmp_path / "boot").mkdir()
    (tmp_path / "boot/config.txt").write_text("camera_auto_detect=1\n")
    return tmp_path / "boot"


def start(boot, setups, release="one"):
    if not setups.linked("current"):
        setups.link("current", setups.prepare(release, {}))
    return card.take(boot, setups, setups.linked("current"))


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
    (boot / "sunward.toml").write_text(EXAMPLE.read_text().replace('# password = ""', 'password = "a long one"'))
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
