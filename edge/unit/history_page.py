"""The routes that show earlier days, forecast against measured, and offer them as CSV."""

import csv
import io
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from http import HTTPStatus
from pathlib import Path

from flask import Response, abort, request

from edge.outputs import web
from edge.outputs.messages import Message, stamp, value_at
from edge.unit.store.forecast_record import Recorded, recorded_forecasts, recorded_span_s
from hal.errors import InputError

CSV_LEADS_S = (60, 300, 900, 3600)
_CHARTED = ("ghi", "ghi_p05", "ghi_p95", "power_kw")


class HistoryPage:
    def __init__(self, folder: Path | None, zone: tzinfo) -> None:
        self._folder = folder
        self._zone = zone

    def add_to(self, page: web.Page) -> None:
        views = {
            "/history": lambda: web.packaged_file(web.__name__, "history.html"),
            "/history.js": lambda: web.packaged_file(web.__name__, "history.js"),
            "/history.json": self._json,
            "/history.csv": self._csv,
        }
        for path, view in views.items():
            page.app.add_url_rule(path, path, view, provide_automatic_options=False)

    def _json(self) -> Response:
        """Each series is a list of hours since the local midnight, and values. A forecast stands at its target time."""
        (first, last), day, rows = self._asked_for()
        if (lead_s := request.args.get("lead_s", 300, type=int)) not in CSV_LEADS_S:
            abort(HTTPStatus.BAD_REQUEST, f"lead_s must be one of {', '.join(map(str, CSV_LEADS_S))}")

        def hour(time_s: float) -> float:
            local = datetime.fromtimestamp(time_s, self._zone)
            return round((local.replace(tzinfo=UTC) - datetime.combine(day, time(), UTC)) / timedelta(hours=1), 4)

        series: Message = {field: [] for field in (*_CHARTED, "measured_ghi", "measured_kw")}
        for row in rows:
            points = [(field, lead_s, _ahead(row, field, lead_s)) for field in _CHARTED]
            points += [("measured_ghi", 0, row.ghi), ("measured_kw", 0, row.message.get("measured_kw"))]
            for field, ahead_s, value in points:
                if value is not None:
                    series[field].append([hour(row.time_s + ahead_s), value])
        return web.as_json({"first": str(first), "last": str(last), "day": str(day), "series": series})

    def _csv(self) -> Response:
        _, day, rows = self._asked_for()
        ahead = [(field, lead_s) for field in _CHARTED for lead_s in CSV_LEADS_S]
        text = io.StringIO()
        table = csv.writer(text)
        table.writerow(["time", "ghi", "measured_kw", "alert", *(f"forecast_{field}_{s}s" for field, s in ahead)])
        for row in rows:
            present = row.ghi, row.message.get("measured_kw"), int(row.message["drop"]["held"])
            table.writerow(
                [stamp(datetime.fromtimestamp(row.time_s, UTC)), *present, *(_ahead(row, *each) for each in ahead)]
            )
        download = {"Content-Disposition": f'attachment; filename="sunward-{day}.csv"'}
        return Response(text.getvalue(), mimetype="text/csv", headers=download)

    def _asked_for(self) -> tuple[tuple[date, date], date, list[Recorded]]:
        """The first and the last day on record, the local day that is asked for, and its rows."""
        try:
            if not (self._folder and (span_s := recorded_span_s(self._folder))):
                abort(HTTPStatus.NOT_FOUND, "This unit has not recorded a forecast yet.")
            first, last = (datetime.fromtimestamp(time_s, self._zone).date() for time_s in span_s)
            day = date.fromisoformat(request.args["day"]) if request.args.get("day") else last
            start_s, end_s = (datetime.combine(day + timedelta(n), time(), self._zone).timestamp() for n in (0, 1))
            return (first, last), day, list(recorded_forecasts(self._folder, start_s, end_s))
        except InputError as error:
            abort(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        except (ValueError, OverflowError):
            abort(HTTPStatus.BAD_REQUEST, "day must be a date such as 2026-06-21")


def _ahead(row: Recorded, field: str, lead_s: int) -> float | None:
    return round(value_at(row.message, field, lead_s), 3) if field in row.message else None
