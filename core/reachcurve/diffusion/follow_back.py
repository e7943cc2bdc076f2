"""Plays out who follows back: from a strategy's order to the followers that it wins in a sample.

One outcome of all follow-back coins is a realization (Golovin and Krause, 2011). Coins are keyed
on (realization, account), so all strategies meet the same answers.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.streams import draw, uniform
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Bools, Floats, Int32s, Int64s, UInt64s
from reachcurve.runtime.jit import inline, kernel


class FollowBackCoins(NamedTuple):
    follow_back: Floats
    stream: np.uint64
    samples_per_realization: int  # this many samples in a row share who follows back
    dynamic: bool


@inline
def accepts(follow_back: Floats, key: np.uint64, account: int) -> bool:
    return bool(uniform(key, account) < follow_back[account])


def draw_realization(
    follow_back: Floats, candidates: Int32s, stream: np.uint64, number: int
) -> Bools:
    """By account: which candidates follow back in one realization, as `approach` would find."""
    answers = np.zeros(len(follow_back), np.bool_)
    fill_realization(follow_back, candidates, stream, number, answers)
    return answers


@kernel
def fill_realization(
    follow_back: Floats, candidates: Int32s, stream: np.uint64, number: int, answers: Bools
) -> None:
    key = draw(stream, number)
    for account in candidates:
        answers[account] = accepts(follow_back, key, account)


@kernel
def hash_realizations(
    coins: FollowBackCoins, candidates: Int32s, first: int, hashes: UInt64s
) -> None:
    """A 64-bit hash of who follows back in each realization, from number `first` on."""
    for at in range(len(hashes)):
        key, total = draw(coins.stream, first + at), np.uint64(0)
        for account in candidates:
            if accepts(coins.follow_back, key, account):
                total += draw(np.uint64(0), account)
        hashes[at] = total


@kernel
def approach(
    order: Int32s,
    fixed: int,
    swaps: Int32s,
    shuffling: np.uint64,
    coins: FollowBackCoins,
    first_sample: int,
    orders: int,
    won: Int32s,
    attempts: Int64s,
) -> None:
    """Fill `won`, a row of K for each sample and each of its `orders`, and add to `attempts`.

    After its first `fixed` accounts, each row takes `order` in a fresh random order, shuffled
    only as far as it is used and then put back. `swaps` is working space for that.
    """
    for row in range(len(won)):
        sample = first_sample + row // orders
        key = draw(coins.stream, sample // coins.samples_per_realization)
        order_key = draw(draw(shuffling, sample), row % orders)
        tried = 0
        for step in range(won.shape[1]):
            won[row, step] = NOBODY
            while tried < len(order):
                if tried >= fixed:
                    other = tried + int(uniform(order_key, tried) * (len(order) - tried))
                    swaps[tried] = other
                    order[tried], order[other] = order[other], order[tried]
                account = order[tried]
                tried += 1
                if accepts(coins.follow_back, key, account):
                    won[row, step] = account
                    break
                if not coins.dynamic:
                    break
            attempts[step] += tried
        for place in range(tried - 1, fixed - 1, -1):
            order[place], order[swaps[place]] = order[swaps[place]], order[place]


@kernel
def toss_first_hop(
    followers: Int32s, chance: float, stream: np.uint64, first_sample: int, retweets: Bools
) -> None:
    """Both arrays have a row for each sample."""
    for row in range(len(followers)):
        key = draw(stream, first_sample + row)
        for at, account in enumerate(followers[row]):
            retweets[row, at] = account != NOBODY and uniform(key, account) < chance
