"""What a command says on standard error while it works."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from reachcurve.report.progress_bar import progress_of
from reachcurve.runtime.progress import Progress


def note(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def working(title: str, quiet: bool) -> Iterator[Progress]:
    """A progress bar. While it is up, SIGTERM unwinds like Ctrl-C, so that no file is left."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with progress_of(not quiet, title) as progress:
            yield progress
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Explain the wait, once, if Numba has to compile a kernel that is not in its cache."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                note(
                    "Compiling kernels for the first time, which takes some seconds. "
                    "Later runs load them from a cache."
                )

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
