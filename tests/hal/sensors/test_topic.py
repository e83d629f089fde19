import json
from contextlib import suppress
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.clock import SetClock
from hal.errors import DeviceError
from hal.sensors import SilenceError
from hal.sensors.topic import TopicPyranometer, TopicSettings
from tests.skies import MORNING


class Sensor(TopicPyranometer):
    def __init__(self, **keys):
        self.clock = SetClock(MORNING)
        super().__init__(TopicSettings("roof/sun", **keys), self.clock)

    def after(self, payload=None, seconds=0, *, retained=False):
        self.clock.time += timedelta(seconds=seconds)
        if payload is not None:
            self.receive((payload if isinstance(payload, str) else json.dumps(payload)).encode(), retained=retained)
        return self.read()


@pytest.mark.parametrize(
    ("payload", "keys"),
    [
        (" 812.5\n", {}),
        ('"812.5"', {}),
        ("0.8125", {"scale": 1000}),
        ({"radiation_Wpm2": "812.5", "dateTime": f"{MORNING.timestamp():.1f}"}, {"field": "radiation_Wpm2"}),
        ({"a": {"b": [1, 812.5]}, "time": 4711}, {"field": "a.b.1"}),
        ({"sensor.sun": 812.5, "time": "2001-01-01T00:00:00"}, {"field": "sensor.sun"}),
        ({"v": 812.5, "time": "2001-01-01T00:00:00Z"}, {"field": "v", "time_field": ""}),
    ],
)
def test_a_message_is_one_reading(payload, keys):
    reading = (sensor := Sensor(**keys)).after(payload)
    assert (reading.time, reading.ghi) == (MORNING, 812.5)
    assert sensor.after(seconds=5) is None


def test_a_retained_message_is_news_only_if_it_says_that_it_is_recent():
    sensor = Sensor(field="v")
    for stamp in {}, {"time": MORNING.timestamp() - 300}, {"time": "2020-01-01T00:00:00Z"}:
        assert sensor.after({"v": 700} | stamp, retained=True) is None
    assert sensor.after({"v": 700, "ts": 1000 * MORNING.timestamp() - 2000}, retained=True).ghi == 700


def test_a_late_message_keeps_its_time_and_one_sent_again_or_overtaken_is_no_news():
    sensor, time_s = Sensor(field="v"), MORNING.timestamp()
    assert sensor.after({"v": 700, "time": time_s - 120}).time == MORNING - timedelta(seconds=120)
    assert [sensor.after({"v": 600, "time": time_s - age_s}) for age_s in (120, 180)] == [None, None]
    for wrong_s, words in (-7200, "min old"), (7200, "in the future"):
        with pytest.raises(DeviceError, match=words):
            sensor.after({"v": 700, "time": time_s + wrong_s})


@pytest.mark.parametrize(("every_s", "silent_after_s"), [(1, 30), (300, 900)])
def test_a_topic_is_silent_after_a_few_of_its_own_intervals(every_s, silent_after_s):
    sensor = Sensor()
    assert all(sensor.after("700", every_s) for _ in range(3))
    assert sensor.after(seconds=silent_after_s - 1) is None
    with pytest.raises(SilenceError, match="no new message comes on roof/sun"):
        sensor.after(seconds=2)


@pytest.mark.parametrize(
    ("payload", "field", "words"),
    [
        ("unavailable", None, "has no value"),
        ("nan", None, "has no value"),
        ("sunny", None, "does not hold a number"),
        ("true", None, "does not hold a number"),
        ("1e999", None, "does not hold a number"),
        ("6553.5", None, "impossible"),
        ("4294967295", None, "has no value"),
        ({"v": 1}, None, "name the value in field"),
        pytest.param("[" * 50_000, "v", "has no v", id="deep"),
        pytest.param("1" * 200_000, None, "over 100,000 bytes", id="large"),
    ],
)
def test_what_is_no_reading_is_named(payload, field, words):
    with pytest.raises(DeviceError, match=words):
        Sensor(field=field).after(payload)


def test_packets_without_the_field_are_a_fault_only_when_the_field_stays_away():
    sensor = Sensor(field="radiation")
    for _ in range(3):
        assert not any(sensor.after({"windSpeed": 3}, 3) for _ in range(19))
        assert sensor.after({"radiation": 700}, 3).ghi == 700
    with pytest.raises(DeviceError, match="has no radiation"):
        sensor.after({"windSpeed": 3}, 181)


_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["v", "time", "0"]), inner),
)


@given(st.binary() | _JSON.map(lambda content: json.dumps(content).encode()), st.sampled_from([None, "v", "v.0"]))
def test_any_payload_is_a_sound_reading_or_a_fault(payload, field):
    (sensor := Sensor(field=field)).receive(payload, retained=False)
    with suppress(DeviceError):
        assert (reading := sensor.read()) is None or -50 <= reading.ghi <= 2500


def test_a_far_future_stamp_that_came_before_the_clock_was_set_does_not_mute_the_sensor():
    sensor = Sensor(field="ghi")
    sensor.clock.trusted = lambda: False
    assert sensor.after({"ghi": 1, "time": "2099-01-01T00:00:00Z"}).ghi == 1
    sensor.clock.trusted = lambda: True
    assert sensor.after({"ghi": 2, "time": (MORNING + timedelta(seconds=5)).isoformat()}, 5).ghi == 2
