import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from edge.config.sections import Mqtt
from edge.outputs.fleet.subscriber import subscription
from edge.outputs.mqtt.publisher import Publisher
from hal.errors import InputError
from tests.brokers import HOST, Heard, wait_until
from tests.deploy.broker_example import example_broker

pytestmark = pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")


@pytest.fixture
def login(tmp_path):
    with example_broker(tmp_path, dict.fromkeys(["roof-1", "roof-2", "controller"], "secret")) as broker:

        def settings(name, **changes):
            given = {"username": name, "password": "secret", "ca_file": tmp_path / "ca.pem"} | changes
            return Mqtt(host=HOST, port=broker.guarded_port, **given)

        yield settings


def publish(settings, unit, ghi):
    with Publisher(settings, unit) as publisher:
        wait_until(publisher.send_surely("measurement", {"ghi": ghi}))


def refusal(settings, unit):
    with Publisher(settings, unit) as publisher:
        publisher.send_surely("measurement", {"ghi": 2})
        wait_until(publisher.problems)
        return publisher.problems()[0].text


def test_only_a_unit_itself_can_write_under_its_name(login):
    with subscription(login("controller"), "sunward/#") as messages:
        assert "denies publishing" in refusal(login("roof-2"), "roof-1")
        assert "denies publishing" in refusal(login("controller"), "roof-1")
        publish(login("roof-1"), "roof-1", ghi=1)
        assert Heard(messages).next("measurement") == {"ghi": 1}


def test_a_unit_can_read_its_own_topics(login):
    with subscription(login("roof-1"), "sunward/roof-1/#") as messages:
        publish(login("roof-1"), "roof-1", ghi=1)
        assert Heard(messages).next("measurement") == {"ghi": 1}


def test_a_unit_cannot_read_the_topics_of_another(login):
    with subscription(login("roof-2"), "sunward/#") as spied, subscription(login("controller"), "sunward/#") as seen:
        publish(login("roof-1"), "roof-1", ghi=1)
        Heard(seen).until_offline()
        assert spied.empty()


@pytest.mark.parametrize("changes", [{"password": "wrong"}, {"username": None, "password": None}])
def test_there_is_no_way_in_without_the_password(login, changes):
    with pytest.raises(InputError, match="refused"), subscription(login("roof-1", **changes), "sunward/#"):
        pass


def test_a_consumer_that_acknowledges_late_is_sent_the_readings_of_many_units(login):
    settings, received = login("controller"), []
    consumer = Client(CallbackAPIVersion.VERSION2, manual_ack=True)
    consumer.username_pw_set("controller", "secret")
    consumer.tls_set(settings.ca_file)
    consumer.on_message = lambda *arguments: received.append(arguments[-1])
    consumer.on_subscribe = lambda *_: received.append("subscribed")
    consumer.connect(*settings.address)
    consumer.subscribe("sunward/+/measurement", qos=1)
    consumer.loop_start()
    try:
        wait_until(lambda: received)
        with Publisher(login("roof-1"), "roof-1") as publisher:
            for ghi in range(100):
                publisher.send_surely("measurement", {"ghi": ghi})
            wait_until(lambda: len(received) > 100)
    finally:
        consumer.disconnect()
        consumer.loop_stop()


def test_a_unit_connects_under_the_client_id_that_it_is_given(login):
    with Publisher(login("roof-1", client_id="thing-1"), "roof-1") as publisher:
        first = publisher.session
        with subscription(login("controller", client_id="thing-1"), "sunward/#"):
            wait_until(lambda: publisher.session is not first)  # A broker gives an id to one connection only.
