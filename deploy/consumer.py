"""An example to start a controller from: print each unit's forecast for the next minute. It needs only paho-mqtt.

MQTT_PASSWORD=... python consumer.py broker.example.org 8883 --username controller --ca-file ca.pem
"""

import argparse
import json
import os
import sys
from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

LEAD_S = 60


def on_connect(client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
    if reason.is_failure:
        sys.exit(f"the broker refused the connection: {reason}")
    client.subscribe([("sunward/+/forecast", 0), ("sunward/+/online", 0)])  # Here, so that it outlasts a reconnection.


def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
    _, unit, kind = message.topic.split("/")  # The broker's access list vouches for the topic, not for the payload.
    try:
        if kind == "online":
            print(unit, "is online" if message.payload == b"online" else "is offline", flush=True)
        else:
            print(unit, describe(json.loads(message.payload)), flush=True)
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        print(unit, "sent a forecast that cannot be read", flush=True)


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
    client.on_connect, client.on_message = on_connect, on_message
    if args.username:
        client.username_pw_set(args.username, os.environ.get("MQTT_PASSWORD"))
    try:
        if args.ca_file:
            client.tls_set(args.ca_file)
        client.connect(args.host, args.port)
    except OSError as error:
        sys.exit(f"cannot connect to {args.host}:{args.port}: {error}")
    with suppress(KeyboardInterrupt):
        client.loop_forever()


if __name__ == "__main__":
    main()
