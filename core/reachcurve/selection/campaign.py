"""The dynamic greedy, run for real: one answer at a time."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack

import numpy as np

from reachcurve.admission import admit
from reachcurve.arrays import account_array
from reachcurve.audience import Attributes, find_accounts, population_of
from reachcurve.backends.local import LocalBackend
from reachcurve.graph.graph import Graph
from reachcurve.progress import Progress, silent
from reachcurve.resources import Resources
from reachcurve.result import Suggestion
from reachcurve.sampling.probabilities import Diffusion
from reachcurve.selection.setting import Setting
from reachcurve.selection.settling import select
from reachcurve.spec import Scenario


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
        population = population_of(graph, scenario, attributes)
        [diffusion] = Diffusion.panels(scenario.model)
        self._setting = Setting(
            graph, scenario, diffusion, population, True, resources, for_real=True
        )
        with ExitStack() as stack:
            sampler = stack.enter_context(LocalBackend(resources).open(self._setting.problem))
            self._selection = stack.enter_context(
                select(self._setting, sampler, lambda _, done: progress("sampling", done))
            )
            self._stack = stack.pop_all()
        self._greedy = self._selection.start.fork()
        self._valuation = self._selection.samples.valuation(prior=False)

    def suggest(
        self, accepted: Sequence[str], unavailable: Collection[str], count: int
    ) -> list[Suggestion]:
        """The best `count` to approach, each as if those before it had declined."""
        graph, samples = self._setting.graph, self._selection.samples
        picks = tuple(find_accounts(graph, accepted, "account").tolist())
        if len(picks) >= self._setting.budget:
            return []
        tried = {*picks, *find_accounts(graph, list(unavailable), "account").tolist()}
        if picks[: len(self._greedy.picks)] != self._greedy.picks:
            self._greedy = self._selection.start.fork()
        self._greedy.picks = picks
        best = account_array(self._greedy.leaders(count, tried))
        if not len(best):
            return []
        gains = self._valuation.scores(best, samples.pool.gains(picks, best)) * samples.unit
        chances = self._setting.population.audience.follow_back[best]
        return [
            Suggestion(account=label, expected_gain=gain, follow_back=chance)
            for label, gain, chance in zip(
                graph.ids.labels(best), np.maximum(gains, 0).tolist(), chances.tolist(), strict=True
            )
        ]

    def reach(self, accepted: Sequence[str]) -> float:
        """What these new followers add, estimated on the samples that suggested them."""
        order = find_accounts(self._setting.graph, accepted, "account")
        order = account_array(order[~np.isin(order, self._setting.problem.audience.followers)])
        return max(float(self._selection.samples.curve(order)[-1]), 0.0) if len(order) else 0.0

    def close(self) -> None:
        self._stack.close()
