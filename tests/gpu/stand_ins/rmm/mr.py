from types import SimpleNamespace

import simulated_gpus


class CudaMemoryResource:
    def __init__(self):
        self._gpu = simulated_gpus.current()


class PoolMemoryResource:
    def __init__(self, upstream_mr, initial_pool_size=None):
        self._gpu = upstream_mr._gpu

    def pool_size(self):
        return self._gpu.peak


class StatisticsResourceAdaptor:
    def __init__(self, upstream_mr):
        self._upstream, self._gpu = upstream_mr, upstream_mr._gpu

    def get_upstream(self):
        return self._upstream

    @property
    def allocation_counts(self):
        return SimpleNamespace(current_bytes=self._gpu.used)


def get_current_device_resource():
    return simulated_gpus.current().resource or CudaMemoryResource()


def set_current_device_resource(mr):
    assert mr._gpu is simulated_gpus.current(), "mixed devices"
    mr._gpu.resource = None if isinstance(mr, CudaMemoryResource) else mr
