"""Draws and scores samples on this machine's threads, over the memory-mapped graph."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from reachcurve.backends.cpu.dual import CpuDual
from reachcurve.backends.cpu.pool import CpuPool, Drawn
from reachcurve.backends.cpu.scoring import score_in_blocks
from reachcurve.backends.protocol import CoverageDual, SamplePool
from reachcurve.coverage.dual import dual_batch
from reachcurve.coverage.readers import ReaderCoverage
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.coverage.rr_sets import RRCoverage
from reachcurve.diffusion import cascades
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.condensation import Condensed, condense
from reachcurve.diffusion.contraction import contract, prune_and_contract
from reachcurve.diffusion.footprint import (
    batch_members,
    rr_threads_that_fit,
    samples_per_batch,
    threads_that_fit,
)
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import LiveArcs, add_live_weights, prune, whole
from reachcurve.diffusion.reach_sums import ReachSums
from reachcurve.diffusion.reverse_search import RRSets
from reachcurve.diffusion.rr_sets import NO_ROULETTE, WIDEST_GROUP, Pilot, Roulette, RRGenerator
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import Spill
from reachcurve.runtime.threads import map_tasks, split

Kept = TypeVar("Kept")

# Scoring tasks are short, so that progress shows and a cancel is noticed.
_ARCS_PER_TASK, _SECONDS_PER_TASK = 2e7, 0.1
_MEMBERS_PER_THREAD = 1 << 17  # fewer are not worth another thread
_FEWEST_SETS = 64  # in a task


def condensed(
    live: LiveArcs, weights: Int64s, first_seed: int | None, spill: Spill
) -> tuple[Condensed, Int64s | None]:
    """A batch, and its `add_live_weights` totals if it has no first seed."""
    if first_seed is not None:
        live, contraction = contract(live, first_seed, weights)
        return condense(live, weights, contraction).kept(spill), None
    live_weights = np.zeros(len(weights), np.int64)
    add_live_weights(live, weights, live_weights)
    return condense(live, weights).kept(spill), live_weights


class CpuBackend:
    name = "cpu"

    def __init__(self, resources: Resources | None = None, reason: str = "the default") -> None:
        self.resources = resources or Resources()
        self.reason = reason

    def open(self, instance: Instance) -> closing["CpuSampler"]:
        return closing(CpuSampler(instance))

    def overlaps(self, instance: Instance) -> bool:
        return False

    def notes(self) -> list[str]:
        return []

    def close(self) -> None:
        """Nothing outlives a study."""


class CpuSampler:
    """The other backends extend it: what they do not take over runs on this machine."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        room = instance.resources, instance.panels_at_once
        self._threads = threads_that_fit(instance.graph, instance.live_arcs, *room)
        self._samples_per_second = 0.0
        self._rr_threads = rr_threads_that_fit(instance.graph, *room)

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        if self.instance.audience.readers:
            first_seed = None  # counting readers needs every retweeter by name

        def draw(samples: range, progress: Progress, round_: range) -> Iterator[Drawn]:
            return self._draw_pruned_graphs(first_seed, samples, progress)

        return CpuPool(self.instance.graph.accounts, self._threads, draw)

    def rr_sets(self, set_size: float, roulette: Roulette = NO_ROULETTE) -> SamplePool:
        instance, stream = self.instance, self.instance.stream(Purpose.REVERSE)

        def index(sets: RRSets) -> Drawn:
            return RRCoverage(sets, instance.audience, stream, instance.spill), None

        generator = instance.rr_generator.watching(*roulette)
        draw = partial(self._draw_rr_sets, generator, stream, set_size, index)
        return CpuPool(instance.graph.accounts, self._rr_threads, draw)

    def rr_pilot(self, seeds: Int32s, stop: int, work: int) -> Pilot:
        generator = self.instance.rr_generator.watching(seeds, stop)
        return generator.pilot(self.instance.stream(Purpose.PILOT), work, seeds)

    def coverage_dual(
        self,
        seeds: Int32s,
        stop: int,
        sets: range,
        set_size: float,
        progress: Progress,
        round_: range | None = None,
    ) -> CoverageDual:
        instance, stream = self.instance, self.instance.stream(Purpose.CERTIFICATE)
        generator, spill = instance.rr_generator.watching(seeds, stop), instance.spill
        keep = partial(
            dual_batch, audience=instance.audience, stream=stream, stop=stop, spill=spill
        )
        drawn = self._draw_rr_sets(
            generator, stream, set_size, keep, sets, progress, round_ or sets
        )
        return CpuDual(drawn, instance.graph.accounts, self._rr_threads)

    def score(self, lists: SeedLists, realizations: Realizations, progress: Progress) -> ReachSums:
        return score_in_blocks(lists, realizations, self.reach, progress)

    def reach(self, starts: Starts, progress: Progress) -> Int64s:
        """As `diffusion.cascades.score`, on the scoring stream."""
        instance, audience = self.instance, self.instance.audience
        sample = whole(instance.graph), instance.arc_model, instance.stream(Purpose.SCORING)
        weights = audience.weights if instance.is_weighted else audience.weights[:0]

        def score_rows(rows: range) -> Int64s:
            return cascades.score(*sample, starts.part(rows), weights, audience.readers)

        # At worst a cascade meets every live arc. Once some are timed, a task can take far more.
        rows, began = range(len(starts.accounts)), perf_counter()
        at_worst = _ARCS_PER_TASK / (instance.live_arcs + 50 * starts.accounts.shape[-1])
        longest = max(at_worst, self._samples_per_second * _SECONDS_PER_TASK)
        tasks = split(rows, longest, 2 * self._threads)
        reach = np.concatenate(list(map_tasks(score_rows, tasks, self._threads, progress)))
        self._samples_per_second = len(rows) / (perf_counter() - began) / self._threads
        return reach

    def close(self) -> None:
        """Pools free themselves when they are dropped."""

    def _draw_pruned_graphs(
        self, first_seed: int | None, samples: range, progress: Progress
    ) -> Iterator[Drawn]:
        instance, audience, spill = self.instance, self.instance.audience, self.instance.spill
        graph, arc_model = whole(instance.graph), instance.arc_model
        stream = instance.stream(Purpose.SELECTION)

        def draw(part: range) -> Drawn:
            how, weights = (graph, arc_model, stream, part, instance.live_arcs), audience.weights
            if first_seed is None:
                batch, live_weights = condensed(prune(*how), weights, None, spill)
            else:  # as `condensed` would, without listing the arcs that are contracted
                left, contraction = prune_and_contract(*how, first_seed, weights)
                batch, live_weights = condense(left, weights, contraction).kept(spill), None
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
        span: range,
        progress: Progress,
        round_: range,
    ) -> Iterator[Kept]:
        """Generate a span of a round in batches, and pass each through `keep` on its thread."""
        instance = self.instance
        most = batch_members(instance.graph, instance.resources)

        def draw(part: range) -> list[Kept]:
            # Sets can be far larger than the pilot saw, so a part may need more than one batch.
            kept, width = [], len(part)
            while len(part):
                sets = generator.generate(stream, round_, part[:width], set_size, 2 * most)
                if done := len(sets.roots):
                    kept.append(keep(sets))
                    part, width = part[done:], 2 * width
                else:  # the sets that are generated together do not fit, and one alone always does
                    width = max(min(width, WIDEST_GROUP) // 8, 1)
            return kept

        sharing = min(self._rr_threads, int(len(span) * set_size / _MEMBERS_PER_THREAD) + 1)
        parts = split(span, max(most / (set_size * instance.rr_member_cost), _FEWEST_SETS), sharing)
        for kept in map_tasks(draw, parts, self._rr_threads, progress):
            yield from kept
