"""A pool whose batches lie on workers. A question is one task on each, and only sums return."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from reachcurve.arrays import Int32s, Int64s
from reachcurve.backends.cluster import tasks
from reachcurve.backends.cluster.connection import Held, Tick, release
from reachcurve.backends.cluster.placement import Placement, Wave
from reachcurve.backends.interface import Gains, Picks
from reachcurve.progress import Progress, silent
from reachcurve.selection.threaded_pool import ThreadedPool

_ROUND_COST = 3_000_000  # steps that one worker could take while Dask passes a question round


@dataclass(frozen=True)
class _Question:
    method: Literal["bounds", "gains", "gains_in_turn"]
    arguments: tuple[Any, ...]

    def __call__(self, pool: ThreadedPool) -> Any:
        return getattr(pool, self.method)(*tasks.read_only(self.arguments))


class ClusterPool:
    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        self._accounts = placement.problem.graph.accounts
        self._batches: dict[range, Held] = {}
        self._lost: list[range] = []
        self._shelves: dict[str, Held] = {}
        self._bounds_costs: dict[range, int] = {}

    @property
    def round_cost(self) -> int:
        return _ROUND_COST * max(1, len(self._placement.audiences))

    @property
    def bounds_cost(self) -> int:
        transfers = 4 * self._accounts * len(self._placement.audiences)
        return self.round_cost + transfers + sum(self._bounds_costs.values())

    def close(self) -> None:
        release([*self._batches.values(), *self._shelves.values()])

    def grow(self, samples: range, progress: Progress) -> Int64s:
        totals = np.zeros(self._accounts, np.int64)
        for _, live_weights in self._placement.waves(samples, self._draw, progress):
            totals += live_weights
        return totals

    def bounds(self, picks: Picks) -> Int64s:
        question = _Question("bounds", (picks,))
        answers = self._ask(question, lambda answers: [self._placement.add_up(answers)])
        return sum(answers, np.zeros(self._accounts, np.int64))  # type: ignore[no-any-return]

    def gains(self, picks: Picks, accounts: Int32s) -> Gains:
        return self._sum_gains(_Question("gains", (picks, accounts)), len(accounts))

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        return self._sum_gains(_Question("gains_in_turn", (accounts,)), len(accounts))

    def _sum_gains(self, question: _Question, count: int) -> Gains:
        answers: list[Gains] = self._ask(question, list)
        return Gains(
            sum((answer.spreading for answer in answers), np.zeros(count, np.int64)),
            sum((answer.silent for answer in answers), np.zeros(count, np.int64)),
            sum(answer.work for answer in answers),
        )

    def _ask(self, question: _Question, combine: Callable[[list[Held]], list[Held]]) -> list[Any]:
        placement, tick = self._placement, partial(silent, "", 0)

        def attempt() -> list[Any]:
            self._draw_lost()
            by_worker: dict[str, list[Any]] = {}
            for samples in sorted(self._batches, key=lambda samples: samples.start):
                held = self._batches[samples]
                by_worker.setdefault(held.worker, []).append(held.future)
            answers = [
                placement.submit(
                    worker,
                    tasks.answer,
                    question,
                    self._accounts,
                    batches,
                    placement.audiences[worker].future,
                    self._shelf(worker),
                )
                for worker, batches in by_worker.items()
            ]
            return placement.collect(combine(answers), tick) if answers else []

        return placement.persist(attempt, tick)

    def _draw_lost(self) -> None:
        """Drawing may lose more workers, so look again after each batch."""
        while True:
            for samples, held in list(self._batches.items()):
                if not held.survives_on(self._placement.audiences):
                    del self._batches[samples], self._bounds_costs[samples]
                    self._lost.append(samples)
            if not self._lost:
                return
            for end, _ in self._placement.waves(self._lost[-1], self._draw, silent):
                self._lost[-1] = range(end, self._lost[-1].stop)
            self._lost.pop()

    def _draw(self, wave: Wave, tick: Tick) -> tuple[int, Int64s]:
        """Keep a wave of batches. Returns the number of the next sample, and the live weights."""
        placement, stream = self._placement, self._placement.problem.selection_stream
        drawn = [
            placement.submit(
                owner,
                tasks.condense,
                placement.prune(stream, samples),
                placement.audiences[owner].future,
                stream,
                self._shelf(owner),
            )
            for owner, samples in wave
        ]
        batches, live_weights, costs = (
            [
                placement.connection.submit(held.worker, tasks.pick, held.future, at)
                for held in drawn
            ]
            for at in range(3)
        )
        fetch = [placement.add_up(live_weights), *costs]
        release([*drawn, *(held for held in live_weights if held is not fetch[0])])
        total, *bounds_costs = placement.collect(fetch, tick, keep=batches)
        for (_, samples), batch, cost in zip(wave, batches, bounds_costs, strict=True):
            self._batches[samples], self._bounds_costs[samples] = batch, cost
        return wave[-1][1].stop, total

    def _shelf(self, worker: str) -> Any:
        shelf = self._shelves.get(worker)
        if shelf is None or shelf.future.status not in ("pending", "finished"):
            shelf = self._shelves[worker] = self._placement.connection.submit(worker, tasks.Shelf)
        return shelf.future
