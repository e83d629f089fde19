import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.sensors import Pyranometer
from hal.sensors.modbus.profiles import Line, Register

INTEGERS = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (0, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
}
words = st.integers(0, 0xFFFF)


@pytest.mark.parametrize("format", INTEGERS)
@given(data=st.data(), address=st.integers(0, 65534), word_order=st.sampled_from(["big", "little"]))
def test_every_integer_decodes_to_itself_times_the_scale(format, data, address, word_order):
    value = data.draw(st.integers(*INTEGERS[format]))
    high_first = [value >> 16 & 0xFFFF, value & 0xFFFF] if "32" in format else [value & 0xFFFF]
    sent = high_first if word_order == "big" else high_first[::-1]
    assert Register(address, format, 0.25, word_order).decode(dict(enumerate(sent, address))) == value / 4


@given(high=words, low=words)
def test_floats_follow_ieee_754(high, low):
    sign, exponent, fraction = (-1) ** (high >> 15), high >> 7 & 0xFF, ((high & 0x7F) << 16 | low) / 2**23
    decoded = Register(0, "float32").decode({0: high, 1: low})
    if exponent == 0xFF:
        assert not math.isfinite(decoded)
    else:
        assert decoded == sign * ((1 + fraction) * 2.0 ** (exponent - 127) if exponent else fraction * 2.0**-126)


def test_a_custom_profile_starts_from_the_commonest_line_settings():
    custom = {"register": 7, "function": 4, "format": "uint32", "scale": 0.1, "word_order": "little"}
    profile = Pyranometer(profile="custom", custom=custom).register_map
    assert profile.line == Line(19200, "E", 1, 1)
    assert profile.ghi.addresses == range(7, 9)


def test_profiles_and_logs_load_without_pymodbus():
    code = "import sys, hal.sensors.modbus.profiles, edge.offline.logs; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
