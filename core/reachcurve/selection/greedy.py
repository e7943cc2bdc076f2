"""Lazy greedy from upper bounds: the same picks as measuring every account at every step.

Only accounts whose bound tops the heap are measured. Once measuring has cost as much as fresh
bounds would, the bounds are refreshed. Batch sizes and refreshes change the time, never a pick.
"""

from collections.abc import Container
from copy import copy

import numpy as np

from reachcurve.arrays import Bools, Int32s, Int64s, account_array, frozen
from reachcurve.backends.interface import Picks, Pool
from reachcurve.progress import Progress, silent
from reachcurve.selection.heap import (
    BOUND,
    Heap,
    count_above,
    drop_top,
    heapify,
    lower_to_bounds,
    push,
    push_measured,
    take_stale,
)
from reachcurve.selection.sprint import HEAP_COST, Course, Position
from reachcurve.selection.threaded_pool import ThreadedPool
from reachcurve.selection.valuation import Valuation

_FIRST_BATCH, _LARGEST_BATCH = 2.0, 1 << 14
_LONGEST_SPRINT = 50_000_000  # steps of work, so that progress shows and a cancel is noticed


class Greedy:
    """One run. `best` names an account; `accept` or `decline` then answers for it.

    It starts with `picks` made, which must not be among the candidates.
    """

    def __init__(
        self, pool: Pool, valuation: Valuation, candidates: Int32s, picks: Picks = ()
    ) -> None:
        self._pool, self._valuation = pool, valuation
        self.picks = picks
        self._size = size = len(candidates)
        self._heap = Heap(np.full(size, np.inf), candidates.copy(), np.full(size, BOUND, np.int32))
        self._refresh_bounds()
        self._batch, self._work_per_account = _FIRST_BATCH, HEAP_COST

    def fork(self, among: Bools | None = None) -> "Greedy":
        """An independent run from this state, on the same samples; if given, only `among` some."""
        other, (scores, accounts, measured_at) = copy(self), self._heap
        kept = (
            np.arange(self._size)
            if among is None
            else np.flatnonzero(among[accounts[: self._size]])
        )
        other._heap, other._size = Heap(scores[kept], accounts[kept], measured_at[kept]), len(kept)
        if among is not None:
            heapify(other._heap, other._size)
        return other

    def twins(self) -> list["Greedy"]:
        """One for each thread that may fork and run at the same time as the others."""
        pool = self._pool
        if not isinstance(pool, ThreadedPool) or pool.is_large or pool.threads.count == 1:
            return [self]
        twins = [copy(self) for _ in range(pool.threads.count)]
        for twin in twins:
            twin._pool = pool.twin()
        return twins

    def best(self, progress: Progress = silent) -> int | None:
        """The remaining candidate of the highest score, if any is left."""
        step, rounds, best = len(self.picks), 0, -np.inf
        while self._size and self._heap.measured_at[0] != step:
            if step > self._picks_at_bounds and self._bounds_would_pay(rounds, best):
                self._refresh_bounds()
                continue
            best = max(
                best, self._measure(min(int(self._batch) << min(rounds, 14), _LARGEST_BATCH))
            )
            rounds += 1
            progress("", 0)
        if rounds:
            self._resize_batch(rounds)
        return int(self._heap.accounts[0]) if self._size else None

    def accept(self) -> None:
        self.picks += (int(self._heap.accounts[0]),)
        self.decline()

    def decline(self) -> None:
        self._size = drop_top(self._heap, self._size)

    def recruit(
        self, budget: int, accepts: Bools | None = None, progress: Progress = silent
    ) -> tuple[Int32s, Int64s]:
        """Approach the best until `budget` accept. Returns them, and attempts after each step."""
        picks, attempts = np.empty(budget, np.int32), np.arange(1, budget + 1)
        accepts = frozen(np.empty(0, np.bool_) if accepts is None else accepts)
        course = Course(self._heap, self._valuation, accepts, picks, attempts)
        tried = len(self.picks)

        def report(phase: str, fraction: float) -> None:
            progress(phase, len(self.picks) / budget)

        while True:
            tried = self._sprint(course, tried)
            if len(self.picks) >= budget or (account := self.best(report)) is None:
                break
            tried += 1
            if not len(accepts) or accepts[account]:
                attempts[len(self.picks)] = tried
                self.accept()
            else:
                self.decline()
        attempts[len(self.picks) :] = tried
        return account_array(self.picks), attempts

    def leaders(self, count: int, skipped: Container[int]) -> list[int]:
        """The best `count` that are not `skipped`. All stay candidates."""
        found: list[int] = []
        lifted: list[tuple[float, int]] = []
        while len(found) < count and self._size:
            account = int(self._heap.accounts[0])
            if account not in skipped and self._heap.measured_at[0] != len(self.picks):
                self.best()
                continue
            if account not in skipped:
                found.append(account)
            if account not in self.picks:
                lifted.append((float(self._heap.scores[0]), account))
            self.decline()
        for score, account in lifted:  # as mere bounds: a skipped account's score may be stale
            push(self._heap, self._size, score, account, BOUND)
            self._size += 1
        return found

    def _sprint(self, course: Course, tried: int) -> int:
        """Make the picks that are cheap, and return the attempts so far."""
        if not isinstance(self._pool, ThreadedPool):
            return tried
        allowance = min(self._pool.bounds_cost - self._work_since_bounds, _LONGEST_SPRINT)
        start = Position(self._size, len(self.picks), tried, allowance)
        end = self._pool.sprint(self.picks, course, start)
        self.picks += tuple(course.picks[start.picked : end.picked].tolist())
        self._size = end.size
        self._work_since_bounds += allowance - end.allowance
        return end.tried

    def _bounds_would_pay(self, rounds: int, best: float) -> bool:
        """Whether measuring has cost more than fresh bounds, or is about to."""
        affordable = (self._pool.bounds_cost - self._work_since_bounds) // self._work_per_account
        most = affordable + 1 if rounds >= 2 else 0  # before that, `best` says little
        return count_above(self._heap, self._size, best, most) > affordable

    def _measure(self, most: int) -> float:
        """Make the top scores exact, and return the best of them."""
        taken, step = np.empty(most, np.int32), len(self.picks)
        count = take_stale(self._heap, self._size, step, taken)
        accounts = frozen(taken[:count])
        gains = self._pool.gains(self.picks, accounts)
        size = self._size - count
        best = push_measured(
            self._heap, size, step, self._valuation, accounts, gains.spreading, gains.silent
        )
        self._work_per_account = gains.work // count + HEAP_COST
        self._work_since_bounds += self._work_per_account * count
        return best

    def _resize_batch(self, rounds: int) -> None:
        """Aim for one round a pick, but measure no more in it than the round itself costs."""
        even = self._pool.round_cost / self._work_per_account
        wanted = self._batch * (0.9 if rounds == 1 else 1.5)
        self._batch = max(min(wanted, even), even / 8, _FIRST_BATCH)

    def _refresh_bounds(self) -> None:
        lower_to_bounds(self._heap, self._size, self._valuation, self._pool.bounds(self.picks))
        heapify(self._heap, self._size)
        self._work_since_bounds, self._picks_at_bounds = 0, len(self.picks)
