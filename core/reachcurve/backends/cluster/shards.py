"""One panel on workers that are too small for the graph. Each holds some shards of it.

A batch of samples is a task graph: each shard is pruned where it lies, and one worker joins the
live arcs, and condenses or scores them. RR sets and readers need arcs anywhere in the graph, so
they stay on the coordinator.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from reachcurve.backends.cluster.connection import Connection, Sent, Task, Workers
from reachcurve.backends.cluster.sampler import ClusterPool, ClusterSampler
from reachcurve.backends.cluster.tasks import Cache, resources, usable_bytes
from reachcurve.backends.cpu.backend import CpuSampler, condensed
from reachcurve.backends.cpu.pool import CpuPool
from reachcurve.backends.protocol import SamplePool
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.diffusion.cascades import Starts, score_live
from reachcurve.diffusion.footprint import shard_room
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import LiveArcs, Shard, joined, prune, within_shard
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.progress import Progress, part_of
from reachcurve.runtime.resources import format_size
from reachcurve.runtime.spill import HELD_SHARE, Spill
from reachcurve.runtime.threads import split
from reachcurve.runtime.transfer import nbytes, packed, read_only


class ShardedSampler(ClusterSampler):
    rr_sets, coverage_dual = CpuSampler.rr_sets, CpuSampler.coverage_dual
    score = CpuSampler.score  # through `reach`, since a realization's samples may need many waves

    def __init__(
        self, instance: Instance, dask: Connection, workers: Workers, local: Task, graph: list[Sent]
    ) -> None:
        super().__init__(instance, dask, workers, local, graph)
        self.panel.value, self.site[2], self._shards = Cache(instance.audience), None, graph
        self._panels = instance.scenario.panels_at_once
        rooms = self._rooms(workers)
        # One batch for each worker at a time bounds the live arcs that are under way.
        self.threads, self._wave = dict.fromkeys(rooms, 1), len(rooms) * min(rooms.values())[1]
        self._models = [Sent(within_shard(instance.arc_model, each.value), each) for each in graph]
        self.kept.update(self._models)
        for shard in graph:
            shard.holder = partial(self._holder, shard)

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        if self.instance.audience.readers:
            return CpuSampler.pruned_graphs(self)
        return ClusterPool(self, [_new_pool, self.panel, first_seed])

    def reach(self, starts: Starts, progress: Progress) -> Int64s:
        if self.instance.audience.readers:
            return CpuSampler.reach(self, starts, progress)
        workers, reach, stream = [*self.threads], [], self.instance.stream(Purpose.SCORING)
        samples = range(starts.first_sample, starts.first_sample + len(starts.accounts))
        for at, wave in enumerate(waves := split(range(len(samples)), self._wave)):
            scoring = []
            for share, rows in self.parts(wave).items():
                call = _score, self._prune(stream, samples[rows.start : rows.stop]), self.panel
                scoring.append(Task(*call, starts.part(rows), worker=workers[share]))
            reach += self.dask.gather(scoring, part_of(progress, at, waves))
        return np.concatenate(reach)

    def draw(self, pool: ClusterPool, samples: range, progress: Progress) -> Iterator[Any]:
        first_seed, stream = pool.first[0][-1], self.instance.stream(Purpose.SELECTION)
        for at, wave in enumerate(waves := split(samples, self._wave)):
            steps = {}
            for share, batch in self.parts(wave).items():
                call = _condense, self._prune(stream, batch), self.panel, first_seed, self._panels
                self.kept.add(drawn := Task(*call, worker=pool.workers[share], kept=True))
                steps[share] = [_add, drawn, self.panel, stream, self._panels]
            yield from pool.change(steps, part_of(progress, at, waves))

    def _prune(self, stream: np.uint64, samples: range) -> list[Task]:
        drawing = stream, samples, self.instance.live_arcs / len(self._models)
        return [Task(_prune, it.beside, it, *drawing, beside=it.beside) for it in self._models]

    def _rooms(self, workers: Workers) -> dict[str, tuple[float, int]]:
        """The `shard_room` of each that has any. Raises if that is not enough."""
        size = accounts, live_arcs = self.instance.graph.accounts, self.instance.live_arcs
        limits = {at: usable_bytes(each["memory_limit"]) for at, each in workers.items()}
        rooms = {at: shard_room(*size, limit) for at, limit in limits.items()}
        needed = nbytes([it.value for it in self._shards])
        needed += self._panels * nbytes([self.instance.arc_model])
        if needed > (total := sum(room for room, _ in rooms.values())):
            raise CapacityError(
                f"The shards need {format_size(needed)}. Beside one sample, of {accounts:,} "
                f"accounts and about {live_arcs:,.0f} live arcs, the workers have room for "
                f"{format_size(total)}. Add workers, raise their memory limit, or lower p."
            )
        return {at: room for at, room in rooms.items() if room[0]}

    def _holder(self, shard: Sent, workers: Workers) -> str:
        """The worker whose room it would fill least. Shards are of about one size."""
        held, rooms = [it.worker for it in self._shards if it is not shard], self._rooms(workers)
        return min(rooms, key=lambda at: (held.count(at) + 1) / rooms[at][0])


def _prune(shard: Shard, arc_model: Any, *drawing: Any) -> LiveArcs:
    return prune(read_only(shard), read_only(arc_model), *drawing)


def _spill(panel: Cache, panels: int) -> Any:
    """The `panels` that are open at once share the worker's allowance for samples."""
    allowance = int(HELD_SHARE * resources().memory_limit / panels)
    return panel.built.setdefault("spill", Spill(resources(), allowance))


def _condense(
    parts: Sequence[LiveArcs], panel: Cache, first_seed: int | None, panels: int
) -> Cache:
    """In a `Cache`, whose size Dask does not see: the `Spill` already bounds the part in memory."""
    spill = _spill(panel, panels)
    batch, totals = condensed(joined(parts), read_only(panel.value.weights), first_seed, spill)
    return Cache((batch, None if totals is None else packed(totals)))


def _score(parts: Sequence[LiveArcs], panel: Cache, starts: Starts) -> Int64s:
    return score_live(joined(parts), read_only(starts), read_only(panel.value.weights))


def _new_pool(sampler: None, panel: Cache, first_seed: int | None) -> tuple[CpuPool, None]:
    return CpuPool(len(panel.value.weights), resources().threads), None


def _add(
    pool: CpuPool, drawn: Cache, panel: Cache, stream: np.uint64, panels: int
) -> tuple[CpuPool, Any]:
    (batch, live_weights), audience = read_only((drawn.value, panel.value))
    pool.add(RetweetCoverage(batch, audience, stream, _spill(panel, panels)))
    return pool, (live_weights, pool.bounds_cost)
