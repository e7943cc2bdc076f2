"""How many threads of a fit the memory limit has room for."""

from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.runtime.spill import HELD_SHARE


def threads_within(resources: Resources, shared_bytes: int, thread_bytes: int) -> int:
    room = resources.memory_limit * (1 - HELD_SHARE) - shared_bytes
    if room < thread_bytes:
        needed = (shared_bytes + thread_bytes) / (1 - HELD_SHARE)
        raise CapacityError(
            f"This fit needs at least {format_size(needed)} of memory, and the limit is "
            f"{format_size(resources.memory_limit)}. Raise it to {format_size(needed * 1.1)}.",
            "memory_limit",
        )
    return min(int(room // thread_bytes), resources.threads)
