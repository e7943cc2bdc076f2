"""Takes the jobs of one kind from the queue, one at a time, and runs each to its end."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Protocol

from reachcurve.runtime.progress import Progress
from reachcurve.schema.http import Job, JobKind
from reachcurve_service.jobs.metrics import Metrics
from reachcurve_service.jobs.workers.worker import Worker
from reachcurve_service.logs import about_job
from reachcurve_service.problems import NotFound, WorkerCrashed, problem_of
from reachcurve_service.storage.jobs import JobStore

log = logging.getLogger(__name__)

Store = Callable[[], Awaitable[object]]


class JobHandler(Protocol):
    async def compute(self, job: Job, progress: Progress) -> Store:
        """Compute, which may be cancelled. Return the step that stores it, which may not."""

    async def tidy(self, id: str, ended: bool) -> None:
        """Remove what an attempt left, and all that the job held if it has ended."""


class QueueConsumer:
    def __init__(
        self, kind: JobKind, jobs: JobStore, worker: Worker, metrics: Metrics, handler: JobHandler
    ) -> None:
        self._kind, self._jobs, self._worker, self._metrics = kind, jobs, worker, metrics
        self._handler = handler
        self._queued = asyncio.Event()
        self._computing: asyncio.Future[Store] | None = None
        self.current: str | None = None  # the job in hand, until all that it left is gone

    def wake(self) -> None:
        self._queued.set()

    async def withdraw(self, id: str) -> None:
        """Let go of a job that has been marked as cancelled."""
        if self.current != id:
            await self._handler.tidy(id, True)
            self._jobs.release(id)
        elif self._computing:
            self._computing.cancel()
            self._computing = None  # a second cancel would cut the worker's grace short

    async def run(self) -> None:
        while True:
            self._queued.clear()
            if job := await self._jobs.claim(self._kind):
                with about_job(job.id):
                    await self._run_job(job)
                self._worker.start()  # if the job cost it its life, be warm for the next
            else:
                await self._queued.wait()

    async def _run_job(self, job: Job) -> None:
        self.current, began = job.id, time.monotonic()
        log.info("Job started", extra={"kind": job.kind, "attempt": job.attempts})
        try:
            if self._status(job.id) == "running":  # a cancel may have overtaken the claim
                await self._attempt(job)
            status, seconds = self._status(job.id), time.monotonic() - began
            await self._handler.tidy(job.id, status != "queued")
            self._metrics.job_seconds.labels(job.kind, status).observe(seconds)
            log.info("Job %s", status, extra={"seconds": round(seconds, 3)})
        except Exception:
            log.exception("Could not tidy up after the job")  # the jobs behind it must still run
        finally:
            self.current = self._computing = None
            self._jobs.release(job.id)

    async def _attempt(self, job: Job) -> None:
        progress = partial(self._jobs.report, job.id)
        progress("starting", 0.0)
        self._computing = computing = asyncio.ensure_future(self._handler.compute(job, progress))
        try:
            await asyncio.wait([computing])
        except asyncio.CancelledError:  # the server is stopping
            computing.cancel()
            raise
        try:
            if not computing.cancelled():
                await computing.result()()
        except WorkerCrashed as crash:
            log.warning("%s", crash)
            await self._jobs.record_crash(job.id, str(crash))
        except Exception as error:
            problem = problem_of(error)
            log.warning("%s", problem.detail)
            await self._handler.tidy(job.id, False)  # on a full disk, this makes room to record it
            await self._jobs.fail(job.id, problem)

    def _status(self, id: str) -> str:
        try:
            return self._jobs.get(id).status
        except NotFound:  # cancelled, and deleted at once
            return "cancelled"
