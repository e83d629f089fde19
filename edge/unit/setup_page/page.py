"""The routes under /setup. `Login` says who may look at them, and who may change the unit."""

import math
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from http import HTTPStatus
from importlib.resources import files
from zoneinfo import available_timezones

from flask import Response, abort, render_template_string, request
from pydantic import ValidationError

from edge.config import Config, load_config
from edge.config.loading import read_text
from edge.config.sensors import Pyranometer
from edge.nowcast.solar.sun import Sun, posix_s
from edge.outputs.messages import Message, encode
from edge.outputs.mqtt.sink import MessageSink
from edge.outputs.web import Page, as_json
from edge.outputs.web.login import NO_PASSWORD
from edge.unit.devices import Devices
from edge.unit.setup_page import form
from edge.unit.setup_page.checklist import Checklist
from edge.unit.setup_page.config_file import ConfigFile
from edge.unit.setup_page.frame_report import FrameReport
from edge.unit.setup_page.sensor_search import SensorSearch
from hal.camera import SKY_CAMERA, Frame
from hal.clock import Clock
from hal.errors import InputError

_TIME_TO_ANSWER_S = 0.5  # Between saving and closing the page, so that the installer hears of it.
_POLICY = "default-src 'self'; img-src 'self' data:; form-action 'self'; frame-ancestors 'none'"


class SetupPage:
    """The service must use this object's `devices`, so that a search can borrow the serial line."""

    def __init__(
        self,
        config: Config,
        clock: Clock,
        devices: Devices,
        sink: MessageSink,
        file: ConfigFile | None = None,
    ) -> None:
        self._config = config
        self._clock = clock
        self._file = file
        self._text = read_text(file.path) if file else ""
        self._checklist = Checklist(config, clock, sink)
        self._search = SensorSearch(devices.pyranometer, clock)
        self._changing = threading.Lock()
        self._inspecting = threading.Lock()
        self._inspected: tuple[Frame, FrameReport, Message] | None = None
        self._run_id = secrets.token_hex(4)
        self.devices = replace(devices, pyranometer=self._search) if devices.pyranometer else devices
        self._saved_s = math.inf

    @property
    def saved(self) -> bool:
        """Whether the file holds new settings, with which the unit should start again."""
        return time.monotonic() > self._saved_s + _TIME_TO_ANSWER_S

    @contextmanager
    def shown_on(self, page: Page | None) -> Iterator[None]:
        if page:
            self._add_routes(page)
        try:
            yield
        finally:
            self._search.cancel()

    def _add_routes(self, page: Page) -> None:
        self._page = page
        self._login = page.login
        page.add_files(__package__, {"/setup.css": "setup.css", "/setup.js": "setup.js"})
        page.add_routes({"/setup": self._html, "/setup.json": self._live, "/setup.jpg": self._marked_frame})
        page.app.add_url_rule("/setup/<action>", view_func=self._change, methods=["POST"])

    def _html(self) -> Response:
        self._login.require_a_safe_way()
        html = render_template_string(
            (files(__package__) / "setup.html").read_text("utf-8"),
            config=self._config,
            sections=form.sections(self._config),
            zones=sorted(available_timezones()),
            login=self._login,
            read_only=self._why_read_only(),
            meters_exposure=bool(self.devices.metered),
        )
        return Response(html, headers={"Content-Security-Policy": _POLICY})

    def _why_read_only(self) -> str | None:
        try:
            reason = self._file.why_read_only() if self._file else None
        except InputError as error:
            reason = f"The unit {error}."
        return reason or (None if self._login.is_possible else NO_PASSWORD)

    def _live(self) -> Response:
        self._login.require_a_safe_way()
        session = {"run": self._run_id, "token": self._login.token(), "may_look": self._login.may_look}
        if not self._login.may_look:
            return as_json(session)
        latest = self._page.latest()
        frame = self._sky_frame()
        return as_json(
            {
                **session,
                "file_changed": bool(self._file and self._file.is_not(self._text)),
                "kw": latest.output.raw_kw if latest.fresh else None,
                "frame": frame and self._inspect(frame)[1],
                "ghi": latest.output.raw_ghi if latest.fresh else None,
                "exposure": [_exposure(each.name, each.exposure.choice.locked) for each in self.devices.metered],
                "checks": self._checklist.findings(latest, frame),
                "search": self._search.progress,
                "outcome": self._file.outcome if self._file else None,
            }
        )

    def _marked_frame(self) -> Response:
        self._login.require_a_look()
        frame = self._sky_frame() or abort(HTTPStatus.NOT_FOUND, "no recent frame")
        return self._page.picture("marked", frame.time.timestamp(), self._inspect(frame)[0].marked)

    def _sky_frame(self) -> Frame | None:
        return self._page.latest_cycle.ask_for_frames().get(SKY_CAMERA)

    def _inspect(self, frame: Frame) -> tuple[FrameReport, Message]:
        """Each frame is inspected once, however many people look."""
        with self._inspecting:
            if self._inspected is None or self._inspected[0] is not frame:
                sun = Sun(self._config.site).at(posix_s(frame.time))
                placed = self._config.has_site and self._clock.trusted()
                direction = sun.direction[0] if placed and sun.first_elevation_deg > 0 else None
                report = FrameReport(frame.image, self._page.latest().output.lens, direction)
                angles_deg = [round(float(angle[0])) for angle in (sun.elevation_deg, sun.azimuth_deg)]
                about = {
                    "time": frame.time.timestamp(),
                    "exposure_us": frame.exposure.time_us if frame.exposure else None,
                    "sun_deg": angles_deg if placed else None,
                }
                self._inspected = frame, report, report.figures() | about
            return self._inspected[1:]

    def _change(self, action: str) -> Response:
        session_actions = {"login": self._login.log_in, "logout": self._login.log_out}
        if action in session_actions:
            session_actions[action]()
            return _words("Done.")
        self._login.require()
        actions = {"exposure": self._measure_exposure, "search": self._start_search, "save": self._save}
        with self._changing:
            try:
                return actions.get(action, lambda: abort(HTTPStatus.NOT_FOUND))()
            except (InputError, OSError) as error:
                messages = (
                    error.messages if isinstance(error, form.FormError) else form.located(str(error), self._config)
                )
                abort(Response(encode(messages), HTTPStatus.UNPROCESSABLE_ENTITY, mimetype="application/json"))

    def _measure_exposure(self) -> Response:
        if not self.devices.metered:
            raise InputError("The unit measures the exposure only of a Pi camera with no camera.exposure_us.")
        for camera in self.devices.metered:
            camera.measure_again()
        return _words("The exposure is being measured again.")

    def _start_search(self) -> Response:
        wanted = {name: text for name, text in request.form.items() if name.startswith("pyranometer.") and text}
        typed = {name.partition(".")[2]: value for name, value in form.changes(wanted, self._config).items()}
        keys = self._config.pyranometer.model_dump(by_alias=True) | typed
        try:
            self._search.start(Pyranometer.model_validate({key: keys[key] for key in keys if keys[key] is not None}))
        except ValidationError as invalid:
            raise InputError(f"pyranometer: correct the {' '.join(map(str, invalid.errors()[0]['loc']))}") from None
        return _words(self._search.progress["words"])

    def _save(self) -> Response:
        if (reason := self._why_read_only()) or not self._file:
            abort(HTTPStatus.CONFLICT, reason)
        if self._file.on_trial:
            abort(HTTPStatus.CONFLICT, "The unit is still starting with the last settings. Save again in a moment.")
        # The file may have been edited by hand since the start, and those changes stay.
        config = load_config(self._file.path, site_may_wait=True)
        self._file.start_trial(form.edited(read_text(self._file.path), request.form, config))
        self._saved_s = time.monotonic()
        return _words("The settings are valid. The unit is starting again with them.")


def _exposure(camera: str, locked: bool) -> str:
    state = "is locked" if locked else "is provisional, until the unit has seen five minutes of high sun"
    return f"The exposure of {f'camera {camera}' if camera else 'the sky camera'} {state}."


def _words(sentence: str) -> Response:
    return Response(f"{sentence}\n", mimetype="text/plain")
