from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The real recordings, which are not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not beside this checkout")
    return folder


@pytest.fixture
def short_mqtt_waits(monkeypatch):
    """Mosquitto passes a message on before it answers a later ping, so no result depends on these times."""
    monkeypatch.setattr("edge.outputs.mqtt.connection.Connection.retry_s", (0.02, 0.1))
    monkeypatch.setattr("edge.outputs.mqtt.duplicate_name.NameClaim.retry_s", (0.02, 0.1))
    monkeypatch.setattr("edge.outputs.mqtt.confirmations.ECHO_S", 0.05)
    monkeypatch.setattr("edge.outputs.mqtt.publisher.ECHO_S", 0.05)
    monkeypatch.setattr("edge.outputs.mqtt.channel.RETRY_S", (0.05, 60))
    monkeypatch.setattr("edge.outputs.mqtt.channel.HANG_UP_RETRY_S", (0.2, 60))


@pytest.fixture
def tab():
    from tests.browser import new_tab

    with new_tab() as page:
        yield page
