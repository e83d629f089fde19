"""`sunward convert`: a logger's file as `time,ghi` CSV."""

import sys
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from edge.cli.logs import open_unchecked_log
from edge.cli.terminal import tell_skipped
from edge.config import load_config
from edge.offline.logs import Log

_BLOCK_ROWS = 10_000


def run(args: Namespace) -> None:
    log = open_unchecked_log(args.log, load_config(args.config), args)
    sys.stdout.writelines(_lines(log))
    sys.stdout.flush()  # So that a full disk is reported like any other fault.
    tell_skipped("rows of the log", log.skipped)


def _lines(log: Log) -> Iterator[str]:
    time_us = np.rint(log.time_s * 1e6).astype(np.int64)
    # One precision for all rows, since some readers take the format from the first.
    unit = next(unit for unit, us in {"s": 10**6, "ms": 10**3, "us": 1}.items() if not np.any(time_us % us))
    yield "time,ghi\n"
    for start in range(0, len(log), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        stamps = time_us[block].astype("datetime64[us]").astype(f"datetime64[{unit}]").astype(str)
        yield "".join(f"{stamp}Z,{ghi}\n" for stamp, ghi in zip(stamps.tolist(), log.ghi[block].tolist(), strict=True))
