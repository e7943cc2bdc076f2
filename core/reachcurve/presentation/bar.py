"""A progress bar for wherever the program is running: a terminal, a notebook or a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from html import escape
from importlib import import_module

from rich import progress as bars
from rich.console import Console

from reachcurve.presentation.words import printable
from reachcurve.progress import Progress

_SECONDS_BETWEEN_LOG_LINES = 10


def progress_bar(title: str) -> AbstractContextManager[Progress]:
    """Show progress until the block ends. Nothing is written to standard output."""
    console = Console(stderr=True)
    if console.is_jupyter:
        return _in_notebook(title)
    return _in_terminal(title, console) if console.is_interactive else _in_log(title)


@contextmanager
def _in_terminal(title: str, console: Console) -> Iterator[Progress]:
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
