"""Have the C library keep the memory that a cycle frees, for the next one."""

import ctypes
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.


def keep_freed_memory() -> None:
    """Left alone, glibc hands each freed picture back to the kernel, and then pays for every page of the next.

    Whole frames are still handed back, and threads share one heap, so that what is kept stays small.
    """
    with suppress(OSError, AttributeError):  # Other C libraries have no such settings.
        for setting, value in (_MMAP_THRESHOLD, 8 << 20), (_TRIM_THRESHOLD, 128 << 20), (_ARENA_MAX, 1):
            ctypes.CDLL("libc.so.6").mallopt(setting, value)
