"""The floor beside the rule with no forecast, the means over intervals, and a diesel site that is run by the floor."""

import gzip

from benchmarks.accuracy.bench import Bench, Run, cell, markdown
from edge.offline.report.summary import POLICIES
from edge.offline.scores.truth import Scores

_SKIES = ("pi-camera", "tsi-2016", "tsi-2017")
_DIESEL_FORMS = {"short": ".3f", "litres": ",.0f", "starts": "d", "unserved_kwh": ".1f"}
_DIESEL_SITE = """
[[plant.arrays]]
capacity_kw = 500
tilt_deg = 20
azimuth_deg = 180
[diesel]
load_kw = 400
generator_kw = 100
"""


def tables(bench: Bench) -> dict[str, str]:
    island = bench.data / "irradiance" / "long-island"
    with gzip.open(island / "ghi.csv.gz", "rt") as lines:
        header = next(lines)
        unseen = [line for line in lines if line >= "2018-09-10" and line[18] in "05"]
    (log := bench.scratch / "unseen.csv").write_text("".join([header, *unseen]))
    (site := bench.scratch / "diesel.toml").write_text((island / "site.toml").read_text() + _DIESEL_SITE)
    runs = {"long-island": Run(site, None, log, ["--every", "15"])}
    for name in _SKIES:
        folder = bench.data / "sky" / name
        runs[name] = Run(folder / "site.toml", folder / "frames", folder / "ghi_proxy.csv")
    scores = dict(zip(runs, bench.pool.map(bench.scores, runs.values()), strict=True))
    diesel = (
        [f"{row['risk']:g}", POLICIES[row["policy"]], *(cell(row[key], form) for key, form in _DIESEL_FORMS.items())]
        for row in scores["long-island"]["floor"]["by_risk"]
    )
    headings = "Recording|Reserve|The rule's|Short|The rule's|Gain|Intervals, skill|Intervals, coverage"
    return {
        "floor": markdown(headings, (_row(name, each) for name, each in scores.items())),
        "diesel": markdown("Risk|Floor|Short|Litres|Starts|Unserved kWh", diesel),
    }


def _row(name: str, scores: Scores) -> list[str]:
    floor, intervals = scores["floor"], scores["intervals"]
    others = {row["policy"]: row for row in floor["by_risk"] if row["risk"] == floor["risk"]}
    alone = f" ({cell(others['sensor_alone']['gain'])})" if "sensor_alone" in others else ""
    return [
        f"`{name}`",
        *(cell(each["reserve"]) for each in (floor, others["rule"])),
        *(cell(each["short"], ".3f") for each in (floor, others["rule"])),
        cell(floor["gain"]) + alone,
        cell(intervals["skill"], ".3f"),
        cell(intervals["coverage90"]),
    ]
