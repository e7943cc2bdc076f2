import simulated_gpus


def rmm_cupy_allocator(nbytes):
    return simulated_gpus.current().allocate(nbytes)
