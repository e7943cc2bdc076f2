"""CELF, or lazy greedy (Leskovec et al., KDD 2007), started from upper bounds.

Reach is submodular: an account's marginal gain only falls as the seed set grows. So an earlier
gain, or any upper bound, can stand in a heap, and only the accounts at its top need measuring.
The picks are those of plain greedy, which is within 1 − 1/e of the optimum (Nemhauser et al.,
1978). Once measuring has cost as much as fresh bounds would, the bounds are refreshed. Batch sizes
and refreshes change the time, never a pick.
"""

from collections.abc import Container
from copy import copy

import numpy as np

from reachcurve.backends.protocol import GainOracle
from reachcurve.coverage.batch import SeedSet
from reachcurve.coverage.celf_kernel import HEAP_COST, CelfRun, CelfState
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.coverage.heap import (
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
from reachcurve.runtime.arrays import Bools, Floats, Int32s, Int64s, account_array, frozen
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.selection.constraints import UNCONSTRAINED, Constraints

_FIRST_BATCH, _LARGEST_BATCH = 2.0, 1 << 14
# In steps of work, so that progress shows and a cancel is noticed:
_LONGEST_ADVANCE, _LONGEST_BATCH = 50_000_000, 2_000_000_000


class Celf:
    """One run. `best` names an account; `accept` or `decline` then answers for it.

    It starts with `seeds` picked. Where reach is not submodular a gain may rise, so all gains are
    forgotten after every `trusted_for` picks.
    """

    def __init__(
        self,
        pool: GainOracle,
        estimator: GainEstimator,
        candidates: Int32s,
        seeds: SeedSet = (),
        constraints: Constraints = UNCONSTRAINED,
        trusted_for: int | None = None,
    ) -> None:
        self._pool, self._estimator, self._trusted_for = pool, estimator, trusted_for
        self.seeds, self._constraints = seeds, constraints
        self.pending = constraints.first  # to be approached before any from the heap
        self.ran_short = False  # whether the best account has ever been too dear
        self._paid, self._paid_for = 0.0, 0
        if taken := seeds + self.pending:
            candidates = candidates[~np.isin(candidates, taken)]
        self._size = size = len(candidates)
        self._heap = Heap(np.full(size, np.inf), candidates.copy(), np.full(size, BOUND, np.int32))
        self._refresh_bounds()
        self._batch, self._work_per_account = _FIRST_BATCH, HEAP_COST

    def fork(self, among: Bools | None = None) -> "Celf":
        """An independent run from this state, on the same samples; if given, only `among` some."""
        other = copy(self)
        (gains, accounts, exact_at), size = self._heap, self._size
        if among is None:
            other._heap = Heap(gains[:size].copy(), accounts[:size].copy(), exact_at[:size].copy())
        else:
            kept = np.flatnonzero(among[accounts[:size]])
            other._heap, other._size = Heap(gains[kept], accounts[kept], exact_at[kept]), len(kept)
            other.pending = tuple(account for account in self.pending if among[account])
            heapify(other._heap, other._size)
        return other

    def per(self, prices: Floats) -> "Celf":
        """A fork, before any pick, that ranks by gain over price."""
        other, estimator = self.fork(), self._estimator
        other._estimator = estimator._replace(scale=frozen(estimator.scale / prices))
        gains, accounts, exact_at = other._heap
        gains[:] = (gains + 1e-12 * np.abs(gains)) / prices[accounts]  # rounded up, to stay bounds
        exact_at[:] = BOUND
        heapify(other._heap, other._size)
        return other

    def after(self, seeds: Int32s, constraints: Constraints | None = None) -> "Celf":
        """A fork, before any pick, that goes on from these seeds; if given, under other limits."""
        other = self.fork()
        other._keep(~np.isin(self._heap.accounts[: self._size], seeds))
        other.seeds, other.pending = tuple(seeds.tolist()), ()
        other._constraints = constraints or self._constraints
        return other

    def for_threads(self) -> list["Celf"]:
        """One for each thread that may fork and run at the same time as the others."""
        clones = []
        for pool in self._pool.for_threads():
            clones.append(copy(self))
            clones[-1]._pool = pool
        return clones

    def best(self, progress: Progress = silent) -> int | None:
        """The remaining candidate of the highest gain that the money covers, if any is left."""
        step, rounds, best = len(self.seeds), 0, -np.inf
        if self._trusted_for and step >= self._seeds_at_bounds + self._trusted_for:
            self._heap.gains[:], self._heap.exact_at[:] = np.inf, BOUND
            self._refresh_bounds()
        while self._size and not self._top_is_best():
            if self._heap.exact_at[0] == step:
                self._drop_unaffordable()
                best = -np.inf
            elif step > self._seeds_at_bounds and self._bounds_would_pay(rounds, best):
                self._refresh_bounds()
            else:
                longest = min(_LARGEST_BATCH, _LONGEST_BATCH // self._work_per_account + 1)
                best = max(best, self._measure(min(int(self._batch) << min(rounds, 14), longest)))
                rounds += 1
                progress("", rounds / (rounds + 10))  # how many it will take is not known
        if rounds:
            self._resize_batch(rounds)
        return int(self._heap.accounts[0]) if self._size else None

    def accept(self) -> None:
        self.seeds += (int(self._heap.accounts[0]),)
        self.decline()

    def go_on_from(self, seeds: SeedSet) -> None:
        """Take further picks that were made elsewhere. They stay in the heap, to be skipped."""
        assert seeds[: len(self.seeds)] == self.seeds
        self.seeds = seeds

    def decline(self) -> None:
        self._size = drop_top(self._heap, self._size)

    def run(
        self, budget: int, accepts: Bools | None = None, progress: Progress = silent
    ) -> tuple[Int32s, Int64s]:
        """Approach the best until `budget` accept. Returns them, and attempts after each step."""
        seeds, attempts = np.empty(budget, np.int32), np.arange(1, budget + 1)
        accepts = frozen(np.empty(0, np.bool_) if accepts is None else accepts)
        run = CelfRun(self._heap, self._estimator, accepts, seeds, attempts)
        tried = len(self.seeds)

        def report(phase: str, fraction: float) -> None:
            progress(phase, (len(self.seeds) + fraction) / max(budget, 1))

        while self.pending and len(self.seeds) < budget:
            first, self.pending, tried = self.pending[0], self.pending[1:], tried + 1
            if not len(accepts) or accepts[first]:
                attempts[len(self.seeds)] = tried
                self.seeds += (first,)
        while True:
            tried = self._advance(run, tried)
            if len(self.seeds) >= budget or (account := self.best(report)) is None:
                break
            tried += 1
            if not len(accepts) or accepts[account]:
                attempts[len(self.seeds)] = tried
                self.accept()
            else:
                self.decline()
        attempts[len(self.seeds) :] = tried
        return account_array(self.seeds), attempts

    def leaders(
        self, count: int, skipped: Container[int], progress: Progress = silent
    ) -> list[int]:
        """The best `count` that are not `skipped`. All stay candidates."""
        found = [each for each in self.pending if each not in skipped and self._fits(each)][:count]
        lifted: list[tuple[float, int]] = []
        while len(found) < count and self._size:
            account = int(self._heap.accounts[0])
            if account not in skipped and not self._top_is_best():
                self.best(portion(progress, len(found) / count, (len(found) + 1) / count))
                continue
            if account not in skipped:
                found.append(account)
            if account not in self.seeds:
                lifted.append((float(self._heap.gains[0]), account))
            self.decline()
        for gain, account in lifted:  # as mere bounds: a skipped account's gain may be stale
            push(self._heap, self._size, gain, account, BOUND)
            self._size += 1
        return found

    def _top_is_best(self) -> bool:
        return self._heap.exact_at[0] == len(self.seeds) and self._fits(self._heap.accounts[0])

    def _fits(self, account: int) -> bool:
        costs = self._constraints.costs
        return costs is None or bool(costs[account] <= self._money_left(costs))

    def _money_left(self, costs: Floats) -> float:
        """Seeds are only ever added, so only the new ones need summing."""
        self._paid += sum(costs[seed] for seed in self.seeds[self._paid_for :])
        self._paid_for = len(self.seeds)
        return self._constraints.spend - self._paid

    def _drop_unaffordable(self) -> None:
        costs, self.ran_short = self._constraints.costs, True
        assert costs is not None
        self._keep(costs[self._heap.accounts[: self._size]] <= self._money_left(costs))

    def _keep(self, kept: Bools) -> None:
        """Leave in the heap only its marked places."""
        places = np.flatnonzero(kept)
        for column in self._heap:
            column[: len(places)] = column[places]
        self._size = len(places)
        heapify(self._heap, self._size)

    def _advance(self, run: CelfRun, tried: int) -> int:
        """Let the pool make the picks that are cheap, and return the attempts so far."""
        if self._constraints.costs is not None:  # pools know nothing of money
            return tried
        allowance = min(self._pool.bounds_cost - self._work_since_bounds, _LONGEST_ADVANCE)
        start = CelfState(self._size, len(self.seeds), tried, allowance)
        end = self._pool.advance(self.seeds, run, start)
        self.seeds += tuple(run.seeds[start.picked : end.picked].tolist())
        self._size = end.size
        self._work_since_bounds += allowance - end.allowance
        return end.tried

    def _bounds_would_pay(self, rounds: int, best: float) -> bool:
        """Whether measuring has cost more than fresh bounds, or is about to."""
        affordable = (self._pool.bounds_cost - self._work_since_bounds) // self._work_per_account
        most = affordable + 1 if rounds >= 2 else 0  # before that, `best` says little
        return count_above(self._heap, self._size, best, most) > affordable

    def _measure(self, most: int) -> float:
        """Make the top gains exact, and return the best of them."""
        taken, step = np.empty(most, np.int32), len(self.seeds)
        count = take_stale(self._heap, self._size, step, taken)
        accounts = frozen(taken[:count])
        size = self._size - count
        gains = self._pool.gains(self.seeds, accounts, lambda most: self._top(size, most))
        best = push_measured(
            self._heap, size, step, self._estimator, accounts, gains.spreading, gains.silent
        )
        self._work_per_account = gains.work // count + HEAP_COST
        self._work_since_bounds += self._work_per_account * count
        return best

    def _top(self, size: int, most: int) -> Int32s:
        """The first accounts that would come off a heap of this size. They stay on it."""
        gains, accounts = self._heap.gains[:size].copy(), self._heap.accounts[:size].copy()
        heap, top = Heap(gains, accounts, np.full(size, BOUND, np.int32)), np.empty(most, np.int32)
        return top[: take_stale(heap, size, 0, top)]

    def _resize_batch(self, rounds: int) -> None:
        """Aim for one round a pick, but measure no more in it than the round itself costs."""
        even = self._pool.round_cost / self._work_per_account
        wanted = self._batch * (0.9 if rounds == 1 else 1.5)
        self._batch = max(min(wanted, even), even / 8, _FIRST_BATCH)

    def _refresh_bounds(self) -> None:
        lower_to_bounds(self._heap, self._size, self._estimator, self._pool.bounds(self.seeds))
        heapify(self._heap, self._size)
        self._work_since_bounds, self._seeds_at_bounds = 0, len(self.seeds)
