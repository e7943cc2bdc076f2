"""Several GPUs: the Dask backend, on a dask-cuda cluster with one process for each."""

import logging
from contextlib import AbstractContextManager

import dask
import dask_cuda

from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.resources import Resources
from reachcurve_gpu.worker_device import GpuDevice

_SETTINGS = {
    # cuGraph holds the GIL, so a busy worker sends no heartbeat.
    "distributed.scheduler.worker-ttl": None,
    # CUDA's libraries and spilled samples are memory-mapped, and would count against the limit.
    **{f"distributed.worker.memory.{name}": False for name in ("spill", "pause", "terminate")},
}


class SeveralGpusBackend:
    name = "gpu"

    def __init__(self, resources: Resources, reason: str, gpus: int) -> None:
        self.resources, self.reason = resources, reason
        with dask.config.set(_SETTINGS):
            self._workers = dask_cuda.LocalCUDACluster(
                n_workers=gpus,
                threads_per_worker=1,
                memory_limit=max(resources.memory_limit // gpus, 1),
                device_memory_limit=None,  # shards are evicted, never spilled
                local_directory=resources.scratch and str(resources.scratch),
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
            )
        try:
            self._cluster = ClusterBackend(self._workers.scheduler_address, resources, GpuDevice())
        except BaseException:
            self._workers.close()
            raise

    def open(self, instance: Instance) -> AbstractContextManager[Sampler]:
        return self._cluster.open(instance)

    def close(self) -> None:
        self._cluster.close()
        self._workers.close()
