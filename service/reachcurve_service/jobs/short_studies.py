"""Lets short studies pass long ones, on a second worker.

The main consumer takes every study oldest first, and is never interrupted, so none starves. While
it is busy, the waiting studies are planned, and a second consumer takes the short ones, shortest
first. A plan may be wrong, so there a study has only a turn. After that it goes back to its place,
which is kept for it: the main consumer takes no younger study until that turn has ended.
"""

import asyncio
import logging
import time
from collections import Counter
from math import inf

from reachcurve.runtime.errors import ReachcurveError
from reachcurve.runtime.progress import Progress
from reachcurve.schema.http import Job
from reachcurve_service.jobs.consumer import QueueConsumer, Store
from reachcurve_service.jobs.metrics import Metrics
from reachcurve_service.jobs.studies import Studies
from reachcurve_service.jobs.workers.pool import WorkerPool
from reachcurve_service.storage.graphs import GraphStore
from reachcurve_service.storage.jobs import JobStore

log = logging.getLogger(__name__)

SHORT_SECONDS = 5  # as planned
TURN_SECONDS = 4  # at least; if its worker must then be replaced, that may take as long again
LONGEST_TURN_SECONDS = 60
MAX_TURNS = 2  # a second, for a study that was short after all and only just overran its plan
_SLOWDOWN = 2  # against its plan, since it shares the cores with a long study
_SECONDS_BEFORE_PASSING = 1  # a server whose studies all end sooner needs no second worker
_SECONDS_BETWEEN_CHECKS = 0.2


class ShortStudies:
    def __init__(
        self,
        jobs: JobStore,
        graphs: GraphStore,
        studies: Studies,
        workers: WorkerPool,
        metrics: Metrics,
        main: QueueConsumer,
    ) -> None:
        self._jobs, self._graphs, self._studies, self._main = jobs, graphs, studies, main
        self._workers, self._worker = workers, workers.short_studies
        self._planned_seconds: dict[str, float] = {}  # after a restart, they are planned again
        self._turns: Counter[str] = Counter()  # those that count towards MAX_TURNS
        self._gave_way: set[str] = set()  # to a shorter study, while keeping to their plans
        self._last_claimed: str | None = None  # not waiting, and still not to be forgotten
        self.consumer = QueueConsumer(self._claim, jobs, self._worker, metrics, self)

    async def plan_waiting(self) -> None:
        while True:
            await self._main.busy.wait()
            await self._wait_for_main_worker()
            await asyncio.sleep(_SECONDS_BEFORE_PASSING)
            # So as to be warm when a short study comes; but compiling needs the cores more.
            if self._main.busy.is_set() and self._workers.kernels_cached:
                self._worker.start()
            while self._main.busy.is_set() or self.consumer.busy.is_set():
                await self._plan_next()

    async def end_turns(self) -> None:
        while True:
            await self.consumer.busy.wait()
            if id := self.consumer.current:
                self._end_turn_if_due(id)
            await asyncio.sleep(_SECONDS_BETWEEN_CHECKS)

    async def compute(self, job: Job, progress: Progress) -> Store:
        return await self._studies.compute_on(self._worker, job, progress)

    async def tidy(self, id: str, ended: bool) -> None:
        self._main.wake()  # it may be idle, or waiting for this turn to end
        await self._studies.tidy(id, ended)

    def _end_turn_if_due(self, id: str) -> None:
        elapsed, planned = time.monotonic() - self.consumer.began, self._planned_seconds[id]
        overran = elapsed > max(_SLOWDOWN * planned, TURN_SECONDS)
        holds_up_main = not self._main.busy.is_set() and self._jobs.queued("study")
        waiting = [self._planned_seconds[each] for each in self._short() if not self._turns[each]]
        is_first_turn = self._turns[id] == 1 and id not in self._gave_way
        if elapsed > LONGEST_TURN_SECONDS or (overran and holds_up_main):
            self._turns[id] = MAX_TURNS  # from now on it is the main consumer's
            self.consumer.interrupt()
        elif overran and waiting:
            self.consumer.interrupt()
        elif is_first_turn and elapsed > TURN_SECONDS and min(waiting, default=inf) < planned / 2:
            # Its work is lost, so it gives way only once, and only to a far shorter study.
            self._gave_way.add(id)
            self._turns[id] = 0
            self.consumer.interrupt()

    async def _wait_for_main_worker(self) -> None:
        """Until it has started; or, for a waiting study's sake, only until kernels are cached."""
        starting = self._workers.studies.start()
        while not (
            starting.done() or (self._workers.kernels_cached and self._jobs.queued("study"))
        ):
            await asyncio.wait([starting], timeout=_SECONDS_BETWEEN_CHECKS)

    async def _plan_next(self) -> None:
        graph_of = self._jobs.queued("study")
        for id in self._planned_seconds.keys() - {*graph_of, self._last_claimed}:
            del self._planned_seconds[id], self._turns[id]
            self._gave_way.discard(id)
        if not (unplanned := [id for id in graph_of if id not in self._planned_seconds]):
            await asyncio.sleep(_SECONDS_BETWEEN_CHECKS)
            return
        # The smallest graph, then the newest study: one that comes after a batch of long studies
        # must not wait for all of their plans.
        arcs = {graph: self._graphs.get(graph).arcs for graph in {graph_of[id] for id in unplanned}}
        id = min(reversed(unplanned), key=lambda id: arcs[graph_of[id]])
        self._planned_seconds[id] = await self._seconds(id)
        self.consumer.wake()

    async def _seconds(self, id: str) -> float:
        try:
            return await self._studies.seconds_on(self._worker, self._jobs.get(id))
        except ReachcurveError as error:  # the main consumer will meet it too, and report it
            log.info("The study cannot pass others. %s", error, extra={"job": id})
            return inf

    def _short(self) -> list[str]:
        return [
            id
            for id in self._jobs.queued("study")
            if self._planned_seconds.get(id, inf) <= SHORT_SECONDS and self._turns[id] < MAX_TURNS
        ]

    async def _claim(self) -> Job | None:
        while self._short():
            await asyncio.wait([self._worker.start()])  # no turn is spent on that
            if not (self._worker.alive and (short := self._short())):
                break
            id = min(short, key=lambda id: (self._turns[id], self._planned_seconds[id]))
            self._last_claimed = id
            if job := await self._jobs.claim("study", id):
                self._turns[id] += 1
                return job
        return None
