"""`sunward score`: grade forecasts against a log."""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping

from edge.config import load_config
from edge.config.sections import Alert
from edge.study.scores import score
from edge.study.scores.issued import read_issued
from edge.study.scores.maps import score_maps
from edge.study.scores.truth import Scores
from hal.pyranometer.logfile import read_log

Columns = Mapping[str, tuple[str, str]]
"""For each score, its heading and the form of its numbers."""

_LEAD_COLUMNS: Columns = {
    "cases": ("cases", "d"),
    "rmse": ("RMSE", ".1f"),
    "mae": ("MAE", ".1f"),
    "bias": ("bias", ".1f"),
    "skill": ("skill", ".3f"),
    "pinball": ("pinball", ".1f"),
    "coverage90": ("coverage", ".2f"),
    "width90": ("width", ".0f"),
    "brier": ("Brier", ".3f"),
    "occlusion_precision": ("precision", ".2f"),
    "occlusion_recall": ("recall", ".2f"),
    "occlusion_f2": ("F2", ".2f"),
}
_MAP_COLUMNS: Columns = {
    "dice": ("Dice", ".3f"),
    "overlap": ("overlap", ".3f"),
    "dice_persistence": ("Dice unmoved", ".3f"),
    "gain": ("gain", ".3f"),
}


def run(args: Namespace) -> None:
    config = load_config(args.config)
    scores = score(read_issued(args.forecasts), read_log(args.irradiance, config.site.zone), config)
    if args.maps:
        scores["maps"] = score_maps(args.maps)
    print(json.dumps(scores, indent=2, allow_nan=False) if args.json else "\n".join(_lines(scores, config.alert)))


def _lines(scores: Scores, event: Alert) -> Iterator[str]:
    yield from _table(scores["leads"], _LEAD_COLUMNS)
    yield "Errors are in W/m². Skill is against smart persistence. Coverage and width are of the 90% band."
    yield "Brier, precision, recall and F2 are of a covered sun.\n"
    yield f"Short skill (1 to 5 min): {_number(scores['short_skill'])}"
    yield f"Long skill (5 to 60 min): {_number(scores['long_skill'])}"
    if drop := scores["drop"]:
        precision, recall, f1 = (_number(drop[name], ".2f") for name in ("precision", "recall", "f1"))
        yield f"Drops of {event.depth:.0%} within {event.window_s:g} s: precision {precision}, recall {recall}, F1 {f1}"
        yield f"Caught {drop['caught']} of {drop['drops']}; median warning {_number(drop['warning_s'], '.0f')} s"
    if maps := scores.get("maps"):
        yield ""
        yield from _table(maps["leads"], _MAP_COLUMNS)
        yield f"Shape gain (1 to 5 min): {_number(maps['shape_gain'])}"


def _table(leads: Mapping[int, Scores], columns: Columns) -> Iterator[str]:
    rows = [["lead, s", *(heading for heading, _ in columns.values())]]
    for lead_s, values in leads.items():
        rows.append([str(lead_s), *(_number(values.get(name), form) for name, (_, form) in columns.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    yield ""


def _number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None else format(value, form)
