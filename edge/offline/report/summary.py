"""The findings in plain sentences, with which the report opens and the printed scores end."""

from collections.abc import Collection, Iterator

from edge.offline.report.chart import number
from edge.offline.scores.truth import Scores

POLICIES = {
    "sunward": "Sunward",
    "sensor_alone": "Sensor alone",
    "rule": "No forecast",
    "no_forecast": "No forecast",
    "perfect": "Perfect foresight",
}
RULE = "With no forecast, the floor is a share of the last half hour's lowest reading, the best share in hindsight."

_INSTRUMENTS = {
    "camera": "a camera",
    "pyranometer": "a pyranometer",
    "meter": "the plant's meter",
    "neighbours": "sensors nearby",
}
_NOTICEABLE = 0.01


def findings(scores: Scores, instruments: Collection[str]) -> Iterator[str]:
    if used := [words for name, words in _INSTRUMENTS.items() if name in instruments]:
        yield f"The forecasts were made with {' and '.join(filter(None, (', '.join(used[:-1]), used[-1])))}."
    if floor := scores.get("floor"):
        yield from _of_the_floor(floor)
    if ramp_limit := scores.get("power", {}).get("ramp_limit"):
        yield _of_the_ramp_limit(ramp_limit)
    if "leads" in scores and "camera" in instruments:
        yield _of_the_camera(scores)


def _of_the_floor(floor: Scores) -> Iterator[str]:
    if floor["gain"] is None:
        yield "The rule with no forecast made no error, so there was no reserve to save."
        return
    rule = _beside(floor)["rule"]
    yield (
        f"At a risk of {floor['risk']:g}, Sunward {'beats' if floor['gain'] > 0 else 'loses to'} the rule with no "
        f"forecast. It held {number(floor['reserve'], '.0%')} of the light in reserve and was short "
        f"{floor['short']:.1%} of the time; the rule held {number(rule['reserve'], '.0%')} and was short "
        f"{rule['short']:.1%}."
    )
    if "litres" in floor:
        saved = rule["litres"] - floor["litres"]
        yield (
            f"It burns {abs(saved):.1f} litres {'less' if saved > 0 else 'more'}, and leaves "
            f"{floor['unserved_kwh']:.2f} kWh unserved where the rule leaves {rule['unserved_kwh']:.2f}."
        )


def _of_the_ramp_limit(ramp_limit: Scores) -> str:
    ours, without = (ramp_limit["policies"][name] for name in ("sunward", "no_forecast"))
    return (
        f"To ramp by at most {ramp_limit['kw_per_min']:,g} kW a minute, a battery had to give "
        f"{ours['battery_kwh']:,.1f} kWh at up to {ours['battery_kw']:,.1f} kW; with no forecast, "
        f"{without['battery_kwh']:,.1f} kWh at up to {without['battery_kw']:,.1f} kW. Following the limit curtailed "
        f"{number(ours['curtailed'], '.1%')} of the energy, against {number(without['curtailed'], '.1%')}."
    )


def _of_the_camera(scores: Scores) -> str:
    skill, alone = scores["short_skill"], scores["short_skill_sensor_alone"]
    if skill is None or alone is None:
        return "These data cannot tell what the camera added."
    outcome = "The camera helped" if skill > alone + _NOTICEABLE else "The camera did not help"
    sentence = (
        f"{outcome}: at 1 to 5 min the forecasts removed {number(skill, '.0%')} of the error of assuming no change, "
        f"and the sensor alone {number(alone, '.0%')}."
    )
    if scores["floor"] and (row := _beside(scores["floor"]).get("sensor_alone")):
        sentence += f" The sensor alone held {number(row['reserve'], '.0%')} and was short {row['short']:.1%}."
    return sentence


def _beside(floor: Scores) -> dict[str, Scores]:
    """Each policy's scores at the forecasts' own risk."""
    return {row["policy"]: row for row in floor["by_risk"] if row["risk"] == floor["risk"]}
