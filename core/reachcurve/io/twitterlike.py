"""A random follower graph shaped like Twitter's in 2012, drawn in independent blocks.

Accounts have a rank of popularity. The chance of following rank r falls as (r + flat)^−0.8, a
power law whose top is flattened so that about 5% of accounts follow the first. The number of
accounts that one follows grows with the 2/3 power of that chance, times log-normal noise.
Nothing is kept per account, so memory is the same at any size.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from reachcurve.runtime.arrays import Floats, Int64s
from reachcurve.runtime.errors import InputError

MEAN_FOLLOWERS = 45
MOST_ACCOUNTS = 2**31 - 1
_TOP_SHARE = 0.05
_FOLLOWING_EXPONENT = 2 / 3
_FOLLOWING_NOISE = 1.0
_ARCS_PER_BLOCK = 1 << 20
_ARCS_IN_CACHE = 1 << 15


@dataclass(frozen=True)
class TwitterLike:
    """Exactly so many accounts and arcs, without loops or repeats. Everyone follows someone."""

    accounts: int
    arcs: int
    seed: int = 0

    @classmethod
    def sized(cls, accounts: int | None, arcs: int | None, seed: int) -> "TwitterLike":
        """Fill in the size that is left out. A tiny graph has a lower mean, to stay sparse."""
        if accounts is None:
            if arcs is None:
                raise InputError("Give the number of accounts or of arcs.", "arcs")
            _require_between("arcs", arcs, 2, MEAN_FOLLOWERS * MOST_ACCOUNTS)
            accounts = max(round(arcs / MEAN_FOLLOWERS), min(math.isqrt(4 * arcs), arcs))
        _require_between("accounts", accounts, 2, MOST_ACCOUNTS)
        if arcs is None:
            arcs = accounts * min(MEAN_FOLLOWERS, max(accounts // 4, 1))
        _require_between("arcs", arcs, accounts, accounts * (accounts - 1))
        _require_between("seed", seed, 0, 2**64 - 1)
        return cls(accounts, arcs, seed)

    @property
    def blocks(self) -> int:
        return min(-(-self.arcs // _ARCS_PER_BLOCK), self.accounts)

    def block(self, number: int) -> tuple[Int64s, Int64s]:
        """The ranks of follower and followee in each row, for every `blocks`-th follower."""
        random = np.random.default_rng([self.seed, number])
        followers = random.permutation(np.arange(number, self.accounts, self.blocks))
        eagerness = (followers + self._flat) ** (-0.8 * _FOLLOWING_EXPONENT)
        eagerness *= random.lognormal(0, _FOLLOWING_NOISE, len(followers))
        spare = self._spare_arcs_before(number + 1) - self._spare_arcs_before(number)
        degrees = 1 + _apportion(spare, eagerness, most=self.accounts - 2)

        cuts = degrees.cumsum().searchsorted(np.arange(0, degrees.sum(), _ARCS_IN_CACHE))
        followees = [
            self._followees(followers[start:end], degrees[start:end], random)
            for start, end in pairwise([*cuts, len(followers)])
        ]
        return followers.repeat(degrees), np.concatenate(followees)

    def ids(self, ranks: Int64s) -> Int64s:
        """Scatter ranks over ids of nine digits or so. Every step is one-to-one."""
        bits = max(30, self.accounts.bit_length() + 1)
        mask = np.uint64((1 << bits) - 1)
        ids = ranks.astype(np.uint64)
        for start in range(0, len(ids), _ARCS_IN_CACHE):
            part = ids[start : start + _ARCS_IN_CACHE]
            part += np.uint64((self.seed * 0x9E3779B1 + 0x2545F491) % 2**32)
            for odd in (0x85EBCA6B, 0xC2B2AE35):
                part *= np.uint64(odd)
                part &= mask
                part ^= part >> np.uint64(bits // 2)
            part += np.uint64(1)
        return ids.view(np.int64)

    def _spare_arcs_before(self, block: int) -> int:
        """The arcs of earlier blocks, beyond the one that each account has."""
        size, larger_blocks = divmod(self.accounts, self.blocks)
        accounts = block * size + min(block, larger_blocks)
        return (self.arcs - self.accounts) * accounts // self.accounts

    @cached_property
    def _flat(self) -> float:
        mean = self.arcs / self.accounts
        # In a small graph, 5% of the accounts would be no more than the mean.
        top_followers = max(_TOP_SHARE * self.accounts, min(20 * mean, self.accounts / 2))
        flat = np.geomspace(0.01, 10 * self.accounts, 1000)
        share = ((flat + 1) ** 0.2 - flat**0.2) / ((flat + self.accounts) ** 0.2 - flat**0.2)
        return float(flat[np.abs(share * self.arcs - top_followers).argmin()])

    def _followees(self, followers: Int64s, degrees: Int64s, random: np.random.Generator) -> Int64s:
        """Draw once from each of a follower's d quantiles, which gives ranks in rising order.

        Adding 0, 1, … d − 1 then makes them distinct, so nothing is ever drawn again.
        """
        degree = degrees.repeat(degrees)
        position = np.arange(len(degree)) - (degrees.cumsum() - degrees).repeat(degrees)
        low, high = self._flat**0.2, (self._flat + self.accounts) ** 0.2
        root = low + (high - low) * (position + random.random(len(degree))) / degree
        rank = np.square(np.square(root)) * root - self._flat
        room = self.accounts - degree
        followees: Int64s = (rank * room / self.accounts).astype(np.int64).clip(0, room - 1)
        followees += position
        followees += followees >= followers.repeat(degrees)  # step over the follower itself
        return followees


def _apportion(total: int, weights: Floats, most: int) -> Int64s:
    """Whole shares in proportion to the weights, none above `most`, that add up to `total`."""
    shares = np.zeros(len(weights), np.int64)
    while (left := total - int(shares.sum())) > 0:
        running = np.where(shares < most, weights, 0).cumsum()
        shares += np.diff(np.rint(running / running[-1] * left).astype(np.int64), prepend=0)
        np.minimum(shares, most, out=shares)
    return shares


def _require_between(field: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{field} must be from {low:,} to {high:,}, not {value:,}.", field)
