"""Hours of frames, real and simulated: skill, bands, drops and maps."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.accuracy import methods
from benchmarks.accuracy.bench import Bench, Run, cell, markdown, standby_cells, sunward
from edge.offline.scores.standby import StandbyCases
from edge.offline.scores.truth import Scores

SEEDS = (9001, 9002)
"""Of simulated skies that nothing was fitted on."""

ALL, SENSOR, FLOW = "all", "sensor", "sector"  # With `sector` alone, maps are carried by the flow.
_RECORDINGS = ("orlando", "pi-camera", "tsi-2016", "tsi-2017")  # No model was trained on these.
_COMPARED_ON = "`tsi-2017`"


def tables(bench: Bench) -> dict[str, str]:
    folders = {f"`{name}`": bench.data / "sky" / name for name in _RECORDINGS}
    folders |= dict(bench.pool.map(lambda seed: _simulated(seed, bench.scratch), SEEDS))
    jobs = [
        (name, variant, run) for name, folder in folders.items() for variant, run in _runs(folder, name == _COMPARED_ON)
    ]
    runs: dict[str, dict[str, Scores]] = {}
    for (name, variant, _), scores in zip(jobs, bench.pool.map(lambda job: bench.scores(job[2]), jobs), strict=True):
        runs.setdefault(name, {})[variant] = scores
    return _tables(runs) | {"methods": methods.table(runs[_COMPARED_ON]), "standby": _standby_table(runs)}


def _simulated(seed: int, scratch: Path) -> tuple[str, Path]:
    sunward("simulate", "--out", folder := scratch / str(seed), "--minutes", 90, "--step", 15, "--seed", seed)
    return f"Simulated, seed {seed}", folder


def _runs(folder: Path, each_alone: bool) -> Iterator[tuple[str, Run]]:
    site = folder / "site.toml"
    frames = folder / "frames"
    log = next(folder.glob("ghi*.csv"), None)
    yield ALL, Run(site, frames, log, maps=True)
    if log:
        yield SENSOR, Run(site, None, log)
    for name in methods.PAPERS if each_alone else [FLOW]:
        yield name, Run(site, frames, log, ["--only", name], maps=name in (FLOW, "shape", "blocks"))


def _standby_table(runs: Mapping[str, Mapping[str, Scores]]) -> str:
    real = {name: each[ALL]["standby_cases"] for name, each in runs.items() if name[0] == "`" and SENSOR in each}
    pooled = real | {"Pooled": StandbyCases.pooled(list(real.values()))}
    rows = ([name, *standby_cells(cases.scores)] for name, cases in pooled.items())
    return markdown("Recording|Falls|Warned|A timer warns of|Sunny time held|Starts", rows)


def _tables(runs: Mapping[str, Mapping[str, Scores]]) -> dict[str, str]:
    """Make the tables from the scores, which are keyed by recording and then by the forecasters that ran."""
    with_log = {name: variants for name, variants in runs.items() if SENSOR in variants}

    def with_sensor_baseline(variants: Mapping[str, Scores], *keys: str, form: str = ".2f") -> str:
        values = [variants[variant] for variant in (ALL, SENSOR)]
        for key in keys:
            values = [value[key] for value in values]
        return "{} ({})".format(*(cell(value, form) for value in values))

    def less_error(variants: Mapping[str, Scores], lead_s: int) -> str:
        network, flow = (1 - variants[variant]["maps"]["leads"][lead_s]["dice"] for variant in (ALL, FLOW))
        return f"{1 - network / flow:.0%}"

    skill = [
        [
            name,
            with_sensor_baseline(variants, "short_skill", form=".3f"),
            with_sensor_baseline(variants, "long_skill", form=".3f"),
        ]
        + [with_sensor_baseline(variants, "leads", str(lead_s), "skill") for lead_s in (60, 120, 300, 600, 900)]
        for name, variants in with_log.items()
    ]
    bands = [
        [name, with_sensor_baseline(variants, "short_coverage90")]
        + [
            with_sensor_baseline(variants, "leads", "120", key, form=form)
            for key, form in (("width90", ".0f"), ("pinball", ".1f"), ("brier", ".3f"))
        ]
        for name, variants in with_log.items()
    ]
    drops = [
        [
            name,
            *(with_sensor_baseline(variants, "drop", key) for key in ("f1", "precision", "recall")),
            with_sensor_baseline(variants, "drop", "warning_s", form=".0f"),
            cell(variants[ALL]["drop"]["f1_if_always_alerting"]),
            cell(variants[ALL]["drop"]["in_s_error"], ".0f"),
        ]
        for name, variants in with_log.items()
    ]
    maps = [
        [name, *(cell(variants[variant]["maps"]["shape_gain"]) for variant in (FLOW, ALL))]
        + [cell(variants[ALL]["maps"]["leads"][lead_s]["dice"]) for lead_s in (60, 120, 300)]
        + [less_error(variants, lead_s) for lead_s in (120, 300)]
        for name, variants in runs.items()
    ]
    return {
        "skill": markdown("Recording|Short skill|Long skill|At 1 min|2 min|5 min|10 min|15 min", skill),
        "bands": markdown("Recording|Coverage, 1 to 5 min|Width at 2 min|Pinball at 2 min|Brier at 2 min", bands),
        "drops": markdown("Recording|F1|Precision|Recall|Warning, s|F1 if always alerting|Error of `in_s`, s", drops),
        "maps": markdown(
            "Recording|Gain, flow|Gain, network|Dice at 1 min|2 min|5 min|Less error at 2 min|5 min", maps
        ),
    }
