"""Keep a second process from using a unit's state."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hal.errors import InputError


@contextmanager
def only_unit_in(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no room on the disk, and it goes with the process."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another Sunward is using {folder}; stop it, or set another unit.state_dir") from None
        except OSError:
            pass  # A unit runs on without its disk, and reports that.
        yield
