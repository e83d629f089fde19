"""What memory the process holds on to: that which a cycle frees, but not the code that only its start needed."""

import ctypes
import gc
import mmap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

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


def release_library_code() -> None:
    """Hand the libraries' machine code back to the page cache. What is needed again returns from there when it runs.

    Much of it, such as numba's compiler, runs only during the start. Linux could reclaim it anyway, but later.
    """
    with suppress(OSError, AttributeError):
        advise = ctypes.CDLL("libc.so.6").madvise
        for start, end in _library_code():
            advise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED)


def _library_code() -> Iterator[tuple[int, int]]:
    """The addresses of each library's code, and of the symbol tables before it. Neither is ever written to."""
    mappings = [line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text("utf-8", "replace").splitlines()]
    for before, (addresses, permissions, *_, name) in pairwise(mappings):
        if permissions == "r-xp" and ".so" in name:
            has_tables = (before[1], int(before[2], 16), before[-1]) == ("r--p", 0, name)
            for each in [before[0]] * has_tables + [addresses]:
                start, end = each.split("-")
                yield int(start, 16), int(end, 16)
