"""Compiles every kernel ahead of the first study. `python -m reachcurve.warmup` does it once."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from reachcurve.api import explain, plan, run
from reachcurve.diffusion import cascades, follow_back
from reachcurve.graph.graph import Graph
from reachcurve.io.ring import ring
from reachcurve.runtime.compiler import is_cached
from reachcurve.runtime.progress import Progress, silent


def kernels_are_cached() -> bool:
    """Whether an earlier run has left compiled kernels that this one can load."""
    return all(map(is_cached, (cascades.score_samples, follow_back.fill_realization)))


def compile_kernels(progress: Progress = silent) -> None:
    """Compile the kernels, or load them from the cache."""
    progress("compiling", 0.0)
    steps = list(_studies(ring(24, strides=range(1, 12))))
    for done, step in enumerate(steps, 1):
        progress("compiling", done / (len(steps) + 1))
        step()


def _studies(graph: Graph) -> Iterator[Callable[[], Any]]:
    study = partial(run, graph, backend="cpu", threads=1, budget=2, samples=4, precision=0.5)
    yield partial(study, p=0.05, method="pruned")
    yield partial(study, p=0.95, method="pruned")  # with a fixed first seed
    yield partial(study, p="trivalency", method="reverse", followers=["0"])
    yield partial(study, p=0.05, method="pruned", metric="readers")
    yield lambda: explain(graph, study(p=0.05), samples=2)
    yield partial(plan, graph, p=0.05)
    yield partial(study, p="weighted", model="threshold", recruitment="dynamic", follow_back=0.5)


if __name__ == "__main__":
    compile_kernels()
