"""The pool of workers. Each kind of work has its own, so that none waits behind another."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from reachcurve.runtime.errors import BackendError, ReachcurveError
from reachcurve.runtime.resources import Resources
from reachcurve_service.jobs.workers.memory_shares import for_explanations, for_short_study
from reachcurve_service.jobs.workers.process import WorkerProcess
from reachcurve_service.jobs.workers.protocol import Setup
from reachcurve_service.jobs.workers.tasks import (
    ChooseBackend,
    CloseBackend,
    CompileKernels,
    Engine,
    Preload,
)
from reachcurve_service.jobs.workers.worker import Prepare, Worker
from reachcurve_service.problems import Relayed
from reachcurve_service.settings import Settings

log = logging.getLogger(__name__)

_SECONDS_TO_CHOOSE = 10


class WorkerPool:
    def __init__(self, settings: Settings, scratch: Path) -> None:
        self._settings = settings
        self._chosen = asyncio.Event()
        self.resources = Resources.of(settings.threads, settings.memory_limit)
        self.engine: Engine | None = None
        self._compiling: asyncio.Task[None] | None = None

        def worker(role: str, prepare: Prepare, resources: Resources = self.resources) -> Worker:
            setup = Setup(replace(resources, scratch=scratch / role), settings.log_level)
            return Worker(role, setup, settings.job_timeout, prepare)

        readers = _preload("reachcurve.io.formats.reading", "reachcurve.io.build.builder")
        self.studies = worker("studies", self._prepare_studies)
        self.short_studies = worker("short-studies", _prepare_cpu, for_short_study(self.resources))
        self.imports = worker("imports", readers)
        self.fits = worker("fits", _preload())
        self.campaigns = worker("campaigns", _preload())
        self.errands = worker("errands", _preload())  # plans, attribute tables and plots
        # Rankings too: either may take minutes, and much memory.
        self.explanations = worker("explanations", _preload(), for_explanations(self.resources))
        self._compiler = worker("compiler", _compile_kernels)  # lives only on a first start
        self.all = (
            self.studies,
            self.short_studies,
            self.imports,
            self.fits,
            self.campaigns,
            self.errands,
            self.explanations,
        )

    @property
    def kernels_cached(self) -> bool:
        return self._compiling.done() if self._compiling else self.engine is not None

    @property
    def import_backend(self) -> Literal["auto", "cpu"]:
        """Imports try a GPU if studies use one, but do not insist: studies may have filled it."""
        backend = self.engine.backend if self.engine else self._settings.backend
        return "auto" if backend in ("auto", "gpu") else "cpu"

    async def choose_backend(self) -> None:
        """Fail if the backend that was asked for cannot be had. `auto` may settle later."""
        insisted = self._settings.backend == "gpu" or self._settings.scheduler
        starting, chosen = self.studies.start(), asyncio.create_task(self._chosen.wait())
        await asyncio.wait(
            [starting, chosen],
            timeout=None if insisted else _SECONDS_TO_CHOOSE,
            return_when=asyncio.FIRST_COMPLETED,
        )
        chosen.cancel()
        if not (self.engine or starting.done()):
            log.info("Still choosing the backend. A GPU's first self-check compiles kernels")
        try:
            if starting.done():
                starting.result()
        except Relayed as error:
            raise BackendError(str(error), error.field) from None

    async def stop(self) -> None:
        if self.studies.alive and self.engine and self.engine.backend != "cpu":
            with suppress(TimeoutError, ReachcurveError):  # let go of a cluster, or of GPUs
                await asyncio.wait_for(self.studies.run(CloseBackend()), 2)
        await asyncio.gather(*(worker.stop() for worker in (*self.all, self._compiler)))
        if self._compiling:
            await self._compiling

    async def _prepare_studies(self, process: WorkerProcess) -> None:
        choice = ChooseBackend(self._settings.backend, self._settings.scheduler, leaves_room=True)
        self.engine = engine = await process.call(choice)
        log.info("Backend chosen", extra={"backend": engine.backend, "reason": engine.reason})
        self._chosen.set()
        if engine.kernels_cached:
            await process.call(CompileKernels())  # which loads them, so that a first study is warm
        elif not self._compiling:
            self._compiling = asyncio.create_task(self._compile(self._compiler.start()))

    async def _compile(self, compiling: asyncio.Task[WorkerProcess]) -> None:
        """No job waits for this. Each compiles what it needs and does not find."""
        log.info("Compiling kernels, on this first start only. Until then, jobs take longer")
        await asyncio.wait([compiling])
        if not (compiling.cancelled() or compiling.exception()):
            log.info("Kernels compiled")
        await self._compiler.stop()


async def _compile_kernels(process: WorkerProcess) -> None:
    await process.call(CompileKernels())


async def _prepare_cpu(process: WorkerProcess) -> None:
    """A GPU or a cluster is taken up by the study that is to be passed. The answer is the same."""
    await process.call(ChooseBackend("cpu", None))  # loading every kernel would delay the first


def _preload(*modules: str) -> Prepare:
    return lambda process: process.call(Preload(modules))
