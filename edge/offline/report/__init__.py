"""The scores as one HTML page that needs nothing else: no script, font or picture. Each section is a module."""

from importlib.resources import files

from edge.config import Config
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log
from edge.offline.report.data import ReportData
from edge.offline.report.days import days
from edge.offline.report.drops import drops
from edge.offline.report.markup import Html, number, tag
from edge.offline.report.reliability import reliability
from edge.offline.report.skill import skill
from edge.offline.report.standby import standby
from edge.offline.report.timing import timing
from edge.offline.scores.issued import Issued
from edge.offline.scores.truth import MIN_ELEVATION_DEG, Scores, Truth

_SECTIONS = {
    "Skill by lead": skill,
    "What happened": days,
    "Reliability": reliability,
    "Drops": drops,
    "Running a generator": standby,
    "Timing": timing,
}
_META = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def report(issued: Issued, log: Log, config: Config, scores: Scores, sources: tuple[str, str]) -> str:
    """`sources` names the file of forecasts and the log."""
    data = ReportData(issued, Truth(log, Sun(config.site)), config, scores)
    title = f"Forecasts of {issued.unit}" if issued.unit else "Forecasts"
    first, last = (f"{data.local(time_s):%d %b %Y %H:%M}" for time_s in issued.time_s[[0, -1]])
    about = (
        f"{first} to {last}; times are in {config.site.timezone}. Sunward scored {scores['scored']:,} forecasts "
        f"from {sources[0]} against {sources[1]}, with the sun above {MIN_ELEVATION_DEG:g}°."
    )
    style = Html(files(__name__).joinpath("style.css").read_text("utf-8"))
    sections = (tag("section", tag("h2", heading), *write(data)) for heading, write in _SECTIONS.items())
    body = tag("body", tag("h1", title), tag("p", about), _headlines(scores), *sections)
    page = tag("html", tag("head", _META, tag("title", title), tag("style", style)), body, lang="en")
    return f"<!doctype html>\n{page}\n"


def _headlines(scores: Scores) -> Html:
    drop = scores["drop"]
    figures = {
        "Skill, 1 to 5 min": number(scores["short_skill"], ".3f"),
        "Skill, 5 to 60 min": number(scores["long_skill"], ".3f"),
        "In the 90% band, 1 to 5 min": number(scores["short_coverage90"], ".0%"),
        "Drops caught": f"{drop['caught']:,} of {drop['drops']:,}" if drop else number(None),
    }
    if maps := scores.get("maps"):
        figures["Shape gain, 1 to 5 min"] = number(maps["shape_gain"], ".3f")
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures.items()))
