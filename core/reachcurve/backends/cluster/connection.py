"""Talks to a Dask scheduler. Every wait is watched, so it ends in an answer or in an error."""

import asyncio
import concurrent.futures
import pkgutil
import time
import uuid
from collections.abc import Awaitable, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from distributed import Client, Future, KilledWorker
from distributed.protocol.serialize import to_serialize

from reachcurve.runtime.errors import BackendError, ReachcurveError
from reachcurve.runtime.version import __version__

Outcome = TypeVar("Outcome")
Tick = Callable[[], None]  # called during a wait; it may raise to cancel

_TICK_SECONDS = 0.25
_SILENT_SECONDS = 60.0  # a scheduler that says nothing for this long is taken for dead
# A function of the standard library, so that it also runs where reachcurve is missing.
_ASK_VERSION = (pkgutil.resolve_name, "reachcurve:__version__")


def no_tick() -> None:
    """For a wait that nobody follows."""


class WorkerLostError(Exception):
    """A worker, or something it held, is gone. Whatever needed it can be tried again."""


class Held(NamedTuple):
    """A value on a worker."""

    worker: str
    future: Future[Any]

    def survives_on(self, workers: Collection[str]) -> bool:
        return self.worker in workers and self.future.status == "finished"


class _TidyClient(Client):
    """Dask leaves a client that failed to connect to the garbage collector.

    Collected while another one starts, it waits for ever for the lock that the other holds.
    """

    def start(self, **options: Any) -> None:
        try:
            super().start(**options)  # type: ignore[no-untyped-call]
        except BaseException:
            self.close()  # type: ignore[no-untyped-call]
            self._loop_runner.stop()  # type: ignore[no-untyped-call]
            raise


class Connection:
    def __init__(self, scheduler: str, patience: float, connect_seconds: float) -> None:
        """`patience` is the seconds to wait for a first worker, or for a paused one."""
        self._scheduler = scheduler
        self._patience = patience
        try:
            client: Any = _TidyClient(  # type: ignore[no-untyped-call]
                scheduler,
                timeout=connect_seconds,
                name="reachcurve",
                set_as_default=False,
                direct_to_workers=True,  # or every shard would pass through the scheduler
            )
        except Exception as error:  # a bad address fails in many ways
            raise unreachable(scheduler, error) from error
        self._client = client
        self._loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop
        try:
            self._wait(self._check_scheduler, (), no_tick)
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        return bool(self._client.status == "running")

    def close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone already
            self._client.close()

    def workers(self, tick: Tick) -> list[str]:
        """The addresses of those at work, once there is one."""
        deadline = time.monotonic() + self._patience
        while not (workers := self._wait(self._roster, (), tick)):
            if time.monotonic() > deadline:
                raise BackendError(
                    f"The Dask scheduler at {self._scheduler} has had no workers for "
                    f"{self._patience:g} s. Start some with `reachcurve worker`.",
                    "scheduler",
                )
            tick()
            time.sleep(_TICK_SECONDS)
        return sorted(workers)

    def check_versions(self, workers: list[str], tick: Tick) -> None:
        def ask() -> Any:
            return self._client.run(*_ASK_VERSION, workers=workers, on_error="return")

        for worker, answer in self._wait(ask, workers, tick).items():
            if isinstance(answer, OSError):
                raise WorkerLostError(worker)
            _require_our_version(f"worker at {worker}", answer)

    def submit(
        self, worker: str, task: Callable[..., Any], *arguments: Any, actor: bool = False
    ) -> Held:
        """Pinned, so that Dask moves no shard or batch to another worker to balance the load."""
        self._require_open()
        key = f"{task.__name__}-{uuid.uuid4().hex}"
        future = self._client.submit(task, *arguments, key=key, workers=[worker], actor=actor)
        return Held(worker, future)

    def call(self, actors: Sequence[Held], method: str, arguments: Sequence[Any]) -> list[Any]:
        """Without Dask's `Actor` handles, which work only through the process's default client."""

        async def call_one(actor: Held) -> Any:
            reply = await self._client.rpc(actor.worker).actor_execute(
                actor=actor.future.key, function=method, args=[*map(to_serialize, arguments)]
            )
            if reply["status"] != "OK":
                raise reply["exception"]
            return reply["result"]

        async def call_all() -> list[Any]:
            return await asyncio.gather(*map(call_one, actors))

        return self._wait(call_all, [actor.worker for actor in actors], no_tick)

    def send(self, parcels: Sequence[tuple[str, Any]], tick: Tick) -> list[Held]:
        """Copy each value straight to its worker."""

        async def scatter(worker: str, value: Any) -> Held:
            [future] = await self._client.scatter([value], workers=[worker], hash=False)
            return Held(worker, future)

        async def scatter_all() -> list[Held]:
            return await asyncio.gather(*(scatter(*parcel) for parcel in parcels))

        return self._wait(scatter_all, {worker for worker, _ in parcels}, tick)

    def collect(
        self, fetch: Sequence[Held], workers: Collection[str], tick: Tick, keep: Sequence[Held] = ()
    ) -> list[Any]:
        """The values of `fetch`, once `keep` is ready too. It all depends on `workers`."""

        async def gather() -> Any:
            for held in (*keep, *fetch):
                if (error := await held.future.exception()) is not None:  # type: ignore[no-untyped-call]
                    raise error
                if held.future.status != "finished":
                    raise WorkerLostError(held.worker)
            return await self._client.gather([held.future for held in fetch])

        try:
            values: list[Any] = self._wait(gather, workers, tick)
        except BaseException:
            release(keep)
            raise
        finally:
            release(fetch)
        return values

    def _wait(
        self, call: Callable[[], Awaitable[Outcome]], workers: Collection[str], tick: Tick
    ) -> Outcome:
        self._require_open()
        waiting = asyncio.run_coroutine_threadsafe(self._watch(call, workers), self._loop)
        try:
            while not concurrent.futures.wait([waiting], _TICK_SECONDS).done:
                tick()
                self._require_open()
        finally:
            with suppress(RuntimeError):  # the loop stops with the client
                waiting.cancel()
        try:
            return waiting.result()
        except (ReachcurveError, MemoryError, WorkerLostError):
            raise
        except Exception as error:
            self._require_open()
            # A KeyError is Dask's answer when asked about a worker or a value that is gone.
            lost = (concurrent.futures.CancelledError, KilledWorker, OSError, KeyError)
            if isinstance(error, lost):
                raise WorkerLostError(repr(error)) from error
            raise BackendError(f"A Dask worker failed: {error!r}. See its log.") from error

    async def _watch(
        self, call: Callable[[], Awaitable[Outcome]], workers: Collection[str]
    ) -> Outcome:
        """Dask itself would wait for ever for a task that is pinned to a dead or paused worker."""
        work = asyncio.ensure_future(call())
        last_running = dict.fromkeys(workers, time.monotonic())
        try:
            while not (await asyncio.wait([work], timeout=_TICK_SECONDS))[0]:
                roster = await self._roster()
                for worker in workers:
                    if worker not in roster:
                        raise WorkerLostError(worker)
                    if not _is_stalled(roster[worker]):
                        last_running[worker] = time.monotonic()
                    elif time.monotonic() - last_running[worker] > self._patience:
                        raise BackendError(
                            f"The Dask worker at {worker} has paused for lack of memory. "
                            "Raise its memory limit, or add workers."
                        )
            if work.exception() and (gone := set(workers) - set(await self._roster())):
                raise WorkerLostError(gone.pop())
            return work.result()
        finally:
            work.cancel()

    async def _roster(self) -> dict[str, Any]:
        try:
            asking: Coroutine[Any, Any, Any] = self._client.scheduler.identity(n_workers=-1)
            identity = await asyncio.wait_for(asking, _SILENT_SECONDS)
        except OSError as error:
            raise self._lost_scheduler() from error
        return {
            address: worker
            for address, worker in identity["workers"].items()
            if worker["status"] in ("running", "paused")
        }

    async def _check_scheduler(self) -> None:
        """It unpickles our tasks, so it needs our code too."""
        try:
            answer = await self._client.run_on_scheduler(*_ASK_VERSION)
        except OSError as error:
            raise self._lost_scheduler() from error
        except (ImportError, AttributeError) as error:
            answer = error
        _require_our_version(f"scheduler at {self._scheduler}", answer)

    def _require_open(self) -> None:
        if not self.is_open:
            raise self._lost_scheduler()

    def _lost_scheduler(self) -> BackendError:
        return BackendError(
            f"Lost the Dask scheduler at {self._scheduler}. Run the study again once it is back.",
            "scheduler",
        )


def unreachable(scheduler: str, error: Exception) -> BackendError:
    return BackendError(
        f"Cannot reach a Dask scheduler at {scheduler}: {str(error).rstrip('.')}. Start one with "
        "`dask scheduler`, and give its address as tcp://HOST:PORT.",
        "scheduler",
    )


def release(values: Collection[Held]) -> None:
    """Free them now: a traceback could keep them from the garbage collector for long."""
    for held in values:
        with suppress(RuntimeError):  # the client is closed, which has freed them
            held.future.release()  # type: ignore[no-untyped-call]


def _is_stalled(worker: Mapping[str, Any]) -> bool:
    executing = worker["metrics"].get("task_counts", {}).get("executing")
    return worker["status"] == "paused" and not executing


def _require_our_version(who: str, answer: object) -> None:
    if answer != __version__:
        found = f"runs reachcurve {answer}" if isinstance(answer, str) else "has no reachcurve"
        raise BackendError(
            f"The Dask {who} {found}. Install reachcurve {__version__} there, and restart it.",
            "scheduler",
        )
