"""What Dask runs on a worker: an ordinary single-machine sampler, on a share of the samples.

Dask may retry a task anywhere, so none relies on what ran before it. A question names all the
steps that made its share, and a worker remembers their outcome only to save repeating them.
"""

import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import get_worker

from reachcurve.backends.protocol import CoverageDual, SamplePool, Sampler
from reachcurve.diffusion.reach_sums import ReachSums
from reachcurve.diffusion.seed_lists import Realizations
from reachcurve.graph.store import open_graph
from reachcurve.runtime.resources import Resources, default_memory_limit
from reachcurve.runtime.transfer import Packed, packed, read_only, unpacked

PROGRESS_TOPIC = "reachcurve-progress"


class Cache:
    """A value, and what one worker has built from it. A copy that Dask makes has only the value."""

    def __init__(self, value: Any = None) -> None:
        self.value, self.lock = value, threading.RLock()
        self.built: dict[Any, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return Cache, (self.value,)

    def entered(self, opening: Callable[[], Any], owner: "Cache | None" = None) -> Any:
        """What `opening` gives, until Dask frees this copy. It is closed before its `owner`."""
        lock = self.lock

        def close() -> None:  # on a thread, since Dask's event loop must not wait for a task
            with owner.lock if owner else lock:
                stack.close()

        if "entered" not in self.built:
            stack = ExitStack()
            self.built["entered"] = stack.enter_context(opening())
            weakref.finalize(self, threading.Thread(target=close).start).atexit = False
        return self.built["entered"]


def usable_bytes(memory_limit: int | None) -> int:
    """Of a worker's memory. By default, Dask starts to spill above this share."""
    return int(0.7 * memory_limit) if memory_limit else default_memory_limit()


def resources(taken: int = 0) -> Resources:
    """This worker's, apart from the bytes that are `taken`."""
    worker = get_worker()
    usable = max(usable_bytes(worker.memory_manager.memory_limit) - taken, 1)
    return Resources(worker.state.nthreads, usable, Path(worker.local_directory))


def report(phase: str, fraction: float) -> None:
    """A task's progress. It stops the task if nobody waits for it any more."""
    worker = get_worker()
    key = worker.get_current_task()
    if worker.state.tasks[key].state == "cancelled":
        raise InterruptedError("The study was cancelled.")
    worker.log_event(PROGRESS_TOPIC, (key, float(fraction)))


@contextmanager
def opened(local: Cache, panel: Cache, graph: Any, size: int) -> Iterator[Any]:
    """The worker's sampler, for one task at a time, on all threads. None without a whole graph."""

    def sampler() -> Any:
        backend = local.entered(lambda: closing(local.value(resources())))
        whole = open_graph(graph) if isinstance(graph, Path) else read_only(graph)
        return backend.open(replace(read_only(panel.value), graph=whole, resources=resources(size)))

    with local.lock:
        yield graph and panel.entered(sampler, local)


def score(site: list[Any], lists: Cache, realizations: Realizations) -> ReachSums:
    with opened(*site) as sampler:
        same = lists.built.setdefault("lists", read_only(lists.value))  # a GPU uploads them once
        sums: ReachSums = sampler.score(same, read_only(realizations), report)
    return sums


def ask(
    site: list[Any], cache: Cache, question: Any, share: int, steps: Sequence[list[Any]]
) -> tuple[str, Any]:
    """This worker's address, and its answer; without a question, the last step's outcome.

    A step is a function and its arguments. It takes the share, or at first the sampler, and
    returns the share and an outcome.
    """
    with opened(*site) as sampler:
        # It is put back only if no step fails half way.
        done, held, outcome = cache.built.pop(share, (0, sampler, None))
        for step, *arguments in steps[done:]:
            held, outcome = step(held, *read_only(arguments))
        cache.built[share] = max(done, len(steps)), held, outcome
        if question:
            outcome = question[0](held, *read_only(question[1:]))
    return get_worker().address, outcome


def new_pool(sampler: Sampler, kind: str, *arguments: Any) -> tuple[SamplePool, None]:
    return getattr(sampler, kind)(*arguments), None


def grow(pool: SamplePool, samples: range, round_: range) -> tuple[SamplePool, Any]:
    live_weights = pool.grow(samples, report, round_)
    return pool, (None if live_weights is None else packed(live_weights), pool.bounds_cost)


def bounds(pool: SamplePool, seeds: tuple[int, ...]) -> Packed:
    return packed(pool.bounds(seeds))


def call(pool: SamplePool, method: str, *arguments: Any) -> Any:
    return getattr(pool, method)(*arguments)


def new_dual(sampler: Any, round_: range, *arguments: Any) -> tuple[CoverageDual, Any]:
    dual = sampler.coverage_dual(*arguments, report, round_)
    return dual, (dual.terms.constant, packed(dual.terms.totals), dual.counts)


def step_dual(dual: CoverageDual, shares: Packed, rate: int) -> tuple[CoverageDual, Any]:
    """The outcome is the change in the terms, which is sparser than they are."""
    constant, totals = dual.terms.constant, dual.terms.totals.copy()
    dual.step(read_only(unpacked([shares]).astype("uint16")), rate)
    return dual, (dual.terms.constant - constant, packed(dual.terms.totals - totals))
