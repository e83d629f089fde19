"""Start a setup, monitor it, and roll back if it is worse than the one before."""

import time
from collections.abc import Collection

from . import KeeperError
from .service import Service
from .setups import Setup, Setups

# Each is a problem's group and its code.
SOFTWARE = {("forecast", "crashed"), ("models", "unloadable")}
# These fail by themselves too, so one counts only if it worked just before the change and is failing at the end.
CONNECTIONS = {
    ("broker", "unreachable"),
    ("broker", "refused"),
    ("camera", "silent"),
    ("ground", "silent"),
    ("pyranometer", "silent"),
    ("pyranometer", "impossible"),
}
CYCLES = 3
LONGEST_CYCLE_S = 240  # The limit of `unit.cycle_s`.


def attempt(setups: Setups, service: Service, setup: Setup, watch_s: float, excused: Collection[str]) -> None:
    old = setups.linked("current")
    before = service.status()
    fatal_kinds = SOFTWARE | CONNECTIONS if before else SOFTWARE
    setups.link("fallback", old)
    setups.link("current", setup)
    try:
        service.restart()
        _watch(service, watch_s, fatal_kinds, excused, before.faults if before else ())
    except KeeperError as cause:
        failure = f"release {setup.release} failed its trial: {cause}"
        if not old:
            raise KeeperError(f"{failure}; there is nothing to go back to; see `journalctl -u sunward`") from None
        abandon(setups)
        try:
            service.restart()
        except KeeperError as second_cause:
            raise KeeperError(f"{failure}; went back to {old.release}, which fails too: {second_cause}") from None
        raise KeeperError(f"{failure}; went back to {old.release}; see `journalctl -u sunward`") from None
    setups.link("fallback", None)


def abandon(setups: Setups) -> bool:
    """Undo a trial that was not passed, and say whether there was one."""
    fallback = setups.linked("fallback")
    if fallback:
        setups.link("current", fallback)
        setups.link("fallback", None)
    return fallback is not None


def _watch(
    service: Service,
    watch_s: float,
    fatal_kinds: set[tuple[str, str]],
    excused: Collection[str],
    failing_before: Collection[str],
) -> None:
    started, process = time.monotonic(), service.process()
    while True:
        time.sleep(1)
        if not process or service.process() != process:
            raise KeeperError("the service stopped")
        status = service.status()
        elapsed_s = time.monotonic() - started
        if status:
            is_finished = elapsed_s >= watch_s and status.cycles >= CYCLES
            kinds = fatal_kinds if is_finished else fatal_kinds & SOFTWARE
            for problem in status.problems:
                part = problem["part"]
                if (problem["group"], problem["code"]) in kinds and not (
                    part in failing_before or _is_excused(part, excused)
                ):
                    raise KeeperError(f"a new fault, {part}: {problem['text']}")
            if is_finished:
                return
        if elapsed_s > watch_s + CYCLES * LONGEST_CYCLE_S:
            raise KeeperError(f"the service did not finish {CYCLES} cycles")


def _is_excused(part: str, excused: Collection[str]) -> bool:
    """Whether the operator has named this part. "camera" also excuses each "camera NAME"."""
    return part in excused or part.split()[0] in excused
