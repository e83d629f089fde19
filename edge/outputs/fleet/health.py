"""Assess a unit by the messages that it left on the broker. Anyone may have written them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from edge.nowcast.problems import Severity

Action = Literal["visit", "desk", "wait"]
"""Whether someone must go to the unit, it can be mended from a desk, or it will probably pass."""

STALE_S = 300.0
"""A status is sent each minute, or each cycle where that is longer, and a cycle is at most four minutes."""
HICCUP_S = 900.0
"""What has lasted less than this is waited for."""
_FLOOR_JUDGED_H, _MOST_SHORT_OVER_RISK = 24.0, 2.0  # Shortfalls come in bunches, so a few hours prove nothing.

_ON_SITE = {
    "silent", "impossible", "stuck", "dark", "dim", "tilted", "inconsistent", "blank", "frozen",
    "overexposed", "blurred", "soiled", "sunless", "outage", "shortfall", "unwritable",
}  # fmt: skip
_CODE_OF_A_FAULT = {
    "camera": "silent", "pyranometer": "silent", "meter": "silent", "neighbour": "silent", "dome": "soiled",
    "exposure": "overexposed", "disk": "unwritable", "name": "duplicate", "lens": "learning", "stored": "damaged",
}  # fmt: skip
"""A unit that runs 0.2.0 sends no codes, so the first word of a fault's part stands for the likeliest."""

_SIGNS: dict[str, tuple[Severity, Action, str]] = {
    "offline": ("critical", "visit", "check the site's network, and then the unit's power"),
    "stale": ("critical", "visit", "its status has stopped coming; check its network, and restart it"),
    "presence unknown": ("warning", "desk", "let its login write its topic online"),
    "no status": ("warning", "desk", "let its login write its topic status"),
    "unreadable status": ("warning", "desk", "update this copy of Sunward, or see what else writes to its topic"),
    "clock ahead": ("warning", "desk", "check its time server, and this computer's clock"),
    "floor short": ("warning", "desk", "its floor is short over twice as often as its risk; lower dispatch.risk"),
}


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong. `text` says what to do, and `lasted_s` is `None` if its start is not known."""

    severity: Severity
    action: Action
    text: str
    lasted_s: int | None

    @property
    def rank(self) -> tuple[int, int, int]:
        """The most pressing has the lowest."""
        return get_args(Severity).index(self.severity), get_args(Action).index(self.action), -(self.lasted_s or 0)


@dataclass(frozen=True)
class UnitHealth:
    """`problems` is empty for a unit that is well. The most pressing of its `findings` is first."""

    unit: str
    problems: list[str]
    findings: list[Finding]
    online: bool | None
    version: str | None = None
    mode: str | None = None
    age_s: int | None = None
    faults: dict[str, str] = field(default_factory=dict)
    skill: float | None = None


class _Problem(BaseModel):
    part: str
    code: str
    severity: Severity
    text: str
    since: AwareDatetime | None = None


class _Status(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    layout: Literal[1] = Field(default=1, alias="schema")
    time: AwareDatetime
    faults: dict[str, str]
    problems: list[_Problem] = []
    floor_record: dict[str, dict[str, float | None]] = {}
    version: str | None = None
    mode: str | None = None
    skill: float | None = None


def assess(unit: str, payloads: Mapping[str, bytes], now_s: float) -> UnitHealth:
    online = {b"online": True, b"offline": False}.get(payloads.get("online", b""))
    words = [] if online else ["presence unknown" if online is None else "offline"]
    try:
        status = _Status.model_validate_json(payloads.get("status", b""))
    except ValidationError:
        words.append("unreadable status" if "status" in payloads else "no status")
        return UnitHealth(unit, words, [_finding(*_SIGNS[word], None) for word in words], online)
    age_s = round(now_s - status.time.timestamp())
    problems = status.problems or [_of_a_fault(*fault, status.mode) for fault in status.faults.items()]
    signs = {
        "stale": age_s > STALE_S,
        "clock ahead": age_s < -STALE_S,
        "faulty": bool(status.faults),
        "no forecast": any(each.severity == "critical" for each in problems),
        "duplicate name": any(each.code == "duplicate" for each in problems),
        "floor short": (short_over_risk(status.floor_record) or 0) > _MOST_SHORT_OVER_RISK,
    }
    words += [sign for sign, shown in signs.items() if shown]
    findings = [
        _finding(*_SIGNS[word], age_s if word in ("offline", "stale") else None) for word in words if word in _SIGNS
    ]
    codes = {each.code for each in problems}
    for each in problems:
        is_on_site = _ON_SITE & (codes if each.code == "blind" else {each.code})
        lasted_s = round(now_s - each.since.timestamp()) if each.since else None
        findings.append(
            _finding(each.severity, "visit" if is_on_site else "desk", f"{each.part}: {each.text}", lasted_s)
        )
    findings.sort(key=lambda finding: finding.rank)
    return UnitHealth(unit, words, findings, online, status.version, status.mode, age_s, status.faults, status.skill)


def short_over_risk(floor_record: Mapping[str, Mapping[str, float | None]]) -> float | None:
    """How often the floor was short, over its risk, by the worst record that is long enough to judge."""
    judged = [tally for tally in floor_record.values() if (tally.get("hours") or 0) >= _FLOOR_JUDGED_H]
    return max(((tally.get("short") or 0) / (tally.get("risk") or 1) for tally in judged), default=None)


def _finding(severity: Severity, action: Action, text: str, lasted_s: int | None) -> Finding:
    will_pass = severity == "info" or (lasted_s is not None and lasted_s < HICCUP_S)
    return Finding(severity, "wait" if will_pass else action, text, lasted_s)


def _of_a_fault(part: str, text: str, mode: str | None) -> _Problem:
    code = _CODE_OF_A_FAULT.get(part.partition(" ")[0], "")
    severity: Severity = "info" if code in ("learning", "damaged") else "warning" if mode else "critical"
    return _Problem(part=part, code=code, severity=severity, text=text)
