"""Draws and scores samples on this machine's threads, over the memory-mapped graph."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TypeVar

import numpy as np

from reachcurve.backends.cpu.pool import CpuPool, Drawn
from reachcurve.backends.protocol import SamplePool
from reachcurve.coverage.prefix_counts import PrefixCounts
from reachcurve.coverage.readers import ReaderCoverage
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.coverage.rr_sets import RRCoverage
from reachcurve.diffusion import cascades
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.condensation import condense
from reachcurve.diffusion.footprint import samples_per_batch, threads_that_fit
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import add_live_weights, prune, whole
from reachcurve.diffusion.rr_sets import Pilot, RRGenerator, RRSets
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.threads import map_tasks, split

Kept = TypeVar("Kept")

_ARCS_PER_TASK = 2e7  # keeps a task short, so that progress shows and a cancel is noticed
_BATCH_MEMBERS = 1 << 22  # of RR sets; a batch's index then still fits the processor's cache
_MEMBERS_PER_THREAD = 1 << 17  # fewer are not worth another thread


class CpuBackend:
    name = "cpu"

    def __init__(self, resources: Resources | None = None, reason: str = "the default") -> None:
        self.resources = resources or Resources()
        self.reason = reason

    def open(self, instance: Instance) -> closing["CpuSampler"]:
        return closing(CpuSampler(instance))

    def close(self) -> None:
        """Nothing outlives a study."""


class CpuSampler:
    """The other backends extend it: what they do not take over runs on this machine."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._threads = threads_that_fit(instance.graph, instance.live_arcs, instance.resources)
        # Generating RR sets needs about the working space of a sample with no live arcs.
        self._rr_threads = threads_that_fit(instance.graph, 0, instance.resources)

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        if self.instance.audience.readers:
            first_seed = None  # counting readers needs every retweeter by name
        draw = partial(self._draw_pruned_graphs, first_seed)
        return CpuPool(self.instance.graph.accounts, self._threads, draw)

    def rr_sets(self, set_size: float) -> SamplePool:
        instance, stream = self.instance, self.instance.stream(Purpose.REVERSE)

        def index(sets: RRSets) -> Drawn:
            return RRCoverage(sets, instance.audience, stream, instance.spill), None

        draw = partial(self._draw_rr_sets, instance.rr_generator, stream, set_size, index)
        return CpuPool(instance.graph.accounts, self._rr_threads, draw)

    def rr_pilot(self, seeds: Int32s, stop: int, work: int) -> Pilot:
        generator = self.instance.rr_generator.ranking(seeds, stop)
        return generator.pilot(self.instance.stream(Purpose.PILOT), work, seeds)

    def prefix_counts(
        self, seeds: Int32s, prefixes: list[int], count: int, set_size: float, progress: Progress
    ) -> PrefixCounts:
        generator = self.instance.rr_generator.ranking(seeds, prefixes[0])
        stream = self.instance.stream(Purpose.CERTIFICATE)
        sets = self._draw_rr_sets(generator, stream, set_size, lambda x: x, range(count), progress)
        return PrefixCounts.of(sets, prefixes, self.instance.audience)

    def score(self, starts: Starts, progress: Progress) -> Int64s:
        instance, audience = self.instance, self.instance.audience
        sample = whole(instance.graph), instance.arc_model, instance.stream(Purpose.SCORING)

        def score_rows(rows: range) -> Int64s:
            return cascades.score(*sample, starts.part(rows), audience.weights, audience.readers)

        longest = _ARCS_PER_TASK / (instance.live_arcs + 50 * starts.accounts.shape[-1])
        tasks = split(range(len(starts.accounts)), longest, 2 * self._threads)
        return np.concatenate(list(map_tasks(score_rows, tasks, self._threads, progress)))

    def close(self) -> None:
        """Pools free themselves when they are dropped."""

    def _draw_pruned_graphs(
        self, first_seed: int | None, samples: range, progress: Progress
    ) -> Iterator[Drawn]:
        instance, audience, spill = self.instance, self.instance.audience, self.instance.spill
        graph, arc_model = whole(instance.graph), instance.arc_model
        stream = instance.stream(Purpose.SELECTION)

        def draw(part: range) -> Drawn:
            live = prune(graph, arc_model, stream, part, instance.live_arcs)
            batch, live_weights = condense(live, audience.weights, first_seed).kept(spill), None
            if first_seed is None:
                live_weights = np.zeros(instance.graph.accounts, np.int64)
                add_live_weights(live, audience.weights, live_weights)
            del live
            if audience.readers:
                return ReaderCoverage(batch, audience, stream, graph, spill), live_weights
            return RetweetCoverage(batch, audience, stream, spill), live_weights

        longest = samples_per_batch(instance.graph.accounts, instance.live_arcs)
        return map_tasks(draw, split(samples, longest, self._threads), self._threads, progress)

    def _draw_rr_sets(
        self,
        generator: RRGenerator,
        stream: np.uint64,
        set_size: float,
        keep: Callable[[RRSets], Kept],
        round_: range,
        progress: Progress,
    ) -> Iterator[Kept]:
        """Generate a round of sets in batches, and pass each through `keep` on its thread."""
        most = max(_BATCH_MEMBERS, self.instance.graph.accounts)

        def draw(part: range) -> list[Kept]:
            # Sets can be far larger than the pilot saw, so a part may need more than one batch.
            kept = []
            while len(part):
                sets = generator.generate(stream, round_, part, set_size, 8 * most)
                if not len(sets.roots):  # the 64 sets that are generated together do not fit
                    sets = generator.generate(stream, round_, part[:1], set_size)
                kept.append(keep(sets))
                part = part[len(sets.roots) :]
            return kept

        sharing = min(self._rr_threads, int(len(round_) * set_size / _MEMBERS_PER_THREAD) + 1)
        parts = split(round_, most / set_size, sharing)
        for kept in map_tasks(draw, parts, self._rr_threads, progress):
            yield from kept
