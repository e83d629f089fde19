from datetime import UTC

import pytest

from edge.offline.logs.options import Options
from edge.offline.logs.power import read_power_log
from hal.errors import InputError

SMA = """\
\ufeffsep=,
Version CSV3|Tool WebUI|Linebreaks CR/LF|Delimiter comma

,STP6.0 001,STP6.0 001,STP6.0 001
,SUNNY TRIPOWER 6.0,SUNNY TRIPOWER 6.0,SUNNY TRIPOWER 6.0
,3000000002,3000000002,3000000002
,Metering.TotWhOut,GridMs.TotW (Avg),GridMs.W.phsA (Avg)
,Analog,Analog,Analog
DD.MM.YYYY hh:mm:ss,[Wh],[W],[W]
13.06.2012 00:00:00,12000000,NaN,NaN
13.06.2012 18:00:00,12010000,4877,1626
"""


@pytest.fixture
def read_power(tmp_path):
    def read_power(content, **options):
        (tmp_path / "power.csv").write_text(content, "utf-8")
        return read_power_log(tmp_path / "power.csv", UTC, Options(**options))

    return read_power


def test_an_inverters_export_is_refused_with_the_names_and_the_flag_that_open_it(read_power):
    with pytest.raises(InputError, match=r"3 'GridMs.TotW.*--power-column"):
        read_power(SMA)
    log = read_power(SMA, column="GridMs.TotW")
    assert (log.time_s.tolist(), log.kw.tolist()) == ([1_339_610_400], [4.877])


def test_a_unit_in_each_cell_is_honoured(read_power):
    assert read_power("Time,PV\n1718971200,980 W\n1718971260,1.02 kW\n").kw.tolist() == [0.98, 1.02]


def test_the_flag_overrules_the_unit_in_the_name(read_power):
    assert read_power("time,power_kw\n1718971200,980\n", unit="W").kw.tolist() == [0.98]


def test_the_energy_of_each_quarter_of_an_hour_is_turned_into_power(read_power):
    assert read_power("time,Energy Produced (Wh)\n1718971200,1240\n1718972100,1000\n").kw.tolist() == [4.96, 4]
    with pytest.raises(InputError, match="one row of energy"):
        read_power("time,Energy Produced (Wh)\n1718971200,1240\n")
