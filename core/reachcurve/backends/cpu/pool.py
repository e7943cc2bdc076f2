"""A pool of samples in this process. A question goes to each batch, and the answers add up."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import partial
from typing import Self, TypeVar

import numpy as np

from reachcurve.coverage.batch import Coverage, Gains, SeedSet, Upcoming
from reachcurve.coverage.celf_kernel import Batches, CelfRun, CelfState
from reachcurve.coverage.excerpt import Excerpt, joined
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.intrinsics import pack
from reachcurve.runtime.progress import Progress

Answer = TypeVar("Answer")
Drawn = tuple[Coverage, Int64s | None]  # a batch, and its `add_live_weights` totals if it has any
Draw = Callable[[range, Progress, range], Iterable[Drawn]]  # the last is the samples' whole round

_CALL_COST = 12_000  # steps of work in one call from Python
_WORTH_THREADS = 300_000  # below this many steps, waking a thread takes longer than the work


class CpuPool:
    """A `SamplePool` whose batches come from `draw`, or are added ready-made."""

    def __init__(self, accounts: int, threads: int, draw: Draw = lambda *_: ()) -> None:
        self._accounts, self._threads, self._draw = accounts, threads, draw
        self._executor = ThreadPoolExecutor(threads, "reachcurve")  # its threads end with the pool
        self.round_cost, self.bounds_cost = 3 * _CALL_COST, 12 * accounts
        self._batches: list[Coverage] = []
        self._packed: Batches | None = None
        self._first_bounds, self._bounded = np.zeros(0, np.int64), 0
        self._work_per_account = float(_WORTH_THREADS)

    def add(self, batch: Coverage) -> None:
        self._batches.append(batch)
        self._packed = None
        self.round_cost += _CALL_COST
        self.bounds_cost += batch.bounds_cost

    def grow(
        self, samples: range, progress: Progress, round_: range | None = None
    ) -> Int64s | None:
        totals = None
        for batch, live_weights in self._draw(samples, progress, round_ or samples):
            self.add(batch)
            if live_weights is not None:
                totals = live_weights if totals is None else totals + live_weights
        return totals

    def bounds(self, seeds: SeedSet) -> Int64s:
        if seeds:
            return self._bounds_of(self._batches, seeds)
        # Every run starts here, and as the pool grows only the new batches need bounding.
        bounds = self._bounds_of(self._batches[self._bounded :], seeds)
        if self._bounded:
            bounds += self._first_bounds
        self._first_bounds, self._bounded = bounds, len(self._batches)
        return bounds.copy()

    def gains(self, seeds: SeedSet, accounts: Int32s, upcoming: Upcoming | None = None) -> Gains:
        work = self._work_per_account * len(accounts) + self._covering_cost
        threads = self._threads if work >= _WORTH_THREADS else 1
        gains = self._sum(
            lambda batch, out: batch.add_gains(seeds, accounts, out), accounts, threads
        )
        self._work_per_account = gains.work / len(accounts)
        return gains

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        return self._sum(
            lambda batch, out: batch.add_gains_in_turn(accounts, out), accounts, self._threads
        )

    def excerpt(self, seeds: SeedSet, accounts: Int32s, most: int) -> Excerpt | None:
        def of(batches: Sequence[Coverage]) -> Excerpt | None:
            parts, room = [], most * len(batches) // len(self._batches)
            for batch in batches:
                batch.cover(seeds)
                if (part := batch.excerpt(accounts, room)) is None:
                    return None
                parts.append(part)
                room -= part.size
            return joined(parts)

        return joined(self._share(of, self._batches, self._threads))

    def advance(self, seeds: SeedSet, run: CelfRun, state: CelfState) -> CelfState:
        celf_kernel, is_large = type(self._batches[0]).celf_kernel, self._is_large
        # A first pick may reach much of every sample, so a large pool covers it on all threads.
        if celf_kernel is None or (is_large and not seeds):
            return state
        if self._packed is None:
            records = [batch.record for batch in self._batches]
            queue = np.empty(max(batch.queue_length for batch in self._batches), np.int32)
            self._packed = Batches(pack(records), records[0], queue, np.empty((2, 1), np.int64))
        threads = self._threads if is_large else 1
        self._share(partial(_cover, seeds), self._batches, threads)
        end = celf_kernel(self._packed, run, state)
        seeds += tuple(run.seeds[state.picked : end.picked].tolist())
        for batch in self._batches:
            batch.seeds = seeds  # the kernel has covered them
        return end

    def for_threads(self) -> list[Self]:
        """A large pool keeps all threads busy by itself. A small one is cloned for each."""
        if self._threads == 1 or self._is_large:
            return [self]
        clones = [copy(self) for _ in range(self._threads)]
        for clone in clones:
            clone._threads, clone._packed = 1, None
            clone._batches = [batch.clone() for batch in self._batches]
        return clones

    @property
    def _is_large(self) -> bool:
        return self._covering_cost >= _WORTH_THREADS

    @property
    def _covering_cost(self) -> float:
        """About the steps that it takes to mark what one seed reaches."""
        return self.bounds_cost / 1000

    def _bounds_of(self, chosen: Sequence[Coverage], seeds: SeedSet) -> Int64s:
        def of(batches: Sequence[Coverage]) -> Int64s:
            bounds = np.zeros(self._accounts, np.int64)
            for batch in batches:
                batch.add_bounds(seeds, bounds)
            return bounds

        total, *others = self._share(of, chosen, self._threads)
        for other in others:
            total += other
        return total

    def _sum(self, add: Callable[[Coverage, Int64s], int], asked: Int32s, threads: int) -> Gains:
        def of(batches: Sequence[Coverage]) -> tuple[Int64s, int]:
            gains = np.zeros((2, len(asked)), np.int64)
            return gains, sum([add(batch, gains) for batch in batches])

        (gains, work), *others = self._share(of, self._batches, threads)
        for more_gains, more_work in others:
            gains += more_gains
            work += more_work
        return Gains(gains[0], gains[1], work)

    def _share(
        self, ask: Callable[[Sequence[Coverage]], Answer], batches: Sequence[Coverage], threads: int
    ) -> list[Answer]:
        """Divide the batches among threads. The caller takes one part, which saves a wake-up."""
        parts = max(1, min(threads, len(batches)))
        others = [self._executor.submit(ask, batches[part::parts]) for part in range(1, parts)]
        return [ask(batches[::parts]), *(future.result() for future in others)]


def _cover(seeds: SeedSet, batches: Sequence[Coverage]) -> None:
    for batch in batches:
        batch.cover(seeds)
