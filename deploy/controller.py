"""An example of a plant's controller: it holds the reserve that a unit asks for, and goes safe when that expires.

It needs only paho-mqtt. consumer.py shows how to log in to a broker with a password and TLS.

python controller.py localhost 1883 roof-1 --plant-kw 500
"""

import argparse
import json
import time
from contextlib import suppress
from datetime import UTC, datetime

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


def reserve_kw(payload: bytes, plant_kw: float) -> float:
    """The reserve that the latest message asks for. If that has expired or cannot be read, the whole plant's."""
    with suppress(ValueError, LookupError, TypeError):
        dispatch = json.loads(payload)
        if datetime.now(UTC) <= datetime.fromisoformat(dispatch["expires"]):
            return float(dispatch["reserve_kw"])
    return plant_kw


def hold(kw: float) -> None:
    """Put your own command to the generators or the battery here."""
    print(f"hold {kw:.0f} kW in reserve", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host")
    parser.add_argument("port", type=int)
    parser.add_argument("unit")
    parser.add_argument("--plant-kw", type=float, required=True, help="the plant's AC rating")
    args = parser.parse_args()

    def subscribe(*_: object) -> None:
        client.subscribe(f"sunward/{args.unit}/dispatch")

    client = Client(CallbackAPIVersion.VERSION2, userdata=b"")
    client.on_connect = subscribe  # There, so that it outlasts a reconnection.
    client.on_message = lambda _client, _payload, message: client.user_data_set(message.payload)
    client.connect_async(args.host, args.port)
    client.loop_start()

    held_kw = None
    with suppress(KeyboardInterrupt):
        while True:  # Decide by the clock, and not only when a message comes, since a dead unit sends none.
            if (wanted_kw := reserve_kw(client.user_data_get(), args.plant_kw)) != held_kw:
                hold(wanted_kw)
                held_kw = wanted_kw
            time.sleep(0.2)


if __name__ == "__main__":
    main()
