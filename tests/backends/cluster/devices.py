"""The CPU's steps under tight limits, to reach on a small graph what only a large one would."""

from dataclasses import dataclass, field

from reachcurve.backends.cluster.cpu_device import CpuDevice


@dataclass
class LimitedDevice(CpuDevice):
    limits: dict = field(default_factory=dict)
    fails_above: int = 1 << 30  # samples in a batch
    error: type = MemoryError

    def capacity(self, resources, accounts, live_arcs):
        return super().capacity(resources, accounts, live_arcs)._replace(**self.limits)

    def prune(self, shard, arc_model, stream, samples, expected):
        if len(samples) > self.fails_above:
            raise self.error("as the test asked")
        return super().prune(shard, arc_model, stream, samples, expected)


def arcs_held(dask_worker):
    """The arcs in this worker's shards, each counted once."""
    shards = [value for value in dask_worker.data.values() if hasattr(value, "first_account")]
    return sum({shard.first_account: len(shard.followers) for shard in shards}.values())


def spill_everything(dask_worker):
    """Dask pickles it to disk. Returns the names of the types that went."""
    kinds = {type(value).__name__ for value in dask_worker.data.fast.values()}
    while dask_worker.data.fast:
        assert dask_worker.data.evict() >= 0
    return kinds
