"""An example to start a controller from: follow each unit's alert, and print its forecast for the next minute.

It needs only paho-mqtt.

MQTT_PASSWORD=... python consumer.py broker.example.org 8883 --username controller --ca-file ca.pem
"""

import argparse
import json
import os
import sys
import time
from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

LEAD_S = 60
NEVER = datetime.min.replace(tzinfo=UTC)

clear_until: dict[str, datetime] = {}
"""For each unit, the time until which it has said that all is clear. After that, its alert counts as on."""


def on_connect(client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
    if reason.is_failure:
        print(f"the broker refused the connection: {reason}", file=sys.stderr, flush=True)
        return
    # Here, so that it outlasts a reconnection.
    client.subscribe([(f"sunward/+/{kind}", 0) for kind in ("alert", "forecast", "online")])


def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
    _, unit, kind = message.topic.split("/")  # The broker's access list vouches for the topic, not for the payload.
    try:
        if kind == "online":
            print(unit, "is online" if message.payload == b"online" else "is offline", flush=True)
        elif kind == "alert":
            alert = json.loads(message.payload)
            clear_until[unit] = NEVER if alert["alert"] else datetime.fromisoformat(alert["expires"]).astimezone(UTC)
        else:
            print(unit, describe(json.loads(message.payload)), flush=True)
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        print(unit, f"sent a message on {kind} that cannot be read", flush=True)
        if kind == "alert":
            clear_until[unit] = NEVER


def follow_the_alerts() -> None:
    """Decide by the clock, and not only when a message comes, since a dead unit sends none."""
    was_on: dict[str, bool] = {}
    while True:
        for unit, until in list(clear_until.items()):
            is_on = datetime.now(UTC) > until
            if is_on != was_on.get(unit):
                print(unit, "needs back-up power" if is_on else "needs no back-up power", flush=True)
            was_on[unit] = is_on
        time.sleep(0.2)


def describe(forecast: dict[str, Any]) -> str:
    if forecast["schema"] != 1:
        return "speaks a newer schema"
    if datetime.fromisoformat(forecast["expires"]) < datetime.now(UTC):
        return "sent a forecast that has expired"
    at = bisect_left(forecast["lead_s"], LEAD_S)
    lead_s, ghi, low, high = (forecast[field][at] for field in ("lead_s", "ghi", "ghi_p05", "ghi_p95"))
    warning = "; a drop is coming" if forecast["drop"]["alert"] else ""
    return f"expects {ghi:.0f} W/m2 ({low:.0f} to {high:.0f}) in {lead_s:.0f} s{warning}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host")
    parser.add_argument("port", type=int)
    parser.add_argument("--username", help="the password is read from MQTT_PASSWORD")
    parser.add_argument("--ca-file", help="turns TLS on")
    args = parser.parse_args()

    client = Client(CallbackAPIVersion.VERSION2)  # With no id of its own it is given one, and displaces nobody.
    client.on_connect = on_connect
    client.on_message = on_message
    if args.username:
        client.username_pw_set(args.username, os.environ.get("MQTT_PASSWORD"))
    try:
        if args.ca_file:
            client.tls_set(args.ca_file)
        client.connect(args.host, args.port)
    except OSError as error:
        sys.exit(f"cannot connect to {args.host}:{args.port}: {error}")
    client.loop_start()
    with suppress(KeyboardInterrupt):
        follow_the_alerts()


if __name__ == "__main__":
    main()
