"""The sensor alone, over months of measured irradiance that nothing was trained on."""

import gzip

from benchmarks.accuracy.bench import Bench, Run, by_lead, cell, markdown

_LEADS_S = (60, 300, 600, 900, 1800, 3600)


def tables(bench: Bench) -> dict[str, str]:
    lyngby, sacramento = (bench.data / "irradiance" / name for name in ("lyngby", "sacramento"))
    with gzip.open(lyngby / "ghi.csv.gz", "rt") as lines:
        (june := bench.scratch / "june.csv").write_text("".join(x for x in lines if x.startswith(("time", "2016-06"))))
    runs = {
        "`sacramento`": Run(sacramento / "site.toml", None, sacramento / "ghi.csv.gz"),
        "`lyngby`, June": Run(lyngby / "site.toml", None, june),
        "The same without `history`": Run(lyngby / "site.toml", None, june, ["--only", "sector"]),
    }
    rows = []
    for name, scores in zip(runs, bench.pool.map(bench.scores, runs.values()), strict=True):
        covered = sorted(by_lead(scores, "coverage90", _LEADS_S))
        energy = scores["energy"]
        rows.append([name, *by_lead(scores, "skill", _LEADS_S), cell(scores["long_skill"], ".3f")])
        rows[-1] += [f"{covered[0]} to {covered[-1]}", f"{energy['relative_mae']:.0%}", cell(energy["skill"])]
    headings = "Log|At 1 min|5 min|10 min|15 min|30 min|60 min|Long skill|Coverage|Energy, MAE|Energy, skill"
    return {"hour": markdown(headings, rows)}
