"""Lets processes take turns at work that only one of them needs to do."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_SECONDS_BETWEEN_TRIES = 0.01


@contextmanager
def taking_turns(lock_file: Path, patience: float = 30.0) -> Iterator[None]:
    """Wait until no other process or thread is inside with this file.

    The lock only saves work. So the caller goes ahead without it where files cannot be locked,
    or after `patience` seconds, since its holder may have been suspended.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            descriptor = os.open(lock_file, os.O_RDONLY | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
            deadline = time.monotonic() + patience
            while _is_held_elsewhere(descriptor) and time.monotonic() < deadline:
                time.sleep(_SECONDS_BETWEEN_TRIES)
        yield


def _is_held_elsewhere(descriptor: int) -> bool:
    """If not, it is now held here, until the file is closed or the process ends."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
