"""A saved configuration is validated, tried, and taken back if the unit does not start with it."""

import pytest
import tomlkit

from edge.cli import main
from edge.config import load_config
from edge.unit.loop import Service
from edge.unit.setup_page.config_file import ConfigFile
from edge.unit.setup_page.form import edited, located, sections
from hal.errors import InputError
from hal.sensors.modbus.profiles import PROFILES
from tests.brokers import closed_port
from tests.edge.unit.setup_page.rig import PASSWORD, free_port, running

TEXT = """\
# Above the east stairs.
[site]
latitude = 40.4  # From the survey.
longitude = -3.7

[unit]
name = "roof"
cycle_s = 1
trust_clock = true

[camera]
kind = "none"

[pyranometer]
kind = "simulated"

[mqtt]
host = "127.0.0.1"
port = {broker_port}
username = "roof"
password_file = "broker.txt"

[page]
port = {port}
password_file = "page.txt"
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "broker.txt").write_text("broker-secret\n")
    (tmp_path / "page.txt").write_text(PASSWORD, "utf-8-sig")
    with closed_port() as broker_port:
        (tmp_path / "sunward.toml").write_text(TEXT.format(port=free_port(), broker_port=broker_port))
        yield tmp_path / "sunward.toml"


def with_form(config, form):
    return edited(config.read_text(), form, load_config(config))


def test_only_what_the_form_changes_is_changed(config):
    form = {"site.latitude": " −33,5° ", "site.longitude": "-3.7", "mqtt.password": "", "mqtt.tls": "false"}
    assert with_form(config, form) == config.read_text().replace("40.4", "-33.5")


@pytest.mark.parametrize("password", ['"\n[page]\npassword = "mine', " '''\\ é ", "#"])
def test_typed_text_stays_text(config, password):
    config.write_text(with_form(config, {"mqtt.password": password}))
    saved = load_config(config)
    assert (saved.mqtt.password.get_secret_value(), saved.mqtt.password_file) == (password, None)
    assert saved.page.password is None


def test_a_stored_password_is_not_sent_to_a_new_broker(config):
    with pytest.raises(InputError, match=r"mqtt\.password: Enter the password again"):
        with_form(config, {"mqtt.host": "elsewhere"})
    assert tomlkit.parse(with_form(config, {"mqtt.port": "", "mqtt.username": ""}))["mqtt"] == {"host": "127.0.0.1"}


@pytest.mark.parametrize(
    ("form", "mistake"),
    [
        ({"site.latitude": "north"}, "site.latitude"),
        ({"site.latitude": "nan"}, "site.latitude"),
        ({"site.longitude": ""}, "site.longitude is missing"),
        ({"unit.name": "a/#"}, "unit.name"),
        ({"pyranometer.kind": "none"}, "a unit needs one of them"),
    ],
)
def test_a_mistake_changes_nothing(config, form, mistake):
    before = {path: path.read_bytes() for path in config.parent.iterdir()}
    with pytest.raises(InputError, match=mistake):
        ConfigFile(config).start_trial(with_form(config, form))
    assert {path: path.read_bytes() for path in config.parent.iterdir()} == before


def test_a_saved_file_is_closed_to_other_users(config):
    config.chmod(0o644)
    ConfigFile(config).start_trial(with_form(config, {"mqtt.password": "new"}))
    assert {path.stat().st_mode & 0o777 for path in config.parent.glob("sunward.toml*")} == {0o640}


def test_a_trial_that_a_crash_or_a_power_cut_ended_is_undone_at_the_next_start(config, caplog):
    before = config.read_text()
    ConfigFile(config).start_trial(with_form(config, {"unit.name": "other"}))
    assert main(["run", "--config", str(config), "--cycles", "1"]) == 0
    assert config.read_text() == before
    assert "the previous ones are back" in caplog.text


@pytest.mark.parametrize("failing", ["edge.cli.run.prepared_pipeline", "edge.nowcast.pipeline.Pipeline.step"])
def test_settings_with_which_the_unit_does_not_start_are_taken_back_at_once(config, monkeypatch, failing):
    def save_and_then_fail(service, *_, **__):
        names.append(load_config(config).unit.name)
        service.close()
        if len(names) == 1:
            files[0].start_trial(with_form(config, {"unit.name": "other"}))
            monkeypatch.setattr(failing, lambda *_: repair() or 1 / 0)

    def repair():
        monkeypatch.undo()
        monkeypatch.setattr(Service, "run", save_and_then_fail)

    names, files = [], [ConfigFile(config)]
    monkeypatch.setattr("edge.cli.run.ConfigFile", lambda _: files[0])
    monkeypatch.setattr(Service, "run", save_and_then_fail)
    assert main(["run", "--config", str(config)]) == 0
    assert names == ["roof", "roof"]
    assert files[0].outcome[0] is False
    assert "ZeroDivisionError" in files[0].outcome[1]


def test_a_running_unit_takes_new_settings_unless_someone_else_owns_its_file(config):
    with running(config, load_config(config).page.port) as installer:
        assert installer.log_in()[0] == 200
        assert "broker-secret" not in installer.ask("/setup")[1]
        assert installer.post("save", {"unit.name": "shed"})[0] == 200
        assert installer.wait_until(lambda live: live["outcome"])["outcome"][0] is True
        assert '"unit":"shed"' in installer.ask("/page.json")[1]
        assert not list(config.parent.glob("*.fallback"))

        config.write_text(config.read_text().replace("cycle_s = 1", "cycle_s = 2"))
        run = installer.wait_until(lambda live: live["file_changed"])["run"]
        assert installer.post("save")[0] == 200
        assert not installer.wait_until(lambda live: live["run"] != run)["file_changed"]
        assert load_config(config).unit.cycle_s == 2

        config.write_text(text := f"# Written by Ansible.\n{config.read_text()}")
        status, words = installer.post("save", {"unit.name": "barn"})
        assert (status, "Ansible manages this unit" in words, config.read_text()) == (409, True, text)
        assert "Ansible manages this unit" in installer.ask("/setup")[1]


def test_only_a_unit_that_waits_for_its_site_listens_on_the_network_unasked(config):
    assert load_config(config, site_may_wait=True).page.host == "127.0.0.1"
    config.write_text('page.password = "a long one"')
    assert load_config(config, site_may_wait=True).page.host == "0.0.0.0"
    for text in ('page.password = ""', "page.port = 80", 'page.password = "a long one"\nsite.latitude = 4'):
        config.write_text(text)
        with pytest.raises(InputError, match="is missing"):
            load_config(config, site_may_wait=True)


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ({"site.latitude": "48°12'N"}, {"latitude": 48.2, "longitude": -3.7}),
        ({"site.latitude": "31.9523° S"}, {"latitude": -31.9523}),
        ({"site.latitude": "-31.9523, 115.8613"}, {"latitude": -31.9523, "longitude": 115.8613}),
        ({"site.longitude": "48°12'36.0\"N 16°22'12\"E"}, {"latitude": 48.21, "longitude": 16.37}),
        ({"site.latitude": "W 3,5 N 40,25"}, {"latitude": 40.25, "longitude": -3.5}),
        ({"site.altitude_m": "1 200 m", "site.timezone": "perth"}, {"altitude_m": 1200, "timezone": "Australia/Perth"}),
    ],
)
def test_a_site_is_understood_as_people_type_it(config, form, keys):
    assert keys.items() <= tomlkit.parse(with_form(config, form)).unwrap()["site"].items()


@pytest.mark.parametrize(
    ("typed", "address", "is_secure"),
    [("mqtt://host:1884", ("host", 1884), False), (" mqtts://me:secret@[::1]:8884/", ("::1", 8884), True)],
)
def test_a_brokers_url_is_understood_on_the_page_and_in_the_file(config, typed, address, is_secure):
    by_hand = tomlkit.dumps({"site": {"latitude": 40, "longitude": 0}, "mqtt": {"host": typed}})
    by_the_page = with_form(config, {"mqtt.host": typed, "mqtt.password": "new"})
    assert "secret" not in by_the_page
    for text in by_hand, by_the_page:
        config.write_text(text)
        assert ((saved := load_config(config).mqtt).address, saved.secure) == (address, is_secure)


@pytest.mark.parametrize(
    ("form", "field", "words"),
    [
        ({"site.altitude_m": "1,200"}, "site.altitude_m", "Do you mean 1200, or 1.2?"),
        ({"site.timezone": "Pert"}, "site.timezone", "Australia/Perth"),
        ({"site.latitude": "16°E"}, "site.latitude", "north or south"),
        ({"site.latitude": "95"}, "site.latitude", "“Latitude” should be from -90 to 90"),
        ({"dispatch.risk": "50%"}, "dispatch.risk", "from 0.002 to 0.25"),
        ({"plant.meter.kind": "mqtt"}, "plant.meter.topic", "This choice needs a topic"),
        (
            {"plant.arrays.0.capacity_kw": "5", "plant.arrays.0.tilt_deg": "30"},
            "plant.arrays.0.azimuth_deg",
            "is missing",
        ),
        (
            {f"plant.arrays.{n}.{key}": "5" for n in (0, 1) for key in ("capacity_kw", "azimuth_deg")}
            | {"plant.arrays.0.tilt_deg": "30", "plant.arrays.1.tilt_deg": "100"},
            "plant.arrays.1.tilt_deg",
            "“Tilt of array 2” should be less",
        ),
    ],
)
def test_a_message_stands_at_its_field_in_the_pages_words(config, form, field, words):
    with pytest.raises(InputError) as raised:
        ConfigFile(config).start_trial(with_form(config, form))
    messages = getattr(raised.value, "messages", None) or located(str(raised.value), load_config(config))
    assert list(messages) == [field]
    assert words in messages[field]


def test_keys_that_no_longer_apply_are_removed(config):
    before = config.read_text()
    plant = {"plant.arrays.0.capacity_kw": "5", "plant.arrays.0.tracker": "true", "plant.meter.kind": "mqtt"}
    there = plant | {"pyranometer.kind": "mqtt", "pyranometer.topic": "sun", "plant.meter.topic": "kw"}
    back = {"pyranometer.kind": "simulated", "plant.arrays.0.capacity_kw": "", "plant.meter.kind": ""}
    config.write_text(with_form(config, there))
    assert (load_config(config).capacity_kw, load_config(config).plant.meter.topic) == (5, "kw")
    assert tomlkit.parse(with_form(config, back)) == tomlkit.parse(before)


def test_every_profile_is_offered(config):
    (field,) = (each for each in sections(load_config(config))["Pyranometer"] if each.name == "pyranometer.profile")
    assert field.choices.keys() == {"", *PROFILES}
