"""The backend for a single GPU, in this process. Live arcs never leave the device."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeVar

import numpy as np

from reachcurve.arrays import Int64s
from reachcurve.backends.interface import Problem
from reachcurve.backends.threads import Threads
from reachcurve.errors import CapacityError
from reachcurve.progress import Progress
from reachcurve.resources import Resources, format_size
from reachcurve.sampling.cascades import Starts
from reachcurve.sampling.live_arcs import law_within, shard_of, whole
from reachcurve.selection.threaded_pool import ThreadedPool
from reachcurve.spill import Spill
from reachcurve_gpu import cascades, memory, placed
from reachcurve_gpu.condensed import condense
from reachcurve_gpu.coverage import Batch, BoundedReaders, BoundedRetweets
from reachcurve_gpu.live_arcs import LiveCells, joined, prune
from reachcurve_gpu.residents import Residents

log = logging.getLogger(__name__)
Outcome = TypeVar("Outcome")

_FEWEST_BATCHES = 4  # greedy's threads share a pool by batch


class OneGpuBackend:
    name = "gpu"

    def __init__(self, resources: Resources, reason: str) -> None:
        self.resources, self.reason = resources, reason
        self.residents = Residents(int(memory.SHARD_SHARE * memory.free_bytes()))
        self._pool = memory.MemoryPool()

    @contextmanager
    def open(self, problem: Problem) -> Iterator["GpuSampler"]:
        with (
            closing(Threads(self.resources.threads)) as threads,
            closing(GpuSampler(problem, self.residents, threads, self.resources)) as sampler,
        ):
            yield sampler

    def close(self) -> None:
        self.residents.clear()
        self._pool.close()


class GpuSampler:
    def __init__(
        self, problem: Problem, residents: Residents, threads: Threads, resources: Resources
    ) -> None:
        self.problem = problem
        self._residents, self._threads, self._resources = residents, threads, resources
        graph = problem.graph
        self._shards = [shard_of(graph, index) for index in range(len(graph.shard_starts) - 1)]
        self._laws = [law_within(problem.law, shard) for shard in self._shards]
        self._largest_batch = memory.INT32_LIMIT  # until one has failed
        self._keeps_shards = True

    def pool(self, anchor: int | None = None) -> "GpuPool":
        return GpuPool(self, self._threads, Spill(self._resources))

    def draw(self, samples: range, progress: Progress) -> Iterator[tuple[Batch, Int64s]]:
        def draw_batch(batch: range) -> tuple[Batch, Int64s]:
            live = self._prune(self.problem.selection_stream, batch)
            audience = self.problem.audience
            shards = self._placed_shards if audience.readers else None
            return condense(live, placed.place_audience(audience), shards)

        longest = -(-len(samples) // min(self._threads.count, _FEWEST_BATCHES))
        return self._in_batches(draw_batch, samples, longest, progress)

    def score(self, starts: Starts, progress: Progress) -> Int64s:
        rows = range(len(starts.accounts))
        batches = self._in_batches(
            lambda batch: self._score(starts.part(batch)), rows, len(rows), progress
        )
        return np.concatenate(list(batches))

    def close(self) -> None:
        for index in range(len(self._laws)):
            self._residents.drop((self, index))

    def _score(self, starts: Starts) -> Int64s:
        problem, (samples, curves, steps) = self.problem, starts.accounts.shape
        first = starts.first_sample
        live = self._prune(problem.scoring_stream, range(first, first + samples))
        weights = placed.place_audience(problem.audience).weights
        reach = np.empty(starts.accounts.shape, np.int64)
        for curve in range(curves):
            accounts, retweets = starts.accounts[:, curve], starts.retweets[:, curve]
            earliest = cascades.earliest_retweets(live, accounts, retweets, len(weights))
            if problem.audience.readers:
                retweeted, earliest = earliest, cascades.nobody_yet(len(earliest))
                cascades.mark_starts(accounts, earliest)
                for shard in self._placed_shards():
                    cascades.mark_readers(shard, samples, retweeted, earliest)
            reach[:, curve] = cascades.curves(earliest, weights, steps)
        return reach

    def _prune(self, stream: np.uint64, samples: range) -> LiveCells:
        indices = range(len(self._shards))
        parts = [prune(self._shard(index), self._law(index), stream, samples) for index in indices]
        return joined(parts, self.problem.graph.accounts)

    def _placed_shards(self) -> Iterator[placed.PlacedShard]:
        return map(self._shard, range(len(self._shards)))

    def _shard(self, index: int) -> placed.PlacedShard:
        graph, shard = self.problem.graph.fingerprint, self._shards[index]
        size, place = placed.shard_bytes(shard), partial(placed.place_shard, shard)
        key = graph, shard.first_account, len(shard.offsets)
        return self._residents.get(graph, key, size, place, self._keeps_shards)

    def _law(self, index: int) -> placed.PlacedLaw:
        graph, law = self.problem.graph.fingerprint, self._laws[index]
        size, place = placed.law_bytes(law), partial(placed.place_law, law)
        return self._residents.get(graph, (self, index), size, place, self._keeps_shards)

    def _in_batches(
        self, work: Callable[[range], Outcome], span: range, longest: int, progress: Progress
    ) -> Iterator[Outcome]:
        done = 0
        while done < len(span):
            progress("", done / len(span))
            batch = span[done : done + min(longest, self._samples_that_fit())]
            try:
                with memory.device_errors():
                    outcome = work(batch)
            except MemoryError as error:
                self._make_room(len(batch), str(error))
            else:
                done += len(batch)
                yield outcome

    @memory.device_errors()
    def _samples_that_fit(self) -> int:
        needed = sum(map(placed.shard_bytes, self._shards)) + sum(map(placed.law_bytes, self._laws))
        yet_to_place = min(needed, self._residents.room - self._residents.size) * self._keeps_shards
        room = memory.free_bytes() - yet_to_place
        fitting = memory.samples_that_fit(room, self.problem.graph.accounts, self.problem.live_arcs)
        return min(fitting, self._largest_batch)

    def _make_room(self, samples: int, cause: str) -> None:
        graph, live_arcs = self.problem.graph, self.problem.live_arcs
        if samples > 1:
            self._largest_batch = samples // 2
            log.info("A batch of %d samples did not fit on the GPU; halving it.", samples)
        elif self._keeps_shards:
            self._residents.clear()
            self._keeps_shards = False
            log.warning("One sample did not fit beside the shards; uploading them for each batch.")
        else:
            raise CapacityError(
                f"One sample does not fit on the GPU: its {graph.accounts:,} accounts and "
                f"{live_arcs:,.0f} expected live arcs need about "
                f"{format_size(memory.sample_bytes(graph.accounts, live_arcs))}, and "
                f"{format_size(memory.free_bytes())} is free ({cause}). Free the GPU, lower p, or "
                "use the backend cpu."
            )


class GpuPool(ThreadedPool):
    """Drawn, condensed and first bounded on the device; lazy greedy's questions go to the host."""

    def __init__(self, sampler: GpuSampler, threads: Threads, spill: Spill) -> None:
        super().__init__(sampler.problem.graph.accounts, threads)
        self._sampler, self._spill = sampler, spill

    def grow(self, samples: range, progress: Progress) -> Int64s:
        problem, spill = self._sampler.problem, self._spill
        audience, stream = problem.audience, problem.selection_stream
        totals = np.zeros(problem.graph.accounts, np.int64)
        for batch, live_weights in self._sampler.draw(samples, progress):
            totals += live_weights
            kept = batch.kept(spill)
            if audience.readers:
                self.add(BoundedReaders(kept, audience, stream, whole(problem.graph), spill))
            else:
                self.add(BoundedRetweets(kept, audience, stream, spill))
        return totals
