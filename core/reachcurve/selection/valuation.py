"""Turns an account's sampled gains into the score that greedy ranks it by."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Floats, Int32s, Int64s, frozen
from reachcurve.backends.interface import Gains
from reachcurve.jit import inline, kernel


class Valuation(NamedTuple):
    """An account's own coins are not tossed but multiplied in, which spares their noise.

    Only the gains change as picks are made, and they only fall, so a stale score is a bound.
    """

    scale: Floats  # by account: its follow-back chance, times any prior
    offset: Floats  # by account: a correction of mean zero to its spreading gain
    first_hop: float
    most_silent: Int64s  # by account: a bound on its silent gain; empty if it can have none

    def scores(self, accounts: Int32s, gains: Gains) -> Floats:
        scores = np.empty(len(accounts))
        _fill_scores(self, accounts, frozen(gains.spreading), frozen(gains.silent), scores)
        return scores


@inline
def score_of(valuation: Valuation, account: int, spreading: int, silent: int) -> float:
    hop = valuation.first_hop
    value = hop * (spreading + valuation.offset[account]) + (1 - hop) * silent
    return float(valuation.scale[account] * value)


@inline
def bound_of(valuation: Valuation, account: int, spreading: int) -> float:
    silent = min(spreading, valuation.most_silent[account]) if len(valuation.most_silent) else 0
    return score_of(valuation, account, spreading, silent)


@kernel
def _fill_scores(
    valuation: Valuation, accounts: Int32s, spreading: Int64s, silent: Int64s, scores: Floats
) -> None:
    for at, account in enumerate(accounts):
        scores[at] = score_of(valuation, account, spreading[at], silent[at])
