"""The machine behind the stand-ins: GPUs with limited memory, and a record of what they did.

The modules in this folder take the place of CuPy and RAPIDS. They offer only what the backend
uses, and refuse whatever the real libraries would refuse, get wrong silently, or do slowly.
"""

import os
import sys
import threading
import weakref
from collections import Counter

import numpy as np


class Gpu:
    def __init__(self, id, memory):
        self.id = id
        self.memory = memory
        self.fragmented = 0  # reported as free, but never given out
        self.used = self.peak = self.refusals = 0
        self.calls = Counter()
        self.uploaded = []  # dtype and length of each array that came from the host
        self.resource = self.allocator = None
        self.random = np.random.default_rng(id)
        self._lock = threading.RLock()

    def allocate(self, size):
        """Memory that is held for as long as the returned block lives."""
        with self._lock:
            if self.used + size > self.memory - self.fragmented:
                self.refusals += 1
                raise MemoryError(f"std::bad_alloc: out_of_memory: failed to allocate {size} bytes")
            self.used += size
            self.peak = max(self.peak, self.used)
        block = Block(self)
        weakref.finalize(block, self._free, size)
        return block

    def _free(self, size):
        with self._lock:
            self.used -= size


class Block:
    def __init__(self, gpu):
        self.gpu = gpu


gpus = []


def plug_in(*memories):
    gpus[:] = [Gpu(id, memory) for id, memory in enumerate(memories)]
    return list(gpus)


def current():
    """A Dask worker's own GPU, which is its name, or else the first."""
    if not gpus:
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    if "distributed.worker" in sys.modules:
        worker = getattr(sys.modules["distributed.worker"].thread_state, "execution_state", None)
        if worker:
            return gpus[worker["worker"].name]
    return gpus[0]


plug_in(*[1 << 30] * int(os.environ.get("SIMULATED_GPUS", 0)))
