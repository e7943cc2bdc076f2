"""Runs tasks on a Dask scheduler. Every wait is watched, so it ends in an answer or in an error.

A task is bound to the worker that has its samples or its shard, since work stealing would have
them drawn or copied again. When a worker is lost, what is missing is sent and submitted anew.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from distributed import Client, KilledWorker

from reachcurve.backends.cluster.tasks import PROGRESS_TOPIC
from reachcurve.runtime.errors import BackendError, CapacityError
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources, default_memory_limit

log = logging.getLogger(__name__)
Workers = dict[str, Resources]  # by address

USABLE_SHARE = 0.7  # of a worker's memory. By default, Dask starts to spill above it
_TICK_SECONDS, _ATTEMPTS = 0.5, 10
# Seconds to wait for a connection, for a first worker or a paused one, and for any answer.
_CONNECT_SECONDS, _PATIENCE, _SCHEDULER_SECONDS = 10, 20, 60


@dataclass(eq=False)
class Remote:
    """A `value` to send, or a `call`: a function of the worker's resources and of more arguments.

    Those may be other remotes, also in lists. Without a `place`, it goes wherever it is needed.
    """

    value: Any = None
    place: str | Callable[[Workers], str] | None = None  # a worker, or a way to choose one
    call: list[Any] | None = None
    kept: bool = True  # else it is freed as soon as the calls that need it have run
    address: Any = None  # where it was last placed
    future: Any = None  # dropping it frees the workers' copies


class Connection:
    """For any number of threads. It waits `silence` seconds for tasks to show any progress."""

    def __init__(self, scheduler: str) -> None:
        self.scheduler, self.silence, self.round_trips = scheduler, inf, 0
        self._workers: Workers = {}  # when they were last asked for
        self._checked: set[str] = set()  # the workers that run our version
        self._progress: dict[str, float] = {}  # by the key of each task that has reported
        self._heard, self._stalled_since = -inf, inf  # the last report; a worker's idle pause
        self._calls = ThreadPoolExecutor(64, "dask")  # for Dask's calls that can block
        self._submitting = threading.Lock()  # or two panels would both send the graph
        self._calls.submit(asyncio.run, probe(scheduler, _CONNECT_SECONDS)).result()
        options = {"timeout": _CONNECT_SECONDS, "set_as_default": False, "direct_to_workers": True}
        self._client: Any = Client(scheduler, **options)  # type: ignore[no-untyped-call]
        self._client.subscribe_topic(PROGRESS_TOPIC, self._hear)  # type: ignore[no-untyped-call]
        # The memory manager drops a worker's copy of the graph whenever no task there needs it.
        self._client.amm.stop()

    @property
    def is_open(self) -> bool:
        return bool(self._client.status == "running")

    def close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone already
            self._client.close()

    def workers(self, tick: Callable[[], None] = lambda: None) -> Workers:
        """Once there is one. `tick` is called at once and while it waits, and may raise."""
        # It counts tries, since Dask's own periodic query can overwrite an answer with no workers.
        for _ in range(1 + int(_PATIENCE / _TICK_SECONDS)):
            if workers := self._roster(tick):
                self._workers = workers
                return workers
            sleep(_TICK_SECONDS)
        none = f"The Dask scheduler at {self.scheduler} has had no workers for {_PATIENCE:g} s."
        raise BackendError(f"{none} Start some with `reachcurve worker`.", "scheduler")

    def gather(self, tasks: Sequence[Remote], progress: Progress) -> Any:
        """One round trip. An error in a task is raised here as itself."""
        self.round_trips += 1
        futures: list[Any] = []  # of all attempts, so that the workers that are left go on

        def tick() -> None:
            done = sum(it.done() or self._progress.get(it.key, 0) for it in futures[-len(tasks) :])
            progress("", done / len(tasks))

        try:
            for attempt in range(_ATTEMPTS):
                tick()
                workers = self._workers if self.is_open and not attempt else self.workers(tick)
                watched = partial(self._watched, workers, tick)
                try:
                    with self._submitting:
                        self._check_versions(workers, watched)
                        futures += self._future([*tasks], workers, watched)
                    return watched(self._client.gather, futures[-len(tasks) :])
                except (CancelledError, KilledWorker) as error:
                    log.warning("Lost a Dask worker or its data (%s); going on without it.", error)
                    cause = str(error)
        except MemoryError as error:
            raise CapacityError(f"A worker ran out of memory: {error}. Raise its limit.") from error
        finally:
            self._progress.clear()
            for future in futures:
                future.release()  # which stops its task, if that is still running
        lost = f"One step lost a Dask worker {_ATTEMPTS} times (last: {cause})."
        raise BackendError(f"{lost} Workers may be out of memory, or out of reach; see their logs.")

    def _watched(self, workers: Workers, tick: Any, /, *call: Any, **options: Any) -> Any:
        """By itself, a call cannot be cancelled, and waits for a frozen worker for ever."""
        outcome, began = self._calls.submit(*call, **options), monotonic()
        while not wait([outcome], _TICK_SECONDS).done:
            if gone := workers.keys() - self.workers(tick):
                raise CancelledError(f"{min(gone)} has left")
            if monotonic() - max(began, self._heard) > self.silence:
                raise BackendError(f"A worker has been silent for {self.silence:g} s.")
        # Only `gather` can raise a task's own error. From other calls, these mean a lost worker.
        if call[0] != self._client.gather and isinstance(outcome.exception(), OSError | KeyError):
            raise CancelledError(repr(outcome.exception()))
        return outcome.result()

    def _hear(self, event: tuple[float, tuple[str, float]]) -> None:
        _, (key, fraction) = event
        self._progress[key], self._heard = fraction, monotonic()

    def _check_versions(self, workers: Workers, watched: Any) -> None:
        if workers.keys() - self._checked:
            answers = watched(self._client.get_versions, packages=["reachcurve"])
            ours = answers["client"]["packages"]["reachcurve"]
            named = [(f"worker at {at}", it) for at, it in answers["workers"].items()]
            for who, it in (f"scheduler at {self.scheduler}", answers["scheduler"]), *named:
                if (version := it["packages"]["reachcurve"]) != ours:
                    found = f"runs reachcurve {version}" if version else "has no reachcurve"
                    remedy = f"Install reachcurve {ours} there, and restart it."
                    raise BackendError(f"The Dask {who} {found}. {remedy}", "scheduler")
            self._checked.update(answers["workers"])

    def _future(self, it: Any, workers: Workers, watched: Any) -> Any:
        if not isinstance(it, Remote):
            return [self._future(each, workers, watched) for each in it] if type(it) is list else it
        if it.future and it.future.status == "finished" and it.address in (None, *workers):
            return it.future
        call = self._future(it.call, workers, watched)
        at: Any = it.place(workers) if callable(it.place) else it.place
        if at and at not in workers:  # all of a lost worker's calls go to the same other one
            at = max(workers, key=lambda other: hash((it.place, other)))
        it.future, it.address = None, at
        if call:
            future = self._client.submit(call[0], workers[at], *call[1:], workers=at, pure=False)
        else:
            [future] = watched(self._client.scatter, [it.value], at, hash=False)
        it.future = future if it.kept else None
        return future

    def _roster(self, tick: Callable[[], None]) -> Workers:
        tick()
        asking, began = self._calls.submit(self._client.scheduler_info, n_workers=-1), monotonic()
        while not wait([asking], _TICK_SECONDS).done and monotonic() < began + _SCHEDULER_SECONDS:
            tick()
        if not (self.is_open and asking.done()):
            lost = f"Lost the Dask scheduler at {self.scheduler}. Try again once it is back."
            raise BackendError(lost, "scheduler")
        workers, now = asking.result()["workers"].items(), monotonic()
        busy = {at: it["metrics"].get("task_counts", {}).get("executing") for at, it in workers}
        stalled = [at for at, it in workers if it["status"] == "paused" and not busy[at]]
        self._stalled_since = min(self._stalled_since, now) if stalled else inf
        if now - self._stalled_since > _PATIENCE:  # Dask would wait for ever
            paused = f"The Dask worker at {stalled[0]} has paused for lack of memory."
            raise BackendError(f"{paused} Raise its memory limit, or add workers.")
        return {at: _resources(it) for at, it in workers if it["status"] in ("running", "paused")}


async def probe(scheduler: str, seconds: float) -> None:
    """Before a blocking client is made, since one that fails leaves its thread running."""
    client: Any = Client(scheduler, timeout=seconds, set_as_default=False, asynchronous=True)  # type: ignore[no-untyped-call]
    try:
        await client
    except Exception as error:  # a bad address fails in many ways
        failed = f"Cannot reach a Dask scheduler at {scheduler}: {str(error).rstrip('.')}."
        remedy = "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        raise BackendError(f"{failed} {remedy}", "scheduler") from error
    finally:
        await client.close()


def _resources(worker: dict[str, Any]) -> Resources:
    usable = int(USABLE_SHARE * (worker["memory_limit"] or 0)) or default_memory_limit()
    return Resources(worker["nthreads"], usable, Path(worker["local_directory"]))
