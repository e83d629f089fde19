"""Publish to a broker that may be away for weeks, or may not take everything."""

import json
import logging
import math
import threading
import time
from collections.abc import Mapping
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.config.sections import Mqtt
from edge.nowcast.problems import Code, Part, Problem
from edge.outputs.messages import Message, encode
from edge.outputs.mqtt.confirmations import ECHO_S
from edge.outputs.mqtt.connection import GOODBYE_S, Connection
from edge.outputs.mqtt.duplicate_name import NameClaim
from edge.outputs.mqtt.handshake import Handshake, UnreachableError
from edge.outputs.mqtt.outbox import Outbox
from edge.outputs.mqtt.outgoing import Outgoing
from edge.outputs.mqtt.session import POLL_S, BrokerError, Session
from edge.outputs.mqtt.short_forms import short_forms
from edge.outputs.mqtt.sink import Receipt

log = logging.getLogger(__name__)

LATE_S = 10.0
"""A forecast is dropped once it has waited this long, which is a third of its shortest life."""

_FORGET_S = 300.0  # A status is sent each minute, or each cycle where that is longer, which is at most four minutes.
_DISPLACED_S = 5.0  # A connection that is lost this soon after the name was claimed was displaced by the claim.
_DISCOVERY = "discovery"
_BROKER = Part("broker", "broker")
_LIMIT = Part("broker limit", "broker")
_NAME = Part("name", "broker")


def topic(unit: str, name: str) -> str:
    return f"sunward/{unit}/{name}"


class Publisher(Connection):
    """A `MessageSink`. No method blocks, but for entering and leaving."""

    def __init__(
        self, settings: Mqtt, unit: str, discovery: Mapping[str, Message] | None = None, *, retain: bool = True
    ) -> None:
        """`discovery` are retained under their own topics. Without `retain` nothing is retained, not even the will."""
        online = topic(unit, "online")
        self._will = Outgoing("online", online, b"offline", retain, qos=1)
        super().__init__(Handshake(settings, unit, self._will))
        self._settings = settings
        self._unit = unit
        self._retains = retain
        self._discovery = discovery or {}
        self._outbox = Outbox(topic(unit, "#"), self._announce)
        self._discovery_channel = self._outbox.channels[_DISCOVERY]
        self._retained = {"online": Outgoing("online", online, b"online", retain)}
        self._retaining = threading.RLock()  # Or an older message could be queued behind a newer one.
        self._to_clear: set[str] = set()
        self._instance = None
        self._rival_seen_s = -math.inf
        self._claim: NameClaim | None = None
        self._may_claim = True
        self.subscriptions.add(online, self._on_online)
        self.subscriptions.add(topic(unit, "status"), self._on_status)

    @property
    def retained_topics(self) -> set[str]:
        return {*self._discovery, *(topic(self._unit, name) for name in ("online", "status", "alert"))}

    def clear(self, topics: set[str]) -> None:
        """Remove the messages that are retained under these whole topics, once the broker answers."""
        self._to_clear = topics

    def problems(self) -> list[Problem]:
        """Return one problem at most for each part. What leaves the unit useful is one of `broker limit`."""
        causes: dict[Part, tuple[Code, object]] = {}
        for kind, channel in self._outbox.channels.copy().items():
            if error := channel.size_limit:
                fix = "raise the limit, or for a forecast set mqtt.slim = true"
                causes[_LIMIT] = "limited", f"{error.cause}, so {kind} is sent shorter; {fix}"
            elif error := channel.refusal:
                if kind == _DISCOVERY:
                    causes[_LIMIT] = "limited", error
                else:
                    causes[_BROKER] = "refused", error
        if failure := self.failure:
            causes[_BROKER] = "unreachable", failure
        claim = self._claim
        if time.monotonic() < self._rival_seen_s + _FORGET_S or (claim and claim.recent_losses > 1):  # One is chance.
            causes[_NAME] = "duplicate", f"has another live unit named {self._unit}; give each its own unit.name"
        return [Problem(part, code, self._handshake.describe(cause)) for part, (code, cause) in causes.items()]

    def send_now(self, name: str, message: Message) -> None:
        self._outbox.add(self._outgoing(name, message, late_s=time.monotonic() + LATE_S))

    def send_surely(self, name: str, message: Message) -> Receipt:
        """These wait in memory until the broker has taken them, so the caller must bound how many are under way."""
        outgoing = self._outgoing(name, message, qos=1)
        self._outbox.add(outgoing)
        return lambda: outgoing.delivered

    def retain(self, name: str, message: Message) -> None:
        with self._retaining:
            self._retained[name] = self._outgoing(name, message, retain=self._retains)
            if name == "status":
                self._instance = message.get("instance")
                self._announce()
            else:
                self._outbox.add(self._retained[name])

    def _outgoing(self, name: str, message: Message, **terms: Any) -> Outgoing:
        def shorter() -> list[bytes]:
            return [encode(form).encode() for form in short_forms(name, message)]

        return Outgoing(name, topic(self._unit, name), encode(message).encode(), shorter=shorter, **terms)

    def _announce(self) -> None:
        """Send every retained message: an earlier process's will may have come late, or the broker may retain none."""
        with self._retaining:
            for message in self._retained.values():
                self._outbox.add(message)
        if not self._discovery_channel.taken_bytes:  # Once in a session, and again while it is refused.
            for whole_topic, entity in self._discovery.items():
                self._outbox.add(Outgoing(_DISCOVERY, whole_topic, encode(entity).encode(), self._retains))

    def _on_online(self, message: MQTTMessage) -> None:
        if message.payload == b"offline" and not message.retain:
            self._rival_seen_s = -math.inf  # If another unit had this name, it has left.
            self._announce()

    def _on_status(self, message: MQTTMessage) -> None:
        """Notice another unit's status. A retained one is no evidence, since an earlier run may have left it."""
        if not message.retain and json.loads(message.payload).get("instance") != self._instance:
            self._rival_seen_s = time.monotonic()

    def _begin(self, session: Session) -> None:
        self._outbox.begin(session)
        super()._begin(session)
        if session.reports_refusals:  # This unit's own statuses then need not come back.
            session.subscribe([(topic(self._unit, "status"), SubscribeOptions(noLocal=True))])
        while self._to_clear:
            self._outbox.add(Outgoing(_DISCOVERY, self._to_clear.pop(), b"", retain=True))
        self._announce()
        log.info("connected to %s", self._handshake.describe(f"with {session.terms}"))

    def _serve(self, session: Session) -> None:
        echo_due_s = time.monotonic() + ECHO_S
        try:
            while not self._closing.is_set():
                is_busy = self._outbox.send_next(session)
                session.poll(0 if is_busy else POLL_S)
                if self._outbox.confirmations.can_read:
                    self._drop_the_claim()
                elif (
                    self._may_claim and not (self._claim or self._settings.client_id) and time.monotonic() > echo_due_s
                ):
                    self._claim = NameClaim(self._settings, self._unit).__enter__()
            while self._outbox.send_next(session):
                pass
        finally:
            if self._claim and time.monotonic() < self._claim.began_s + _DISPLACED_S:
                self._may_claim = False  # Some brokers allow a login one connection only.
            self._drop_the_claim()
            session.deadline_s = time.monotonic() + GOODBYE_S
            session.deliver([self._will])  # The broker sends it only for a connection that is lost, not closed.

    def _drop_the_claim(self) -> None:
        if claim := self._claim:
            self._claim = None
            claim.__exit__()

    def _fail(self, error: BrokerError) -> None:
        super()._fail(error)
        if isinstance(error, UnreachableError):  # The broker may come back with other settings.
            self._may_claim = True
            self._outbox.start_afresh()
