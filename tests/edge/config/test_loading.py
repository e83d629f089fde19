import re
import socket
import traceback
from pathlib import Path

import pytest

from edge.config import Config, load_config
from edge.config.cameras import Camera
from edge.config.loading import MAX_BYTES, load_mqtt
from edge.config.mistakes import known_keys
from hal.errors import InputError

SITE = "[site]\nlatitude = 36.605\nlongitude = -97.485\n"
LENS = "[lens]\ncentre_px = [243.3, 322.5]\nradial_px = [184.6, -13.0]\n"
PAGE = Path(__file__).parents[3] / "docs" / "reference" / "configuration.md"


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "site.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config(tmp_path / "site.toml")

    return load


def test_latitude_and_longitude_are_enough(load):
    config = load(SITE)
    assert (config.site.latitude, config.site.longitude, config.site.timezone) == (36.605, -97.485, "UTC")
    assert (config.unit.cycle_s, config.unit.trust_clock, config.lens) == (5, False, None)
    assert config.mqtt.address == ("localhost", 1883)


def test_tls_moves_the_default_port(load):
    assert load(SITE + "[mqtt]\ntls = true").mqtt.address == ("localhost", 8883)


@pytest.mark.parametrize(
    ("text", "wrong", "nearest"),
    [
        (SITE.replace("latitude", "lattitude"), "site.lattitude", "site.latitude"),
        (SITE.replace("longitude", "lon"), "site.lon", "site.longitude"),
        (SITE.replace("site", "Site"), "Site", "site"),
        (SITE + "altitude = 3", "site.altitude", "site.altitude_m"),
        (SITE + "cycle_s = 3", "site.cycle_s", "unit.cycle_s"),
        (SITE + "[mqqt]", "mqqt", "mqtt"),
        (SITE + LENS + "center_px = [1, 2]", "lens.center_px", "lens.centre_px"),
        (SITE + "[pyranometer.custom]\nregistre = 1", "pyranometer.custom.registre", "pyranometer.custom.register"),
    ],
)
def test_an_unknown_key_brings_the_nearest_known_one(load, text, wrong, nearest):
    with pytest.raises(InputError, match=re.escape(f"unknown key {wrong!r}; did you mean {nearest!r}?")):
        load(text)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "[site] is missing"),
        ("[site]\nlatitude = 1", "site.longitude is missing"),
        ("site = 3", "site should be a table"),
        (SITE + "zzz = 1", "the keys here are latitude, longitude"),
        (SITE.replace("36.605", '"36.605"'), "site.latitude should be a number"),
        (SITE.replace("36.605", "36,605"), "line 2"),
        (SITE.replace("36.605", "91"), "site.latitude should be from -90 to 90"),
        (SITE.replace("36.605", "nan"), "site.latitude should be"),
        (SITE + 'timezone = "Madrid"', "'Madrid' is not a time zone"),
        (SITE + LENS.replace(", 322.5", ""), "lens.centre_px should be two numbers"),
        (SITE + "[unit]\nname = 7", "unit.name should be text"),
        (SITE + '[unit]\ntrust_clock = "perhaps"', "unit.trust_clock should be true or false"),
        (SITE + '[mqtt]\nport = "1883"', "mqtt.port should be a whole number"),
        (SITE + '[mqtt]\nhost = ""', "mqtt.host should not be empty"),
        (SITE + "[camera]\nexposure_us = 0", "automatic"),
        (SITE + "[camera]\ngain = 0", "automatic"),
        (SITE + "[camera]\ncolour_gains = [1.5, 0]", "automatic"),
        (SITE + '[pyranometer]\nprofile = "kipp"', "choose from kipp-smp"),
        (SITE.replace("= ", "=\xa0"), "no-break spaces"),
        (SITE.encode() + b"# \x81\x8d", "save it as UTF-8"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="nested"),
        pytest.param("#" * (MAX_BYTES + 1), "not a configuration file", id="huge"),
    ],
)
def test_a_mistake_gets_one_line_with_the_file_and_the_cause(load, content, complaint):
    with pytest.raises(InputError, match=rf"\A.*site\.toml.*{re.escape(complaint)}.*\Z"):
        load(content)


@pytest.mark.parametrize("name", ["", "a/b", "+", "#", "$SYS", "roof 1", "tejado-ñ", r"roof\n", r"a\u0000", "x" * 65])
def test_a_name_that_is_awkward_in_a_topic_is_refused(load, name):
    with pytest.raises(InputError, match=r"unit\.name.*topics"):
        load(f'{SITE}[unit]\nname = "{name}"')


@pytest.mark.parametrize(("host", "name"), [("pi.local", "pi"), ("Ana's Pi #2", "Ana-s-Pi--2"), ("+", "sunward")])
def test_the_default_name_is_the_host_name_made_fit_for_a_topic(load, monkeypatch, host, name):
    monkeypatch.setattr(socket, "gethostname", lambda: host)
    assert load(SITE).unit.name == name


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_byte_order_mark_and_the_line_ends_make_no_difference(load, encoding, newline):
    text = SITE + '[unit]\nstate_dir = "año"\n'
    assert load(("\ufeff" + text.replace("\n", newline)).encode(encoding)) == load(text)
    assert load(text.replace("\n", newline).encode("cp1252")) == load(text)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_needs_no_mark(load, encoding):
    assert load(SITE.encode(encoding)) == load(SITE)


def test_paths_are_relative_to_the_file_and_not_to_the_working_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "unit").mkdir()
    (folder / "site.toml").write_text(f'{SITE}{LENS}mask = "m.png"\n[mqtt]\nca_file = "/a.pem"\ncert_file = "~/b.pem"')
    monkeypatch.chdir(tmp_path)
    config = load_config(Path("unit/site.toml"))
    assert (config.unit.state_dir, config.lens.mask) == (folder / "state", folder / "m.png")
    assert (config.mqtt.ca_file, config.mqtt.cert_file) == (Path("/a.pem"), Path.home() / "b.pem")


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("mine.json", "{}/mine.json"),
        ("tuning/absent.json", "{}/tuning/absent.json"),
        ("/etc/sky.json", "/etc/sky.json"),
        ("imx219_noir.json", "imx219_noir.json"),
    ],
)
def test_a_tuning_file_is_beside_the_configuration_or_else_a_stock_one(load, tmp_path, given, meant):
    (tmp_path / "mine.json").touch()
    assert load(f'{SITE}[camera]\ntuning_file = "{given}"').camera.tuning_file == meant.format(tmp_path)


def test_a_tuning_name_that_the_folder_refuses_to_look_up_is_a_stock_one(load):
    too_long = "a" * 300 + ".json"
    assert load(f'{SITE}[camera]\ntuning_file = "{too_long}"').camera.tuning_file == too_long


@pytest.mark.parametrize(
    "line",
    [
        'password = "{}"',
        'pasword = "{}"',
        "password = {}",
        'password = "{}',
        'password = ["{}"]',
        'username = "u"\npassword = "{}"\npassword_file = "p"',
    ],
)
def test_no_error_shows_the_password(load, line):
    secret = "80417265"
    with pytest.raises(InputError) as caught:
        load(f"{SITE}[mqtt]\n{line.format(secret)}")
    assert secret not in "".join(traceback.format_exception(caught.value))


def test_a_printed_configuration_hides_the_password(load):
    config = load(SITE + '[mqtt]\nusername = "u"\npassword = "80417265"')
    assert config.mqtt.password.get_secret_value() == "80417265"
    assert "80417265" not in f"{config} {config!r} {config.model_dump()} {config.model_dump_json()}"


def test_the_page_documents_every_key_under_its_table_and_no_other():
    documented = set()
    for table, body in re.findall(r"^## `\[+([\w.]+)\]+`\n(.*?)(?=^## |\Z)", PAGE.read_text("utf-8"), re.M | re.S):
        first_cells = "".join(re.findall(r"^\|[^|]*", body, re.M))
        documented |= {table, *(f"{table}.{key}" for key in re.findall(r"`(\w+)`", first_cells))}
    documented |= {f"ground.cameras.{key}" for key in Camera.model_fields}
    documented |= {key.replace("pyranometer", "neighbours") for key in documented if key.startswith("pyranometer.")}
    for table in "plant.meters", "plant.limit":
        documented |= {key.replace("plant.meter", table, 1) for key in documented if re.match(r"plant.meter\b", key)}
    assert documented == {key for key in known_keys(Config) if ".points." not in key}


def test_the_example_on_the_page_loads(load):
    assert load(re.search(r"```toml\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1]).unit.name == "roof-1"


def test_every_mistake_is_reported_at_once(load):
    with pytest.raises(InputError) as refusal:
        load("[site]\nlatitude = 36,605\nlongitude = 400\n[unit]\ncycle = 5\n[mqtt]\nport = 'x'\n")
    message = str(refusal.value)
    assert "has a decimal comma; write 36.605 with a point" in message
    assert all(key in message for key in ("site.longitude", "unit.cycle", "mqtt.port"))
    assert "missing" not in message


@pytest.mark.parametrize(
    ("text", "limit"),
    [("[unit]\n" + "name = 'a'\n" * 30_000, "200,000 characters"), ("a" + ".a" * 20_000 + " = 1", "8 dotted parts")],
    ids=["long", "deep"],
)
def test_a_file_that_no_one_would_write_is_refused_before_it_is_parsed(load, text, limit):
    with pytest.raises(InputError, match=limit):
        load(SITE + text)


@pytest.mark.parametrize(("site", "client_id"), [("", "thing-1"), ("[site]\nlatitude = 0\nlongitude = 9\n", None)])
def test_a_fleets_watcher_never_takes_a_units_client_id(tmp_path, site, client_id):
    (tmp_path / "a.toml").write_text(f'{site}[mqtt]\nclient_id = "thing-1"\n')
    assert load_mqtt(tmp_path / "a.toml").client_id == client_id
