"""Turns an account's sampled gains into the score that greedy ranks it by."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Floats, Int32s, Int64s
from reachcurve.backends.interface import Gains


class Valuation(NamedTuple):
    """An account's own coins are not tossed but multiplied in, which spares their noise.

    Only the gains change as picks are made, and they only fall, so a stale score is a bound.
    """

    scale: Floats  # by account: its follow-back chance, times any prior
    offset: Floats  # by account: a correction of mean zero to its spreading gain
    first_hop: float
    most_silent: Int64s | None  # by account: a bound on its silent gain, if it can have one

    def scores(self, accounts: Int32s, gains: Gains) -> Floats:
        return self._combine(accounts, gains.spreading, gains.silent)

    def bounds(self, accounts: Int32s, spreading: Int64s) -> Floats:
        bounds = spreading[accounts]
        if self.most_silent is None:
            return self._combine(accounts, bounds, bounds)
        return self._combine(accounts, bounds, np.minimum(bounds, self.most_silent[accounts]))

    def _combine(self, accounts: Int32s, spreading: Int64s, silent: Int64s) -> Floats:
        value = spreading + self.offset.take(accounts)
        if self.first_hop < 1:
            value *= self.first_hop
            if self.most_silent is not None:
                value += (1 - self.first_hop) * silent
        value *= self.scale.take(accounts)
        return value
