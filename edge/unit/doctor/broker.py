"""Check that the broker takes this unit's messages.

The check connects and publishes as the unit does, but on a topic of its own, which no consumer parses. Its will is on
that topic too, and is empty, so that even a check that is killed leaves nothing behind and says no false `offline`.
"""

import time

from edge.config import Config
from edge.nowcast.forecasters.interface import leads
from edge.nowcast.products.areas import AREA_LEADS_S
from edge.outputs.messages import SCHEMA, encode
from edge.outputs.mqtt.connection import Connection, unique_client_id
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.outbox import Outbox
from edge.outputs.mqtt.outgoing import Outcome, Outgoing
from edge.outputs.mqtt.publisher import topic
from edge.outputs.mqtt.session import Session, Will
from edge.outputs.mqtt.short_forms import SLIM_LEADS_S
from edge.unit.doctor.held_devices import causes_in
from edge.unit.doctor.system import running_status
from hal.clock import Clock
from hal.errors import DeviceError

_WAIT_S = 20.0
# The sizes of a forecast's parts by day, in bytes, rounded up: what does not depend on the leads, and what a lead adds.
_FIXED_BYTES, _IRRADIANCE_BYTES, _POWER_BYTES, _AREA_BYTES = 450, 42, 32, 15


def check(config: Config, _: Clock) -> str:
    with _Probe(config) as probe:
        if not probe.connected:
            raise DeviceError(probe.fault or probe.describe("does not answer; check the host and the port"))
        if probe.publish(0) is Outcome.UNPROVEN:
            raise DeviceError(
                probe.describe(
                    f"lets this unit in, but under MQTT {probe.protocol} here it does not tell whether it drops the "
                    f"unit's messages, and none came back; let this login read and write {topic(config.unit.name, '#')}"
                )
            )
        probe.publish(needed_bytes := forecast_bytes(config))
    if probe.size_limit:
        fix = "raise the limit" if config.mqtt.slim else "raise the limit, or set mqtt.slim = true"
        shorter = f"so the unit will shorten its forecasts of about {needed_bytes} bytes"
        raise DeviceError(probe.describe(f"{probe.size_limit}, {shorter}; {fix}"))
    _require_no_service_fault(config)
    host, port = config.mqtt.address
    terms = f"MQTT {probe.protocol}{' over TLS' if config.mqtt.secure else ''}"
    return "; it ".join([f"{host}:{port} lets this unit in and takes its messages, with {terms}", *probe.limits])


def forecast_bytes(config: Config) -> int:
    """An estimate, since a real forecast needs the devices."""
    slim = config.mqtt.slim
    count = len(SLIM_LEADS_S) if slim else len(leads(config.forecast.step_s))
    area_count = len(config.ground.areas) if config.ground else 0
    area_leads = sum(lead_s in SLIM_LEADS_S for lead_s in AREA_LEADS_S) if slim else len(AREA_LEADS_S)
    lead_bytes = _IRRADIANCE_BYTES + (_POWER_BYTES if config.plant else 0)
    return _FIXED_BYTES + count * lead_bytes + area_count * area_leads * _AREA_BYTES


def _require_no_service_fault(config: Config) -> None:
    """Only the running service can know of a rule for one single topic, or of another unit with its name."""
    status = running_status(config)
    if status and (causes := causes_in(status, "broker")):
        raise DeviceError(f"the broker takes a test message, but the service reports that {causes}")


class _Probe(Connection):
    def __init__(self, config: Config) -> None:
        self._unit = unit = config.unit.name
        self._topic = topic(unit, "doctor")
        handshake = Handshake(config.mqtt, unique_client_id(unit), Will(self._topic, ""))
        super().__init__(handshake, first_attempt_s=_WAIT_S, quiet=True)
        self.describe = handshake.describe
        self._outbox = Outbox(self.subscriptions, topic(unit, "online"), lambda: None)
        self._refusal: str | None = None
        self.protocol = ""
        self.limits: list[str] = []
        self.size_limit: str | None = None

    def publish(self, size: int) -> Outcome:
        """Send a message of about `size` bytes, or a short one if the broker will not take that."""
        short = self._payload(0)
        self._outbox.entrust(message := Outgoing("doctor", self._topic, self._payload(size), lambda: [short]))
        self._wake()
        deadline_s = time.monotonic() + _WAIT_S
        while not message.delivered:
            if self._refusal:
                raise DeviceError(self.describe(self._refusal))
            if time.monotonic() > deadline_s:
                raise DeviceError(self.fault or self.describe("stopped answering; check the network"))
            time.sleep(0.01)
        return message.delivered

    def _payload(self, size: int) -> bytes:
        return encode({"schema": SCHEMA, "unit": self._unit, "padding": "." * size}).encode()

    def _on_poll(self, session: Session) -> None:
        self._outbox.work(session)
        self._note_findings(session)

    def _on_lost(self, session: Session) -> None:
        self._outbox.end(session)
        self._note_findings(session)

    def _note_findings(self, session: Session) -> None:
        refusals = self._outbox.refusals
        self.protocol, self.limits = session.protocol, refusals.limits(session).in_words()
        self._refusal, self.size_limit = refusals.causes.get("doctor"), refusals.shortened.get("doctor")
