"""Adaptive greedy, run for real: one answer at a time."""

from collections.abc import Collection, Sequence

import numpy as np

from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.diffusion.audience import Attributes, audience_of, find_accounts
from reachcurve.diffusion.instance import Instance
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.requests import Scenario
from reachcurve.schema.results import Suggestion
from reachcurve.selection.stopping_rule import select
from reachcurve.study.admission import admit


class Campaign:
    """Warm samples for one scenario. It holds no outcomes: each question brings them all.

    It picks exactly whom greedy would pick if it knew every answer beforehand, because an account
    that declines changes nobody's gain.
    """

    def __init__(
        self,
        graph: Graph,
        scenario: Scenario,
        *,
        resources: Resources,
        attributes: Attributes | None = None,
        progress: Progress = silent,
    ) -> None:
        scenario = admit(graph, scenario, resources=resources, attributes=attributes)
        audience, _ = audience_of(graph, scenario, attributes)
        [self._instance] = Instance.panels(graph, scenario, audience, resources)
        self._selection = select(
            self._instance, CpuSampler(self._instance), lambda _, done: progress("sampling", done)
        )
        self._greedy = self._selection.start.fork()
        self._estimator = self._selection.samples.estimator(prior=False)

    def suggest(
        self, accepted: Sequence[str], unavailable: Collection[str], count: int
    ) -> list[Suggestion]:
        """The best `count` to approach, each as if those before it had declined."""
        graph, samples = self._instance.graph, self._selection.samples
        seeds = tuple(find_accounts(graph, accepted, "account").tolist())
        if len(seeds) >= self._instance.budget:
            return []
        tried = {*seeds, *find_accounts(graph, list(unavailable), "account").tolist()}
        if seeds[: len(self._greedy.seeds)] != self._greedy.seeds:
            self._greedy = self._selection.start.fork()
        self._greedy.seeds = seeds
        best = account_array(self._greedy.leaders(count, tried))
        if not len(best):
            return []
        gains = self._estimator.estimates(best, *samples.pool.gains(seeds, best)[:2]) * samples.unit
        chances = self._instance.follow_back[best]
        return [
            Suggestion(account=label, expected_gain=gain, follow_back=chance)
            for label, gain, chance in zip(
                graph.ids.labels(best), np.maximum(gains, 0).tolist(), chances.tolist(), strict=True
            )
        ]

    def reach(self, accepted: Sequence[str]) -> float:
        """What these new followers add, estimated on the samples that suggested them."""
        order = find_accounts(self._instance.graph, accepted, "account")
        order = account_array(order[~np.isin(order, self._instance.audience.followers)])
        return max(float(self._selection.samples.curve(order)[-1]), 0.0) if len(order) else 0.0
