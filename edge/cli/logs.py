"""Open a log of irradiance the same way for every command."""

from argparse import Namespace
from pathlib import Path

from edge.config import Config
from hal.pyranometer.logfile import Log, read_log


def open_log(path: Path, config: Config, args: Namespace) -> Log:
    return read_log(path, config.site.zone)
