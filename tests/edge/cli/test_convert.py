import pytest

from edge.cli.arguments import parser

LOG = "Date;Time;Global 1;Global 2\n01/02/2024;12:00;812,5;801\n01/02/2024;12:01;-9999;602\n"


@pytest.fixture
def command(tmp_path):
    (tmp_path / "site.toml").write_text('[site]\nlatitude = 40\nlongitude = -4\ntimezone = "Europe/Madrid"\n')

    def command(content, *flags):
        (tmp_path / "log.txt").write_text(content)
        return "convert", tmp_path / "log.txt", "--config", tmp_path / "site.toml", *flags

    return command


def test_readings_go_to_stdout_and_remarks_to_stderr(sunward, command):
    printed = sunward(*command(LOG, "--date-order", "dmy"))
    assert printed.out == "time,ghi\n2024-02-01T11:00:00Z,812.5\n"
    choice, skipped = printed.err.splitlines()
    assert "--column" in choice
    assert skipped == "Skipped rows of the log: 1 impossible value."


@pytest.mark.parametrize("zone", ["UTC-7", "MST", "America/Denver"])
def test_flags_settle_what_the_file_leaves_open(sunward, command, zone):
    printed = sunward(*command(LOG, "--date-order", "mdy", "--column", "Global 2", "--timezone", zone))
    assert (printed.out, printed.err) == ("time,ghi\n2024-01-02T19:00:00Z,801.0\n2024-01-02T19:01:00Z,602.0\n", "")


def test_its_own_output_converts_to_itself_with_fractions_of_a_second(sunward, command):
    clean = "time,ghi\n2024-06-21T12:00:00.000Z,-2.679982\n2024-06-21T12:00:01.370Z,1013.5\n"
    assert sunward(*command(clean)).out == clean


def test_the_unit_flag_scales_the_values(sunward, command):
    printed = sunward(*command("time,ghi\n2024-06-21T12:00:00Z,0.8125\n", "--unit", "kW/m2"))
    assert (printed.out, printed.err) == ("time,ghi\n2024-06-21T12:00:00Z,812.5\n", "")


def test_a_torn_row_is_named_and_counted(sunward, command):
    printed = sunward(*command("time,ghi\n2024-06-21T12:00:00Z,812.5\n2024-06-21T12:0"))
    assert printed.out == "time,ghi\n2024-06-21T12:00:00Z,812.5\n"
    assert "line 3" in printed.err
    assert printed.err.endswith("Skipped rows of the log: 1 torn row.\n")


def test_an_ambiguous_log_prints_no_rows(refusal, command):
    assert "--date-order" in refusal(*command(LOG))
    assert "'Mars' is not a zone" in refusal(*command(LOG, "--timezone", "Mars"))


@pytest.mark.parametrize(
    "line",
    [
        "replay --irradiance L --config C --out O",
        "score F --irradiance L --config C",
        "train blend --out O",
        "train history --log L C --out O",
    ],
)
def test_every_command_that_reads_a_log_takes_the_flags(line):
    assert parser().parse_args([*line.split(), "--column", "Gh"]).column == "Gh"
