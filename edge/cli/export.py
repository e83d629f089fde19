"""`sunward export`: the forecasts' intervals as CSV, beside what was measured."""

import sys
from argparse import Namespace

import pandas as pd

from edge.cli.measurements import measured_irradiance, measured_power
from edge.config import load_config
from edge.offline.inputs import refuse_to_overwrite_inputs
from edge.offline.replay import check_overlap
from edge.offline.scores.intervals import means_between
from edge.offline.scores.issued import INTERVAL_FIELDS, read_issued
from edge.unit.files import replacing
from edge.unit.store.journal import NAME
from hal.errors import InputError


def run(args: Namespace) -> None:
    config = load_config(args.config)
    inputs = [args.forecasts, args.forecasts / NAME, args.irradiance, args.power, args.config]
    refuse_to_overwrite_inputs({"--out": args.out}, config, inputs)
    issued = read_issued(args.forecasts, args.ahead)
    table = pd.DataFrame(issued.interval, columns=INTERVAL_FIELDS).assign(issued=issued.time_s)
    table = table.dropna(subset="start").drop_duplicates("start", keep="last").dropna(axis="columns", how="all")
    if table.empty:
        raise InputError(
            f"{args.forecasts} holds no intervals so far ahead; lower --ahead, or replay with this release"
        )

    edges_s = table["start"].to_numpy(), table["end"].to_numpy()
    if log := measured_irradiance(args, config):
        check_overlap("forecasts", issued.time_s[0], issued.time_s[-1], log)
        table["measured_ghi"] = means_between(log.time_s, log.ghi, *edges_s).round(1)
    if power := measured_power(args, config, log):
        table["measured_kw"] = means_between(power.time_s, power.kw, *edges_s).round(3)
    times = {name: pd.to_datetime(table.pop(name), unit="s", utc=True) for name in ("start", "end", "issued")}
    in_utc = {name: each.dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name, each in times.items()}
    local = {f"{name}_local": times[name].dt.tz_convert(config.site.zone) for name in ("start", "end")}
    text = pd.DataFrame(in_utc | local).join(table).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    if args.out:
        with replacing(args.out) as file:
            file.write(text.encode())
    else:
        sys.stdout.write(text)
