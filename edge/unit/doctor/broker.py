"""Check that the broker takes this unit's messages.

The check connects and publishes as the unit does, but on a topic of its own, which no consumer parses. Its will is on
that topic too, and is empty, so that even a check that is killed leaves nothing behind and says no false `offline`.
"""

from contextlib import closing

from edge.config import Config
from edge.nowcast.forecasters.interface import HORIZON_S, leads
from edge.nowcast.products.areas import AREA_LEADS_S
from edge.outputs.messages import SCHEMA, encode
from edge.outputs.mqtt.confirmations import Confirmations, RefusedError
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.publisher import topic
from edge.outputs.mqtt.session import BrokerError, HangUpError, Session
from edge.outputs.mqtt.short_forms import SLIM_LEADS_S
from edge.unit.doctor.held_devices import causes_in
from edge.unit.doctor.system import running_status
from hal.clock import Clock
from hal.errors import DeviceError

# The sizes of a forecast's parts by day, in bytes, rounded up: what does not depend on the leads, and what a lead adds.
_FIXED_BYTES, _IRRADIANCE_BYTES, _POWER_BYTES, _AREA_BYTES = 600, 42, 32, 15


def check(config: Config, _: Clock) -> str:
    unit = config.unit.name
    if config.mqtt.client_id and running_status(config):  # A second connection would displace the service's.
        _require_no_service_fault(config)
        return "the running service reports no problem with it"
    will = Outgoing("doctor", topic(unit, "doctor"), b"", retain=True)
    handshake = Handshake(config.mqtt, unit, will)
    try:
        with closing(handshake.open()) as session:
            _publish_test_messages(config, session)
    except BrokerError as error:
        raise DeviceError(handshake.describe(error)) from None
    _require_no_service_fault(config)
    host, port = config.mqtt.address
    tls = " over TLS" if config.mqtt.secure else ""
    return f"{host}:{port} lets this unit in{tls} and takes its messages, with {session.terms}"


def _publish_test_messages(config: Config, session: Session) -> None:
    """Send a short message and one of a forecast's size, and raise `BrokerError` unless the broker takes both."""
    unit = config.unit.name
    confirmations = Confirmations(topic(unit, "#"))
    confirmations.begin(session)

    def deliver(size: int) -> None:
        payload = encode({"schema": SCHEMA, "unit": unit, "padding": "." * size}).encode()
        confirmations.deliver(session, [Outgoing("doctor", topic(unit, "doctor"), payload, qos=1)])

    deliver(0)
    if not (session.reports_refusals or confirmations.can_read):
        raise BrokerError(
            "lets this unit in, but does not tell whether it drops the unit's messages, and none came back; "
            f"let this login read and write {topic(unit, '#')}"
        )
    size = forecast_bytes(config)
    try:
        deliver(size)
    except (RefusedError, HangUpError) as error:
        cause = error.cause if isinstance(error, RefusedError) else "hangs up, as a limit on size would"
        fix = "raise the limit" if config.mqtt.slim else "raise the limit, or set mqtt.slim = true"
        raise BrokerError(f"{cause}, so the unit will shorten its forecasts of about {size} bytes; {fix}") from None


def forecast_bytes(config: Config) -> int:
    """An estimate, since a real forecast needs the devices."""
    slim = config.mqtt.slim
    count = len(SLIM_LEADS_S) if slim else len(leads(config.forecast.step_s))
    area_count = len(config.ground.areas) if config.ground else 0
    area_leads = sum(lead_s in SLIM_LEADS_S for lead_s in AREA_LEADS_S) if slim else len(AREA_LEADS_S)
    lead_bytes = _IRRADIANCE_BYTES + (_POWER_BYTES if config.plant else 0)
    interval_bytes = 0 if slim else HORIZON_S // config.dispatch.interval_s * (190 if config.plant else 100)
    return _FIXED_BYTES + interval_bytes + count * lead_bytes + area_count * area_leads * _AREA_BYTES


def _require_no_service_fault(config: Config) -> None:
    """Only the running service can know of a rule for one single topic, or of another unit with its name."""
    status = running_status(config)
    if status and (causes := causes_in(status, "broker")):
        raise DeviceError(f"the service reports that {causes}")
