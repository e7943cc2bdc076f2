"""The lists that scoring simulates, as rules that a backend plays out beside its samples.

Written out, they would take a number for every step of every list in every sample.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.follow_back import FollowBackCoins, approach, toss_first_hop
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Int32s, Int64s, frozen
from reachcurve.runtime.threads import split

_ATTEMPTS_PER_STEP = 16  # take about as long; counted so that a cancel is noticed


class Order(NamedTuple):
    """The first `fixed` accounts in order, and the rest in a fresh random order for each list."""

    accounts: Int32s  # distinct, unless all are fixed
    fixed: int
    shuffling: np.uint64


class Recruiter:
    """Plays an order out. It shuffles a copy in place, so it belongs to one thread."""

    def __init__(self, order: Order, budget: int) -> None:
        accounts, fixed, shuffling = order
        swaps = np.empty(len(accounts) * (fixed < len(accounts)), np.int32)
        self._order, self._budget = (accounts.copy(), fixed, swaps, shuffling), budget

    def play(self, samples: range, lists: int, coins: FollowBackCoins) -> tuple[Int32s, Int64s]:
        """Who is won at each step of each sample's lists, and the attempts made by each step."""
        won = np.empty((len(samples) * lists, self._budget), np.int32)
        attempts = np.zeros(self._budget, np.int64)
        approach(*self._order, coins, samples.start, lists, won, attempts)
        return won, attempts


@dataclass(frozen=True, eq=False)
class Realizations:
    """Samples in a row, in groups of `size` that share who follows back."""

    samples: range
    size: int
    given: Int32s  # who is won by (sample, list, step), for the strategies that have no `Order`

    def __len__(self) -> int:
        return len(self.samples) // self.size

    def part(self, rows: range) -> "Realizations":
        span = slice(rows.start * self.size, rows.stop * self.size)
        return Realizations(self.samples[span], self.size, self.given[span])

    def blocks(self, most_samples: float) -> list["Realizations"]:
        """None has more samples than that, unless it is a single realization."""
        return [self.part(rows) for rows in split(range(len(self)), most_samples / self.size)]


@dataclass(frozen=True, eq=False)
class SeedLists:
    """The same in all of a panel's calls, so a backend that is far away sends it once.

    Each sample has the hub's list, if there is a hub, and then each strategy's lists. The hub
    surely retweets, at step 1. All other lists begin with the `followers`, at step 0.
    """

    orders: tuple[Order | None, ...]  # by strategy; None where `Realizations.given` has its lists
    counts: tuple[int, ...]  # by strategy: its lists in each sample
    hub: int | None
    budget: int
    followers: Int32s
    coins: FollowBackCoins
    first_hop: float
    first_hop_stream: np.uint64
    attempts: float  # about how many accounts a list tries

    @property
    def groups(self) -> list[slice]:
        """Where the hub's list lies among a sample's, if there is one; then each strategy's."""
        counts = self.counts if self.hub is None else (1, *self.counts)
        return [slice(*ends) for ends in pairwise(accumulate(counts, initial=0))]

    @property
    def per_sample(self) -> int:
        return sum(self.counts) + (self.hub is not None)

    @property
    def list_work(self) -> float:
        """What it takes to write one list out, in steps. Blocks are sized by it."""
        return len(self.followers) + self.budget + self.attempts / _ATTEMPTS_PER_STEP

    @property
    def measures(self) -> int:
        """All the reach and, if you have followers, what the seeds add to theirs."""
        return 2 if len(self.followers) else 1

    def starts(self, blocks: Iterable[Realizations]) -> Iterator[tuple[Starts, Int64s]]:
        """Each block's steps written out; and by group and step, the attempts of each `Order`."""
        recruiters = [order and Recruiter(order, self.budget) for order in self.orders]
        return (self._starts(block, recruiters) for block in blocks)

    def _starts(
        self, realizations: Realizations, recruiters: Sequence[Recruiter | None]
    ) -> tuple[Starts, Int64s]:
        samples, given = realizations.samples, realizations.given
        groups, existing = self.groups, len(self.followers)
        accounts = np.empty((len(samples), self.per_sample, existing + self.budget), np.int32)
        accounts[:, :, :existing] = self.followers
        attempts = np.zeros((len(groups), self.budget), np.int64)
        strategies = zip(recruiters, self.counts, strict=True)
        for at, (recruiter, count) in enumerate(strategies, self.hub is not None):
            if recruiter is None:
                won, given = given[:, :count], given[:, count:]
            else:
                won, attempts[at] = recruiter.play(samples, count, self.coins)
            accounts[:, groups[at], existing:] = won.reshape(len(samples), count, self.budget)
        if self.hub is not None:
            accounts[:, 0] = NOBODY
            accounts[:, 0, existing] = self.hub
        retweets = np.empty(accounts.shape, np.bool_)
        toss_first_hop(
            accounts.reshape(len(samples), -1),
            self.first_hop,
            self.first_hop_stream,
            samples.start,
            retweets.reshape(len(samples), -1),
        )
        if self.hub is not None:
            retweets[:, 0, existing] = True
        return Starts(samples.start, frozen(accounts), frozen(retweets)), attempts
