"""What is failing now, by part. Only changes are logged and recorded: a fault can last for months."""

import logging
from collections.abc import Callable

log = logging.getLogger(__name__)


class Faults:
    def __init__(self, record: Callable[[str, str | None], None]) -> None:
        self._record = record
        self.causes: dict[str, str] = {}

    def note(self, part: str, cause: str | None, *, logged: bool = False) -> None:
        """`cause` is `None` for a part that works. One that speaks for itself has `logged` it already."""
        if (cause is None) == (part in self.causes):
            self._record(part, cause)
            if not logged:
                log.log(logging.WARNING if cause else logging.INFO, "%s: %s", part, cause or "working again")
        if cause is None:
            self.causes.pop(part, None)
        else:
            self.causes[part] = cause


def unforeseen(error: Exception) -> str:
    """One line that is enough to find the place in the code."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    place = f" in {trace.tb_frame.f_globals.get('__name__')}, line {trace.tb_lineno}" if trace else ""
    return f"{type(error).__name__}{place} ({' '.join(str(error).split())[:200]}); please report this"
