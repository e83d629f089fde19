"""`sunward score`: grade forecasts against a log."""

import json
from argparse import Namespace

from edge.config import load_config
from edge.sky.sun import Sun
from edge.study.issued import read_issued
from edge.study.score import Scores, score
from hal.pyranometer.logfile import read_log

_COLUMNS = {
    "cases": ("cases", "d"),
    "rmse": ("RMSE", ".1f"),
    "mae": ("MAE", ".1f"),
    "bias": ("bias", ".1f"),
    "skill": ("skill", ".3f"),
    "occlusion_precision": ("precision", ".2f"),
    "occlusion_recall": ("recall", ".2f"),
    "occlusion_f2": ("F2", ".2f"),
}


def run(args: Namespace) -> None:
    config = load_config(args.config)
    scores = score(read_issued(args.forecasts), read_log(args.irradiance, config.site.zone), Sun(config.site))
    print(json.dumps(scores, indent=2, allow_nan=False) if args.json else _table(scores))


def _table(scores: Scores) -> str:
    rows = [["lead, s", *(heading for heading, _ in _COLUMNS.values())]]
    for lead_s, values in scores["leads"].items():
        rows.append([str(lead_s), *(_number(values.get(name), form) for name, (_, form) in _COLUMNS.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    lines += [
        "",
        "Errors are in W/m². Skill is against smart persistence. Precision, recall and F2 are of a covered sun.",
        f"Short skill (1 to 5 min): {_number(scores['short_skill'])}",
        f"Long skill (5 to 60 min): {_number(scores['long_skill'])}",
    ]
    return "\n".join(lines)


def _number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None else format(value, form)
