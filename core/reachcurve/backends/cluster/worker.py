"""`reachcurve worker`: a Dask worker with settings that suit our tasks."""

import asyncio
import signal
from contextlib import suppress
from typing import Any

import dask
from distributed import Nanny
from distributed.comm.addressing import get_local_address_for, parse_address

from reachcurve.backends.cluster.connection import probe
from reachcurve.runtime.errors import BackendError
from reachcurve.runtime.resources import Resources

_CONNECT_SECONDS = 30  # seconds to wait for the scheduler, which may be starting at the same time
_SETTINGS: dict[str, Any] = {
    # Spilled samples are memory-mapped. Dask would count them, and pause or kill the worker.
    **{f"distributed.worker.memory.{name}": False for name in ("spill", "pause", "terminate")},
    "distributed.worker.profile.enabled": False,
    # Dask sets this variable so low that glibc takes fresh pages for every temporary array.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def run_worker(scheduler: str, resources: Resources, host: str | None = None) -> None:
    """Work until interrupted, or until the scheduler closes. A crashed worker is restarted."""
    with dask.config.set(_SETTINGS), suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_work(scheduler, resources, host))


async def _work(scheduler: str, resources: Resources, host: str | None) -> None:
    with suppress(NotImplementedError, RuntimeError):  # on Windows, or off the main thread
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, asyncio.current_task().cancel)  # type: ignore[union-attr]
    await probe(scheduler, _CONNECT_SECONDS)
    # Only the interface that leads to the scheduler. Dask would open its HTTP port on all of them.
    host = host or parse_address(get_local_address_for(scheduler))[1]
    limits: Any = {"nthreads": resources.threads, "memory_limit": resources.memory_limit}
    try:
        nanny = await Nanny(scheduler, host=host, death_timeout=4 * _CONNECT_SECONDS, **limits)
    except (OSError, RuntimeError, ValueError) as error:
        failed = f"Cannot start a worker on {host}: {error.__cause__ or error}."
        raise BackendError(f"{failed} The host must be one of this machine's.", "host") from error
    async with nanny:
        await nanny.finished()
