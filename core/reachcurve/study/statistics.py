"""Means and 95% intervals of curves, from the exact sums that backends return.

Reach is skewed: a rare sample starts a giant cascade, or fails to. A t interval knows nothing of
an outcome that no sample showed, and is then far too narrow. So each side is widened as Wilson's
score interval (1927) widens a proportion. With no spread in the samples, that still allows 3.84
unseen outcomes in n, each as far from the mean as `unseen_outcomes` finds plausible.

The unit of the intervals is a realization: the samples in a row that share who follows back.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.reach_sums import DIGITS, ReachSums, from_digits
from reachcurve.runtime.arrays import Floats, Int64s
from reachcurve.schema.results import Interval

_UNSEEN = 1.96**2 / 2  # Wilson's z² / 2


class CurveStatistics:
    """One strategy's reach at steps 0…K. Step 0 is before any seed."""

    def __init__(self, budget: int, orders: int) -> None:
        """`orders` is the number of its lists in each sample."""
        self.samples = 0
        self.outcomes = 0  # realizations, times the orders that were scored in each
        self.largest_step = self.highest = 0.0  # of any outcome, as a mean over its samples
        self.lowest = np.full(budget + 1, np.inf)
        self._orders, self._squared_sizes = orders, 0
        self._totals, self._by_size = np.zeros((2, DIGITS, budget + 1), np.int64)
        self._squares = np.zeros((2 * DIGITS - 1, budget + 1), np.int64)
        self._ends: list[Int64s] = []  # each realization's total at K, for the paired gaps
        self._summary: tuple[Floats, Floats] | None = None

    def add(self, sums: ReachSums, at: tuple[int, int], size: int) -> None:
        """Add its measure and group of the sums over some realizations of this `size`."""
        self.lowest = np.minimum(self.lowest, sums.lowest[at] / size)
        self.highest = max(self.highest, float(sums.highest[at] / size))
        self.largest_step = max(self.largest_step, float(sums.largest_step[at] / size))
        self._totals += sums.totals[at]
        self._by_size += size * sums.totals[at]
        self._squares += sums.squares[at]
        self._ends.append(ends := sums.ends[at])
        self._squared_sizes += len(ends) * size**2
        self.samples += len(ends) * size
        self.outcomes += len(ends) * self._orders
        self._summary = None

    def means(self) -> Floats:
        return self._summarized()[0]

    def t_half_widths(self) -> Floats:
        return self._summarized()[1]

    def ends(self) -> Floats:
        return np.concatenate(self._ends) / self._orders

    def _summarized(self) -> tuple[Floats, Floats]:
        if self._summary is None:
            samples, totals = self.samples, from_digits(self._totals)
            # The sum of (total − size × mean)², times samples². It is in integers, or a small
            # variance would be lost beside a large mean.
            crossed = self._squared_sizes * totals - 2 * samples * from_digits(self._by_size)
            residue = samples**2 * from_digits(self._squares) + totals * crossed
            spread = np.sqrt(residue.astype(np.float64)) / (samples**2 * self._orders)
            means = (totals / (samples * self._orders)).astype(np.float64)
            self._summary = means, spread * _t_factor(self.outcomes // self._orders)
        return self._summary


class Estimate(NamedTuple):
    """A curve by step, with the parts of its interval."""

    mean: Floats
    spread: Floats  # the t interval's half-width, which falls as 1 / √n
    below: Floats  # Wilson's term for unseen outcomes on each side, which falls as 1 / n
    above: Floats

    @property
    def low(self) -> Floats:
        return np.maximum(self.mean - self.below - np.hypot(self.spread, self.below), 0)

    @property
    def high(self) -> Floats:
        return self.mean + self.above + np.hypot(self.spread, self.above)

    def growth_for(self, half_width: float) -> float:
        """By what factor the samples must grow for both sides at K to be this narrow."""
        needed = self.spread[-1] ** 2 + 2 * half_width * max(self.below[-1], self.above[-1])
        return float(needed / half_width**2) if half_width else np.inf if self.high[-1] else 0.0


def unseen_outcomes(
    curve: CurveStatistics, all_curves: Sequence[CurveStatistics], account: float, total: float
) -> tuple[Floats, Floats]:
    """How far below and above the mean an outcome that no sample showed could plausibly lie.

    One seed could bring, or fail to bring, as much as any seed of any strategy was seen to. Below,
    that is limited by the worst that half as many seeds did; above, by the best that anything did
    and one more `account`. If no seed was seen to add anything, only the `total` weight limits it.
    """
    means = curve.means()
    one_seed = max(each.largest_step for each in all_curves)
    highest = max(each.highest for each in all_curves)
    below = np.minimum(one_seed, means - curve.lowest[np.arange(len(means)) // 2])
    above = np.minimum(one_seed, highest - means) + account if one_seed else np.inf
    return np.maximum(below, 0), np.maximum(np.minimum(above, total - means), 0)


def estimate(curve: CurveStatistics, below: Floats, above: Floats) -> Estimate:
    """`below` and `above` are the distances of the unseen outcomes."""
    share = _UNSEEN / curve.outcomes
    return Estimate(curve.means(), curve.t_half_widths(), share * below, share * above)


def gap(
    behind: tuple[CurveStatistics, Estimate], ahead: tuple[CurveStatistics, Estimate], same: bool
) -> Interval | None:
    """How far one curve ends behind another, as a share of it; paired, by the delta method."""
    (trailing, own), (leading, other) = behind, ahead
    ends, leader_ends = trailing.ends(), leading.ends()
    if other.mean[-1] <= 0:
        return None
    if same:
        return Interval(mean=0, low=0, high=0)
    ratio = ends.sum() / leader_ends.sum()
    residuals = ends - ratio * leader_ends
    spread = np.sqrt((residuals**2).sum()) * _t_factor(len(ends)) / leader_ends.sum()
    closer = max(own.above[-1], ratio * other.below[-1]) / other.mean[-1]
    further = max(own.below[-1], ratio * other.above[-1]) / other.mean[-1]
    return Interval(
        mean=1 - ratio,
        low=1 - ratio - closer - np.hypot(spread, closer),
        high=min(1 - ratio + further + np.hypot(spread, further), 1.0),
    )


def _t_factor(realizations: int) -> float:
    return float(t_quantile(realizations - 1) * np.sqrt(realizations / (realizations - 1)))


def t_quantile(degrees: int) -> float:
    """Student's t at 97.5%. SciPy takes longer to import than a short study takes to run.

    From 30 degrees of freedom, Fisher's expansion about the normal quantile is good to 7 digits.
    """
    if degrees < 30:
        from scipy.special import stdtrit

        return float(stdtrit(degrees, 0.975))
    z = 1.959963984540054
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return float(sum(term / degrees**power for power, term in enumerate(terms)))
