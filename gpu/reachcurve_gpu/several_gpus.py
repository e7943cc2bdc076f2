"""Several GPUs: the Dask backend, whose workers each run the backend for one GPU."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dask
import dask_cuda

from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.errors import BackendError, GpuFault
from reachcurve.runtime.resources import Resources
from reachcurve_gpu.one_gpu import OneGpuBackend

# cuGraph holds the GIL, so a busy worker sends no heartbeat, and one whose kernel hangs may still
# send them. So a worker counts as frozen when it has finished no batch for this many seconds.
# Building and uploading a graph's arrays shows no progress, so larger graphs get longer.
_SILENT_SECONDS, _ARCS_IN_THAT_TIME = 300.0, 2e8
_SETTINGS = {
    "distributed.scheduler.worker-ttl": None,
    # CUDA's libraries and spilled samples are memory-mapped, and would count against the limit.
    **{f"distributed.worker.memory.{name}": False for name in ("spill", "pause", "terminate")},
}

# Workers take seconds to start, so they last as long as this process. Dask stops them at its exit.
_running: dict[tuple[int, int, str | None], Any] = {}
_starting = threading.RLock()


class SeveralGpusBackend:
    name = "gpu"

    def __init__(self, resources: Resources, reason: str, gpus: int) -> None:
        self.resources, self.reason, self._gpus = resources, reason, gpus
        self._cluster = self._connect()

    @contextmanager
    def open(self, instance: Instance) -> Iterator[Sampler]:
        if not self._cluster.connection.is_open:
            self._cluster = self._connect()
        longer = max(instance.graph.arcs / _ARCS_IN_THAT_TIME, 1)
        self._cluster.connection.silence = _SILENT_SECONDS * longer
        try:
            with self._cluster.open(instance) as sampler:
                yield sampler
        except BackendError as error:  # a worker's CUDA context may be spoiled, or it is frozen
            self.close()
            stop_workers()
            if isinstance(error, GpuFault):
                raise
            raise GpuFault(f"A GPU's worker failed. {error}") from error

    def overlaps(self, instance: Instance) -> bool:
        return False

    def notes(self) -> list[str]:
        return self._cluster.notes()

    def close(self) -> None:
        """The workers then close their own backends, which frees the GPUs' memory."""
        self._cluster.close()

    def _connect(self) -> ClusterBackend:
        address, local = _workers(self.resources, self._gpus), partial(OneGpuBackend, reason="")
        cluster = ClusterBackend(address, self.resources, local)
        cluster.same_machine = True
        cluster.least_seconds = 0  # whether a study is worth the GPUs was decided before
        return cluster


def stop_workers() -> None:
    with _starting:
        while _running:
            with suppress(OSError):  # a frozen worker is killed once it has had time to close
                _running.popitem()[1].close()


def _workers(resources: Resources, gpus: int) -> str:
    """The address of their scheduler. Workers that were started with other limits are replaced."""
    limit, scratch = max(resources.memory_limit // gpus, 1), resources.scratch
    key = gpus, limit, str(scratch) if scratch else None
    with _starting:
        if key not in _running:
            stop_workers()
            with dask.config.set(_SETTINGS):
                _running[key] = dask_cuda.LocalCUDACluster(
                    n_workers=gpus,
                    threads_per_worker=1,
                    memory_limit=limit,
                    device_memory_limit=None,  # shards are evicted, never spilled
                    local_directory=key[2],
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    silence_logs=logging.ERROR,
                )
        return str(_running[key].scheduler_address)
