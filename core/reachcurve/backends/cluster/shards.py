"""One panel on workers that are too small for the graph. Each holds some shards of it.

A batch of samples is a task graph: each shard is pruned where it lies, and one worker joins the
live arcs, and condenses or scores them. RR sets need arcs anywhere, so the coordinator draws them.
"""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from reachcurve.backends.cluster.connection import Remote, Workers
from reachcurve.backends.cluster.sampler import ClusterPool, ClusterSampler, Shares
from reachcurve.backends.cluster.tasks import Cache
from reachcurve.backends.cpu.backend import CpuSampler, condensed
from reachcurve.backends.cpu.pool import CpuPool
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.diffusion.cascades import Starts, score_live
from reachcurve.diffusion.footprint import shard_room
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import LiveArcs, joined, prune, within_shard
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.progress import Progress, part_of
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.runtime.spill import HELD_SHARE, Spill
from reachcurve.runtime.threads import split
from reachcurve.runtime.transfer import nbytes, packed, read_only


class ShardedSampler(ClusterSampler):
    rr_sets, coverage_dual = CpuSampler.rr_sets, CpuSampler.coverage_dual
    score = CpuSampler.score  # through `reach`, since a realization's samples may need many waves

    def __init__(self, instance: Instance, backend: Any) -> None:
        super().__init__(instance, backend)
        self.site[2].value = Cache((_open, instance.audience, instance.panels_at_once))
        self.site[1], self._shards, model = None, backend.graph, instance.arc_model
        rooms = self._rooms(self.dask.workers())
        # One batch for each worker at a time bounds the live arcs that are under way.
        self.threads, self._wave = dict.fromkeys(rooms, 1), len(rooms) * min(rooms.values())[1]
        for shard in self._shards:
            shard.place = partial(self._holder, shard)
        self._models = {it: Remote(within_shard(model, it.value), it.place) for it in self._shards}
        self.kept.update(self._models.values())

    def reach(self, starts: Starts, progress: Progress) -> Any:
        joiners, first, reach = Shares(self, None), starts.first_sample, []
        for at, wave in enumerate(waves := split(range(len(starts.accounts)), self._wave)):
            questions = {}
            for share, rows in self.parts(wave).items():
                live = self._prune(Purpose.SCORING, range(first + rows.start, first + rows.stop))
                questions[share] = [_score, live, starts.part(rows)]
            reach += joiners.ask(questions, part_of(progress, at, waves))
        return np.concatenate(reach)

    def draw(self, pool: ClusterPool, samples: range, progress: Progress) -> Iterator[Any]:
        joiners, stream = Shares(self, pool.common), self.instance.stream(Purpose.SELECTION)
        for at, wave in enumerate(waves := split(samples, self._wave)):
            steps = {}
            for share, batch in self.parts(wave).items():
                drawn = joiners.task(share, [_condense, self._prune(Purpose.SELECTION, batch)])
                self.kept.add(drawn)
                steps[share] = [_add, drawn, stream]
            yield from pool.change(steps, part_of(progress, at, waves))

    def _prune(self, purpose: Purpose, samples: range) -> list[Remote]:
        expected = self.instance.live_arcs / len(self._shards)
        how = self.instance.stream(purpose), samples, expected, purpose == Purpose.SCORING
        calls = {shard: [_prune, shard, model, *how] for shard, model in self._models.items()}
        return [Remote(call=call, place=shard.place, kept=False) for shard, call in calls.items()]

    def _rooms(self, workers: Workers) -> dict[str, tuple[float, int]]:
        """The `shard_room` of each that has any. Raises if that is not enough."""
        size = accounts, live_arcs = self.instance.graph.accounts, self.instance.live_arcs
        rooms = {at: shard_room(*size, each.memory_limit) for at, each in workers.items()}
        needed = nbytes([it.value for it in self._shards])
        needed += self.instance.panels_at_once * nbytes([self.instance.arc_model])
        if needed > (total := sum(room for room, _ in rooms.values())):
            raise CapacityError(
                f"The shards need {format_size(needed)}. Beside one sample, of {accounts:,} "
                f"accounts and about {live_arcs:,.0f} live arcs, the workers have room for "
                f"{format_size(total)}. Add workers, raise their memory limit, or lower p."
            )
        return {at: room for at, room in rooms.items() if room[0]}

    def _holder(self, shard: Remote, workers: Workers) -> Any:
        """The worker that has it, or else the one whose room it would fill least."""
        if shard.address in workers:
            return shard.address
        held, rooms = [it.address for it in self._shards], self._rooms(workers)
        return min(rooms, key=lambda at: (held.count(at) + 1) / rooms[at][0])


def _open(backend: Any, graph: None, resources: Resources, audience: Any, panels: int) -> Any:
    """In a sampler's place. The `panels` that are open at once share the allowance for samples."""
    spill = Spill(resources, int(HELD_SHARE * resources.memory_limit / panels))
    return nullcontext((audience, spill, resources.threads))


def _prune(resources: Resources, *arguments: Any) -> LiveArcs:
    return prune(*read_only(arguments))


def _score(share: Any, parts: list[LiveArcs], starts: Starts) -> Any:
    return score_live(joined(parts), starts, share.sampler[0].weights)


def _condense(share: Any, parts: list[LiveArcs]) -> Cache:
    """In a `Cache`, whose size Dask does not see: the `Spill` already bounds the part in memory."""
    (audience, spill, _), (_, first_seed) = share.sampler, share.common
    batch, totals = condensed(joined(parts), audience.weights, first_seed, spill)
    return Cache((batch, None if totals is None else packed(totals)))


def _add(share: Any, drawn: tuple[Cache, Any], stream: np.uint64) -> tuple[Any, int]:
    (audience, spill, threads), (batch, live_weights) = share.sampler, drawn[0].value
    share.samples = share.samples or CpuPool(len(audience.weights), threads)
    share.samples.add(RetweetCoverage(batch, audience, stream, spill))
    return live_weights, share.samples.bounds_cost
