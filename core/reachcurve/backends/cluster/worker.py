"""`reachcurve worker`: a Dask worker with settings that suit our tasks."""

import asyncio
import signal
from contextlib import suppress

from reachcurve.runtime.errors import BackendError
from reachcurve.runtime.resources import Resources

_CONNECT_SECONDS = 30  # seconds to wait for the scheduler, which may be starting at the same time

# Samples beyond the memory limit are memory-mapped. Dask would count that page cache against the
# worker, and pause or kill it.
_SETTINGS = {f"distributed.worker.memory.{name}": False for name in ("spill", "pause", "terminate")}


def run_worker(scheduler: str, resources: Resources, host: str | None = None) -> None:
    """Work until interrupted, or until the scheduler closes. A crashed worker is started again.

    It listens on `host`; by default, only on the interface that leads to the scheduler.
    """
    try:
        import dask
        import distributed  # noqa: F401
    except ModuleNotFoundError:
        raise BackendError("A worker needs Dask: install the extra `cluster`.") from None
    with dask.config.set(_SETTINGS), suppress(KeyboardInterrupt):
        asyncio.run(_work(scheduler, resources, host))


async def _work(scheduler: str, resources: Resources, host: str | None) -> None:
    from distributed import Nanny, Security
    from distributed.comm.addressing import get_address_host
    from distributed.comm.core import connect

    from reachcurve.backends.cluster.connection import unreachable

    try:
        security = Security().get_connection_args("worker")  # type: ignore[no-untyped-call]
        comm = await connect(scheduler, _CONNECT_SECONDS, **security)  # type: ignore[no-untyped-call]
        host = host or get_address_host(comm.local_address)
        await comm.close()
    except Exception as error:  # a bad address fails in many ways
        raise unreachable(scheduler, error) from error

    try:
        nanny = await Nanny(
            scheduler,
            host=host,
            nthreads=resources.threads,
            memory_limit=resources.memory_limit,
            local_directory=resources.scratch and str(resources.scratch),
            dashboard=False,
            death_timeout=4 * _CONNECT_SECONDS,
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise BackendError(
            f"Cannot start a worker on {host}: {error.__cause__ or error}. "
            "The host must be an address of this machine.",
            "host",
        ) from error

    stopped = asyncio.Event()
    with suppress(NotImplementedError, RuntimeError):  # on Windows, or off the main thread
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
    try:
        endings = [asyncio.ensure_future(ending) for ending in (stopped.wait(), nanny.finished())]
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await nanny.close()
