import pytest

from edge.config import Config
from edge.config.plausibility import warnings_of
from edge.config.sections import Mqtt

MADRID = {"latitude": 40.4, "longitude": -3.7, "timezone": "Europe/Madrid"}
SYDNEY = {"latitude": -33.9, "longitude": 151.2, "timezone": "Australia/Sydney"}
PHOENIX = {"latitude": 33.4, "longitude": -112.1, "timezone": "America/Phoenix"}


def warnings(site=MADRID, **tables):
    return warnings_of(Config.model_validate({"site": site} | tables))


def plant(*azimuths_deg, capacity_kw=5, **keys):
    return {"arrays": [{"capacity_kw": capacity_kw, "tilt_deg": 30, "azimuth_deg": a} for a in azimuths_deg]} | keys


@pytest.mark.parametrize(
    ("latitude", "longitude", "timezone"),
    [
        (42.9, -8.5, "Europe/Madrid"),
        (39.5, 76.0, "Asia/Shanghai"),
        (21.3, -157.9, "Pacific/Honolulu"),
        (-13.8, -171.8, "Pacific/Apia"),
        (78.2, 15.6, "Arctic/Longyearbyen"),
        (-0.2, -78.5, "America/Guayaquil"),
        (-23.7, 133.9, "UTC"),
        (35.1, -106.6, "Etc/GMT+7"),
    ],
)
def test_a_real_place_draws_no_warning(latitude, longitude, timezone):
    assert warnings({"latitude": latitude, "longitude": longitude, "timezone": timezone}) == []


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (PHOENIX | {"longitude": 112.1}, "site.longitude seems to have the wrong sign"),
        (SYDNEY | {"latitude": 33.9}, "site.latitude seems to have the wrong sign"),
        (MADRID | {"latitude": -3.7, "longitude": 40.4}, "seem to be swapped"),
        (PHOENIX | {"timezone": "Asia/Tokyo"}, "h from the sun"),
        ({"latitude": 33.9, "longitude": 151.2}, "in the open sea"),
        ({"latitude": -74.0, "longitude": 40.7}, "in Antarctica"),
    ],
)
def test_coordinates_that_cannot_be_meant_are_named(site, words):
    (warning,) = warnings(site)
    assert words in warning


@pytest.mark.parametrize(
    ("site", "table", "words"),
    [
        (MADRID, plant(0), "face north, away from the sun"),
        (MADRID, plant(340), "180 is south"),
        (SYDNEY, plant(180), "face south, away from the sun"),
        (MADRID, plant(180, capacity_kw=6500), "write 6.5 in capacity_kw"),
        (MADRID, plant(180, capacity_kw=800, inverter_kw=0.6), "write 0.8 in capacity_kw"),
        (MADRID, plant(180, inverter_kw=4600), "write it in kW, not watts"),
    ],
)
def test_a_plant_that_cannot_be_meant_is_named(site, table, words):
    (warning,) = warnings(site, plant=table)
    assert words in warning


@pytest.mark.parametrize("table", [plant(0, 180), plant(90, 270), plant(180, capacity_kw=5000, footprint_m2=80_000)])
def test_roofs_with_two_sides_and_large_plants_draw_no_warning(table):
    assert warnings(plant=table) == []


def test_two_servers_on_one_port_are_named():
    (warning,) = warnings(page={"port": 8502}, modbus={"enabled": True, "port": 8502})
    assert "page.port and modbus.port are both 8502" in warning
    (warning,) = warnings(page={"port": 1883})
    assert "the port of the broker" in warning


@pytest.mark.parametrize(
    ("host", "address", "secure"),
    [
        ("mqtt://broker.lan", ("broker.lan", 1883), False),
        ("broker.lan:1884", ("broker.lan", 1884), False),
        ("mqtts://broker.lan:8884/", ("broker.lan", 8884), True),
        ("fe80::1", ("fe80::1", 1883), False),
    ],
)
def test_a_broker_may_be_written_as_a_url(host, address, secure):
    assert (Mqtt(host=host).address, Mqtt(host=host).secure, warnings(mqtt={"host": host})) == (address, secure, [])


def test_a_websocket_url_is_refused_and_not_taken_for_an_unencrypted_broker():
    with pytest.raises(ValueError, match="WebSocket"):
        Mqtt(host="wss://broker.lan/mqtt")
