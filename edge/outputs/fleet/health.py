"""Assess a unit by the messages that it left on the broker. Anyone may have written them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

STALE_S = 300.0
"""A status is sent each minute, or each cycle where that is longer, and a cycle is at most four minutes."""


@dataclass(frozen=True)
class UnitHealth:
    """`problems` is empty for a unit that is well. What is not known is `None`."""

    unit: str
    problems: list[str]
    online: bool | None
    version: str | None = None
    mode: str | None = None
    age_s: int | None = None
    faults: dict[str, str] = field(default_factory=dict)
    skill: float | None = None


class _Problem(BaseModel):
    code: str
    severity: str


class _Status(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    layout: Literal[1] = Field(default=1, alias="schema")
    time: AwareDatetime
    faults: dict[str, str]
    problems: list[_Problem] = []  # A unit that runs 0.2.0 sends none.
    version: str | None = None
    mode: str | None = None
    skill: float | None = None


def assess(unit: str, payloads: Mapping[str, bytes], now_s: float) -> UnitHealth:
    online = {b"online": True, b"offline": False}.get(payloads.get("online", b""))
    problems = [] if online else ["presence unknown" if online is None else "offline"]
    if "status" not in payloads:
        return UnitHealth(unit, [*problems, "no status"], online)
    try:
        status = _Status.model_validate_json(payloads["status"])
    except ValidationError:
        return UnitHealth(unit, [*problems, "unreadable status"], online)
    age_s = round(now_s - status.time.timestamp())
    signs = {"stale": age_s > STALE_S, "clock ahead": age_s < -STALE_S, "faulty": bool(status.faults)}
    signs["no forecast"] = any(each.severity == "critical" for each in status.problems)
    signs["duplicate name"] = any(each.code == "duplicate" for each in status.problems)
    problems += [sign for sign, shown in signs.items() if shown]
    return UnitHealth(unit, problems, online, status.version, status.mode, age_s, status.faults, status.skill)
