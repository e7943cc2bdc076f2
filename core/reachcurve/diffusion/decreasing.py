"""The exact live-arc form of the decreasing cascade.

With g the decay, each account draws a level k with w(k) = w(k − 1)·p / (1 − gᵏ), and then keeps
each arc into it with probability 1 − gᵏ.
"""

from math import ceil, log, log1p, sqrt
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.streams import CERTAIN
from reachcurve.runtime.arrays import UInt32s, frozen
from reachcurve.runtime.jit import inline, signed

_NEGLIGIBLE = 25.0  # e⁻²⁵ is far below a coin's resolution


class Levels(NamedTuple):
    """A coin below `limits[i]`, and below no earlier limit, keeps arcs with `chances[i]`."""

    limits: UInt32s
    chances: UInt32s


NO_LEVELS = Levels(frozen(np.empty(0, np.uint32)), frozen(np.empty(0, np.uint32)))


def levels_of(p: float, decay: float) -> Levels:
    if p in (0, 1):
        weights, chances = np.ones(1), np.array([p])
    else:
        rate = -log(decay)
        mode = -log1p(-p) / rate
        reach = 10 * sqrt(p / (1 - p) / (1 - decay)) + _NEGLIGIBLE / -log(p) + 10
        saturated = ceil(_NEGLIGIBLE / rate)  # from here on every arc is kept
        last = int(min(mode + reach, saturated))
        first = int(min(max(mode - reach, 0), last))
        level = np.arange(first, last + 1, max(1, (last - first) >> 22))
        chances = -np.expm1(-rate * level)
        steps = np.diff(level) * (log(p) - np.log(chances[1:]))
        logs = np.concatenate(([0.0], np.cumsum(steps)))
        weights = np.exp(logs - logs.max())
        if last == saturated:  # the weights beyond are a geometric series in p
            weights[-1] *= 1 + p / (1 - p) / (level[-1] - level[-2] if len(level) > 1 else 1)
    limits = np.rint(np.cumsum(weights) / weights.sum() * CERTAIN)
    possible = np.diff(limits, prepend=0) > 0
    return Levels(
        frozen(limits[possible].astype(np.uint32)),
        frozen(np.rint(chances[possible] * CERTAIN).astype(np.uint32)),
    )


@inline
def level_chance(levels: Levels, account_coin: int) -> int:
    low, high = 0, len(levels.limits) - 1
    while low < high:
        middle = (low + high) >> 1
        if account_coin < levels.limits[middle]:
            high = middle
        else:
            low = middle + 1
    return signed(levels.chances[low])
