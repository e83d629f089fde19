import re
import sys

import pytest

from edge.cli import demo
from tests.brokers import HOST, Broker, closed_port
from tests.edge.outputs.contract import conforms


@pytest.fixture(autouse=True)
def _short_head_start(monkeypatch):
    """Two frames make the flow compile now. During a cycle, that would outlast the forecast."""
    monkeypatch.setattr(demo, "_HEAD_START_S", [-20, -10])


def forecast_lines(printed):
    return re.findall(r"^12:\d\d:\d\d(?: +\d+){7} ", printed.out, re.MULTILINE)


def test_the_demo_prints_what_it_hears_from_its_embedded_broker(sunward):
    pytest.importorskip("amqtt")
    printed = sunward("demo", "--cycles", 2)
    assert f"Listening to sunward/demo/forecast on {HOST}:" in printed.err
    assert len(forecast_lines(printed)) == 2


def test_the_demo_publishes_every_kind_of_message_to_a_given_broker_and_leaves_none_retained(sunward, tmp_path):
    with Broker(tmp_path) as broker, broker.listen() as heard:
        printed = sunward("demo", "--cycles", 2, "--broker", f"{HOST}:{broker.port}")
        messages = {name: heard.next(name) for name in ("online", "measurement", "status", "forecast")}
        heard.until_offline()
        assert broker.all_retained() == {}
    assert all(conforms(name, message) for name, message in messages.items())
    assert messages["forecast"]["mode"] == "camera+sensor"
    assert len(forecast_lines(printed)) == 2


def test_without_the_extra_the_demo_prints_its_forecasts_directly(sunward, monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    printed = sunward("demo", "--cycles", 1)
    assert "pip install '.[demo]'" in printed.err
    assert len(forecast_lines(printed)) == 1


def test_a_broker_that_is_not_there_is_named(refusal):
    with closed_port() as port:
        assert f"{HOST}:{port} cannot be reached" in refusal("demo", "--broker", f"{HOST}:{port}")
