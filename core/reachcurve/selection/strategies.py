"""Each strategy as a rule that says, for any range of samples, which followers it wins."""

from typing import Protocol

import numpy as np

from reachcurve.arrays import Int32s
from reachcurve.progress import Progress
from reachcurve.sampling.cascades import NOBODY
from reachcurve.selection.approaches import Answers, approach, draw_acceptance
from reachcurve.selection.greedy import Greedy

FEW_CANDIDATES = 10  # so few that all draws of who follows back can be remembered


class Strategy(Protocol):
    @property
    def order(self) -> Int32s | None:
        """Whom it approaches, if that is the same in every sample."""

    def win(
        self, samples: range, budget: int, answers: Answers, progress: Progress
    ) -> tuple[Int32s, Int32s]:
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
    ) -> tuple[Int32s, Int32s]:
        won, attempts = np.empty((2, len(samples), budget), np.int32)
        approach(
            self._accounts, self._swaps, self._shuffling, answers, samples.start, won, attempts
        )
        return won, attempts


class Adaptive:
    """Dynamic greedy: a run for each draw of who follows back, all on one pool of samples."""

    order = None

    def __init__(self, start: Greedy, candidates: Int32s) -> None:
        self._start, self._candidates = start, candidates
        self._runs: dict[bytes, tuple[Int32s, list[int]]] = {}

    def win(
        self, samples: range, budget: int, answers: Answers, progress: Progress
    ) -> tuple[Int32s, Int32s]:
        won, attempts = np.full((2, len(samples), budget), NOBODY, np.int32)
        width = answers.samples_per_draw
        for number in range(samples.start // width, -(-samples.stop // width)):
            rows = slice(
                max(number * width - samples.start, 0), (number + 1) * width - samples.start
            )
            progress("", rows.start / len(samples))
            accepts = draw_acceptance(answers.follow_back, answers.stream, number)
            outcome = accepts[self._candidates].tobytes()
            if outcome not in self._runs:
                if len(self._candidates) > FEW_CANDIDATES:
                    self._runs.clear()
                self._runs[outcome] = self._start.fork().recruit(budget, accepts)
            picks, attempts[rows] = self._runs[outcome]
            won[rows, : len(picks)] = picks
        return won, attempts
