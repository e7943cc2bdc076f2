"""The backend for a single GPU, in this process. Each of several GPUs has one of its own."""

from contextlib import ExitStack, closing

from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.resources import Resources
from reachcurve_gpu import memory
from reachcurve_gpu.residents import Residents
from reachcurve_gpu.sampler import GpuSampler


class OneGpuBackend:
    """It keeps graphs on the device from study to study, until it is closed."""

    name = "gpu"

    def __init__(self, resources: Resources, reason: str) -> None:
        self.resources, self.reason = resources, reason
        self.residents = Residents(int(memory.SHARD_SHARE * memory.free_bytes()))
        self._notes: list[str] = []
        self._open = ExitStack()
        self._open.enter_context(memory.pooled_memory())

    def open(self, instance: Instance) -> closing[GpuSampler]:
        return closing(GpuSampler(instance, self.residents, self._notes.append))

    def overlaps(self, instance: Instance) -> bool:
        return False

    def notes(self) -> list[str]:
        notes = list(dict.fromkeys(self._notes))
        self._notes.clear()
        return notes

    def close(self) -> None:
        self.residents.clear()
        self._open.close()
