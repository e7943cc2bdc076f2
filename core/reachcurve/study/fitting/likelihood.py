"""Maximum likelihood for one p, with a bootstrap over posts (Efron, 1979).

With the rate λ = −ln(1 − p), a repost after k trials has the chance 1 − e^(−λk), and a failed
trial e^(−λ). So the log-likelihood is

    −λ · failures + Σ_k count(k) · ln(1 − e^(−λk)).

A log that omits unreposted posts is zero-truncated. A post that is in it only because one of its
author's d followers reposted has its likelihood divided by the chance of that, 1 − e^(−λd), which
is a count of −1 at k = d. A post with an unexplained repost in the graph would be there anyway.
A repost from outside the graph may or may not stem from the cascade, so it decides nothing: posts
with no repost in the graph are left out, as if the log had omitted those too.

It is fast because a resample only adds up these counts, and never reads the log again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from reachcurve.runtime.arrays import Bools, Floats
from reachcurve.runtime.progress import Progress
from reachcurve.schema.results import Interval
from reachcurve.study.fitting.trials import Posts

RESAMPLES = 1000
# Posts beyond this many are resampled in random groups, whose sums are as independent as they are.
_GROUPS = 2048
_LEAST_RATE, _MOST_RATE = 1e-15, 40.0  # these stand for p = 0 and p = 1
_BISECTIONS = 40
_HALF_CHI_SQUARE = 1.959964**2 / 2  # the fall in log-likelihood at the ends of a 95% interval

Choice = Callable[[Posts], Bools]


@dataclass(frozen=True)
class Likelihood:
    """The terms of the log-likelihood, for each group of posts."""

    failures: Floats
    counts: sparse.csr_array  # group × k
    ks: Floats

    @classmethod
    def of(
        cls, parts: Sequence[Posts], corrected: bool, choose: Choice | None = None
    ) -> "Likelihood":
        width = 1 + max(max(p.trials.max(initial=0), p.followers.max()) for p in parts)
        failures, counts = np.zeros(_GROUPS), sparse.csr_array((_GROUPS, int(width)))
        done = 0
        for posts in parts:
            chosen = choose(posts) if choose else np.ones(len(posts.times), np.bool_)
            if corrected:
                chosen = chosen & posts.reposted_in_graph
            # Posts come in the order of their hashes, so dealing them out makes random groups.
            groups = (done + chosen.cumsum() - 1) % _GROUPS
            done += int(chosen.sum())
            failures += np.bincount(groups[chosen], posts.failures[chosen], _GROUPS)
            terms = [
                (
                    1.0,
                    groups.repeat(chosen * posts.explained),
                    posts.trials[chosen.repeat(posts.explained)],
                )
            ]
            if corrected:
                truncated = chosen & posts.started_by_author
                terms.append((-1.0, groups[truncated], posts.followers[truncated]))
            for sign, rows, ks in terms:
                counts += sparse.csr_array((np.full(len(ks), sign), (rows, ks)), counts.shape)
        ks, columns = np.unique(counts.indices, return_inverse=True)
        compact = sparse.csr_array((counts.data, columns, counts.indptr), (_GROUPS, len(ks)))
        return cls(failures[:done], compact[:done], ks.astype(np.float64))

    @cached_property
    def _total_counts(self) -> Floats:
        totals: Floats = self.counts.sum(axis=0)
        return totals

    @property
    def is_flat(self) -> bool:
        """Whether every p is as likely as any other."""
        return not (self.failures.any() or self._total_counts.any())

    def log_at(self, rate: float) -> float:
        chances = -np.expm1(-rate * self.ks)
        return float((self._total_counts * np.log(chances)).sum() - rate * self.failures.sum())

    def best_p(self) -> float:
        return _p_of(self._best_rate)

    def estimate(self, seed: int, progress: Progress) -> Interval:
        """The bootstrap's percentile interval, and at least the likelihood ratio's.

        Posts differ more than the model allows, which only the bootstrap sees. But it sees no
        spread at all in a handful of posts, or where nobody reposted.
        """
        progress("resampling", 0.0)
        random, groups = np.random.default_rng(seed), len(self.failures)
        weights = np.empty((RESAMPLES, groups))
        for resample in weights:
            resample[:] = np.bincount(random.integers(groups, size=groups), minlength=groups)
        low, high = (self._rate_quantile(weights, share) for share in (0.025, 0.975))
        best = self._best_rate
        return Interval(
            mean=_p_of(best),
            low=_p_of(min(low, self._ratio_bound(best, _LEAST_RATE))),
            high=_p_of(max(high, self._ratio_bound(best, _MOST_RATE))),
        )

    @cached_property
    def _best_rate(self) -> float:
        return self._rate_quantile(np.ones((1, len(self.failures))), 0.5)

    def _rate_quantile(self, weights: Floats, share: float) -> float:
        """A quantile of the best λ over resamples, each a row of weights on the groups.

        A resample peaks below λ if its score is negative there, so one bisection in log λ finds
        the quantile without fitting any of them.
        """

        def summed(terms: Floats) -> Floats:
            sums: Floats = np.einsum("rg,g->r", weights, terms)  # BLAS would start its own threads
            return sums

        # With no repost beyond those that the correction takes for granted, the peak is at 0, but
        # the score there is lost in rounding.
        at_zero = summed(self.counts.sum(axis=1)) <= 0
        if at_zero.mean() >= share:
            return _LEAST_RATE
        low, high = _LEAST_RATE, _MOST_RATE
        for _ in range(_BISECTIONS):
            rate = math.sqrt(low * high)
            exponents = np.minimum(rate * self.ks, 700)  # e^710 overflows
            scores = summed(self.counts @ (exponents / np.expm1(exponents)) - rate * self.failures)
            low, high = (low, rate) if (at_zero | (scores < 0)).mean() >= share else (rate, high)
        return high

    def _ratio_bound(self, best: float, limit: float) -> float:
        floor = self.log_at(best) - _HALF_CHI_SQUARE
        if self.log_at(limit) >= floor:
            return limit
        bound = optimize.brentq(
            lambda x: self.log_at(math.exp(x)) - floor, math.log(best), math.log(limit)
        )
        return math.exp(bound)


def _p_of(rate: float) -> float:
    return 0.0 if rate <= _LEAST_RATE else -math.expm1(-rate)
