"""Returns freed memory to the system when a computation nears its limit.

The GNU C library keeps what each thread has freed for that thread's next use. After many batches
on several threads, that can be as much again as the memory that is really in use.
"""

import ctypes
import os
import sys
from functools import cache
from time import monotonic

import psutil

from reachcurve.runtime.progress import Progress

_SECONDS_BETWEEN_CHECKS = 0.05
_TRIM_FROM = 0.4  # of the limit. Below that, reusing freed memory is faster than asking again
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_process = cache(psutil.Process)  # making one takes longer than asking it


def private_memory() -> int:
    """Of this process, apart from the page cache, which holds mapped graphs and spilled arrays."""
    memory = _process(os.getpid()).memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))


def trim() -> None:
    if _malloc_trim:
        _malloc_trim(0)


def trimming(progress: Progress, memory_limit: int) -> Progress:
    """Work reports progress between its batches, which is also when it has freed their memory."""
    before, checked = private_memory(), monotonic()

    def report(phase: str, fraction: float) -> None:
        nonlocal checked
        if monotonic() - checked > _SECONDS_BETWEEN_CHECKS:
            if private_memory() - before > _TRIM_FROM * memory_limit:
                trim()
            checked = monotonic()
        progress(phase, fraction)

    return report
