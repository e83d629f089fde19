"""A consumer that was written for a release's messages finds all that it reads."""

import json
import tomllib
from pathlib import Path

import pytest

from tests.edge.unit.rig import Unit
from tests.edge.unit.test_history import Meter
from tests.skies import Roof, cumulus

RELEASED = sorted(Path(__file__).parent.glob("[0-9]*/messages.json"))


def fields_of(message):
    nested = (f"{name}.{inner}" for name, value in message.items() if isinstance(value, dict) for inner in value)
    return {*message, *(path for path in nested if not path.startswith(("faults.", "lens.")))}


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name)
def test_every_topic_and_field_is_still_published(path):
    roof = Roof(cumulus())
    time, frame, _ = roof.at(0)
    tables = tomllib.loads(path.with_name("unit.toml").read_text("utf-8"))
    extras = {name: tables[name] for name in ("plant", "neighbours") if name in tables}
    unit = Unit(start=time, lens=roof.config().lens, meter=Meter if "plant" in extras else None, **extras)
    unit.camera.level = frame.image[8:248].repeat(2, axis=1)[:, 96:416]
    unit.cycle()
    unit.service.close()
    for topic, released in json.loads(path.read_text()).items():
        assert unit.sent[topic][-1]["schema"] == released["schema"]
        assert fields_of(released) <= fields_of(unit.sent[topic][-1])
