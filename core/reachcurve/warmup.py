"""Compiles every kernel ahead of the first study. `python -m reachcurve.warmup` does it once."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from reachcurve.api import plan, run
from reachcurve.formats.rows import RowBatch, RowSource
from reachcurve.graph.build import build_graph
from reachcurve.graph.graph import Graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.jit import has_been_compiled
from reachcurve.progress import Progress, silent
from reachcurve.sampling import cascades
from reachcurve.selection import approaches


def kernels_are_cached() -> bool:
    """Whether an earlier run has left compiled kernels that this one can load."""
    return all(map(has_been_compiled, (cascades.score_samples, approaches.fill_acceptance)))


def compile_kernels(progress: Progress = silent) -> None:
    """Compile the kernels, or load them from the cache."""
    progress("compiling", 0.0)
    steps = list(_studies(small_graph()))
    for done, step in enumerate(steps, 1):
        progress("compiling", done / (len(steps) + 1))
        step()


def small_graph() -> Graph:
    """A ring of 12 accounts with chords, each account following two."""
    accounts = np.arange(12, dtype=np.uint64)
    first, second = np.tile(accounts, 2), np.concatenate([accounts + 1, accounts + 5]) % 12
    rows = RowSource("edgelist", "flows", iter([RowBatch(pl.Series(first), pl.Series(second))]))
    return temporary_graph(
        lambda folder: build_graph(rows, folder, id="small", name="small", durable=False)
    )


def _studies(graph: Graph) -> Iterator[Callable[[], Any]]:
    study = partial(run, graph, backend="cpu", threads=1, budget=2, samples=4, precision=0.5)
    yield partial(study, p=0.3, method="pruned")
    yield partial(study, p="trivalency", method="reverse")
    yield partial(study, p=0.3, method="pruned", metric="readers")
    yield partial(plan, graph, p=0.3)
    yield partial(study, p="weighted", model="threshold", recruitment="dynamic", follow_back=0.5)


if __name__ == "__main__":
    compile_kernels()
