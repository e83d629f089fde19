"""The routes that show earlier days, forecast against measured, and offer them as CSV."""

import csv
import io
from datetime import date, datetime, time, timedelta, tzinfo
from http import HTTPStatus
from pathlib import Path

import numpy as np
from flask import Response, abort, request

from edge.outputs import web
from edge.outputs.messages import Message, stamp, value_at
from edge.unit.store.forecast_record import Recorded, last_recorded_s, recorded_forecasts, recorded_readings
from hal.errors import InputError

CSV_LEADS_S = (60, 300, 900, 3600)
_CHARTED = ("ghi", "ghi_p05", "ghi_p95", "power_kw")
_PRESENT = ("measured_kw", "alert", "floor_ghi", "available_kw", "floor_kw")


class HistoryPage:
    def __init__(self, folder: Path | None, zone: tzinfo) -> None:
        self._folder = folder
        self._zone = zone

    def add_to(self, page: web.Page) -> None:
        page.add_routes({"/history.json": self._json, "/history.csv": self._csv})

    def _json(self) -> Response:
        """Each series is a list of POSIX times and values. A forecast stands at its target time."""
        day, span_s, rows = self._asked_for()
        if (lead_s := request.args.get("lead_s", 300, type=int)) not in CSV_LEADS_S:
            abort(HTTPStatus.BAD_REQUEST, f"lead_s must be one of {', '.join(map(str, CSV_LEADS_S))}")
        series: Message = {field: [] for field in (*_CHARTED, *_PRESENT)}
        for row in rows:
            points = [(field, lead_s, _ahead(row, field, lead_s)) for field in _CHARTED]
            for field, ahead_s, value in [*points, *((field, 0, _present(row, field)) for field in _PRESENT)]:
                if value is not None:
                    series[field].append([row.time_s + ahead_s, value])
        assert self._folder
        series["measured_ghi"] = np.column_stack(recorded_readings(self._folder, *span_s)).round(1).tolist()
        window_s = _present(rows[-1], "window_s") if rows else None
        about = {"day": str(day), "zone": str(self._zone), "start_s": span_s[0], "window_s": window_s}
        return web.as_json(about | {"series": series})

    def _csv(self) -> Response:
        day, _, rows = self._asked_for()
        ahead = [(field, lead_s) for field in _CHARTED for lead_s in CSV_LEADS_S]
        first, last = _PRESENT[:2], _PRESENT[2:]
        text = io.StringIO()
        table = csv.writer(text)
        table.writerow(["time", "ghi", *first, *(f"forecast_{field}_{s}s" for field, s in ahead), *last, "local_time"])
        for row in rows:
            local = datetime.fromtimestamp(row.time_s, self._zone)
            cells = [stamp(local), row.ghi, *(_present(row, field) for field in first)]
            cells += [*(_ahead(row, *each) for each in ahead), *(_present(row, field) for field in last)]
            table.writerow([*cells, local.isoformat(" ", "seconds")])
        download = {"Content-Disposition": f'attachment; filename="sunward-{day}.csv"'}
        return Response(text.getvalue(), mimetype="text/csv", headers=download)

    def _asked_for(self) -> tuple[date, list[float], list[Recorded]]:
        """The local day that is asked for, or else the last on record; its start and its end; and its rows."""
        try:
            if not (self._folder and (last_s := last_recorded_s(self._folder))):
                abort(HTTPStatus.NOT_FOUND, "This unit has not recorded a forecast yet.")
            last = datetime.fromtimestamp(last_s, self._zone).date()
            day = date.fromisoformat(request.args["day"]) if request.args.get("day") else last
            span_s = [datetime.combine(day + timedelta(n), time(), self._zone).timestamp() for n in (0, 1)]
            return day, span_s, list(recorded_forecasts(self._folder, *span_s))
        except InputError as error:
            abort(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        except (ValueError, OverflowError):
            abort(HTTPStatus.BAD_REQUEST, "day must be a date such as 2026-06-21")


def _present(row: Recorded, field: str) -> float | None:
    message = row.message
    return int(message["drop"]["held"]) if field == "alert" else (message | message.get("dispatch", {})).get(field)


def _ahead(row: Recorded, field: str, lead_s: int) -> float | None:
    return round(value_at(row.message, field, lead_s), 3) if field in row.message else None
