import json
import socket
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.publish import multiple

from edge.cli import main
from edge.outputs.fleet.health import assess
from edge.outputs.messages import encode
from edge.outputs.mqtt import handshake, session
from edge.outputs.mqtt.publisher import Publisher
from tests.brokers import HOST, MOSQUITTO, Broker, closed_port, restricted
from tests.deploy.broker_example import example_broker
from tests.edge.outputs.statuses import status_with

pytestmark = pytest.mark.filterwarnings("ignore:unclosed:ResourceWarning")  # paho's helpers leave sockets to be freed.


def status(old_s=0, **changes):
    return encode(status_with(time=datetime.now(UTC) - timedelta(seconds=old_s), skill=0.25) | changes)


def leave(broker, units):
    """Retain each unit's `online` and `status`."""
    messages = [
        (f"sunward/{unit}/{name}", payload, 1, True)
        for unit, payloads in units.items()
        for name, payload in zip(("online", "status"), payloads, strict=True)
    ]
    multiple(messages, HOST, broker.port)


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def fleet(capsys):
    return lambda port, *flags: (main(["fleet", "--broker", f"{HOST}:{port}", *map(str, flags)]), capsys.readouterr())


@pytest.mark.parametrize(
    ("online", "changes", "problems"),
    [
        (b"online", {"old_s": 240, "new_field": 1, "mode": "night"}, []),
        (b"offline", {"old_s": 400}, ["offline", "stale"]),
        (b"online", {"old_s": -400}, ["clock ahead"]),
        (b"online", {"faults": {"camera": "no frames"}}, ["faulty"]),
        (b"online", {"faults": {"name": "another unit has it"}}, ["faulty", "duplicate name"]),
        (b"online", {"floor_record": {"with_camera": {"hours": 30, "short": 0.03, "risk": 0.01}}}, ["floor short"]),
        (b"online", {"floor_record": {"with_camera": {"hours": 30, "short": 0.03, "risk": 0.05}}}, []),
        (b"online", {"floor_record": {"with_camera": {"hours": 3, "short": 0.03, "risk": 0.01}}}, []),
        (b"\xff", {}, ["presence unknown"]),
        *(
            (b"online", spoilt, ["unreadable status"])
            for spoilt in ({"schema": 2}, {"time": "2026-06-01T12:00:00"}, {"faults": ["a"]}, {"skill": "high"})
        ),
    ],
)
def test_a_unit_is_judged_by_what_it_left(online, changes, problems):
    payloads = {"online": online, "status": status(**changes).encode()}
    assert assess("a", payloads, datetime.now(UTC).timestamp()).problems == problems


@pytest.mark.parametrize(
    "payload",
    [b"{", b"[]", b"null", b"\xff\xfe", b"[" * 100_000, status().replace("0.25", "NaN").encode()],
    ids=["cut", "list", "null", "binary", "deep", "nan"],
)
def test_a_malformed_status_is_unreadable(payload):
    assert assess("a", {"online": b"online", "status": payload}, 0).problems == ["unreadable status"]


def test_a_running_unit_is_listed_as_well_and_stays_connected(broker, fleet):
    with broker.listen() as heard, Publisher(broker.settings, "fleet") as unit:
        unit.retain("status", json.loads(status(old_s=180, version="1.2.3")))
        heard.next("status")
        code, printed = fleet(broker.port)
        assert unit.connected
    assert code == 0
    assert printed.out.splitlines()[1].split() == ["fleet", "well", "-", "-", "-", "1.2.3", "sensor", "0.25"]


def test_the_unwell_come_last_and_their_text_cannot_steer_the_terminal(broker, fleet):
    noisy = status(version="\x1b[2J" + "9" * 5000, faults={"camera\n": "\x9b1m\u202egone\x7f"})
    leave(broker, {"a": ("online", noisy), "b": ("online", None), "c": ("online", status())})
    code, printed = fleet(broker.port)
    lines = printed.out.split("\n")
    assert (code, [line[:1] for line in lines[1:6]], lines[-2]) == (1, ["c", "b", " ", "a", " "], "1 well, 2 unwell.")
    assert all(line.isprintable() and len(line) < 120 for line in lines)
    assert "camera?: ?1m?gone?" in lines[5]
    assert "no status" in lines[2]


def troubled(*problems, lasted_s):
    """A status of now, whose problems began so long ago."""
    sent = status_with(*problems, time=datetime.now(UTC) - timedelta(seconds=lasted_s))
    return status(problems=sent["problems"], faults=sent["faults"])


@pytest.mark.skipif(not MOSQUITTO, reason="the embedded broker is too slow for this")
def test_of_a_thousand_units_those_that_need_a_visit_end_the_list(broker, fleet):
    dead, blind = ("camera", "camera", "silent", "check its cable"), ("forecast", "forecast", "blind", "there is none")
    statuses = {f"u{number}": status() for number in range(994)} | {
        "blind": troubled(blind, dead, lasted_s=7200),
        "dirty": troubled(("dome", "camera", "soiled", "clean it"), lasted_s=3 * 86400),
        "old-release": status(faults={"pyranometer": "no answer"}, problems=[]),
        "refused": troubled(("broker", "broker", "refused", "see the access list"), lasted_s=7200),
        "hiccup": troubled(dead, lasted_s=60),
        "new": troubled(("lens", "camera", "learning", "not calibrated"), lasted_s=7200),
    }
    leave(broker, {unit: ("online", payload) for unit, payload in statuses.items()})
    lines = fleet(broker.port)[1].out.splitlines()
    assert lines[-3] == "These need a visit: blind, dirty, old-release"
    assert " ".join(lines[-7].split()).startswith("blind faulty, no forecast critical visit 2")
    assert lines[-5] == "    visit: camera: check its cable"
    ranked = json.loads(fleet(broker.port, "--json")[1].out)["units"][:6]
    assert [(each["unit"], each["findings"][0]["action"]) for each in ranked] == [
        ("blind", "visit"), ("dirty", "visit"), ("old-release", "visit"),
        ("refused", "desk"), ("hiccup", "wait"), ("new", "wait"),
    ]  # fmt: skip
    assert [each["unit"] for each in json.loads(fleet(broker.port, "--json", "--only", "desk")[1].out)["units"]] == [
        "refused"
    ]


@pytest.mark.skipif(not MOSQUITTO, reason="the embedded broker is too slow for this")
def test_more_units_than_the_brokers_default_queue_holds_are_all_listed(broker, fleet, tmp_path):
    settings, bulky = tmp_path / "mosquitto.conf", status(padding="x" * 10_000)  # More than a socket buffers.
    broker.stop()
    settings.write_text(settings.read_text().replace("max_queued_messages", "#"))
    with subprocess.Popen([MOSQUITTO, "-c", settings], stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "running" in line)
            leave(broker, {f"u{n}": ("offline" if n == 7 else "online", bulky) for n in range(2000)})
            code, printed = fleet(broker.port, "--json")
        finally:
            process.kill()
    listed = json.loads(printed.out)
    assert (code, len(listed["units"]), listed["unwell"]) == (1, 2000, 1)


def test_a_broker_that_retains_nothing_is_named(tmp_path, refusal):
    with restricted(tmp_path, retain_available="false") as broker:
        assert "retains no messages" in refusal("fleet", "--broker", f"{HOST}:{broker.port}")


def test_no_units_is_no_success(broker, fleet):
    code, printed = fleet(broker.port, "--json")
    assert (code, json.loads(printed.out)["units"]) == (1, [])
    assert "No units" in printed.err


def test_the_example_brokers_monitor_reads_over_tls_with_a_file_that_has_no_site(tmp_path, sunward, refusal):
    config = tmp_path / "monitor.toml"
    with example_broker(tmp_path, {"monitor": "s3cret"}) as broker:
        leave(broker, {"roof-1": ("online", status())})
        login = f'[mqtt]\nhost = "{HOST}"\nport = {broker.guarded_port}\nca_file = "ca.pem"\nusername = "monitor"\n'
        config.write_text(login + 'password = "s3cret"')
        assert "roof-1" in sunward("fleet", "--config", config).out
        config.write_text(login + 'password = "s3cret!"')
        line = refusal("fleet", "--config", config)
    assert "refused the connection" in line
    assert "s3cret" not in line


def test_a_misspelt_key_or_an_absent_broker_gets_one_line(tmp_path, refusal):
    (tmp_path / "c.toml").write_text('[mqtt]\nhots = "a"')
    with closed_port() as port:
        assert "mqtt.host" in refusal("fleet", "--broker", f"{HOST}:{port}", "--config", tmp_path / "c.toml")
        assert "cannot be reached" in refusal("fleet", "--broker", f"{HOST}:{port}")


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [
        ([], "does not answer"),
        ([b"\x20\x03\0\0\0", b"\x90\x04\0\x01\0\x80"], "refused to serve"),
        ([b"\x20\x03\0\0\0", b"\x90\x04\0\x01\0\0"], "before the list was complete"),
    ],
)
def test_a_broker_that_breaks_off_gives_no_list(refusal, monkeypatch, answers, complaint):
    def serve():
        with server.accept()[0] as peer:
            for answer in answers:
                peer.recv(1000)
                peer.sendall(answer)
            while peer.recv(1000):
                pass

    monkeypatch.setattr(session, "ANSWER_S", 1)
    if not answers:
        monkeypatch.setattr(handshake, "CONNACK_S", 0.2)
    with socket.create_server((HOST, 0)) as server:
        (thread := threading.Thread(target=serve, daemon=True)).start()
        assert complaint in refusal("fleet", "--broker", f"{HOST}:{server.getsockname()[1]}")
        thread.join()


def test_it_imports_nothing_heavy():
    code = "import sys, edge.cli.fleet; print(*{'numpy', 'cv2', 'pandas', 'numba'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
