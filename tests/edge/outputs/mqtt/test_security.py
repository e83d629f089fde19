import logging
import subprocess

import pytest
import trustme

from edge.config.sections import Mqtt
from edge.outputs.fleet.subscriber import subscription
from edge.outputs.mqtt.publisher import Publisher
from hal.errors import InputError
from tests.brokers import HOST, MOSQUITTO, Broker, wait_until

# paho leaves the socket of a failed handshake for Python to close.
pytestmark = pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")

PASSWORD = "sól y 5ombra"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    for name, identity in {"broker": HOST, "misnamed": "broker.test", "unit": "roof.test"}.items():
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    if MOSQUITTO:
        subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "passwords", "roof", PASSWORD], check=True)
    (folder / "password.txt").write_bytes(f"{PASSWORD}\r\n".encode("utf-8-sig"))
    return folder


def guard(keys, kind):
    def tls(name):
        return {"cafile": keys / "ca.pem", "certfile": keys / f"{name}.pem", "keyfile": keys / f"{name}.key"}

    anyone, password = {"allow_anonymous": "true"}, {"password_file": keys / "passwords"}
    return {
        "open": anyone,
        "password": password,
        "tls": tls("broker") | anyone,
        "misnamed tls": tls("misnamed") | anyone,
        "tls and password": tls("broker") | password,
        "certificate": tls("broker") | anyone | {"require_certificate": "true"},
    }[kind]


def settings(keys, port, given):
    return Mqtt.model_validate({"host": HOST, "port": port} | given, context={"folder": keys})


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        ("password", {"username": "roof", "password": PASSWORD}),
        ("tls", {"ca_file": "ca.pem"}),
        ("tls and password", {"ca_file": "ca.pem", "username": "roof", "password_file": "password.txt"}),
        ("certificate", {"ca_file": "ca.pem", "cert_file": "unit.pem", "key_file": "unit.key"}),
    ],
)
def test_a_unit_with_the_right_credentials_publishes(tmp_path, keys, kind, given):
    with (
        Broker(tmp_path, guard(keys, kind)) as broker,
        broker.listen() as heard,
        Publisher(settings(keys, broker.guarded_port, given), "roof") as publisher,
    ):
        publisher.send_surely("measurement", {"ghi": 812})
        assert heard.next("measurement") == {"ghi": 812}


@pytest.mark.parametrize(
    ("kind", "given", "advice"),
    [
        ("password", {"username": "roof", "password": f"not {PASSWORD}"}, "check the username, password"),
        ("tls", {"ca_file": "stranger.pem", "username": "roof", "password": PASSWORD}, "not trusted"),
        ("misnamed tls", {"ca_file": "ca.pem"}, "mismatch"),
        ("certificate", {"ca_file": "ca.pem"}, "client certificate"),
        ("tls", {}, "wants TLS"),
        ("open", {"tls": True}, "speaks TLS"),
    ],
)
def test_a_refusal_is_one_problem_with_advice_and_no_secret(tmp_path, keys, caplog, kind, given, advice):
    caplog.set_level(logging.DEBUG, "edge")
    with Broker(tmp_path, guard(keys, kind)) as broker:
        publisher = Publisher(settings(keys, broker.guarded_port, given), "roof")
        publisher.retry_s = 0.01, 0.01
        with publisher:
            wait_until(lambda: publisher._failures > 3)
            assert not publisher.connected
    (line,) = (problem.text for problem in publisher.problems())
    assert not caplog.messages
    assert advice in line
    assert f"{HOST}:{broker.guarded_port}" in line
    assert PASSWORD not in line


def test_a_subscriber_that_is_refused_hears_why(tmp_path, keys):
    with Broker(tmp_path, guard(keys, "password")) as broker, pytest.raises(InputError, match="Not authorized"):
        subscription(settings(keys, broker.guarded_port, {}), "#").__enter__()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"ca_file": "absent.pem"}, r"mqtt\.ca_file.*absent\.pem: No such file"),
        ({"ca_file": "password.txt"}, r"mqtt\.ca_file.*must be PEM"),
        ({"cert_file": "unit.pem", "key_file": "broker.key"}, "key that matches"),
        ({"cert_file": "unit.pem", "key_file": "absent.key"}, r"absent\.key: No such file"),
        ({"username": "roof", "password_file": "absent.txt"}, r"mqtt\.password_file.*absent\.txt"),
    ],
)
def test_an_unusable_file_is_named_before_any_connection(keys, given, complaint):
    with pytest.raises(InputError, match=complaint):
        Publisher(settings(keys, 1, given), "roof")
