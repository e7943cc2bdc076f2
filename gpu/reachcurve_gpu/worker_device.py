"""The cluster's steps on a worker that has a GPU.

Shards and their live-arc models stay on the device. All that goes from one step to the next is a
host array: Dask would copy it there to send it anyway, and could not halve a batch whose arrival
finds the device full.
"""

from collections.abc import Iterable, Iterator, Sequence

import cupy as cp
import numpy as np

from reachcurve.backends.cluster.device import Capacity
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.live_arc_model import LiveArcModel
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import Spill
from reachcurve_gpu import cascades, memory, placed
from reachcurve_gpu.condensed import condense
from reachcurve_gpu.coverage import Batch, BoundedRetweets
from reachcurve_gpu.launch import DeviceArray
from reachcurve_gpu.live_arcs import LiveCells, joined, prune
from reachcurve_gpu.memory import device_errors
from reachcurve_gpu.placed import PlacedArcModel, PlacedShard

Steps = list[Int32s]  # for each curve, each cell's earliest step, shaped (accounts, samples)

_HOST_BYTES_PER_CELL = 64  # two tables, their copies in transit, and room for other batches


class GpuDevice:
    @device_errors()
    def capacity(self, resources: Resources, accounts: int, live_arcs: float) -> Capacity:
        memory.ensure_pool()  # this is the first step on every worker, a restarted one too
        room = memory.free_bytes() + memory.used_bytes()
        return Capacity(
            shard_bytes=int(memory.SHARD_SHARE * room),
            slots=1,
            samples=memory.samples_that_fit((1 - memory.SHARD_SHARE) * room, accounts, live_arcs),
            cascades=max(resources.memory_limit // (_HOST_BYTES_PER_CELL * accounts), 1),
        )

    @device_errors()
    def place_shard(self, shard: Shard) -> PlacedShard:
        return placed.place_shard(shard)

    @device_errors()
    def place_arc_model(self, arc_model: LiveArcModel) -> PlacedArcModel:
        return placed.place_arc_model(arc_model)

    def place_audience(self, audience: Audience) -> Audience:
        return audience

    @device_errors()
    def prune(
        self,
        shard: PlacedShard,
        arc_model: PlacedArcModel,
        stream: np.uint64,
        samples: range,
        expected: float,
    ) -> LiveCells:
        live = prune(shard, arc_model, stream, samples)
        return live._replace(sources=cp.asnumpy(live.sources), targets=cp.asnumpy(live.targets))

    @device_errors()
    def condense(
        self,
        live: Sequence[LiveCells],
        audience: Audience,
        spill: Spill,
        first_seed: int | None = None,
    ) -> tuple[Batch, Int64s]:
        whole = joined(live, len(audience.weights))
        batch, live_weights = condense(whole, placed.place_audience(audience))
        return batch.kept(spill), live_weights

    def coverage(
        self, batch: Batch, audience: Audience, stream: np.uint64, spill: Spill
    ) -> BoundedRetweets:
        return BoundedRetweets(batch, audience, stream, spill)

    @device_errors()
    def score(self, live: Sequence[LiveCells], starts: Starts, audience: Audience) -> Int64s:
        return _curves(_retweets(live, starts, audience), starts, audience)

    @device_errors()
    def find_retweeters(
        self, live: Sequence[LiveCells], starts: Starts, audience: Audience
    ) -> Steps:
        tables = _retweets(live, starts, audience)
        return [cp.asnumpy(table).reshape(len(audience.weights), -1) for table in tables]

    @device_errors()
    def mark_readers(
        self, shards: Sequence[PlacedShard], retweeters: Steps, readers: Steps | None
    ) -> Steps:
        marked = []
        for curve, table in enumerate(retweeters):
            retweeted = cp.asarray(table.ravel())
            read = (
                cp.asarray(readers[curve].ravel()) if readers else cascades.nobody_yet(table.size)
            )
            for shard in shards:
                cascades.mark_readers(shard, table.shape[1], retweeted, read)
            marked.append(cp.asnumpy(read).reshape(table.shape))
        return marked

    @device_errors()
    def count_readers(self, readers: Steps, starts: Starts, audience: Audience) -> Int64s:
        def with_starts(curve: int) -> DeviceArray:
            read = cp.asarray(readers[curve].ravel())
            cascades.mark_starts(starts.accounts[:, curve], read)
            return read

        return _curves(map(with_starts, range(len(readers))), starts, audience)


def _retweets(
    parts: Sequence[LiveCells], starts: Starts, audience: Audience
) -> Iterator[DeviceArray]:
    live = joined(parts, len(audience.weights))
    for curve in range(starts.accounts.shape[1]):
        accounts, retweets = starts.accounts[:, curve], starts.retweets[:, curve]
        yield cascades.earliest_retweets(live, accounts, retweets, len(audience.weights))


def _curves(tables: Iterable[DeviceArray], starts: Starts, audience: Audience) -> Int64s:
    weights, steps = cp.asarray(audience.weights), starts.accounts.shape[2]
    return np.stack([cascades.curves(table, weights, steps) for table in tables], axis=1)
