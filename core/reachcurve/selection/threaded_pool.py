"""A pool whose batches lie in this process."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np

from reachcurve.arrays import Int32s, Int64s
from reachcurve.backends.interface import Gains, Picks
from reachcurve.backends.threads import Threads
from reachcurve.intrinsics import pack
from reachcurve.selection.coverage import Coverage
from reachcurve.selection.sprint import Batches, Course, Position

_CALL_COST = 12_000  # steps of work, of about a nanosecond, in one call from Python
_WORTH_THREADS = 300_000  # below this, waking a thread takes longer than the work


class ThreadedPool:
    """All of `Pool` but `grow`, which is how samplers and backends differ."""

    def __init__(self, accounts: int, threads: Threads) -> None:
        self.threads = threads
        self._accounts = accounts
        self.round_cost = 3 * _CALL_COST
        self.bounds_cost = 12 * self._accounts
        self._batches: list[Coverage] = []
        self._packed: Batches | None = None
        self._first_bounds, self._bounded = np.zeros(0, np.int64), 0
        self._work_per_account = float(_WORTH_THREADS)

    def add(self, batch: Coverage) -> None:
        self._batches.append(batch)
        self._packed = None
        self.round_cost += _CALL_COST
        self.bounds_cost += batch.bounds_cost

    @property
    def is_large(self) -> bool:
        """Whether merely covering a pick is worth all threads."""
        return self.bounds_cost / 1000 >= _WORTH_THREADS

    def twin(self) -> Self:
        """The same samples, for a run of greedy that keeps to one thread."""
        other = copy(self)
        other.threads, other._packed = Threads(1), None
        other._batches = [batch.twin() for batch in self._batches]
        return other

    def bounds(self, picks: Picks) -> Int64s:
        if picks:
            return self._bounds_of(self._batches, picks)
        # Every run starts here, and as the pool grows only the new batches need bounding.
        bounds = self._bounds_of(self._batches[self._bounded :], picks)
        if self._bounded:
            bounds += self._first_bounds
        self._first_bounds, self._bounded = bounds, len(self._batches)
        return bounds.copy()

    def _bounds_of(self, chosen: Sequence[Coverage], picks: Picks) -> Int64s:
        def of(batches: Sequence[Coverage]) -> Int64s:
            bounds = np.zeros(self._accounts, np.int64)
            for batch in batches:
                batch.add_bounds(picks, bounds)
            return bounds

        total, *others = self.threads.share(of, chosen)
        for other in others:
            total += other
        return total

    def gains(self, picks: Picks, accounts: Int32s) -> Gains:
        # In a large pool, covering the last pick may itself be long.
        threaded = (
            self._work_per_account * len(accounts) + self.bounds_cost / 1000 >= _WORTH_THREADS
        )
        gains = self._sum(
            lambda batch, out: batch.add_gains(picks, accounts, out), len(accounts), threaded
        )
        self._work_per_account = gains.work / len(accounts)
        return gains

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        return self._sum(
            lambda batch, out: batch.add_gains_in_turn(accounts, out), len(accounts), True
        )

    def sprint(self, picks: Picks, course: Course, start: Position) -> Position:
        """Go on from `picks` for as long as picks are cheap, which may be not at all."""
        sprinter = type(self._batches[0]).sprinter
        if sprinter is None or self.is_large:
            return start
        if self._packed is None:
            records = [batch.record for batch in self._batches]
            queue = np.empty(max(batch.queue_length for batch in self._batches), np.int32)
            self._packed = Batches(pack(records), records[0], queue, np.empty((2, 1), np.int64))
        for batch in self._batches:
            batch.cover(picks)
        end = sprinter(self._packed, course, start)
        picks += tuple(course.picks[start.picked : end.picked].tolist())
        for batch in self._batches:
            batch.note_covered(picks)
        return end

    def _sum(self, add: Callable[[Coverage, Int64s], int], count: int, threaded: bool) -> Gains:
        def of(batches: Sequence[Coverage]) -> tuple[Int64s, int]:
            gains = np.zeros((2, count), np.int64)
            return gains, sum([add(batch, gains) for batch in batches])

        (gains, work), *others = (
            self.threads.share(of, self._batches) if threaded else [of(self._batches)]
        )
        for more_gains, more_work in others:
            gains += more_gains
            work += more_work
        return Gains(gains[0], gains[1], work)
