"""Publish to a broker that may be away for weeks, or may not take everything."""

import logging
import time
from collections.abc import Mapping
from contextlib import ExitStack

from paho.mqtt.client import MQTTMessage

from edge.config.sections import Mqtt
from edge.nowcast.problems import Part, Problem
from edge.outputs.messages import Message, encode
from edge.outputs.mqtt import confirmations
from edge.outputs.mqtt.connection import Connection, unique_client_id
from edge.outputs.mqtt.duplicate_name import NameClaim, StatusWatch, reports_a_duplicate
from edge.outputs.mqtt.handshake import Handshake
from edge.outputs.mqtt.outbox import Outbox
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.session import Session, Will
from edge.outputs.mqtt.short_forms import short_forms
from edge.outputs.mqtt.sink import Receipt

log = logging.getLogger(__name__)

_GOODBYE_S = 2.0  # For the last messages, and again for `offline`.
_FORECAST_EXPIRY_S = 30  # The shortest life of a forecast. A broker may keep one of QoS 1 for an absent consumer.
_DISPLACED_S = 5.0  # A connection that is lost this soon after the name was claimed was displaced by the claim.
_DISCOVERY = "discovery"
_BROKER = Part("broker", "broker")


def topic(unit: str, name: str) -> str:
    return f"sunward/{unit}/{name}"


class Publisher(Connection):
    """A `MessageSink`. No method blocks, but for entering and leaving."""

    def __init__(
        self, settings: Mqtt, unit: str, discovery: Mapping[str, Message] | None = None, *, retain: bool = True
    ) -> None:
        """`discovery` are retained under their own topics. Without `retain` nothing is retained, not even the will."""
        self._online = topic(unit, "online")
        super().__init__(Handshake(settings, unique_client_id(unit), Will(self._online, "offline", retain)))
        self._settings, self._unit, self._retains, self._discovery = settings, unit, retain, discovery or {}
        self._outbox = Outbox(self.subscriptions, self._online, self._announce_all)
        self._standing = {"online": Outgoing("online", self._online, b"online", retain=retain)}
        self._refusal: str | None = None
        self._limit: str | None = None
        self._remarks: set[str] = set()
        self._statuses, self._reports_duplicate = StatusWatch(), False
        self._claim: NameClaim | None = None
        self._claiming, self._may_claim, self._connected_s = ExitStack(), True, 0.0
        self.subscriptions.add(self._online, self._on_online)

    def problems(self) -> list[Problem]:
        problems = []
        if cause := self.fault:
            problems.append(Problem(_BROKER, "unreachable", cause))
        elif cause := self._refusal:
            problems.append(Problem(_BROKER, "refused", cause))
        if cause := self._limit:
            problems.append(Problem(Part("broker limit", "broker"), "limited", cause))
        claim = self._claim
        if self._statuses.sees_another or (claim and claim.is_contested):
            text = f"another live unit on the broker is also named {self._unit}; give each its own unit.name"
            problems.append(Problem(Part("name", "broker"), "duplicate", text))
        return problems

    def send_now(self, name: str, message: Message) -> None:
        if self.connected:
            self._outbox.offer(self._outgoing(name, message, expiry_s=_FORECAST_EXPIRY_S))
            self._wake()

    def send_surely(self, name: str, message: Message) -> Receipt:
        """These wait in memory until the broker has taken them, so the caller must bound how many are under way."""
        self._outbox.entrust(outgoing := self._outgoing(name, message))
        self._wake()
        return lambda: outgoing.delivered is not None

    def retain(self, name: str, message: Message) -> None:
        if name == "status":
            self._statuses.instance = message.get("instance")
            self._reports_duplicate = reports_a_duplicate(message)
        self._standing = self._standing | {name: self._outgoing(name, message, retain=self._retains)}
        if name == "status":
            self._announce()
        elif self.connected:
            self._outbox.offer(self._standing[name])
            self._wake()

    def _outgoing(self, name: str, message: Message, *, retain: bool = False, expiry_s: int = 0) -> Outgoing:
        def shorter() -> list[bytes]:
            return [encode(form).encode() for form in short_forms(name, message)]

        return Outgoing(name, topic(self._unit, name), encode(message).encode(), shorter, retain, expiry_s)

    def _announce(self) -> None:
        """All go each time: the will of an earlier process may have come late, and the broker may retain nothing."""
        if self.connected:
            for message in self._standing.values():
                self._outbox.offer(message)
            self._wake()

    def _announce_all(self) -> None:
        self._announce()
        for whole_topic, message in self._discovery.items():
            self._outbox.offer(Outgoing(_DISCOVERY, whole_topic, encode(message).encode(), retain=self._retains))

    def _on_online(self, message: MQTTMessage) -> None:
        if message.payload == b"offline" and not (message.retain or self._closing.is_set()):
            self._statuses.forget()  # If another unit had this name, it has left.
            self._announce()

    def _on_status(self, message: MQTTMessage) -> None:
        status = self._statuses.note(message)
        if status and not reports_a_duplicate(status) and self._reports_duplicate:
            self._announce()  # The other unit has not noticed, so its status must not be the one that is retained.

    def _on_connected(self, session: Session) -> None:
        self._connected_s = time.monotonic()
        self._announce_all()

    def _on_poll(self, session: Session) -> None:
        if self.subscriptions.granted(self._online):
            self.subscriptions.add(topic(self._unit, "status"), self._on_status, others_only=True)
        self._outbox.work(session)
        self._report(session)
        self._claim_the_name_if_needed()

    def _on_closing(self, session: Session) -> None:
        """The will covers only a connection that is lost, not one that is closed."""
        self._drop_the_claim()
        deadline_s = time.monotonic() + _GOODBYE_S
        while not (self._outbox.all_sent or session.ended) and time.monotonic() < deadline_s:
            self._exchange(session)
        limits, deadline_s = self._outbox.refusals.limits(session), time.monotonic() + _GOODBYE_S
        qos = limits.max_qos if session.has_room else 0
        goodbye = session.publish_and_ask(self._online, b"offline", qos, retain=self._retains and limits.retain)
        while not (goodbye.answered or session.ended) and time.monotonic() < deadline_s:
            self._receive(session)

    def _on_lost(self, session: Session) -> None:
        if self._claim and time.monotonic() < self._claim.began_s + _DISPLACED_S:
            self._may_claim = False  # Some brokers allow a login one connection only.
        self._drop_the_claim()
        self._outbox.end(session)
        self._report(session)

    def _on_unreachable(self) -> None:
        self._may_claim = True
        self._outbox.refusals.start_afresh()

    def _claim_the_name_if_needed(self) -> None:
        echo_is_due = self._outbox.has_taken("online") and time.monotonic() > self._connected_s + confirmations.ECHO_S
        if self._outbox.confirmations.can_read or self._closing.is_set():
            self._drop_the_claim()
        elif echo_is_due and self._may_claim and not self._claim:
            self._claim = self._claiming.enter_context(NameClaim(self._settings, self._unit))

    def _drop_the_claim(self) -> None:
        self._claim = None
        self._claiming.close()

    def _report(self, session: Session) -> None:
        """A refusal is the fault `broker`. What leaves the unit useful, but with less, is the fault `broker limit`."""
        refusals, describe = self._outbox.refusals, self._handshake.describe
        causes = refusals.causes
        lesser = [f"{why}, so {kind} is sent shorter; {_size_fix(kind)}" for kind, why in refusals.shortened.items()]
        lesser += [causes.pop(_DISCOVERY)] if _DISCOVERY in causes else []
        refusal = describe(next(iter(causes.values()))) if causes else None
        self._refusal, self._limit = refusal, describe(lesser[0]) if lesser else None
        for remark in self._remarks_on(session):
            if remark not in self._remarks:
                self._remarks.add(remark)
                log.info("%s", describe(remark))

    def _remarks_on(self, session: Session) -> list[str]:
        remarks = self._outbox.refusals.limits(session).in_words()
        cannot_read = self._outbox.confirmations.can_read is False or self.subscriptions.granted(self._online) is False
        if cannot_read and not session.reports_refusals:
            remarks.append(f"does not confirm that it takes messages; let this login read {topic(self._unit, '#')}")
        return remarks


def _size_fix(kind: str) -> str:
    return "raise the limit, or set mqtt.slim = true" if kind == "forecast" else "raise the limit"
