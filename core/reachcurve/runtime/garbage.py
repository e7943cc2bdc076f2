"""Python's collector of reference cycles, in the processes that are our own."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Searching the libraries' objects, as they load or compile and again at exit, is slow."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
