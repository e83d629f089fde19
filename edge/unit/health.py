"""Date each cycle's problems, and log and record only what changes, since a problem can last for months."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import get_args

from edge.nowcast.problems import Code, Part, Problem, Severity
from hal.clock import Clock

log = logging.getLogger(__name__)

_REWORDED_EVERY_S = 600.0
"""A text may hold a number that changes in every cycle, so a new text alone is logged at most this often."""
_SIGHT = ("pyranometer", "meter", "plant", "camera", "ground")


@dataclass
class _Known:
    since: datetime
    logged_text: str
    reworded_s: float = -math.inf


class HealthLog:
    def __init__(self, clock: Clock, record: Callable[[datetime, str, str | None], None]) -> None:
        self._clock = clock
        self._record = record
        self._known: dict[tuple[Part, Code], _Known] = {}
        self.changes = 0
        """How many have been logged."""

    def update(self, problems: Iterable[Problem]) -> dict[Problem, datetime]:
        """Take in all the present problems, and return them, the gravest first, each with the time that it began."""
        present: dict[tuple[Part, Code], Problem] = {}
        for problem in _with_causes(list(problems)):
            present.setdefault((problem.part, problem.code), problem)
        for part in {part for part, _ in self._known} - {part for part, _ in present}:
            self._log(part, None)
        if self._known.keys() - present.keys():
            self.changes += 1
        self._known = {key: self._noted(problem, self._known.get(key)) for key, problem in present.items()}
        ranked = sorted(present.items(), key=lambda item: get_args(Severity).index(item[1].severity))
        return {problem: self._known[key].since for key, problem in ranked}

    def _noted(self, problem: Problem, known: _Known | None) -> _Known:
        now_s = self._clock.steady_s()
        if known is None:
            self._log(problem.part, problem.text)
            return _Known(self._clock.now(), problem.text)
        if problem.text != known.logged_text and now_s - known.reworded_s >= _REWORDED_EVERY_S:
            self._log(problem.part, problem.text)
            return _Known(known.since, problem.text, now_s)
        return known

    def _log(self, part: Part, text: str | None) -> None:
        self.changes += 1
        self._record(self._clock.now(), part.name, text)
        log.log(logging.WARNING if text else logging.INFO, "%s: %s", part.name, text or "working again")


def _with_causes(problems: list[Problem]) -> list[Problem]:
    """The pipeline knows that it is blind, but not that a device has failed. Add such causes to its text."""
    causes = [f"{each.part.name}: {each.text}" for each in problems if each.part.group in _SIGHT]
    because = "; ".join(causes) or "none has answered yet"
    return [replace(each, text=f"{each.text} ({because})") if each.code == "blind" else each for each in problems]


def unforeseen(error: Exception) -> str:
    """One line that is enough to find the place in the code."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    place = f" in {trace.tb_frame.f_globals.get('__name__')}, line {trace.tb_lineno}" if trace else ""
    return f"{type(error).__name__}{place} ({' '.join(str(error).split())[:200]}); please report this"
