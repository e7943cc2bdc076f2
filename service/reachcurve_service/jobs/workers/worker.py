"""A warm worker: a child process that is started when needed, and replaced when it dies."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextvars import Context
from typing import TypeVar

from reachcurve.runtime.progress import Progress, silent
from reachcurve_service.jobs.workers.process import WorkerProcess
from reachcurve_service.jobs.workers.protocol import Setup
from reachcurve_service.jobs.workers.tasks import Task
from reachcurve_service.problems import (
    Busy,
    OutOfTime,
    Relayed,
    ShuttingDown,
    WorkerCrashed,
    problem_of,
)
from reachcurve_service.storage.data_dir import remove

log = logging.getLogger(__name__)

T = TypeVar("T")
Prepare = Callable[[WorkerProcess], Awaitable[object]]

MAX_FAILED_STARTS = 5
MAX_ASKING = 256


class Worker:
    def __init__(self, role: str, setup: Setup, time_limit: float, prepare: Prepare) -> None:
        self.role = role
        self.starts = 0
        self._setup = setup
        self._time_limit = time_limit
        self._prepare = prepare
        self._process: WorkerProcess | None = None
        self._starting: asyncio.Task[WorkerProcess] | None = None
        self._asking = 0
        self._stopped = False

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.alive

    def start(self) -> asyncio.Task[WorkerProcess]:
        """Begin to start the process, unless it is up or on its way."""
        if self._stopped:
            raise ShuttingDown("The server is shutting down. Try again once it is back.")
        if self._starting is None or (self._starting.done() and not self.alive):
            self._starting = asyncio.create_task(self._start(), context=Context())
            self._starting.add_done_callback(self._log_failed_start)
        return self._starting

    async def run(self, task: Task[T], progress: Progress = silent) -> T:
        """One attempt. The time limit counts from when the worker is ready."""
        starting = self.start()
        while not starting.done():
            progress("starting a worker", 0.0)
            await asyncio.wait([starting], timeout=0.5)
        process = self.start().result() if self._stopped else starting.result()
        try:
            async with asyncio.timeout(self._time_limit):
                return await process.call(task, progress)
        except TimeoutError:
            raise OutOfTime(
                f"The work was stopped at the server's time limit of {self._time_limit:g} s. "
                "Ask for less, or raise the server's job_timeout."
            ) from None

    async def ask(self, task: Task[T]) -> T:
        """For a request that waits for the answer: bounded, and tried again after one crash."""
        if self._asking >= MAX_ASKING:
            raise Busy(f"{MAX_ASKING} such requests are waiting already. Try again later.")
        self._asking += 1
        try:
            return await self.run(task)
        except WorkerCrashed:
            return await self.run(task)
        finally:
            self._asking -= 1

    async def stop(self) -> None:
        self._stopped = True
        if self._process:
            await self._process.kill()
        if self._starting:
            self._starting.cancel()
            await asyncio.wait([self._starting])
        if self._process:
            await self._process.kill()

    async def _start(self) -> WorkerProcess:
        for _ in range(MAX_FAILED_STARTS):
            if scratch := self._setup.resources.scratch:
                await asyncio.to_thread(remove, scratch)  # what the last process left
                scratch.mkdir()
            self._process = process = await WorkerProcess.spawn(self._setup)
            self.starts += 1
            log.info("Worker started", extra={"role": self.role, "pid": process.pid})
            try:
                await self._prepare(process)
                return process
            except WorkerCrashed as crash:
                cause = str(crash)
            except BaseException:
                await process.kill()
                raise
        raise Relayed(problem_of(WorkerCrashed(f"A worker crashed on every start. {cause}")))

    def _log_failed_start(self, starting: asyncio.Task[WorkerProcess]) -> None:
        if not starting.cancelled() and (error := starting.exception()):
            log.warning("A worker could not start: %s", error, extra={"role": self.role})
