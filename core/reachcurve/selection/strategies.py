"""Each strategy as a rule that says, for any range of samples, which followers it wins."""

from functools import cached_property, partial
from queue import SimpleQueue
from typing import NamedTuple, Protocol

import numpy as np

from reachcurve.diffusion.follow_back import FollowBackCoins, draw_realization, hash_realizations
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.paid_approach import PricedOrder, approach_within
from reachcurve.diffusion.seed_lists import Order, Recruiter
from reachcurve.diffusion.streams import Purpose
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Floats, Int32s, account_array
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import map_tasks
from reachcurve.selection import tuning
from reachcurve.selection.celf import Celf
from reachcurve.selection.constraints import Constraints
from reachcurve.selection.heuristics import follower_counts, ranked, starting_with


class Wins(NamedTuple):
    won: Int32s  # the follower won at each step: a row for each sample and order
    attempts: Floats  # by each step, summed over the rows
    spent: Floats  # likewise; 0 without costs


class Strategy(Protocol):
    @property
    def order(self) -> Int32s | None:
        """Whom it approaches, if that is the same in every sample."""

    @property
    def rule(self) -> Order | None:
        """What a backend plays out by itself. Without one, it is given the outcome of `win`."""

    @property
    def shuffled(self) -> bool:
        """Whether its order is random, so that one sample can score several."""

    @property
    def work(self) -> float:
        """The nanoseconds that it takes to choose again for one realization; 0 if it need not."""

    def win(
        self, samples: range, orders: int, coins: FollowBackCoins, progress: Progress
    ) -> Wins: ...


def in_order(instance: Instance, accounts: Int32s) -> Strategy:
    """Greedy's list, a simple strategy's or a user's, less the accounts that do not fit."""
    if instance.costs is not None:
        accounts = account_array(accounts[instance.costs[accounts] <= instance.spend])
    # Where money is paid on acceptance and some decline, what fits differs between samples.
    if not instance.dynamic or (instance.follow_back[accounts] == 1).all():
        accounts = Constraints.of(instance).affordable(accounts, instance.budget)
    return InOrder(instance, accounts, len(accounts))


def in_random_order(instance: Instance) -> Strategy:
    accounts = starting_with(instance.included, instance.candidates)
    return InOrder(instance, accounts, len(instance.included))


class InOrder:
    """The first `fixed` accounts in order, and the rest in a fresh random order in each sample."""

    work = 0.0

    def __init__(self, instance: Instance, accounts: Int32s, fixed: int) -> None:
        self.shuffled = fixed < len(accounts)
        self.order = None if self.shuffled else accounts
        self._budget, self._spend = instance.budget, instance.spend
        order = Order(account_array(accounts), fixed, instance.stream(Purpose.RANDOM_ORDER))
        self._order, self._costs = order, instance.costs
        self.rule = order if self._costs is None else None

    def win(self, samples: range, orders: int, coins: FollowBackCoins, progress: Progress) -> Wins:
        whom, (attempts, spent) = self._prepared, np.zeros((2, self._budget))
        if isinstance(whom, Recruiter):
            won, tried = whom.play(samples, orders, coins)
            return Wins(won, tried.astype(np.float64), spent)
        won = np.empty((len(samples) * orders, self._budget), np.int32)
        rows = coins, samples.start, orders
        tried_in = np.zeros(len(whom.accounts) * self.shuffled, np.int64)
        approach_within(whom, self._spend, *rows, tried_in, won, attempts, spent)
        return Wins(won, attempts, spent)

    @cached_property
    def _prepared(self) -> Recruiter | PricedOrder:
        if self._costs is None:
            return Recruiter(self._order, self._budget)
        return PricedOrder.of(*self._order, self._costs)


def realizations_repeat(instance: Instance) -> bool:
    """Whether so few are likely, going by their entropy, that most have been seen before."""
    from scipy.special import entr  # slow to import, and only adaptive studies need it

    chances = instance.follow_back[instance.candidates]
    return bool((entr(chances) + entr(1 - chances)).sum() <= np.log(tuning.FEW_REALIZATIONS))


def greedy_work(instance: Instance, pool_work: float) -> float:
    """The nanoseconds of one run of adaptive greedy, given its `pool_work` for K picks."""
    picks = min(instance.budget, instance.follow_back[instance.candidates].sum() + 1)
    fixed = tuning.GREEDY_PER_ACCOUNT * instance.graph.accounts + tuning.GREEDY_PER_RUN
    pick = tuning.GREEDY_PER_PICK if instance.costs is None else tuning.GREEDY_PER_PAID_PICK
    return float(fixed + pick * picks + pool_work * picks / instance.budget)


class Adaptive:
    """Adaptive greedy: a run of CELF for each distinct realization, all on one pool of samples.

    Those who decline change no pick, so most are never measured, and only their number is
    estimated. But an account with many followers and a very small chance would be tried often and
    won almost never, which no estimate could see. Such accounts really are tried.
    """

    order, rule, shuffled = None, None, False

    def __init__(self, start: Celf, instance: Instance, pool_work: float) -> None:
        self._instance, self._run_work = instance, greedy_work(instance, pool_work)
        self._realizations = 0
        self._idle: SimpleQueue[Celf] = SimpleQueue()
        for clone in start.for_threads():
            self._idle.put(clone)
        chances = instance.follow_back[instance.candidates]
        rare = account_array(instance.candidates[chances < tuning.RARE_SHARE * chances.max()])
        self._really_tried = np.zeros(instance.graph.accounts, np.bool_)
        self._really_tried[ranked(rare, follower_counts(instance)[rare], tuning.REALLY_TRIED)] = (
            True
        )
        self._really_tried[instance.included] = True
        self._estimated = instance.candidates[~self._really_tried[instance.candidates]]
        self._runs: dict[int, tuple[Int32s, Floats]] = {}  # by the hash of a realization

    @property
    def work(self) -> float:
        """Only a realization that was not seen before costs a run."""
        return self._run_work * min((len(self._runs) + 1) / (self._realizations + 1), 1)

    def win(self, samples: range, orders: int, coins: FollowBackCoins, progress: Progress) -> Wins:
        numbers = np.arange(samples.start, samples.stop) // coins.samples_per_realization
        first, hashes = int(numbers[0]), np.empty(numbers[-1] - numbers[0] + 1, np.uint64)
        hash_realizations(coins, self._instance.candidates, first, hashes)
        self._realizations = max(self._realizations, first + len(hashes))
        distinct, where, which = np.unique(hashes, return_index=True, return_inverse=True)
        keys = distinct.tolist()
        new = {
            key: first + int(at)
            for key, at in zip(keys, where, strict=True)
            if key not in self._runs
        }
        runs = map_tasks(partial(self._run, coins), [*new.values()], self._idle.qsize(), progress)
        self._runs.update(zip(new, runs, strict=True))
        won, attempts = map(np.array, zip(*(self._runs[key] for key in keys), strict=True))
        rows = which[numbers - first]
        won, costs = won[rows], self._instance.costs
        paid = np.zeros(won.shape[1:]) if costs is None else costs[won].sum(0, where=won != NOBODY)
        return Wins(won, attempts[rows].sum(axis=0), np.cumsum(paid))

    def _run(self, coins: FollowBackCoins, number: int) -> tuple[Int32s, Floats]:
        budget, chances = self._instance.budget, coins.follow_back
        accepts = draw_realization(chances, self._instance.candidates, coins.stream, number)
        start = self._idle.get()
        try:
            seeds, tried = start.fork(accepts | self._really_tried).run(budget, accepts)
        finally:
            self._idle.put(start)
        won, declined = np.full(budget, NOBODY, np.int32), np.zeros(budget)
        won[: len(seeds)] = seeds
        # A follower won with chance r stands for 1 / r attempts, without bias. Over all accounts,
        # that estimate's error is known. Taking off the share of it that step k has seen keeps
        # it unbiased, and makes it exact once every account has been tried.
        declined[: len(seeds)] = ~self._really_tried[seeds] * (1 / chances[seeds] - 1)
        error = (1 / chances[self._estimated[accepts[self._estimated]]]).sum() - len(
            self._estimated
        )
        seen = np.minimum(np.arange(1, budget + 1) / chances[self._instance.candidates].sum(), 1)
        seen *= self._instance.costs is None  # money can end a run at any step
        return won, tried + np.cumsum(declined) - seen * error
