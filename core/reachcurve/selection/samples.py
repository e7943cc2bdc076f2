"""The samples that greedy chooses on, and what a gain on them is worth."""

from functools import cached_property

import numpy as np

from reachcurve.arrays import Floats, Int32s, frozen
from reachcurve.backends.interface import Pool
from reachcurve.progress import Progress
from reachcurve.result import Method
from reachcurve.sampling.arc_values import mean_live_followers
from reachcurve.selection.setting import Setting
from reachcurve.selection.valuation import Valuation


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
