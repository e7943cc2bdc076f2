"""Turns an account's counts on the samples into the estimated gain that greedy ranks it by."""

from typing import NamedTuple

import numpy as np

from reachcurve.runtime.arrays import Floats, Int32s, Int64s, frozen
from reachcurve.runtime.jit import inline, kernel


class GainEstimator(NamedTuple):
    """An account's follow-back and first-hop chances are multiplied in, not sampled.

    That removes their variance. The counts only fall as seeds are added, and nothing else here
    changes, so an earlier estimate stays an upper bound, as CELF needs.
    """

    scale: Floats  # by account: its follow-back chance, times any prior
    offset: Floats  # by account: a control variate, of mean zero, for its spreading gain
    first_hop: float
    most_silent: Int64s  # by account: a bound on its silent gain; empty if it can have none

    def estimates(self, accounts: Int32s, spreading: Int64s, silent: Int64s) -> Floats:
        gains = np.empty(len(accounts))
        _fill_gains(self, accounts, frozen(spreading), frozen(silent), gains)
        return gains


@inline
def estimate_gain(estimator: GainEstimator, account: int, spreading: int, silent: int) -> float:
    hop = estimator.first_hop
    value = hop * (spreading + estimator.offset[account]) + (1 - hop) * silent
    return float(estimator.scale[account] * value)


@inline
def estimate_bound(estimator: GainEstimator, account: int, spreading: int) -> float:
    silent = min(spreading, estimator.most_silent[account]) if len(estimator.most_silent) else 0
    return estimate_gain(estimator, account, spreading, silent)


@kernel
def _fill_gains(
    estimator: GainEstimator, accounts: Int32s, spreading: Int64s, silent: Int64s, gains: Floats
) -> None:
    for at, account in enumerate(accounts):
        gains[at] = estimate_gain(estimator, account, spreading[at], silent[at])
