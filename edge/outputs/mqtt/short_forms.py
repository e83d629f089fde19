"""Shorter forms of the messages, for a metered link or a broker that limits their size. Each fits the same schema."""

import numpy as np

from edge.nowcast.arrays import Floats
from edge.outputs.messages import Message

SLIM_LEADS_S = (0, 30, 60, 120, 300, 600, 900, 1800, 3600)
_SLIM_LEAVES_OUT = ("dni", "dhi", "layers", "neighbours", "intervals", "floor_ghi_by_risk")
_BARE_FORECAST = (
    *("schema", "unit", "issued", "expires", "mode", "lead_s", "drop", "dispatch", "energy_wh_m2", "measured_ghi"),
    *("ghi", "ghi_clear", "ghi_p05", "ghi_p50", "ghi_p95", "p_occluded", "power_kw", "energy_kwh"),
)
_BARE_STATUS = ("schema", "unit", "instance", "time", "version", "mode", "problems", "faults", "skipped_frames")
_CUT_CAUSE_CHARS = 80


def short_forms(name: str, message: Message) -> list[Message]:
    """Ever shorter ones. Most messages have none."""
    if name == "forecast":
        slim = slim_forecast(message)
        return [slim, {field: slim[field] for field in slim if field != "shadows"}, _only(_BARE_FORECAST, slim)]
    if name == "status":
        bare = _only(_BARE_STATUS, message)
        problems = [problem | {"text": ""} for problem in message.get("problems", ())]
        faults = {part: text[:_CUT_CAUSE_CHARS] for part, text in message.get("faults", {}).items()}
        return [bare, bare | {"problems": problems, "faults": faults}]
    return []


def slim_forecast(message: Message) -> Message:
    places = _slim_places(np.array(message["lead_s"]))
    if shadows := message.get("shadows"):
        message = message | {"shadows": _slim_shadows(shadows)}
    return {
        field: [value[place] for place in places] if isinstance(value, list) else value
        for field, value in message.items()
        if field not in _SLIM_LEAVES_OUT
    }


def _slim_places(lead_s: Floats) -> list[int]:
    return sorted({int(abs(lead_s - wanted_s).argmin()) for wanted_s in SLIM_LEADS_S})


def _slim_shadows(shadows: Message) -> Message:
    places = [place for place, lead_s in enumerate(shadows["lead_s"]) if lead_s in SLIM_LEADS_S]
    areas = {
        name: {field: [area[field][place] for place in places] for field in area if field not in _SLIM_LEAVES_OUT}
        for name, area in shadows["areas"].items()
    }
    return shadows | {"lead_s": [shadows["lead_s"][place] for place in places], "areas": areas}


def _only(fields: tuple[str, ...], message: Message) -> Message:
    return {field: value for field, value in message.items() if field in fields}
