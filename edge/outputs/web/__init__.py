"""The status page, and its routes for programs. These only read, and answer one request on each connection."""

import ssl
import threading
from collections.abc import Callable, Mapping
from functools import partial
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath

import cv2
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from edge.config import Config
from edge.config.loading import page_password
from edge.nowcast.arrays import Image
from edge.outputs.latest_cycle import AgedOutput, LatestCycle
from edge.outputs.messages import Message, encode
from edge.outputs.pictures.ground import draw_ground
from edge.outputs.pictures.sky import draw_sky
from edge.outputs.web.login import Login
from edge.outputs.web.metrics import metrics
from edge.outputs.web.server import LONGEST_REQUEST, PageServer
from edge.outputs.web.summary import summary
from hal.camera import SKY_CAMERA

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
}


class Page:
    """More routes can be added to `app` until it serves its first request."""

    def __init__(
        self, latest_cycle: LatestCycle, config: Config, login: Login | None = None, tls: ssl.SSLContext | None = None
    ) -> None:
        self.latest_cycle = latest_cycle
        self._tls = tls
        self._drawing = threading.Lock()
        self._drawn: dict[str, tuple[float, bytes]] = {}
        self.app = Flask(__name__, static_folder=None)
        self.app.config["MAX_CONTENT_LENGTH"] = LONGEST_REQUEST
        self.app.after_request(_with_headers)
        self.app.register_error_handler(HTTPException, _in_plain_text)
        self.login = login or Login()
        self.login.protect(self.app, page_password(config))
        self.add_files(__name__, {"/": "index.html", "/history": "history.html"})
        self.add_files(__name__, {f"/{name}": name for name in ("page.css", "shared.js", "page.js", "history.js")})
        routes: dict[str, Callable[[], Response]] = {
            "/page.json": lambda: as_json(summary(self.latest(), config, may_look=self.login.may_look)),
            "/forecast.json": lambda: as_json(_forecast(self.latest())),
            "/healthz": lambda: _health(self.latest()),
            "/metrics": lambda: Response(metrics(self.latest()), mimetype="text/plain; version=0.0.4"),
            "/frame.jpg": self._frame,
            "/sky.jpg": self._sky,
            "/ground.jpg": self._ground,
        }
        self.add_routes(routes)

    def add_routes(self, routes: Mapping[str, Callable[[], Response]]) -> None:
        for path, view in routes.items():
            self.app.add_url_rule(path, path, view, provide_automatic_options=False)

    def add_files(self, package: str, names: Mapping[str, str]) -> None:
        self.add_routes({path: partial(_packaged_file, package, name) for path, name in names.items()})

    def listen(self, host: str, port: int) -> PageServer:
        return PageServer(self.app, host, port, self._tls)

    def latest(self) -> AgedOutput:
        return self.latest_cycle.read() or abort(HTTPStatus.SERVICE_UNAVAILABLE, "starting")

    def picture(self, name: str, time_s: float, draw: Callable[[], Image]) -> Response:
        """Each picture is drawn once, and only if somebody looks."""
        with self._drawing:
            if name not in self._drawn or self._drawn[name][0] != time_s:
                self._drawn[name] = time_s, cv2.imencode(".jpg", draw(), (cv2.IMWRITE_JPEG_QUALITY, 85))[1].tobytes()
            return Response(self._drawn[name][1], mimetype="image/jpeg")

    def _frame(self) -> Response:
        self.login.require_a_look()
        frames = self.latest_cycle.ask_for_frames()
        name = request.args.get("camera", SKY_CAMERA if SKY_CAMERA in frames else next(iter(frames), SKY_CAMERA))
        if not (frame := frames.get(name)):
            abort(HTTPStatus.NOT_FOUND, "no recent frame; a camera that was resting takes one in the next cycle")
        return self.picture(f"frame {name}", frame.time.timestamp(), lambda: frame.image)

    def _sky(self) -> Response:
        view, sun = (latest := self.latest()).output.view, latest.output.sun
        if view is None or sun is None or not latest.fresh:
            abort(HTTPStatus.NOT_FOUND, "no view of the sky")
        return self.picture("sky", view.time_s, lambda: draw_sky(view, sun))

    def _ground(self) -> Response:
        if (view := (latest := self.latest()).output.ground) is None or not latest.fresh:
            abort(HTTPStatus.NOT_FOUND, "no view of the ground")
        shows_ground = self.login.may_look
        return self.picture(f"ground {shows_ground}", view.time_s, lambda: draw_ground(view, shows_ground=shows_ground))


def _packaged_file(package: str, name: str) -> Response:
    return Response((files(package) / name).read_bytes(), mimetype=_MEDIA_TYPES[PurePath(name).suffix])


def as_json(message: Message) -> Response:
    return Response(encode(message), mimetype="application/json")


def _forecast(latest: AgedOutput) -> Message:
    if not latest.forecast:
        parts = dict.fromkeys(each["part"] for each in latest.problems if each["code"] != "blind")
        cause = ", ".join(parts) if latest.fresh else "the loop has stalled"
        abort(HTTPStatus.SERVICE_UNAVAILABLE, f"no forecast: {cause or 'no device has answered yet'}")
    return latest.forecast


def _health(latest: AgedOutput) -> Response:
    _forecast(latest)
    faults = latest.faults
    return Response(f"degraded: {', '.join(faults)}\n" if faults else "ok\n", mimetype="text/plain")


def _in_plain_text(error: HTTPException) -> Response:
    words = error.name if error.description == type(error).description else error.description
    return Response(f"{words}\n", error.code, error.get_headers(), mimetype="text/plain")


def _with_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
