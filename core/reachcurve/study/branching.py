"""A cascade as a branching process on the degree distribution, as the paper analyses it.

The analysis treats the graph as locally tree-like. Communities and clustering make it wrong near
the critical p, so it predicts and never replaces sampling.
"""

from dataclasses import dataclass

import numpy as np

from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Floats, Int64s

_NEAREST_CRITICAL = 0.95  # moments are infinite at 1, and a finite graph's are not


@dataclass(frozen=True)
class Branching:
    """What follows from one retweet that came over a live arc."""

    ratio: float  # its mean offspring
    extinction: float
    giant: float  # the accounts that a cascade takes if it does not die out
    progeny: float  # the mean size of one that does
    progeny_variance: float

    @classmethod
    def of(cls, instance: Instance) -> "Branching":
        followers = np.diff(instance.graph.followers.offsets)
        reached, live = instance.live_followings, instance.live_followers
        if not reached.any():
            return cls(0.0, 1.0, 0.0, 1.0, 0.0)
        # An account is reached in proportion to its live followings, and then has binomial
        # offspring. Accounts of one degree are taken together.
        weight = np.bincount(followers, reached)
        degree = np.flatnonzero(weight)
        mean = np.bincount(followers, reached * live)[degree] / weight[degree]
        weight, chance = weight[degree] / weight.sum(), np.minimum(mean / np.maximum(degree, 1), 1)
        survival = _survival(weight, degree, chance)

        # Given that it dies out, the process is a subcritical one with tilted offspring.
        extinction = 1 - survival
        tilted = weight * (1 - chance * survival) ** degree
        tilted /= max(tilted.sum(), 1e-300)
        kept = chance * extinction / np.maximum(1 - chance * survival, 1e-300)
        offspring = float(tilted @ (degree * kept))
        variance = (
            float(tilted @ (degree * kept * (1 - kept) + (degree * kept) ** 2)) - offspring**2
        )
        slack = 1 - min(offspring, _NEAREST_CRITICAL)
        giant = _giant(live, reached) if survival else 0.0
        return cls(
            instance.branching_ratio, extinction, giant, 1 / slack, max(variance, 0) / slack**3
        )

    def reach(self, live_followers: Floats, retweets: Floats, count: float) -> tuple[float, float]:
        """The mean and variance of the retweets from `count` accounts like these.

        `retweets` is each one's chance to follow back and pass the post on.
        """
        dying = live_followers * self.extinction
        mean = 1 + dying * self.progeny
        square = mean**2 + dying * (self.progeny_variance + self.progeny**2)
        share = count / len(live_followers)
        misses = 1 + retweets * np.expm1(-live_followers * (1 - self.extinction))
        variances = retweets * square - (retweets * mean) ** 2
        if share < 1:  # which accounts are drawn varies too
            missed = float(misses.mean() ** count)
            variances += (retweets * mean).var()
        else:
            missed = float(misses.prod())
        return (
            share * float((retweets * mean).sum()) + self.giant * (1 - missed),
            share * float(variances.sum()) + self.giant**2 * missed * (1 - missed) + self.giant,
        )


def _survival(weight: Floats, degree: Int64s, chance: Floats) -> float:
    """1 − the fixed point of the offspring generating function, by bisection."""
    if weight @ (degree * chance) <= 1:
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        if 1 - weight @ (1 - chance * middle) ** degree > middle:
            low = middle
        else:
            high = middle
    return low


def _giant(live_followers: Floats, live_followings: Floats) -> float:
    """The same fixed point, run backwards: the accounts with a live path from the giant."""
    step = max(1, len(live_followings) // 200_000)
    senders, incoming = live_followers[::step], live_followings[::step]
    share = 1.0
    for _ in range(100):
        share = float((senders * -np.expm1(-incoming * share)).sum() / max(senders.sum(), 1e-300))
    return float(-np.expm1(-live_followings * share).sum())
