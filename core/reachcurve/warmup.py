"""Compiles kernels ahead of their use, by studying a tiny graph.

    python -m reachcurve.warmup

Processes share the kernels through the cache on disk, and take turns so that each is compiled once.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from reachcurve.api import explain, plan, run
from reachcurve.backends.choose import choose_backend
from reachcurve.coverage import heap
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.diffusion import cascades
from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.instance import Instance
from reachcurve.graph.graph import Graph
from reachcurve.report.result import Result
from reachcurve.runtime.arrays import account_array, frozen
from reachcurve.runtime.compiler import is_cached
from reachcurve.runtime.garbage import collect_garbage_rarely
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.resources import Resources, default_memory_limit, usable_cores
from reachcurve.schema.requests import Study, parse
from reachcurve.selection.certificate import certify
from reachcurve.study.regime import critical_p

_TINY: dict[str, Any] = {"budget": 2, "samples": 4, "precision": 0.5}
_BYTES_FOR_A_HELPER = 500_000_000  # about twice what it takes, which leaves room for the study


def _study(graph: Graph, **options: Any) -> Result:
    return run(graph, backend="cpu", threads=1, **_TINY, **options)


def _use_heap(graph: Graph) -> None:
    """CELF's queue alone, with the types that CELF gives it."""
    ones, counts, accounts = np.ones(1), np.zeros(1, np.int64), np.zeros(1, np.int32)
    queue = heap.Heap(np.zeros(1), accounts, accounts.copy())
    estimator = GainEstimator(frozen(ones), ones, 1.0, counts)
    heap.lower_to_bounds(queue, 1, estimator, counts)
    heap.heapify(queue, 1)
    heap.count_above(queue, 1, 0.0, 1)
    heap.take_stale(queue, 1, 1, accounts)
    heap.push_measured(queue, 0, 0, estimator, frozen(accounts), counts, counts)
    heap.drop_top(queue, 1)
    heap.push(queue, 0, 0.0, 0, 0)


def _certify(graph: Graph) -> None:
    """The certificate alone. A study would come to it only after choosing."""
    study, resources = parse(Study, {"graph": "ring", "model": {"p": 0.05}, **_TINY}), Resources(1)
    (instance,) = Instance.panels(graph, study, audience_of(graph, study, None)[0], resources)
    with choose_backend("cpu", resources).open(instance) as sampler:
        certify(instance, sampler, account_array([0, 1]), 0, 2, silent)


# What a study with default options may need. It begins by drawing samples, so a process that helps
# it takes the other steps first, and does not wait for the kernels that the study is compiling.
_USUAL: Sequence[Callable[[Graph], Any]] = (
    _use_heap,
    partial(_study, p=0.05, strategies=["degree", "random"]),
    _certify,
    critical_p,
    partial(_study, p=0.05, method="pruned"),
    partial(_study, p=0.05, method="reverse"),
    partial(_study, p=0.95, method="pruned"),  # with a fixed first seed
)
_STEPS: Sequence[Callable[[Graph], Any]] = (
    *_USUAL,
    partial(_study, p="trivalency", method="reverse", followers=["0"]),
    partial(_study, p=0.05, method="pruned", metric="readers"),
    lambda graph: explain(graph, _study(graph, p=0.05), samples=2),
    partial(plan, p=0.05),
    partial(_study, p="weighted", model="threshold", recruitment="dynamic", follow_back=0.5),
)


@kernel
def _compiled_last() -> None:
    """Its presence in the cache shows that all steps were taken."""


def kernels_are_cached() -> bool:
    """Whether `compile_kernels` would only have to load them."""
    return is_cached(_compiled_last)


def compile_kernels(progress: Progress = silent) -> None:
    """Compile the kernels, or load them from the cache."""
    _take(range(len(_STEPS)), progress)
    _compiled_last()


@contextmanager
def compiling_alongside(threads: int) -> Iterator[None]:
    """Around a first study: other processes compile its later steps, on the other cores."""
    with _helpers(range(len(_USUAL)), 0 if is_cached(cascades.score_samples) else threads - 1):
        yield


@contextmanager
def _helpers(steps: range, count: int) -> Iterator[None]:
    """Share the steps among processes, and end those on leaving. One that fails only costs time."""
    count = min(count, len(steps), default_memory_limit() // _BYTES_FOR_A_HELPER)
    with ExitStack() as stack:
        for first in range(count):
            with suppress(OSError):
                stack.enter_context(_helper(steps[first::count]))
        yield


@contextmanager
def _helper(steps: range) -> Iterator[None]:
    with (
        tempfile.TemporaryDirectory(prefix="reachcurve-") as scratch,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "reachcurve.warmup", *map(str, steps)],
            env=os.environ | {"TMPDIR": scratch},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as helper,
    ):
        try:
            yield
        finally:
            helper.kill()


def _take(steps: Sequence[int], progress: Progress = silent) -> None:
    from reachcurve.io.ring import ring  # it loads Polars, which would delay the helpers' start

    progress("compiling", 0.0)
    graph = ring(24, strides=range(1, 12))
    for done, step in enumerate(steps, 1):
        progress("compiling", done / (len(steps) + 1))
        _STEPS[step](graph)


def main(arguments: Sequence[str]) -> None:
    """Take the steps of these numbers; or else all, with helpers that begin at the far end."""
    collect_garbage_rarely()
    if arguments:
        _take([int(step) for step in arguments])
    else:
        helpers = 0 if kernels_are_cached() else usable_cores() - 1
        with _helpers(range(len(_STEPS))[::-1], helpers):
            compile_kernels()


if __name__ == "__main__":
    main(sys.argv[1:])
