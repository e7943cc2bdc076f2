"""Samples until greedy's choice has settled.

A list chosen on N samples falls short of the best one by about c / N, its regret. After the pool
grows from N₀ to N, the old list trails the new one on all N samples by about c / N₀ − c / N. That
difference is paired, costs one pass, and gives c: so it says whether to stop, and if not, how many
samples will do.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from reachcurve.arrays import Floats, Int32s, account_array, frozen
from reachcurve.backends.interface import Picks, Pool, Sampler
from reachcurve.backends.threads import Threads
from reachcurve.progress import Progress, portion
from reachcurve.result import Method
from reachcurve.sampling.arc_values import mean_live_followers
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.choice import Choice, choose_method
from reachcurve.selection.greedy import Greedy
from reachcurve.selection.reverse_pool import ReversePool
from reachcurve.selection.setting import Setting
from reachcurve.selection.valuation import Valuation

_CURVE_SLACK = 3.0  # the curve's average may trail by this many times more
_FEW_SAMPLES_SLACK = 3.0  # the first round flatters its best gains
_AIM = 0.8  # of the allowed regret, so that the next round is likely the last
_STEEPNESS = 1.25  # while samples are few, regret falls more slowly than 1 / N
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8.0


class Samples:
    """A growing pool, and how to value its gains."""

    def __init__(self, setting: Setting, pool: Pool, method: Method) -> None:
        self.pool, self.method = pool, method
        self.count = 0
        self._setting = setting
        self._luck = np.zeros(setting.graph.accounts)  # expected first hop less the sampled one

    def grow_to(self, count: int, progress: Progress) -> None:
        setting, accounts = self._setting, self._setting.graph.accounts
        added = count - self.count
        if self.method == "reverse" and added > 4 * accounts:
            added += -added % accounts  # every account a root equally often
        live_weights = self.pool.grow(range(self.count, self.count + added), progress)
        self.count += added
        if live_weights is not None and not setting.problem.audience.readers:
            self._luck += added * self._first_hop() - live_weights

    @property
    def unit(self) -> float:
        """The reach that a score of 1 stands for."""
        weights = self._setting.problem.audience.weights
        per_sample = 1.0 if self.method == "pruned" else float(weights.sum())
        return self._setting.population.weight_unit * per_sample / self.count

    def valuation(self, *, prior: bool) -> Valuation:
        setting, audience = self._setting, self._setting.problem.audience
        # Where cascades die out, most noise is in the first hop, whose mean is known exactly.
        offset = self._luck
        if self.method == "pruned":
            offset = offset * setting.first_hop_share
        scale = audience.follow_back
        if prior:
            scale = scale * (1 + self._prior / self.count)
        own = audience.weights if self.method == "pruned" else np.ones(len(scale), np.int64)
        most_silent = (own if audience.readers else own[:0]) * self.count
        return Valuation(frozen(scale), offset, audience.first_hop, most_silent)

    def curve(self, order: Int32s) -> Floats:
        """The reach that each prefix adds to your followers', on these samples."""
        gains = self.valuation(prior=False).scores(order, self.pool.gains_in_turn(order))
        return np.cumsum(gains) * self.unit

    def _first_hop(self) -> Floats:
        setting = self._setting
        if setting.scenario.weights is None:
            return setting.live_followers
        weights, seed = setting.problem.audience.weights, setting.scenario.seed
        return mean_live_followers(setting.graph, setting.diffusion.p, seed, weights, setting.spill)

    @cached_property
    def _prior(self) -> Floats:
        """Up to one sample's worth of favour for accounts with many chances to spread.

        A few samples cannot tell an account that always starts a giant cascade from one that was
        lucky in each. It is 0 where nothing is left to chance, so that true ties stay ties.
        """
        setting = self._setting
        live, followers = setting.live_followers, np.diff(setting.graph.followers.offsets)
        variance = live * (1 - live / np.maximum(followers, 1))
        highest = float(variance[setting.candidates].max(initial=0))
        return variance / highest if highest > 0 else np.zeros(len(variance))


@dataclass(frozen=True)
class Selection:
    samples: Samples
    start: Greedy  # before any pick but an anchor; fork it
    order: Int32s  # under dynamic recruitment, for one draw of who follows back
    reach: float  # of `order`, on the samples that chose it
    settled: bool
    kept_degree: bool  # the samples could not show greedy's own list to beat degree's


@contextmanager
def select(setting: Setting, sampler: Sampler, progress: Progress) -> Iterator[Selection]:
    choice = choose_method(setting)
    with closing(Threads(setting.walking_threads)) as threads:

        def settle(choice: Choice) -> Selection:
            pool: Pool
            if choice.method == "pruned":
                pool = sampler.pool(choice.anchor)
            else:
                stream = stream_key(setting.scenario.seed, Purpose.REVERSE)
                pool = ReversePool(
                    setting.walker, stream, choice.sample_cost, threads, setting.spill
                )
            return _settle(setting, Samples(setting, pool, choice.method), choice, progress)

        selection = None
        with suppress(_Adrift):
            selection = settle(choice)
        yield selection or settle(replace(choice, anchor=None))


class _Adrift(Exception):
    """Another account might be a measurably better first pick than the anchor."""


def _settle(setting: Setting, samples: Samples, choice: Choice, progress: Progress) -> Selection:
    size, order, done = choice.first_round, account_array([]), 0.0
    picks: Picks = ()
    others = setting.candidates
    if choice.anchor is not None:
        picks, others = (choice.anchor,), account_array(others[others != choice.anchor])
    while True:
        before, earlier = samples.count, order
        span = (1 - done) * (0.6 if before else 0.2)
        samples.grow_to(size, portion(progress, done, done + 0.7 * span))
        start = Greedy(samples.pool, samples.valuation(prior=True), others, picks)
        picking = portion(progress, done + 0.7 * span, done := done + span)
        order, _ = start.fork(setting.typical_draw).recruit(setting.budget, progress=picking)
        if not before:
            size = choice.second_round
            if picks:
                _check_anchor(samples.curve(order[:2]), _FEW_SAMPLES_SLACK * choice.allowed_regret)
            continue
        curve = samples.curve(order)
        if picks:
            _check_anchor(curve, choice.allowed_regret)
        regret = _lead(curve, samples.curve(earlier)) * before / (samples.count - before)
        excess = float(regret.max()) / choice.allowed_regret
        if excess <= 1 or samples.count * _LEAST_GROWTH > choice.most:
            break
        growth = min(max((excess / _AIM) ** _STEEPNESS, _LEAST_GROWTH), _MOST_GROWTH)
        size = min(ceil(samples.count * growth), choice.most)

    kept_degree = False
    if not setting.draws_matter and len(order):
        simple = setting.degree_list
        simple_curve = samples.curve(simple)
        # A list looks better on its own samples by about twice its regret.
        kept_degree = bool((_lead(curve, simple_curve) < 2 * regret).all() and regret.min() > 0)
        if kept_degree:
            order, curve = simple, simple_curve
    reach = float(curve[-1]) if len(curve) else 0.0
    return Selection(samples, start, order, reach, excess <= 1, kept_degree)


def _check_anchor(curve: Floats, allowed: float) -> None:
    """No account reaches more than the anchor's reach plus the best gain after it."""
    if curve[1] > curve[0] * (1 + _CURVE_SLACK * allowed):
        raise _Adrift


def _lead(curve: Floats, other: Floats) -> Floats:
    """How far `curve` is ahead, as a share of it: at its end, and over its whole length."""
    if not len(curve) or curve[-1] <= 0 or curve.sum() <= 0:
        return np.zeros(2)
    return np.array([1 - other[-1] / curve[-1], (1 - other.sum() / curve.sum()) / _CURVE_SLACK])
