"""Graphs that last only as long as their Python object."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path

from reachcurve.graph.graph import Graph


def temporary_graph(build: Callable[[Path], Graph]) -> Graph:
    """Call `build` with a new folder, which is deleted when the graph goes or Python exits."""
    parent = Path(tempfile.mkdtemp(prefix="reachcurve-"))
    try:
        graph = build(parent / "graph")
    except BaseException:
        _remove(parent, os.getpid())
        raise
    weakref.finalize(graph, _remove, parent, os.getpid())
    return graph


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must not take the graph from its parent
        shutil.rmtree(folder, ignore_errors=True)
