"""`sunward score`: verify forecasts against a log."""

import json
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping

from edge.cli.measurements import measured_irradiance, measured_power
from edge.config import load_config
from edge.config.sections import Alert
from edge.offline.inputs import refuse_to_overwrite_inputs
from edge.offline.report import report
from edge.offline.report.summary import POLICIES, RULE, findings
from edge.offline.scores import score
from edge.offline.scores.errors import QUALITY_PERCENTS
from edge.offline.scores.issued import read_issued
from edge.offline.scores.maps import score_maps
from edge.offline.scores.power import score_power
from edge.offline.scores.standby import distinct_choices, miss_rate
from edge.offline.scores.truth import Scores
from edge.unit.files import replacing
from edge.unit.store.journal import NAME
from hal.errors import InputError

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
_RELATIVE_COLUMNS: Columns = {
    "relative_rmse": ("rRMSE", ".1%"),
    "relative_mae": ("rMAE", ".1%"),
    "relative_bias": ("rbias", ".1%"),
    "r2": ("R²", ".3f"),
    "quality_hours": ("hours", "d"),
    **{f"within {percent}": (f"within {percent}%", ".2f") for percent in QUALITY_PERCENTS},
}
_TIMING_COLUMNS: Columns = {
    "tdi": ("TDI", ".1%"),
    "tdi_late": ("late", ".1%"),
    "tdi_early": ("early", ".1%"),
    "tdi_persistence": ("TDI held", ".1%"),
    "distortion_s": ("shift, s", ".0f"),
    "distortion_s_persistence": ("shift held", ".0f"),
    "ramps": ("ramps", "d"),
    "ramp_score": ("ramp score", ".3f"),
    "ramp_score_persistence": ("score held", ".3f"),
}
_POWER_COLUMNS: Columns = {
    "cases": ("cases", "d"),
    "rmse": ("RMSE", ".4g"),
    "mae": ("MAE", ".4g"),
    "bias": ("bias", ".4g"),
    "relative_mae": ("rMAE", ".1%"),
    "skill": ("skill", ".3f"),
}
_RAMP_COLUMNS: Columns = {
    "battery_kw": ("battery, kW", ".1f"),
    "battery_kwh": ("battery, kWh", ".1f"),
    "curtailed_kwh": ("curtailed, kWh", ".1f"),
    "curtailed": ("share", ".1%"),
}
_FLOOR_COLUMNS: Columns = {
    "risk": ("risk", "g"),
    "reserve": ("reserve", ".1%"),
    "short": ("short", ".2%"),
    "mean_depth": ("mean depth", ".0f"),
    "worst_depth": ("worst depth", ".0f"),
    "gain": ("gain", ".3f"),
}
_DIESEL_COLUMNS: Columns = {
    "litres": ("litres", ".1f"),
    "starts": ("starts", "d"),
    "unserved_kwh": ("unserved kWh", ".2f"),
}
_MAP_COLUMNS: Columns = {
    "dice": ("Dice", ".3f"),
    "overlap": ("overlap", ".3f"),
    "dice_persistence": ("Dice unmoved", ".3f"),
    "gain": ("gain", ".3f"),
    "emd": ("EMD", ".3f"),
    "emd_persistence": ("EMD unmoved", ".3f"),
    "emd_gain": ("EMD gain", ".3f"),
}


def run(args: Namespace) -> None:
    config = load_config(args.config)
    maps = args.maps.glob("*.npz") if args.maps else ()
    inputs = [args.forecasts, args.forecasts / NAME, args.irradiance, args.power, args.config, *maps]
    refuse_to_overwrite_inputs({"--report": args.report}, config, inputs)
    issued = read_issued(args.forecasts)
    log = measured_irradiance(args, config)
    power = measured_power(args, config, log)
    if not (log or power):
        raise InputError("there are no measurements of irradiance or power; give --irradiance LOG or --power LOG")
    scores = score(issued, log, config) if log else {}
    if power:
        scores["power"] = score_power(issued, power, config)
    if args.maps:
        scores["maps"] = score_maps(args.maps)
    if args.report:
        measured = args.irradiance or args.power or args.forecasts
        page = report(issued, log, config, scores, sources=(args.forecasts.name, measured.name))
        with replacing(args.report) as file:
            file.write(page.encode(errors="replace"))  # A file's name need not be valid text.
    if args.json:
        print(json.dumps(scores, indent=2, allow_nan=False))
    else:
        print(*_lines(scores, config.alert), "", *findings(scores, issued.instruments), sep="\n")


def _lines(scores: Scores, event: Alert) -> Iterator[str]:
    if "leads" in scores:
        yield from _irradiance_lines(scores, event)
    if power := scores.get("power"):
        yield ""
        yield from _table(power["leads"], _POWER_COLUMNS)
        yield "These are of the plant's power. Errors are in kW."
        yield f"Short skill of power: {_number(power['short_skill'])}. Long skill: {_number(power['long_skill'])}."
        if power["ramp_limit"]:
            policies = power["ramp_limit"]["policies"].items()
            yield ""
            yield from _rows([(POLICIES[name], row) for name, row in policies], "limit from", _RAMP_COLUMNS)


def _irradiance_lines(scores: Scores, event: Alert) -> Iterator[str]:
    leads = ({0: scores["present"]} if scores["present"] else {}) | scores["leads"]
    yield from _table(leads, _LEAD_COLUMNS)
    yield "Errors are in W/m². Skill is against smart persistence. Coverage and width are of the 90% band."
    yield "Brier, precision, recall and F2 are of a covered sun.\n"
    yield from _table({lead_s: _flat(values) for lead_s, values in leads.items()}, _RELATIVE_COLUMNS)
    yield "Errors are over the mean measured GHI. The last columns are the share of hours with rMAE within each limit."
    yield "Lead 0 is the camera's own estimate, where it had no sensor.\n" if scores["present"] else ""
    yield from _table(scores["leads"], _TIMING_COLUMNS)
    yield "TDI is the temporal distortion index, and shift the mean time error. The best ramp score is 1."
    yield "Held is smart persistence. These need a measured ramp, and half an hour of forecasts.\n"
    yield f"Short skill (1 to 5 min): {_number(scores['short_skill'])}"
    yield f"Long skill (5 to 60 min): {_number(scores['long_skill'])}"
    if intervals := scores["intervals"]:
        yield f"Means over intervals: {_skill(intervals)}; their 90% band held {intervals['coverage90']:.0%}"
    if drop := scores["drop"]:
        precision, recall, f1 = (_number(drop[name], ".2f") for name in ("precision", "recall", "f1"))
        yield f"Drops of {event.depth:.0%} within {event.window_s:g} s: precision {precision}, recall {recall}, F1 {f1}"
        yield f"Caught {drop['caught']} of {drop['drops']}; median warning {_number(drop['warning_s'], '.0f')} s"
        yield f"Median error in the time of a drop: {_number(drop['in_s_error'], '.0f')} s"
    if (standby := scores["standby"]) and standby["falls"]:
        yield from _standby_lines(standby)
    if energy := scores["energy"]:
        sizes = f"RMSE {energy['rmse']:.1f} Wh/m², MAE {energy['mae']:.1f} ({_number(energy['relative_mae'], '.1%')})"
        yield f"Next hour's energy: {sizes}, {_skill(energy)}"
    if cover := scores["cloud_cover"]:
        sizes = f"RMSE {cover['rmse']:.3f} ({cover['rmse_persistence']:.3f} if held)"
        yield f"Cloud cover in 5 min: {sizes}, {_skill(cover)}"
    if floor := scores["floor"]:
        yield from _floor_lines(floor)
    if maps := scores.get("maps"):
        yield ""
        yield from _table(maps["leads"], _MAP_COLUMNS)
        yield "EMD is the earth mover's distance, in cloud heights."
        yield f"Shape gain (1 to 5 min): {_number(maps['shape_gain'])}"


def _floor_lines(floor: Scores) -> Iterator[str]:
    columns = {**_FLOOR_COLUMNS, **(_DIESEL_COLUMNS if "litres" in floor else {})}
    yield ""
    yield from _rows([(POLICIES[row["policy"]], row) for row in floor["by_risk"]], "floor", columns)
    yield f"Floors are for {floor['window_s']:g} s, and depths are in W/m². {RULE}"


def _standby_lines(standby: Scores) -> Iterator[str]:
    warned, held, timer = (_number(standby[name], ".0%") for name in ("warned", "sunny_time_held", "timer_warned"))
    yield f"Falls warned: {warned} of {standby['falls']}. Sunny time held: {held}. Starts: {standby['starts']}."
    yield f"A timer that spends the same fuel warns of {timer}. Other choices of alert.miss_rate would have cost:"
    for choice in distinct_choices(standby["trade_off"]):
        held = _number(choice["sunny_time_held"], ".0%")
        yield f"  miss rate {miss_rate(choice):.2f}: {held} of the sunny time, {choice['starts']} starts"


def _flat(values: Scores) -> Scores:
    return values | {f"within {percent}": share for percent, share in values["quality_ratio"].items()}


def _skill(values: Scores) -> str:
    return f"skill {_number(values['skill'])} over {values['cases']} cases"


def _table(leads: Mapping[int, Scores], columns: Columns) -> Iterator[str]:
    return _rows(leads.items(), "lead, s", columns)


def _rows(named: Iterable[tuple[object, Scores]], title: str, columns: Columns) -> Iterator[str]:
    rows = [[title, *(heading for heading, _ in columns.values())]]
    for row_name, values in named:
        rows.append([str(row_name), *(_number(values.get(name), form) for name, (_, form) in columns.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    yield ""


def _number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None else format(value, form)
