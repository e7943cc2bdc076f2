"""A progress bar for wherever the program is running: a terminal, a notebook or a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from importlib import import_module
from typing import Any

from reachcurve.report.words import printable
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress, silent

_SECONDS_BETWEEN_LOG_LINES = 10


def progress_of(wanted: bool | Progress | None, title: str) -> AbstractContextManager[Progress]:
    """A user's own function, or for True a bar until the block ends, on standard error."""
    if callable(wanted) or not wanted:
        return nullcontext(wanted or silent)
    if wanted is not True:
        raise InputError(f"progress: must be True or a function, not {wanted!r:.60}.", "progress")
    from rich.console import Console  # slow to import, and most calls show no bar

    console = Console(stderr=True)
    if console.is_jupyter:
        return _in_notebook(title)
    return _in_terminal(title, console) if console.is_interactive else _in_log(title)


@contextmanager
def _in_terminal(title: str, console: Any) -> Iterator[Progress]:
    from rich import progress as bars

    with bars.Progress(
        bars.TextColumn(f"{title:<10}", markup=False),
        bars.BarColumn(bar_width=24),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False, style="dim"),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda phase, done: bar.update(task, description=printable(phase), completed=done)


@contextmanager
def _in_notebook(title: str) -> Iterator[Progress]:
    """Plain HTML, because Rich's bar needs ipywidgets, which many notebooks lack."""
    ipython = import_module("IPython.display")
    handle = ipython.display(ipython.HTML(""), display_id=True)
    shown = ("", -1.0)

    def show(phase: str, done: float) -> None:
        nonlocal shown
        if (state := (phase, round(done, 2))) != shown:
            shown = state
            bar = f'<progress value="{done:.2f}"></progress>'
            handle.update(ipython.HTML(f"{escape(title)} {bar} {escape(phase)}"))

    try:
        yield show
    except BaseException:
        show("stopped", max(shown[1], 0))
        raise
    show("done", 1)


@contextmanager
def _in_log(title: str) -> Iterator[Progress]:
    started = last_line = time.monotonic()

    def show(phase: str, done: float) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = time.monotonic()
            print(f"{title}: {done:.0%}, {printable(phase)}", file=sys.stderr)

    yield show
    print(f"{title}: 100% in {time.monotonic() - started:.1f} s", file=sys.stderr)
