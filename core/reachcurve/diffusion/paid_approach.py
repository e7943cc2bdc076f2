"""As `follow_back.approach`, with money: an account that no longer fits is passed over.

Static recruitment pays on approach, and dynamic recruitment on acceptance.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.follow_back import FollowBackCoins, accepts
from reachcurve.diffusion.streams import draw, uniform
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Floats, Int32s, Int64s
from reachcurve.runtime.jit import inline, kernel


class PricedOrder(NamedTuple):
    """The first `fixed` accounts are approached in order, and the rest at random."""

    accounts: Int32s  # the random part is sorted by cost, so that those that fit come first
    costs: Floats
    fixed: int
    next_cheaper: Int32s  # by fixed place: the next place with a lower cost, or `fixed`
    shuffling: np.uint64

    @classmethod
    def of(cls, accounts: Int32s, fixed: int, shuffling: np.uint64, costs: Floats) -> "PricedOrder":
        rest = accounts[fixed:]
        accounts = np.concatenate((accounts[:fixed], rest[np.argsort(costs[rest], kind="stable")]))
        order = cls(accounts, costs[accounts], fixed, np.empty(fixed, np.int32), shuffling)
        _link_cheaper(order)
        return order


@kernel
def _link_cheaper(order: PricedOrder) -> None:
    for place in range(order.fixed - 1, -1, -1):
        later = place + 1
        while later < order.fixed and order.costs[later] >= order.costs[place]:
            later = order.next_cheaper[later]
        order.next_cheaper[place] = later


@kernel
def approach_within(
    order: PricedOrder,
    spend: float,
    coins: FollowBackCoins,
    first_sample: int,
    orders: int,
    tried_in: Int64s,
    won: Int32s,
    attempts: Floats,
    spent: Floats,
) -> None:
    """Also adds to `spent`. `tried_in` is working space, all 0, with a place for each account."""
    for row in range(len(won)):
        sample = first_sample + row // orders
        key = draw(coins.stream, sample // coins.samples_per_realization)
        order_key = draw(draw(order.shuffling, sample), row % orders)
        next_fixed, tried, draws, paid = 0, 0, 0, 0.0
        for step in range(won.shape[1]):
            won[row, step] = NOBODY
            while won[row, step] == NOBODY:
                while next_fixed < order.fixed and order.costs[next_fixed] > spend - paid:
                    next_fixed = order.next_cheaper[next_fixed]
                place = next_fixed
                if place < order.fixed:
                    next_fixed += 1
                else:
                    place, draws = _draw_untried(
                        order, spend - paid, tried_in, row + 1, tried, order_key, draws
                    )
                    if place == NOBODY:
                        break
                tried += 1
                if accepts(coins.follow_back, key, order.accounts[place]):
                    won[row, step] = order.accounts[place]
                elif coins.dynamic:
                    continue
                paid += order.costs[place]
                break
            attempts[step] += tried
            spent[step] += paid


@inline
def _draw_untried(
    order: PricedOrder,
    left: float,
    tried_in: Int64s,
    mark: int,
    tried: int,
    key: np.uint64,
    draws: int,
) -> tuple[int, int]:
    """A uniform place among those that fit and lack the `mark`, or NOBODY; and the draws so far."""
    end, high = order.fixed, len(order.costs)
    while end < high:
        middle = (end + high) // 2
        end, high = (middle + 1, high) if order.costs[middle] <= left else (end, middle)
    if end - order.fixed <= tried:  # only then can all of them have been tried
        place = order.fixed
        while place < end and tried_in[place] == mark:
            place += 1
        if place == end:
            return NOBODY, draws
    while True:
        place, draws = order.fixed + int(uniform(key, draws) * (end - order.fixed)), draws + 1
        if tried_in[place] != mark:
            tried_in[place] = mark
            return place, draws
