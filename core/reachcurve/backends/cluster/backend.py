"""The backend that a coordinator uses: this process, which has the stored graph."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from weakref import WeakSet

from reachcurve.arrays import Int64s
from reachcurve.backends.cluster import scoring
from reachcurve.backends.cluster.connection import Connection
from reachcurve.backends.cluster.cpu_device import CpuDevice
from reachcurve.backends.cluster.device import Device
from reachcurve.backends.cluster.placement import Placement
from reachcurve.backends.cluster.pool import ClusterPool
from reachcurve.backends.cluster.shards import ShardCache
from reachcurve.backends.interface import Pool, Problem, Sampler
from reachcurve.backends.local import LocalBackend
from reachcurve.progress import Progress
from reachcurve.resources import Resources
from reachcurve.sampling.cascades import Starts


class ClusterBackend:
    """Shards stay on the workers until it is closed, or until newer graphs need their room."""

    def __init__(
        self,
        scheduler: str,
        resources: Resources,
        device: Device | None = None,
        patience: float = 20.0,
        connect_seconds: float = 10.0,
    ) -> None:
        """Workers may join later: a study waits `patience` seconds for the first."""
        self.name = "dask"
        self.reason = f"the scheduler at {scheduler} was asked for"
        self.resources = resources
        self._connect = partial(Connection, scheduler, patience, connect_seconds)
        self._device: Device = device or CpuDevice()
        self._connection = self._connect()
        self._cache = ShardCache()

    @contextmanager
    def open(self, problem: Problem) -> Iterator["ClusterSampler"]:
        if not self._connection.is_open:  # a server outlives a restart of its scheduler
            self.close()
            self._connection = self._connect()
        placement = Placement(self._connection, self._cache, self._device, problem)
        with ExitStack() as stack:
            stack.callback(placement.close)
            local = stack.enter_context(LocalBackend(self.resources).open(problem))
            sampler = ClusterSampler(placement, local)
            stack.callback(sampler.close)
            yield sampler

    def close(self) -> None:
        self._cache = ShardCache()
        self._connection.close()


class ClusterSampler:
    def __init__(self, placement: Placement, local: Sampler) -> None:
        self._placement = placement
        self._local = local
        self._pools: WeakSet[ClusterPool] = WeakSet()

    def pool(self, anchor: int | None = None) -> Pool:
        if self._placement.problem.audience.readers:
            return self._local.pool()  # each gain looks at arcs anywhere in the graph
        self._pools.add(pool := ClusterPool(self._placement, anchor))
        return pool

    def score(self, starts: Starts, progress: Progress) -> Int64s:
        return scoring.score(self._placement, starts, progress)

    def close(self) -> None:
        for pool in self._pools:
            pool.close()
