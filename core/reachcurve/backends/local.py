"""The default backend: threads on this machine, over the memory-mapped graph."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from reachcurve.arrays import Int64s
from reachcurve.backends.interface import Problem
from reachcurve.backends.threads import Threads, split
from reachcurve.footprint import samples_per_batch, threads_that_fit
from reachcurve.progress import Progress
from reachcurve.resources import Resources
from reachcurve.sampling import cascades
from reachcurve.sampling.cascades import Starts
from reachcurve.sampling.condensed import condense
from reachcurve.sampling.live_arcs import add_live_weights, prune, whole
from reachcurve.selection.coverage import Coverage
from reachcurve.selection.pruned_coverage import coverage_of
from reachcurve.selection.threaded_pool import ThreadedPool
from reachcurve.spill import Spill

_ARCS_PER_TASK = 2e7  # keeps a task short, so that progress shows and a cancel is noticed


class LocalBackend:
    name = "cpu"

    def __init__(self, resources: Resources | None = None, reason: str = "the default") -> None:
        self.resources = resources or Resources()
        self.reason = reason

    @contextmanager
    def open(self, problem: Problem) -> Iterator["LocalSampler"]:
        threads = Threads(threads_that_fit(problem.graph, problem.live_arcs, self.resources))
        try:
            yield LocalSampler(problem, threads, self.resources)
        finally:
            threads.close()

    def close(self) -> None:
        """Nothing outlives a study."""


class LocalSampler:
    def __init__(self, problem: Problem, threads: Threads, resources: Resources) -> None:
        self._problem = problem
        self._threads = threads
        self._resources = resources

    def pool(self, anchor: int | None = None) -> "PrunedPool":
        spill = self._problem.spill or Spill(self._resources)
        readers = self._problem.audience.readers  # counting them needs every retweeter by name
        return PrunedPool(self._problem, self._threads, spill, None if readers else anchor)

    def score(self, starts: Starts, progress: Progress) -> Int64s:
        problem, audience = self._problem, self._problem.audience
        graph, stream = whole(problem.graph), problem.scoring_stream

        def score_rows(rows: range) -> Int64s:
            part = starts.part(rows)
            return cascades.score(
                graph, problem.law, stream, part, audience.weights, audience.readers
            )

        longest = _ARCS_PER_TASK / (problem.live_arcs + 50 * starts.accounts.shape[-1])
        tasks = split(range(len(starts.accounts)), longest, 2 * self._threads.count)
        return np.concatenate(list(self._threads.map(score_rows, tasks, progress)))


class PrunedPool(ThreadedPool):
    """The paper's samples: pruned graphs, condensed."""

    def __init__(
        self, problem: Problem, threads: Threads, spill: Spill, anchor: int | None
    ) -> None:
        super().__init__(problem.graph.accounts, threads)
        self._problem = problem
        self._spill = spill
        self._anchor = anchor

    def grow(self, samples: range, progress: Progress) -> Int64s | None:
        problem = self._problem
        longest = samples_per_batch(problem.graph.accounts, problem.live_arcs)
        batches = split(samples, longest, self.threads.count)
        totals = np.zeros(problem.graph.accounts, np.int64)
        for coverage, live_weights in self.threads.map(self._draw, batches, progress):
            self.add(coverage)
            if live_weights is not None:
                totals += live_weights
        return totals if self._anchor is None else None

    def _draw(self, samples: range) -> tuple[Coverage, Int64s | None]:
        problem, audience = self._problem, self._problem.audience
        graph, stream = whole(problem.graph), problem.selection_stream
        live = prune(graph, problem.law, stream, samples, problem.live_arcs)
        batch = condense(live, audience.weights, self._anchor).kept(self._spill)
        live_weights = None
        if self._anchor is None:
            live_weights = np.zeros(problem.graph.accounts, np.int64)
            add_live_weights(live, audience.weights, live_weights)
        del live
        return coverage_of(batch, audience, stream, graph, self._spill), live_weights
