"""`doctor`'s checks of a unit that is running. They open no device, since the service holds them all."""

from collections.abc import Callable
from functools import partial

from edge.config import Config
from edge.outputs.latest_cycle import AgedOutput
from edge.outputs.messages import Message
from edge.outputs.mqtt.sink import MessageSink
from edge.unit.doctor import devices, held_devices, sky_camera, system
from edge.unit.doctor.held_devices import require_no_problem
from hal.camera import Frame
from hal.clock import Clock
from hal.errors import DeviceError


class Checklist:
    def __init__(self, config: Config, clock: Clock, sink: MessageSink) -> None:
        self._config = config
        self._clock = clock
        self._sink = sink
        self._frame_checks = sky_camera.FrameChecks(config)
        self._checked: tuple[Frame | None, Message] = None, {}

    def findings(self, latest: AgedOutput, frame: Frame | None) -> list[Message]:
        status = latest.output.status
        checks: dict[str, Callable[[], str]] = {
            "config": partial(self._configuration, status),
            "clock": partial(system.clock, self._config, self._clock),
            "camera": partial(self._camera, status, frame),
            "ground": partial(_held_device, "ground", status),
            "pyranometer": partial(self._reading, "pyranometer", status, devices.irradiance, latest.output.raw_ghi),
            "meter": partial(self._reading, "meter", status, devices.power, latest.output.raw_kw),
            "broker": partial(self._broker, status),
            "disk": partial(self._disk, status),
            "board": system.computer,
            "models": partial(_models, status),
            "forecast": partial(_forecast, latest),
        }
        if not self._config.ground_view:
            del checks["ground"]
        if "meter" not in status["age_s"]:
            del checks["meter"]
        return [{"name": name} | _finding(check) for name, check in checks.items()]

    def _configuration(self, status: Message) -> str:
        if not self._config.has_site:
            raise DeviceError("the site has not been entered yet; log in, fill in the form and save")
        if status["warnings"]:
            raise DeviceError("; ".join(status["warnings"]))
        return f"unit {self._config.unit.name} has its site"

    def _camera(self, status: Message, frame: Frame | None) -> str:
        finding = _held_device("camera", status)
        if frame is None:
            return finding
        if frame is not self._checked[0]:
            self._checked = frame, _finding(partial(self._frame_checks.add, frame))
        if not self._checked[1]["ok"]:
            raise DeviceError(self._checked[1]["detail"])
        return self._checked[1]["detail"]

    def _reading(
        self, name: str, status: Message, check: Callable[[Config, Clock, float], str], value: float | None
    ) -> str:
        finding = _held_device(name, status)
        return finding if value is None else check(self._config, self._clock, value)

    def _broker(self, status: Message) -> str:
        if not self._config.has_site:
            raise DeviceError("the unit connects once its site is saved")
        require_no_problem(status, "broker")
        host, port = self._config.mqtt.address
        if not self._sink.connected:
            raise DeviceError(f"{host}:{port} has not answered yet")
        return f"{host}:{port} lets this unit in"

    def _disk(self, status: Message) -> str:
        require_no_problem(status, "disk")
        return system.room(self._config.unit.state_dir)


def _finding(check: Callable[[], str]) -> Message:
    try:
        return {"ok": True, "detail": check()}
    except (DeviceError, OSError) as error:
        return {"ok": False, "detail": str(error)}


def _held_device(name: str, status: Message) -> str:
    ok, detail = held_devices.check(name, status)
    if not ok or detail == held_devices.NOT_ASKED:
        raise DeviceError(detail)
    return detail


def _models(status: Message) -> str:
    require_no_problem(status, "models")
    return "the networks that this unit needs are loaded"


def _forecast(latest: AgedOutput) -> str:
    if not latest.forecast:
        causes = [each["text"] for each in latest.problems if each["group"] == "forecast"]
        raise DeviceError("; ".join(causes) or "there is none yet")
    learning = [f"The {each['part']}: {each['text']}" for each in latest.problems if each["code"] == "learning"]
    return ". ".join([f"it is made in the mode {latest.forecast['mode']}", *learning])
