"""Device memory: the RMM pool, what is free in it, and how many samples fit."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import clear_frames

import cupy as cp
import rmm
from rmm.allocators.cupy import rmm_cupy_allocator

from reachcurve.runtime.errors import BackendError

SHARD_SHARE = 0.6  # of a GPU's free memory; the rest is working space
INT32_LIMIT = 2**31 - 2  # cuGraph's, on both nodes and arcs

# A batch's peak, from the sizes of our arrays plus a guess at cuGraph's. Too low a guess only
# costs a halving.
_BYTES_PER_CELL = 40
_BYTES_PER_LIVE_ARC = 100
_MOST_SAMPLES = 1 << 14
_MOST_CELLS_AND_ARCS = 1 << 28  # far above a call's fixed cost; keeps progress and cancel prompt
_OUT_OF_MEMORY = re.compile(r"out.of.memory|bad_alloc|cudaErrorMemoryAllocation", re.I)


class MemoryPool:
    """One growing pool for CuPy, cuGraph and cuDF, until closed.

    Unlike `rmm.reinitialize`, this leaves valid what a notebook already has on the GPU.
    """

    def __init__(self) -> None:
        self._earlier = rmm.mr.get_current_device_resource(), cp.cuda.get_allocator()
        pool = rmm.mr.PoolMemoryResource(rmm.mr.CudaMemoryResource(), initial_pool_size=0)
        rmm.mr.set_current_device_resource(rmm.mr.StatisticsResourceAdaptor(pool))
        cp.cuda.set_allocator(rmm_cupy_allocator)

    def close(self) -> None:
        rmm.mr.set_current_device_resource(self._earlier[0])
        cp.cuda.set_allocator(self._earlier[1])


def ensure_pool() -> None:
    """For a worker, whose pool lasts as long as its process."""
    if _pool_sizes() is None:
        MemoryPool()


def used_bytes() -> int:
    """What this process holds in its pool."""
    return (_pool_sizes() or (0, 0))[0]


def free_bytes() -> int:
    """What the driver has left, and what lies unused in the pool."""
    used, pooled = _pool_sizes() or (0, 0)
    return int(cp.cuda.runtime.memGetInfo()[0]) + pooled - used


def sample_bytes(accounts: int, live_arcs: float) -> int:
    return int(_BYTES_PER_CELL * accounts + _BYTES_PER_LIVE_ARC * live_arcs) + 1


def samples_that_fit(room: float, accounts: int, live_arcs: float) -> int:
    by_memory = room / sample_bytes(accounts, live_arcs)
    by_numbering = min(INT32_LIMIT, _MOST_CELLS_AND_ARCS) / (accounts + live_arcs + 1)
    return int(max(min(by_memory, by_numbering, _MOST_SAMPLES), 1))


def check_int32(count: int, what: str) -> None:
    """A batch that cuGraph cannot number is halved like one that does not fit."""
    if count > INT32_LIMIT:
        raise MemoryError(f"{count:,} {what} exceed cuGraph's limit of {INT32_LIMIT:,}")


@contextmanager
def device_errors() -> Iterator[None]:
    """Turn a failed allocation into `MemoryError`, and any other fault into `BackendError`."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:  # cuGraph and Thrust report both as the latter
        if isinstance(error, MemoryError) or _OUT_OF_MEMORY.search(str(error)):
            clear_frames(error.__traceback__)  # or whoever keeps the error keeps the batch too
            raise MemoryError(str(error)) from None
        raise BackendError(
            f"The GPU failed: {error}. Run `reachcurve doctor`, or use the backend cpu."
        ) from error


def _pool_sizes() -> tuple[int, int] | None:
    resource = rmm.mr.get_current_device_resource()
    if isinstance(resource, rmm.mr.StatisticsResourceAdaptor):
        pool = resource.get_upstream()
        if isinstance(pool, rmm.mr.PoolMemoryResource):
            return resource.allocation_counts.current_bytes, pool.pool_size()
    return None
