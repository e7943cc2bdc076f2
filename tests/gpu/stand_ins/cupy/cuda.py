import simulated_gpus


class runtime:
    @staticmethod
    def getDeviceCount():
        simulated_gpus.current()
        return len(simulated_gpus.gpus)

    @staticmethod
    def getDevice():
        return simulated_gpus.current().id

    @staticmethod
    def getDeviceProperties(device):
        return {"name": b"Simulated GPU", "totalGlobalMem": simulated_gpus.gpus[device].memory}

    @staticmethod
    def memGetInfo():
        """A pool keeps what it has once been given."""
        gpu = simulated_gpus.current()
        return gpu.memory - (gpu.peak if gpu.resource else gpu.used), gpu.memory


def get_allocator():
    return simulated_gpus.current().allocator


def set_allocator(allocator=None):
    simulated_gpus.current().allocator = allocator
