"""Each export holds 812.5 W/m² at noon UTC on 21 June 2024 and 640 a minute later, among other series."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.errors import InputError

NOON_S = 1_718_971_200
EXPECTED = [(NOON_S, 812.5), (NOON_S + 60, 640)]
GHI, OTHER = (812.5, 640), (21.5, 22)


def rows(form, values=GHI):
    times = [{"iso": f"2024-06-21T12:0{m}:00Z", "ns": (NOON_S + 60 * m) * 10**9, "m": m} for m in range(len(values))]
    return "".join(form.format(v=value, **time) + "\n" for time, value in zip(times, values, strict=True))


def entities(**values):
    return "entity_id,state,last_changed\n" + "".join(rows(f"sensor.{e},{{v}},{{iso}}", v) for e, v in values.items())


def flux(names, form, values=GHI, result="_result"):
    tags = names.count(",") + 1
    return (
        f"#group,false,false,true,true,false,false{',true' * tags}\n"
        f"#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double{',string' * tags}\n"
        f"#default,{result},,,,,{',' * tags}\n,result,table,_start,_stop,_time,_value,{names}\n"
        + rows(",,0,2024-06-21T00:00:00Z,2024-06-22T00:00:00Z,{iso},{v}," + form, values)
        + "\n"
    )


def pairs(log):
    return list(zip(log.time_s, log.ghi, strict=True))


TWO_TABLES = flux("_field,_measurement", "temp,air", OTHER) + flux("site,_measurement,_field", "back yard,sun,ghi")
TWO_STATIONS = "time,station,temp,ghi\n" + rows("{iso},north,20,{v}") + rows("{iso},south,20,{v}", OTHER)
EXPORTS = {
    "Home Assistant": entities(
        solar_power=OTHER, solar_production=OTHER, solar_lux=OTHER, gh_humidity=OTHER, ws90_solar_radiation=GHI
    ),
    "Home Assistant, level and tilted": entities(irradiance_poa=OTHER, irradiance_30deg=OTHER, irradiance=GHI),
    "Home Assistant, with a thermostat": "entity_id,state,last_changed,current_temperature,hvac_action\n"
    + rows("climate.hall,heat,{iso},{v},idle", OTHER)
    + rows("sensor.irradiance,{v},{iso}"),
    "Home Assistant's statistics": "statistic_id,unit,start,min,max,mean\n"
    + rows("sensor.a,°C,{iso},1,2,{v}", OTHER)
    + rows("sensor.b,kW/m²,{iso},0.1,0.9,{v}", (0.8125, 0.64)),
    "Home Assistant in InfluxDB": flux("_field,_measurement,entity_id", "friendly_name_str,W/m²,roof", ("Roof", "Roof"))
    + flux("_field,_measurement,entity_id", "value,°C,attic", OTHER)
    + flux("_field,_measurement,entity_id", "value,W/m²,roof"),
    "annotated tables": TWO_TABLES,
    "annotated tables, from a spreadsheet": "\r\n".join(
        ";".join(f'"{cell}"' for cell in line.split(",")) for line in TWO_TABLES.splitlines()
    ),
    "two results": flux("_field", "ghi", OTHER, result="max") + flux("_field", "ghi", result="mean"),
    "no annotations": ",result,table,_time,_value,_field\n"
    + rows(",_result,0,{iso},{v},dni", OTHER)
    + rows(",_result,1,{iso},{v},ghi"),
    "pivoted": ",result,table,_start,_time,_measurement,dni,ghi\n" + rows(",,0,2024-06-21T00:00:00Z,{iso},sun,1,{v}"),
    "version 1, CSV": "name,time,ghi,temp\n" + rows("weather,{ns},{v},20"),
    "version 1, tags": "name,tags,time,mean\n"
    + rows('sun,"kind=dni,site=a",{ns},{v}', OTHER)
    + "name,tags,time,mean\n"
    + rows('sun,"kind=ghi,site=a",{ns},{v}'),
    "version 1, two measurements": "name,time,temp\n"
    + rows("air,{ns},{v}", OTHER)
    + "name,time,uv,ghi\n"
    + rows("sun,{ns},3,{v}"),
    "version 1, columns with a blank": "name: weather\n"
    "time                dni ghi   temp\n"
    "----                --- ---   ----\n"
    f"{NOON_S}000000000 900 812.5 \n{NOON_S + 60}000000000     640   20\n",
    "version 1, columns with tags": "".join(
        f"name: sun\ntags: kind={kind}\n{'time':21}mean\n{'----':21}----\n{rows('{iso} {v}', values)}\n"
        for kind, values in {"dhi": OTHER, "ghi": GHI}.items()
    ),
    "Grafana": '\ufeffsep=,\r\n"Time","weather.temp","weather.ghi"\r\n' + rows("2024-06-21 14:0{m}:00,20,{v}"),
    "Grafana, formatted": '"Time","Attic","Roof"\n'
    + rows("2024-06-21 14:0{m}:00,20 °C,{v}", ("812.5 W/m²", "0.64 kW/m²")),
    "Grafana, short numbers": '"Time","ghi"\n' + rows("{iso},{v}", ("812.5", "0.64 K")),
    "a place like a module's rear": entities(attic=OTHER, back_garden_irradiance=GHI),
    "a name in two spellings": f"name,time,value\nGHI,{NOON_S},812.5\nghi.,{NOON_S + 60},640\n",
    "Grafana, labels": '"Time","{__name__=""solar_irradiance"", job=""mast""}"\n'
    + rows("17189712{v}", ("00000,812.5", "60000,640")),
    "Grafana, series as rows": "Series;Time;Value\n" + rows('"Air";"{iso}";{v}', OTHER) + rows('"GHI";"{iso}";{v}'),
    "Grafana, a table for each series": '"Time","temp"\n'
    + rows("{iso},{v}", OTHER)
    + '\n"Time","ghi"\n'
    + rows("{iso},{v}"),
    "unknown word for the names": "Zeit;Größe;Wert\n"
    + rows("{iso};Luft;{v}", OTHER)
    + rows("{iso};Globalstrahlung;{v}"),
    "stations named like units": TWO_STATIONS.replace("north", "MA-1").replace("south", "MA-2"),
    "a name for each row": "time,name,ghi\n" + rows("{iso},sky{m}.jpg,{v}"),
    "joined, with moved columns": f"time,ghi,temp\n{NOON_S},812.5,20\ntime,temp,ghi\n{NOON_S + 60},20,640\n",
    "joined, with another spelling": f"time,ghi\n{NOON_S},812.5\nTime,GHI (W/m2)\n{NOON_S + 60},640\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_each_export_gives_the_irradiance_alone(read, export):
    log = read(EXPORTS[export])
    assert (pairs(log), log.skipped) == (EXPECTED, {})


def test_an_entity_that_is_unavailable_has_missing_values(read):
    log = read(entities(irradiance=("unknown", 640, "unavailable"), door=("open", "closed")))
    assert (log.ghi.tolist(), log.skipped) == ([640], {"missing value": 2})
    assert "'sensor.irradiance'" in log.notes[0]


@pytest.mark.parametrize("column", ["state", "2"])
def test_naming_the_column_of_values_does_not_mix_the_entities(read, column):
    assert pairs(read(entities(attic=OTHER, solar_radiation=GHI), column=column)) == EXPECTED


@pytest.mark.parametrize("column", ["sensor.mast", "mast", "Sensor.Mast"])
def test_the_user_may_choose_any_entity(read, column):
    log = read(entities(irradiance=OTHER, mast=GHI, mast_2=OTHER), column=column)
    assert (pairs(log), log.notes) == (EXPECTED, ())


def test_of_two_stations_the_first_is_read_and_the_other_named(read):
    log = read(TWO_STATIONS)
    assert (pairs(log), log.skipped) == (EXPECTED, {})
    assert "--column chooses another: 'south ghi'" in log.notes[0]


@pytest.mark.parametrize("column", ["south", "south ghi"])
def test_the_user_may_choose_a_station(read, column):
    assert read(TWO_STATIONS, column=column).ghi.tolist() == list(OTHER)


def test_a_stray_row_is_not_taken_for_the_station(read):
    content = f"time,station,ghi\n{NOON_S - 60},test,1\n" + "".join(f"{NOON_S + n},roof,5\n" for n in range(20))
    assert read(content).ghi.tolist() == [5] * 20


def test_a_later_table_without_the_column_is_left_out_with_a_note(read):
    log = read("time,ghi\n" + rows("{iso},{v}") + "time,temp\n" + rows("{iso},{v}", (1, 2, 3)))
    assert (pairs(log), log.skipped) == (EXPECTED, {})
    assert "later table, whose header lacks 'ghi'" in log.notes[0]


@given(order=st.lists(st.sampled_from(["irradiance", "temperature", "solar_power"]), max_size=30))
def test_entities_in_any_order_are_never_mixed(read, order):
    order = [*order, "irradiance"]
    lines = [f"sensor.{entity},{n},2024-06-21T12:{n:02}:00Z\n" for n, entity in enumerate(order)]
    log = read("entity_id,state,last_changed\n" + "".join(lines), column="state")
    assert log.ghi.tolist() == [n for n, entity in enumerate(order) if entity == "irradiance"]


REFUSED = {
    "no irradiance": (entities(attic=GHI, solar_yield=GHI), {}, "no column of .*'sensor.attic', 'sensor.solar_yield'"),
    "one other entity": (entities(attic=GHI), {}, "no column of .*'sensor.attic'.*--column"),
    "two vague ones": (entities(a_irradiance=GHI, b_irradiance=GHI), {}, "several columns .*--column"),
    "no such entity": (
        entities(a=GHI, b=GHI),
        {"column": "roof"},
        "--column 'roof'; give a name or number from 'sensor.a'",
    ),
    "lux": (entities(a=GHI, solar_lux=GHI), {"column": "lux"}, "unit other than .*--unit"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_an_export_that_leaves_the_series_open_is_refused_with_its_names(read, case):
    content, options, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(content, **options)
