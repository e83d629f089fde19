"""The keeper's commands. Each returns one line, which is `unchanged` if there was nothing to do."""

import os
from collections.abc import Collection
from pathlib import Path

from . import KeeperError, card, trial
from .access import Access
from .service import Service
from .setups import Files, Setups


def switch(
    setups: Setups, service: Service, release: str, files: Files | None, watch_s: float, excused: Collection[str]
) -> str:
    """Without `files` the unit keeps the configuration that it has."""
    if trial.abandon(setups):
        service.restart()
    old = setups.linked("current")
    files = files or (old.files if old else {})
    if not files:
        raise KeeperError("the unit has no configuration; set sunward_config in the inventory")
    if old and (old.release, old.files) == (release, files) and service.process():
        return "unchanged"
    try:
        trial.attempt(setups, service, setups.prepare(release, files), watch_s, excused)
        if old and old.files and (old.release, old.files) != (release, files):
            setups.link("previous", old)
    finally:
        setups.prune(keep_release=release)  # The configuration may be at fault, and a new upload is slow.
    return f"running {release}"


def rollback(setups: Setups, service: Service, watch_s: float, excused: Collection[str]) -> str:
    trial.abandon(setups)
    previous = setups.linked("previous")
    if not previous:
        raise KeeperError("there is nothing to go back to")
    trial.attempt(setups, service, previous, watch_s, excused)
    setups.link("previous", None)  # Or a second rollback would bring the bad one back.
    setups.prune()
    return f"went back to {previous.release}"


def preset(setups: Setups, release: str) -> str:
    """Choose the release of a disk image, in which no service can be started."""
    setups.link("current", setups.prepare(release, {}))
    setups.prune()
    return f"will run {release}"


def join(access: Access, partition: Path) -> str:
    """Join the Wi-Fi network, and write on the card how the unit can be reached."""
    status = access.join()
    card.tell(partition / card.STATUS, status)
    os.sync()
    return status.replace("\n", "; ")


def boot(setups: Setups, service: Service, partition: Path) -> str:
    if trial.abandon(setups):
        service.reload()
    current = setups.linked("current")
    if not current:
        raise KeeperError("no release is installed; provision the unit")
    try:
        return card.take(partition, setups, current, Access())
    finally:
        os.sync()  # People pull the plug to read the card, and the kernel would keep the answer in memory for 30 s.
        setups.prune()
