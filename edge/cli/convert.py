"""`sunward convert`: a logger's file as `time,ghi` CSV."""

import sys
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edge.cli.logs import open_unchecked_log
from edge.cli.terminal import format_counts, tell
from edge.config import load_config
from edge.offline.logs import Log

_BLOCK_ROWS = 10_000


def run(args: Namespace) -> None:
    log = open_unchecked_log(args.log, load_config(args.config), args)
    sys.stdout.writelines(_lines(log))
    sys.stdout.flush()  # So that a full disk is reported like any other fault.
    if log.skipped:
        tell(f"Skipped rows of the log: {format_counts(log.skipped)}.")


def _lines(log: Log) -> Iterator[str]:
    blocks = [slice(start, start + _BLOCK_ROWS) for start in range(0, len(log), _BLOCK_ROWS)]
    # One precision for all rows, since some readers take the format from the first.
    unit = next(
        unit
        for unit, us in {"s": 10**6, "ms": 10**3, "us": 1}.items()
        if not any(np.any(_time_us(log, block) % us) for block in blocks)
    )
    yield "time,ghi\n"
    for block in blocks:
        stamps = _time_us(log, block).astype("datetime64[us]").astype(f"datetime64[{unit}]").astype(str)
        yield "".join(f"{stamp}Z,{ghi}\n" for stamp, ghi in zip(stamps.tolist(), log.ghi[block].tolist(), strict=True))


def _time_us(log: Log, block: slice) -> NDArray[np.int64]:
    return np.rint(log.time_s[block] * 1e6).astype(np.int64)
