import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.offline.logs.units import unit_named
from hal.errors import InputError

SCALES = {
    1: ["W/m2", "W/m²", "w/m^2", "W m-2", "W·m⁻²", "Wm2", "W/m**2", "W/sqm", "watts per square metre", "Wh/m2/h", "W"],
    1000: ["kW/m2", "kW/m²", "KW/M2", "kW m^-2", "kw_m2", "kilowatts per square meter", "kWh/m2/h", "kW"],
    0.001: ["mW/m2"],
    0.01: ["uW/cm2", "µW/cm²"],
    0.1: ["0.1W/m2", "0,1 W/m²", "1/10 W/m2"],
    10: ["mW/cm2"],
    10.7639: ["W/ft2"],
    3.15459: ["Btu/h/ft2", "BTU/(h·ft²)", "Btu/ft2/hr"],
    697.333: ["ly/min", "langleys per minute", "cal/cm2/min"],
    16.6667: ["J/cm2/10min"],
    277.778: ["MJ/m2/h", "MJ m-2 h-1"],
}
DAY = [0, 40, 180, 350, 520, 690, 812.5, 700, 510, 330, 150, 30]


def log_of(values, header="time,ghi"):
    return f"{header}\n" + "".join(f"{1718971200 + 60 * n},{value}\n" for n, value in enumerate(values))


@pytest.mark.parametrize(("name", "scale"), [(name, scale) for scale, names in SCALES.items() for name in names])
def test_units_are_understood_in_their_usual_spellings(name, scale):
    assert unit_named(name) == pytest.approx(scale, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "fix"),
    [("lux", "0.1W/m2"), ("", "kW/m2"), ("0W/m2", "kW/m2"), ("W/m3", "kW/m2"), ("Wh/m2", "Wh/m2/10min")],
)
def test_what_is_no_unit_of_irradiance_is_refused_with_an_example(read, name, fix):
    with pytest.raises(InputError, match=f"--unit .*{fix}"):
        read(log_of(DAY), unit=name)


@given(st.lists(st.sampled_from([*"kmWJh/()^-.,01 ²", "m2", "cm2", "min", "ly", "per", "sq"]), max_size=8).map("".join))
def test_any_text_is_a_unit_or_a_one_line_error(text):
    try:
        is_sound = unit_named(text) > 0
    except InputError as error:
        is_sound = "--unit" in str(error)
    assert is_sound


def test_the_flag_converts_the_values(read):
    log = read(log_of([0.8125, 1.013]), unit="kW/m2")
    assert (log.ghi.tolist(), log.notes) == ([812.5, 1013], ())


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("GHI (kW/m²)", 0.8125),
        ("SlrkW_Avg", 0.8125),
        ("ghi_kw_m2", 0.8125),
        ("Global [mW/cm2]", 81.25),
        ("ghi (mW/m2)", 812_500),
        ("Irradiance (0.1 W/m2)", 8125),
        ("Global (MJ/m2/h)", 2.925),
    ],
)
def test_a_unit_in_the_header_is_honoured_with_a_note(read, label, value):
    log = read(log_of([value], f"time,{label}"))
    assert log.ghi.tolist() == [812.5]
    assert "converted the values from" in log.notes[-1]


@pytest.mark.parametrize("label", ["Global Rockwood", "Global 1 W/m2", "Global 10 kW roof [W/m2]"])
def test_a_name_is_not_taken_for_a_unit(read, label):
    assert read(log_of([812.5], f"time,{label}")).ghi.tolist() == [812.5]


def test_the_flag_overrules_the_header_with_a_note(read):
    log = read(log_of([812.5], "time,ghi (kW/m2)"), unit="W/m2")
    assert log.ghi.tolist() == [812.5]
    assert "though the file says 'ghi (kW/m2)'" in log.notes[0]


def test_the_flag_admits_a_column_of_sums(read):
    content = log_of([48.75], "time,Global (J/cm2)")
    with pytest.raises(InputError, match="--unit"):
        read(content)
    assert read(content, unit="J/cm2/10min").ghi.tolist() == [812.5]


@pytest.mark.parametrize(("factor", "unit"), [(10, "0.1W/m2"), (1000, "mW/m2"), (125, "0.008W/m2")])
def test_a_log_in_a_smaller_unit_is_refused_until_the_unit_is_given(read, factor, unit):
    content = log_of([0] * 100 + [factor * ghi for ghi in DAY])
    with pytest.raises(InputError, match=r"above 2500 W/m².*--unit"):
        read(content)
    assert read(content, unit=unit).ghi.tolist()[100:] == DAY


def test_some_high_values_draw_a_remark(read):
    log = read(log_of([*DAY * 4, 2600, 2700, 2800, 2900]))
    assert log.skipped == {"impossible value": 4}
    assert "--unit" in log.notes[0]


def test_error_codes_and_wrapped_negatives_are_no_sign_of_another_unit(read):
    log = read(log_of([*DAY, *[9999, 7999, 6553.5, 6553.1, 6552.8, 65533, 65534] * 5]))
    assert (log.skipped, log.notes) == ({"impossible value": 35}, ())
