"""Each strategy as a rule that says, for any range of samples, which followers it wins."""

from contextlib import closing
from functools import partial
from queue import SimpleQueue
from typing import Protocol

import numpy as np

from reachcurve.arrays import Bools, Floats, Int32s
from reachcurve.backends.threads import Threads
from reachcurve.progress import Progress
from reachcurve.sampling.trace import NOBODY
from reachcurve.selection.approaches import Answers, approach, draw_acceptance
from reachcurve.selection.greedy import Greedy

FEW_CANDIDATES = 10  # so few that all draws of who follows back can be remembered
_MANY_CANDIDATES = 1000
_LIKELY = 0.05  # of the highest follow-back chance


class Strategy(Protocol):
    @property
    def order(self) -> Int32s | None:
        """Whom it approaches, if that is the same in every sample."""

    def win(
        self, samples: range, budget: int, answers: Answers, progress: Progress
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
        self, samples: range, budget: int, answers: Answers, progress: Progress
    ) -> tuple[Int32s, Floats]:
        won, attempts = np.empty((len(samples), budget), np.int32), np.empty((len(samples), budget))
        approach(
            self._accounts, self._swaps, self._shuffling, answers, samples.start, won, attempts
        )
        return won, attempts


class Adaptive:
    """Dynamic greedy: a run for each draw of who follows back, all on one pool of samples."""

    order = None

    def __init__(self, start: Greedy, candidates: Int32s, follow_back: Floats, budget: int) -> None:
        self._candidates = candidates
        self._idle: SimpleQueue[Greedy] = SimpleQueue()
        for twin in start.twins() if len(candidates) > FEW_CANDIDATES else [start]:
            self._idle.put(twin)
        chances = follow_back[candidates]
        plenty = len(chances) >= _MANY_CANDIDATES and chances.sum() >= 2 * budget + 20
        self._likely = (follow_back >= _LIKELY * chances.max()) & plenty
        self._unlikely = ~self._likely
        self._runs: dict[bytes, tuple[Int32s, Floats]] = {}

    def win(
        self, samples: range, budget: int, answers: Answers, progress: Progress
    ) -> tuple[Int32s, Floats]:
        won = np.full((len(samples), budget), NOBODY, np.int32)
        attempts = np.empty(won.shape)
        width = answers.samples_per_draw
        draws = range(samples.start // width, -(-samples.stop // width))
        with closing(Threads(self._idle.qsize())) as threads:
            runs = threads.map(partial(self._play, budget, answers), draws, progress)
            for number, (picks, tried) in zip(draws, runs, strict=True):
                first = number * width - samples.start
                rows = slice(max(first, 0), first + width)
                won[rows, : len(picks)], attempts[rows] = picks, tried
        return won, attempts

    def _play(self, budget: int, answers: Answers, number: int) -> tuple[Int32s, Floats]:
        accepts = draw_acceptance(answers.follow_back, self._candidates, answers.stream, number)
        if len(self._candidates) > FEW_CANDIDATES:
            return self._run(budget, accepts, answers.follow_back)
        outcome = accepts[self._candidates].tobytes()
        if outcome not in self._runs:
            self._runs[outcome] = self._run(budget, accepts, answers.follow_back)
        return self._runs[outcome]

    def _run(self, budget: int, accepts: Bools, follow_back: Floats) -> tuple[Int32s, Floats]:
        """Those who decline change no pick, so most need not be measured at all.

        They count only as attempts, and a follower won with chance r stands for 1 / r attempts,
        without bias. Where r is far below the rest that would be noisy, so those are really tried.
        """
        start = self._idle.get()
        try:
            picks, tried = start.fork(accepts | self._unlikely).recruit(budget, accepts)
        finally:
            self._idle.put(start)
        unseen = np.zeros(budget)
        unseen[: len(picks)] = self._likely[picks] * (1 / follow_back[picks] - 1)
        return picks, np.cumsum(unseen) + tried.astype(np.float64)
