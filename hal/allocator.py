"""Tune how the process manages its memory, so that a cycle spends little time on that."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.


def keep_freed_memory() -> None:
    """Left alone, glibc hands each freed picture back to the kernel, and then pays for every page of the next.

    Whole frames are still handed back, and threads share one heap, so that what is kept stays small.
    """
    with suppress(OSError, AttributeError):  # Other C libraries have no such settings.
        for setting, value in (_MMAP_THRESHOLD, 8 << 20), (_TRIM_THRESHOLD, 128 << 20), (_ARENA_MAX, 1):
            ctypes.CDLL("libc.so.6").mallopt(setting, value)


@contextmanager
def loading_for_good() -> Iterator[None]:
    """Keep the garbage collector away from the libraries that are loaded meanwhile, now and later.

    They have hundreds of thousands of objects, and each search through those takes as long as two cycles.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
