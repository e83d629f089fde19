"""Whether a unit with no camera holds `alert.miss_rate`, on measured days that nothing was fitted on."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.accuracy.bench import Bench, markdown, standby_cells
from edge.config import load_config
from edge.config.sections import Alert
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.offline.logs import read_log
from edge.offline.scores.standby import StandbyCases
from edge.offline.scores.truth import Scores, Truth
from edge.offline.training.episodes import parallel_map

_FIRST_UNSEEN_DAY = datetime(2018, 9, 10, tzinfo=UTC)
_MISS_RATES = (0.1, 0.2)
_CYCLE_S = 5


def tables(bench: Bench) -> dict[str, str]:
    jobs = [(bench.data / "irradiance" / "long-island", rate) for rate in _MISS_RATES]
    rows = (
        [f"{rate:g}", *standby_cells(each)] for rate, each in zip(_MISS_RATES, parallel_map(_run, jobs), strict=True)
    )
    return {"miss rate": markdown("`miss_rate`|Falls|Warned|A timer warns of|Sunny time held|Starts", rows)}


def _run(job: tuple[Path, float]) -> Scores:
    """Through the pipeline alone, since the messages of so many cycles would fill 400 MB."""
    folder, miss_rate = job
    config = load_config(folder / "site.toml").model_copy(update={"alert": Alert(miss_rate=miss_rate)})
    log = read_log(folder / "ghi.csv.gz", config.site.zone)
    pipeline = Pipeline(config, Networks())
    kept = (log.time_s >= _FIRST_UNSEEN_DAY.timestamp()) & (log.time_s % _CYCLE_S == 0)
    log = replace(log, time_s=log.time_s[kept], ghi=log.ghi[kept])
    held = [pipeline.step(each.time, {}, each).alert is not None for each in log.readings()]
    return StandbyCases.of(Truth(log, pipeline.sun), log.time_s, np.array(held)).scores
