"""One instance on one GPU: which steps run there, in what batches, and what if they do not fit."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, starmap
from typing import TypeVar

import numpy as np

from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.backends.cpu.pool import CpuPool, Drawn
from reachcurve.backends.protocol import CoverageDual, SamplePool
from reachcurve.coverage.rr_sets import RRCoverage
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import whole
from reachcurve.diffusion.reach_sums import ReachSums, merged
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS, RRSets
from reachcurve.diffusion.rr_sets import NO_ROULETTE, Roulette, RRGenerator
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.progress import Progress, never_falling, part_of, portion, silent
from reachcurve.runtime.resources import format_size
from reachcurve_gpu import memory
from reachcurve_gpu.cascades import Arcs, Readership, Scoring
from reachcurve_gpu.condensed import condense
from reachcurve_gpu.coverage import Batch, BoundedReaders, BoundedRetweets
from reachcurve_gpu.dual import GpuDual
from reachcurve_gpu.frontier import Searches
from reachcurve_gpu.live_arcs import LiveCells, joined, prune
from reachcurve_gpu.placement import Placement
from reachcurve_gpu.residents import Residents
from reachcurve_gpu.rr_pool import DeviceRRCoverage, GpuRRPool
from reachcurve_gpu.rr_sets import DeviceSets, draw_rr_sets
from reachcurve_gpu.seed_lists import Curves, PlacedLists

log = logging.getLogger(__name__)
Outcome = TypeVar("Outcome")

_FEWEST_BATCHES = 4  # of pruned graphs: greedy's threads share a pool by batch
_KEPT_FREE = 1 / 3  # of the room for graphs: RR sets leave this much for the steps that follow
# Curves wait on the device to be summed, in blocks that take at most a quarter of its free memory.
_STEPS_AT_ONCE, _FREE_BYTES_PER_STEP = 1 << 26, 64


class GpuSampler(CpuSampler):
    """The pilot stays on the host: how far its stopped searches run on depends on their order."""

    def __init__(
        self, instance: Instance, residents: Residents, note: Callable[[str], None]
    ) -> None:
        super().__init__(instance)
        self._placement, self._note = Placement(instance, residents), note
        self._kept_free = _KEPT_FREE * residents.room
        self._largest_batch = memory.INT32_LIMIT  # until one has failed
        # These drive CELF from Python, or run it once for each realization. On the device every
        # question would be a wait, so their RR sets are drawn there and then handed to the host.
        scenario, accounts = instance.scenario, instance.graph.accounts
        self._picks_on_host = instance.adaptive or scenario.is_robust or scenario.spend is not None
        at_worst = accounts if instance.audience.readers else min(instance.live_arcs, accounts)
        self._cascades = Searches(accounts, at_worst)
        self._lists: PlacedLists | None = None

    def rr_sets(self, set_size: float, roulette: Roulette = NO_ROULETTE) -> SamplePool:
        draw = partial(
            self._draw_for_greedy, self.instance.rr_generator.watching(*roulette), set_size
        )
        accounts = self.instance.graph.accounts
        if self._picks_on_host:
            return CpuPool(accounts, self._rr_threads, draw)
        return GpuRRPool(accounts, draw)

    def coverage_dual(
        self,
        seeds: Int32s,
        stop: int,
        sets: range,
        set_size: float,
        progress: Progress,
        round_: range | None = None,
    ) -> CoverageDual:
        instance, progress = self.instance, never_falling(progress)
        if stop == BY_FOLLOWERS or not len(instance.audience.followers):  # see `draw_rr_sets`
            generator = instance.rr_generator.watching(seeds, stop)
            what = generator, Purpose.CERTIFICATE, set_size, sets, round_ or sets
            try:
                return GpuDual(self._search(*what, progress), self._placement.eligible(), stop)
            except MemoryError as error:
                self._leave_to_host(error)
        return super().coverage_dual(seeds, stop, sets, set_size, progress, round_)

    def score(self, lists: SeedLists, realizations: Realizations, progress: Progress) -> ReachSums:
        steps = min(memory.free_bytes() // _FREE_BYTES_PER_STEP, _STEPS_AT_ONCE)
        blocks = realizations.blocks(steps / (lists.per_sample * (lists.budget + 1)))
        progress = never_falling(progress)
        return merged(
            self._score(lists, block, part_of(progress, at, blocks))
            for at, block in enumerate(blocks)
        )

    def close(self) -> None:
        self._lists = None
        self._placement.close()

    def _score(self, lists: SeedLists, block: Realizations, progress: Progress) -> ReachSums:
        def curves(pruned: bool, progress: Progress, rows: range) -> list[Curves]:
            span = slice(rows.start, rows.stop)
            scoring = self._scoring(lists, block.samples[span] if pruned else None)
            return scoring.curves(block.samples[span], block.given[span], self._cascades, progress)

        rows, batches = range(len(block.samples)), []
        if self._placement.is_whole:
            try:
                batches = curves(False, progress, rows)
            except MemoryError as error:
                self._make_room(1, str(error))
        if not batches:
            parts = self._in_batches(partial(curves, True, silent), rows, len(rows), progress)
            batches = [*chain.from_iterable(parts)]
        with memory.must_fit():
            return self._placed(lists).sums(batches, block.size)

    def _draw_pruned_graphs(
        self, first_seed: int | None, samples: range, progress: Progress
    ) -> Iterator[Drawn]:
        """Drawn, condensed and first bounded on the device. CELF's questions go to the host."""
        instance, audience, spill = self.instance, self.instance.audience, self.instance.spill
        stream, graph = instance.stream(Purpose.SELECTION), whole(instance.graph)
        seeds = () if first_seed is None else (first_seed,)

        def draw(part: range) -> tuple[Batch, Int64s]:
            shards = self._placement.shards if audience.readers else None
            return condense(self._prune(stream, part), self._placement.audience(), shards, seeds)

        longest = -(-len(samples) // min(self._threads, _FEWEST_BATCHES))
        for batch, totals in self._in_batches(draw, samples, longest, progress):
            if audience.readers:
                yield BoundedReaders(batch.kept(spill), audience, stream, graph, spill), totals
            else:
                yield BoundedRetweets(batch.kept(spill), audience, stream, spill), totals

    def _draw_for_greedy(
        self,
        generator: RRGenerator,
        set_size: float,
        samples: range,
        progress: Progress,
        round_: range,
    ) -> Iterator[Drawn]:
        instance, done = self.instance, 0
        stream = instance.stream(Purpose.REVERSE)

        def index(sets: RRSets) -> Drawn:
            return RRCoverage(sets, instance.audience, stream, instance.spill), None

        try:
            what = generator, Purpose.REVERSE, set_size, samples, round_
            for sets in self._search(*what, progress):
                if self._picks_on_host:
                    yield index(sets.on_host())
                else:
                    yield DeviceRRCoverage(sets, instance), None
                done += len(sets.hits)
        except MemoryError as error:
            self._leave_to_host(error)
        if rest := samples[done:]:
            progress = portion(progress, done / len(samples), 1)
            yield from self._draw_rr_sets(
                generator, stream, set_size, index, rest, progress, round_
            )

    def _search(
        self,
        generator: RRGenerator,
        purpose: Purpose,
        set_size: float,
        part: range,
        round_: range,
        progress: Progress,
    ) -> Iterator[DeviceSets]:
        graph, stream = self._placement.followings(), self.instance.stream(purpose)
        for sets in draw_rr_sets(graph, generator, stream, set_size, part, round_, progress):
            if memory.free_bytes() < self._kept_free:
                raise MemoryError("the sets so far have filled it")
            yield sets

    def _leave_to_host(self, error: MemoryError) -> None:
        log.info("RR sets do not fit on the GPU: %s", error)
        self._note("RR sets did not fit on the GPU, so the CPU drew them. The answer is the same.")

    @memory.device_errors()
    def _scoring(self, lists: SeedLists, pruned: range | None) -> Scoring:
        """On the whole graph, or on these samples' live arcs."""
        instance, placement = self.instance, self._placement
        stream, readership = instance.stream(Purpose.SCORING), None
        if pruned is None:
            [(shard, model)] = placement.shards_and_models()
            arcs = Arcs(placement.offsets(), shard.followers, model)
        else:
            arcs = Arcs.of_live(
                self._prune(stream, pruned, by_account=True), instance.graph.accounts
            )
        if instance.audience.readers:
            readership = Readership(placement.offsets(), placement.followers_by_first_arc)
        return Scoring(arcs, readership, placement.audience().weights, stream, self._placed(lists))

    def _placed(self, lists: SeedLists) -> PlacedLists:
        if self._lists is None or self._lists.lists is not lists:
            self._lists = PlacedLists(lists)
        return self._lists

    def _prune(self, stream: np.uint64, samples: range, by_account: bool = False) -> LiveCells:
        # Not a comprehension, whose variable would hold each shard while the next is uploaded.
        parts = starmap(
            partial(prune, stream=stream, samples=samples, by_account=by_account),
            self._placement.shards_and_models(),
        )
        return joined(list(parts), self.instance.graph.accounts)

    def _in_batches(
        self, work: Callable[[range], Outcome], span: range, longest: int, progress: Progress
    ) -> Iterator[Outcome]:
        """For work that prunes its samples."""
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

    def _samples_that_fit(self) -> int:
        room = memory.free_bytes() - self._placement.bytes_to_come()
        accounts, live_arcs = self.instance.graph.accounts, self.instance.live_arcs
        return min(memory.samples_that_fit(room, accounts, live_arcs), self._largest_batch)

    def _make_room(self, samples: int, cause: str) -> None:
        graph, live_arcs = self.instance.graph, self.instance.live_arcs
        if samples > 1:
            self._largest_batch = samples // 2
            log.info("A batch of %d samples did not fit on the GPU; halving it.", samples)
        elif self._placement.keeps:
            self._placement.give_way()
            log.warning("One sample did not fit beside the shards; uploading them for each batch.")
        else:
            raise CapacityError(
                f"One sample does not fit on the GPU: its {graph.accounts:,} accounts and "
                f"{live_arcs:,.0f} expected live arcs need about "
                f"{format_size(memory.sample_bytes(graph.accounts, live_arcs))}, and "
                f"{format_size(memory.free_bytes())} is free ({cause}). Free the GPU, lower p, or "
                "use the backend cpu."
            )
