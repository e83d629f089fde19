"""The scores as one HTML page that needs no script, font or picture. `report.html` has its words and its layout."""

from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from edge.config import Config
from edge.nowcast.products.alert_rule import START_S
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log
from edge.offline.report import by_lead, days, drops, floor, reliability, standby, summary
from edge.offline.report.chart import number
from edge.offline.report.data import ReportData
from edge.offline.scores.issued import Issued
from edge.offline.scores.ramps import RAMP_PER_MIN
from edge.offline.scores.standby import distinct_choices, miss_rate
from edge.offline.scores.truth import MIN_ELEVATION_DEG, Scores, Truth


def report(issued: Issued, log: Log | None, config: Config, scores: Scores, sources: tuple[str, str]) -> str:
    """The whole page. `sources` names the file of forecasts and the measurements."""
    templates = Environment(loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined)
    templates.filters["number"] = number
    return templates.get_template("report.html").render(
        data=ReportData(issued, Truth(log, Sun(config.site)), config, scores) if log else None,
        issued=issued,
        scores=scores,
        span=[datetime.fromtimestamp(time_s, config.site.zone) for time_s in issued.time_s[[0, -1]]],
        zone=config.site.timezone,
        summary=summary,
        miss_rate=miss_rate,
        sources=sources,
        by_lead=by_lead,
        days=days,
        drops=drops,
        floor=floor,
        reliability=reliability,
        standby=standby,
        distinct_choices=distinct_choices,
        MIN_ELEVATION_DEG=MIN_ELEVATION_DEG,
        RAMP_PER_MIN=RAMP_PER_MIN,
        START_S=START_S,
    )
