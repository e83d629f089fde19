"""Forecast messages as lines for a person to read."""

import numpy as np

from edge.outputs.messages import Message, next_change

_SHOWN = {"now": 0, "30 s": 30, "1 min": 60, "2 min": 120, "5 min": 300, "15 min": 900, "1 h": 3600}
_BARS = "▁▂▃▄▅▆▇█"
_CHART_S = np.arange(0, 600, 30)

HEADING = f"UTC     {''.join(f'{name:>7}' for name in _SHOWN)} W/m²  {'the next 10 min':<{len(_CHART_S)}}  reserve"


def line(message: Message) -> str:
    lead_s = message["lead_s"]
    values = np.interp(list(_SHOWN.values()), lead_s, message["ghi"])
    share = np.interp(_CHART_S, lead_s, np.divide(message["ghi"], np.maximum(message["ghi_clear"], 1)))
    chart = "".join(_BARS[bar] for bar in np.clip(share * len(_BARS), 0, len(_BARS) - 1).astype(int))
    ahead = "".join(f"{value:7.0f}" for value in values)
    reserve_kw = message["dispatch"]["reserve_kw"]
    return f"{message['issued'][11:19]}{ahead}       {chart}  {reserve_kw:4.0f} kW  {_in_words(message)}"


def _in_words(message: Message) -> str:
    if (drop := message["drop"])["alert"]:
        return f"ALERT: a drop in about {drop['in_s']} s, {drop['probability']:.0%} likely"
    covered, change_s = next_change(message)
    coming, now = ("sun", "shade") if covered else ("cloud", "sun")
    return (f"{coming} in {change_s} s" if change_s else now) + ("; the alert is on" if drop.get("held") else "")
