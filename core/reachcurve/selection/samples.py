"""The samples that greedy chooses on, and the variance reduction that gets more out of them."""

from functools import cached_property

import numpy as np

from reachcurve.backends.protocol import SamplePool, Sampler
from reachcurve.coverage.batch import SeedSet
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.diffusion.arc_probabilities import mean_live_followers
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.rr_sets import MOST_HALVINGS
from reachcurve.runtime.arrays import Floats, Int32s, frozen
from reachcurve.runtime.progress import Progress
from reachcurve.schema.results import Method
from reachcurve.selection import tuning


class SelectionSamples:
    """A growing pool, and how to turn its counts into expected reach."""

    def __init__(
        self, instance: Instance, pool: SamplePool, method: Method, contracted: bool = False
    ) -> None:
        """A `contracted` pool answers only for seed sets that start with its first seed."""
        self._contracted = contracted
        self.pool, self.method, self._instance = pool, method, instance
        self.count = 0
        # By account: the expected weight of its followers on live arcs, less the sampled weight.
        self._control_variate = np.zeros(instance.graph.accounts)
        self._plain = self._plain_estimator()

    def grow_to(self, count: int, progress: Progress) -> None:
        added, accounts = count - self.count, self._instance.graph.accounts
        if self.method == "reverse" and added > tuning.STRATIFIED_FROM * accounts:
            added += -added % accounts  # every account is then a root equally often
        live_weights = self.pool.grow(range(self.count, self.count + added), progress)
        self.count += added
        if live_weights is not None and not self._instance.audience.readers:
            self._control_variate += added * self._mean_live_weights() - live_weights
        self._plain = self._plain_estimator()

    def for_any_seeds(self, sampler: Sampler, progress: Progress) -> "SelectionSamples":
        """These samples, drawn again if they were contracted."""
        if not self._contracted:
            return self
        whole = SelectionSamples(self._instance, sampler.pruned_graphs(), self.method)
        whole.grow_to(self.count, progress)
        return whole

    @property
    def unit(self) -> float:
        """The reach that an estimated gain of 1 stands for."""
        audience = self._instance.audience
        per_sample = float(audience.weights.sum()) if self.method == "reverse" else 1.0
        return audience.weight_unit * per_sample / self.count

    def estimator(self, *, prior: bool) -> GainEstimator:
        if not prior:
            return self._plain
        scale = self._prior * (tuning.PRIOR_SAMPLES / self.count)
        scale += 1
        scale *= self._plain.scale
        return self._plain._replace(scale=frozen(scale))

    def gains(self, seeds: SeedSet, accounts: Int32s) -> Floats:
        """The reach that each account alone would add to the seeds', on these samples."""
        counts = self.pool.gains(seeds, accounts)[:2]
        return self.estimator(prior=False).estimates(accounts, *counts) * self.unit

    def curve(self, seeds: Int32s) -> Floats:
        """The reach that each prefix adds to your followers', on these samples."""
        gains = self.estimator(prior=False).estimates(seeds, *self.pool.gains_in_turn(seeds)[:2])
        return np.cumsum(gains) * self.unit

    def _plain_estimator(self) -> GainEstimator:
        instance, audience = self._instance, self._instance.audience
        # Where cascades die out, most variance lies in a seed's own arcs, whose mean is known.
        offset = self._control_variate
        if self.method == "pruned":
            offset = offset * instance.first_hop_share
        own = audience.weights if audience.readers else audience.weights[:0]
        if self.method == "reverse":
            own = np.full_like(own, 1 << MOST_HALVINGS)  # the most that one set weighs
        most_silent = own * self.count
        return GainEstimator(audience.follow_back, offset, audience.first_hop, most_silent)

    def _mean_live_weights(self) -> Floats:
        instance = self._instance
        if instance.scenario.weights is None:
            return instance.live_followers
        seed = instance.scenario.seed
        return mean_live_followers(
            instance.graph, instance.diffusion, seed, instance.audience.weights, instance.spill
        )

    @cached_property
    def _prior(self) -> Floats:
        """From 0 to 1: a preference for accounts with many arcs that may or may not be live.

        A few samples cannot tell an account that always starts a giant cascade from one that did
        so in each of them by chance. It is 0 where every arc is certain, so exact ties stay ties.
        """
        instance = self._instance
        live, followers = instance.live_followers, np.diff(instance.graph.followers.offsets)
        variance = live * (1 - live / np.maximum(followers, 1))
        if not instance.is_submodular:  # a first pick may bring nobody, and yet prepare many
            variance = followers.astype(np.float64)
        highest = float(variance[instance.candidates].max(initial=0))
        return variance / highest if highest > 0 else np.zeros(len(variance))
