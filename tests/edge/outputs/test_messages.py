import json
import re
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, ValidationError

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs import console
from edge.outputs.messages import encode, forecast_message, measurement_message, stamp
from hal.sensors import Reading
from tests.edge.outputs.contract import conforms, schema
from tests.edge.outputs.statuses import status_with

NAMES = ("forecast", "measurement", "status", "alert", "online")
NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
PAGE = Path(__file__).parents[3] / "docs" / "reference" / "messages.md"


def forecast_at(time, cycle_s=5):
    pipeline = Pipeline(Config.model_validate({"site": {"latitude": 40, "longitude": 0}}), Networks())
    reading = Reading(time, 700 if pipeline.sun.at(time.timestamp()).ghi_clear[0] else 0)
    return json.loads(encode(forecast_message("roof-1", pipeline.step(time, {}, reading).forecast, cycle_s)))


@pytest.mark.parametrize("name", NAMES)
def test_each_schema_is_valid_json_schema(name):
    assert Draft202012Validator(Draft202012Validator.META_SCHEMA).is_valid(schema(name))


@pytest.mark.parametrize(("hours", "mode"), [(0, "sensor"), (12, "night")])
def test_forecasts_by_day_and_night_fit_the_schema_with_a_value_for_each_lead(hours, mode):
    message = forecast_at(NOON + timedelta(hours=hours))
    assert conforms("forecast", message)
    assert message["mode"] == mode
    assert message["lead_s"] == [*range(0, 600, 5), *range(600, 3601, 60)]
    assert {len(message[field]) for field in ("ghi", "ghi_clear", "ghi_p05", "ghi_p95", "p_occluded")} == {
        len(message["lead_s"])
    }


@pytest.mark.parametrize(("cycle_s", "expires"), [(1, "12:00:30"), (5, "12:00:30"), (60, "12:06:00")])
def test_a_forecast_lasts_six_cycles_and_at_least_half_a_minute(cycle_s, expires):
    assert forecast_at(NOON, cycle_s)["expires"] == f"2026-06-01T{expires}Z"


@pytest.mark.parametrize(
    "fault", [{"mode": "guess"}, {"issued": "2026-06-01 12:00"}, {"ghi": [None]}, {"p_occluded": [1.2]}, {"schema": 2}]
)
def test_the_schema_refuses_a_spoilt_forecast(fault):
    with pytest.raises(ValidationError):
        conforms("forecast", forecast_at(NOON) | fault)


@pytest.mark.parametrize("reading", [Reading(NOON, -3.0), Reading(NOON + timedelta(seconds=0.25), 812.5, 31.5)])
def test_a_measurement_fits_the_schema_and_has_a_temperature_only_if_one_was_read(reading):
    message = measurement_message("roof-1", reading)
    assert conforms("measurement", message)
    assert (message["ghi"], message.get("temperature_c")) == (reading.ghi, reading.temperature_c)


@pytest.mark.parametrize("problems", [[], [("clock", "clock", "unsynchronised", "no")]])
def test_a_status_fits_the_schema(problems):
    assert conforms("status", status_with(*problems))


def test_stamps_are_utc_with_milliseconds_only_where_there_are_any():
    time = datetime(2026, 6, 2, 1, tzinfo=timezone(timedelta(hours=13)))
    assert stamp(time) == "2026-06-01T12:00:00Z"
    assert stamp(time + timedelta(seconds=0.25)) == "2026-06-01T12:00:00.250Z"


def test_nan_is_never_encoded():
    with pytest.raises(ValueError, match="JSON"):
        encode({"ghi": float("nan")})


@pytest.mark.parametrize(
    ("p_occluded", "words"),
    [([0, 0, 1], "sun"), ([0, 1, 1], "cloud in 60 s"), ([1, 0, 0], "sun in 60 s"), ([1, 1, 1], "shade")],
)
def test_the_console_names_the_next_change_within_ten_minutes(p_occluded, words):
    arrays = {"lead_s": [0, 60, 3600], "ghi": [800, 200, 200], "ghi_clear": [800] * 3, "p_occluded": p_occluded}
    arrays["dispatch"] = {"reserve_kw": 283.4}
    line = console.line({"issued": stamp(NOON), "drop": {"alert": False}} | arrays)
    assert line.split()[:4] == ["12:00:00", "800", "500", "200"]
    assert line.endswith(f"283 kW  {words}")
    alerted = {"issued": stamp(NOON), "drop": {"alert": True, "probability": 0.83, "in_s": 45}}
    assert console.line(alerted | arrays).endswith("in about 45 s, 83% likely")


@pytest.mark.parametrize("name", NAMES[:-1])
def test_the_page_explains_every_field_with_an_example_that_fits(name):
    page = PAGE.read_text("utf-8")
    section = page.split(f"## `{name}`")[1].split("\n## ")[0]
    assert conforms(name, json.loads(re.search(r"```json\n(.*?)```", section, re.DOTALL)[1]))
    assert [field for field in schema(name)["properties"] if f"`{field}`" not in page] == []
