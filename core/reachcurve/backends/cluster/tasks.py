"""What Dask runs on a worker. Each task hands its arguments to a device."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from distributed import get_worker

from reachcurve.backends.cluster.device import Capacity, Device
from reachcurve.backends.cpu.pool import CpuPool
from reachcurve.coverage.batch import Coverage, Gains, SeedSet
from reachcurve.diffusion.cascades import Starts
from reachcurve.runtime.arrays import Int32s, Int64s, frozen
from reachcurve.runtime.resources import Resources, default_memory_limit
from reachcurve.runtime.spill import Spill

Pruned = list[tuple[int, Any]]  # the number and the live arcs of each of one worker's shards

USABLE_SHARE = 0.7  # of a worker's memory limit; by default Dask starts to spill above this


@dataclass(frozen=True)
class Pruning:
    """What to draw from one worker's shards."""

    stream: np.uint64
    samples: range
    expected: dict[int, float]  # live arcs in one sample, by shard number


class WorkerSpill:
    """One worker's memory allowance for one pool. A copy starts afresh."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._spill: Spill | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return WorkerSpill, ()

    def get(self) -> Spill:
        with self._lock:
            self._spill = self._spill or Spill(_worker_resources())
            return self._spill


class Batch:
    """Condensed samples, and what the seeds so far cover in them.

    Dask takes values for immutable, and may pickle one while a task uses it. So only the samples
    are pickled; a copy rebuilds its coverage, which catches up at the next question.
    Dask does not see its size, since `WorkerSpill` already bounds the part in memory.
    """

    def __init__(self, samples: Any, stream: np.uint64) -> None:
        self.lock = threading.Lock()  # an abandoned question may still run beside its successor
        self._samples, self._stream = samples, stream
        self._coverage: Coverage | None = None

    def __reduce__(self) -> tuple[type, tuple[Any, np.uint64]]:
        return Batch, (self._samples, self._stream)

    def coverage(self, device: Device, audience: Any, spill: WorkerSpill) -> Coverage:
        if self._coverage is None:
            samples, audience = read_only((self._samples, audience))
            self._coverage = device.coverage(samples, audience, self._stream, spill.get())
        return self._coverage


class PoolActor:
    """Asks all of one worker's batches at once, on all of its threads.

    It is a Dask actor: a call goes straight to the worker, many times sooner than a task.
    """

    def __init__(
        self, device: Device, accounts: int, batches: list[Batch], audience: Any, spill: WorkerSpill
    ) -> None:
        """`batches` are in the order of their samples, so that two actors' locks cannot cross."""
        self._batches = batches
        self._pool = CpuPool(accounts, get_worker().state.nthreads)
        with self.locked() as pool:
            for batch in batches:
                pool.add(batch.coverage(device, audience, spill))

    @contextmanager
    def locked(self) -> Iterator[CpuPool]:
        with ExitStack() as stack:
            for batch in self._batches:
                stack.enter_context(batch.lock)
            yield self._pool

    def gains(self, seeds: Int32s, accounts: Int32s) -> Gains:
        with self.locked() as pool:
            return pool.gains(tuple(seeds.tolist()), read_only(accounts))

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        with self.locked() as pool:
            return pool.gains_in_turn(read_only(accounts))


def read_only(value: Any) -> Any:
    """Arrays arrive writable or misaligned, and Numba would compile anew for each such kind."""
    if isinstance(value, np.ndarray):
        return frozen(np.require(value, requirements=["C", "A"]))
    if isinstance(value, tuple | list):
        items = [read_only(item) for item in value]
        return getattr(value, "_make", type(value))(items)
    return value


def measure(device: Device, accounts: int, live_arcs: float) -> Capacity:
    return device.capacity(_worker_resources(), accounts, live_arcs)


def place(step: Callable[[Any], Any], value: Any) -> Any:
    return step(read_only(value))


def prune(device: Device, pruning: Pruning, shards: list[Any], arc_models: list[Any]) -> Pruned:
    parts = zip(pruning.expected.items(), read_only(shards), read_only(arc_models), strict=True)
    return [
        (number, device.prune(shard, arc_model, pruning.stream, pruning.samples, expected))
        for (number, expected), shard, arc_model in parts
    ]


def condense(
    device: Device,
    pruned: list[Pruned],
    audience: Any,
    stream: np.uint64,
    first_seed: int | None,
    spill: WorkerSpill,
) -> tuple[Batch, Int64s, int]:
    """The batch, its live weights and the cost of its bounds."""
    samples, live_weights = device.condense(
        _in_order(pruned), read_only(audience), spill.get(), first_seed
    )
    batch = Batch(samples, stream)
    return batch, live_weights, batch.coverage(device, audience, spill).bounds_cost


def pick(values: Sequence[Any], index: int) -> Any:
    return values[index]


def add(*totals: Int64s) -> Int64s:
    total = totals[0].copy()
    for other in totals[1:]:
        total += other
    return total


def bound(seeds: SeedSet, *actor: Any) -> Int64s:
    """A task, unlike the other questions, so that workers can add up its large answers."""
    with PoolActor(*actor).locked() as pool:
        return pool.bounds(seeds)


def score(device: Device, pruned: list[Pruned], starts: Starts, audience: Any) -> Int64s:
    return device.score(_in_order(pruned), read_only(starts), read_only(audience))


def find_retweeters(device: Device, pruned: list[Pruned], starts: Starts, audience: Any) -> Any:
    return device.find_retweeters(_in_order(pruned), read_only(starts), read_only(audience))


def mark_readers(device: Device, shards: list[Any], retweeters: Any, readers: Any) -> Any:
    return device.mark_readers(read_only(shards), read_only(retweeters), read_only(readers))


def count_readers(device: Device, readers: Any, starts: Starts, audience: Any) -> Int64s:
    return device.count_readers(read_only(readers), read_only(starts), read_only(audience))


def _in_order(pruned: list[Pruned]) -> list[Any]:
    numbered = sorted((part for parts in pruned for part in parts), key=itemgetter(0))
    return [read_only(live) for _, live in numbered]


def _worker_resources() -> Resources:
    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    usable = int(limit * USABLE_SHARE) if limit else default_memory_limit()
    return Resources(worker.state.nthreads, usable, Path(worker.local_directory))
