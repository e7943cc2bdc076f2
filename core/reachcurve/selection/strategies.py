"""Each strategy as a rule that says, for any range of samples, which followers it wins."""

from functools import partial
from queue import SimpleQueue
from typing import Protocol

import numpy as np

from reachcurve.diffusion.follow_back import FollowBackCoins, approach, draw_realization
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Bools, Floats, Int32s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import map_tasks
from reachcurve.selection import tuning
from reachcurve.selection.celf import Celf


class Strategy(Protocol):
    @property
    def order(self) -> Int32s | None:
        """Whom it approaches, if that is the same in every sample."""

    def win(
        self, samples: range, budget: int, coins: FollowBackCoins, progress: Progress
    ) -> tuple[Int32s, Floats]:
        """The follower won at each step, and the attempts so far; a row for each sample."""


class InOrder:
    """Greedy's list, degree's or a user's; with `shuffling`, a fresh random order each sample."""

    def __init__(self, accounts: Int32s, shuffling: np.uint64 | None = None) -> None:
        self.order = accounts if shuffling is None else None
        self._accounts = accounts.copy()
        self._swaps = np.empty(0 if shuffling is None else len(accounts), np.int32)
        self._shuffling = np.uint64(shuffling or 0)

    def win(
        self, samples: range, budget: int, coins: FollowBackCoins, progress: Progress
    ) -> tuple[Int32s, Floats]:
        won, attempts = np.empty((len(samples), budget), np.int32), np.empty((len(samples), budget))
        approach(self._accounts, self._swaps, self._shuffling, coins, samples.start, won, attempts)
        return won, attempts


class Adaptive:
    """Adaptive greedy: a run of CELF for each realization, all on one pool of samples."""

    order = None

    def __init__(self, start: Celf, candidates: Int32s, follow_back: Floats, budget: int) -> None:
        self._candidates = candidates
        self._idle: SimpleQueue[Celf] = SimpleQueue()
        for clone in start.for_threads() if len(candidates) > tuning.FEW_CANDIDATES else [start]:
            self._idle.put(clone)
        chances = follow_back[candidates]
        plenty = len(chances) >= tuning.MANY_CANDIDATES and chances.sum() >= 2 * budget + 20
        self._likely = (follow_back >= tuning.LIKELY_SHARE * chances.max()) & plenty
        self._unlikely = ~self._likely
        self._runs: dict[bytes, tuple[Int32s, Floats]] = {}

    def win(
        self, samples: range, budget: int, coins: FollowBackCoins, progress: Progress
    ) -> tuple[Int32s, Floats]:
        won = np.full((len(samples), budget), NOBODY, np.int32)
        attempts = np.empty(won.shape)
        width = coins.samples_per_realization
        numbers = range(samples.start // width, -(-samples.stop // width))
        runs = map_tasks(partial(self._play, budget, coins), numbers, self._idle.qsize(), progress)
        for number, (seeds, tried) in zip(numbers, runs, strict=True):
            first = number * width - samples.start
            rows = slice(max(first, 0), first + width)
            won[rows, : len(seeds)], attempts[rows] = seeds, tried
        return won, attempts

    def _play(self, budget: int, coins: FollowBackCoins, number: int) -> tuple[Int32s, Floats]:
        accepts = draw_realization(coins.follow_back, self._candidates, coins.stream, number)
        if len(self._candidates) > tuning.FEW_CANDIDATES:
            return self._run(budget, accepts, coins.follow_back)
        outcome = accepts[self._candidates].tobytes()
        if outcome not in self._runs:
            self._runs[outcome] = self._run(budget, accepts, coins.follow_back)
        return self._runs[outcome]

    def _run(self, budget: int, accepts: Bools, follow_back: Floats) -> tuple[Int32s, Floats]:
        """Those who decline change no pick, so most need not be measured at all.

        They count only as attempts, and a follower won with chance r stands for 1 / r attempts,
        without bias. Where r is far below the rest that would be noisy, so those are really tried.
        """
        start = self._idle.get()
        try:
            seeds, tried = start.fork(accepts | self._unlikely).run(budget, accepts)
        finally:
            self._idle.put(start)
        unseen = np.zeros(budget)
        unseen[: len(seeds)] = self._likely[seeds] * (1 / follow_back[seeds] - 1)
        return seeds, np.cumsum(unseen) + tried.astype(np.float64)
