import logging

import pytest

from edge.cli import main


@pytest.fixture(autouse=True)
def _log_level_restored():
    yield
    logging.getLogger("edge").setLevel(logging.NOTSET)


@pytest.fixture
def sunward(capsys):
    """Run a command that must succeed, and give what it printed."""

    def run(*arguments):
        code, printed = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert code == 0, printed.err
        return printed

    return run


@pytest.fixture
def refusal(capsys):
    """Run a command that must exit 2 with one line, and give that line."""

    def run(*arguments):
        code, printed = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert (code, printed.out) == (2, "")
        (line,) = printed.err.splitlines()
        assert line.startswith("sunward: ")
        return line

    return run
