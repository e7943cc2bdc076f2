"""A stand-in for dask-cuda: real Dask workers on loopback, in threads, each named for its GPU."""

import simulated_gpus
from distributed import LocalCluster


class LocalCUDACluster(LocalCluster):
    def __init__(self, *, n_workers, threads_per_worker, device_memory_limit, **kwargs):
        assert n_workers <= len(simulated_gpus.gpus), "Can not scale beyond visible devices"
        assert threads_per_worker == 1 and device_memory_limit is None
        # Over TCP, so that whatever travels is really serialised.
        super().__init__(
            n_workers=n_workers, threads_per_worker=1, processes=False, protocol="tcp", **kwargs
        )
