"""One panel's question, with what several steps derive from it, each computed once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reachcurve.arrays import Bools, Floats, Int32s, account_array, frozen
from reachcurve.audience import Population
from reachcurve.backends.interface import Problem
from reachcurve.footprint import held_bytes, threads_that_fit
from reachcurve.graph.graph import Graph
from reachcurve.resources import Resources
from reachcurve.sampling.arc_values import mean_live_followers
from reachcurve.sampling.law import law_of
from reachcurve.sampling.probabilities import Diffusion, mean_live_followings
from reachcurve.sampling.reverse_law import reverse_law_of
from reachcurve.sampling.reverse_sets import Walker
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.approaches import draw_acceptance
from reachcurve.selection.baselines import by_degree
from reachcurve.spec import Scenario
from reachcurve.spill import Spill


@dataclass(frozen=True)
class Setting:
    graph: Graph
    scenario: Scenario  # admitted, so its budget is filled in
    diffusion: Diffusion
    population: Population
    dynamic: bool
    resources: Resources
    for_real: bool = False  # a campaign, whose greedy runs only once

    @property
    def budget(self) -> int:
        assert self.scenario.budget is not None
        return self.scenario.budget

    @cached_property
    def spill(self) -> Spill:
        return Spill(self.resources, held_bytes(self.graph, self.live_arcs, self.resources))

    @cached_property
    def problem(self) -> Problem:
        audience = self.population.once_accepted() if self.dynamic else self.population.audience
        law = law_of(self.graph, self.diffusion, self.scenario.seed, self.spill)
        return Problem(self.graph, law, audience, self.scenario.seed, self.live_arcs, self.spill)

    @property
    def walking_threads(self) -> int:
        """A walk's working space is about that of a sample with no live arcs."""
        return threads_that_fit(self.graph, 0, self.resources)

    @cached_property
    def walker(self) -> Walker:
        law = reverse_law_of(self.graph, self.diffusion, self.scenario.seed, self.spill)
        return Walker.of(law, self.problem.audience)

    @cached_property
    def candidates(self) -> Int32s:
        """In rising order. Dynamic recruitment never tries one who cannot follow back."""
        eligible = self.population.eligible
        if self.dynamic:
            eligible = eligible & (self.population.audience.follow_back > 0)
        return account_array(np.flatnonzero(eligible))

    @cached_property
    def degree_list(self) -> Int32s:
        """The simple choice; under dynamic recruitment, for the typical draw."""
        candidates = self.candidates
        if self.typical_draw is not None:
            candidates = account_array(candidates[self.typical_draw[candidates]])
        return by_degree(self.graph, candidates, self.problem.audience.follow_back, self.budget)

    @cached_property
    def draws_matter(self) -> bool:
        """Whether greedy's order depends on who follows back."""
        chances = self.population.audience.follow_back[self.candidates]
        return self.dynamic and bool((chances < 1).any())

    @cached_property
    def typical_draw(self) -> Bools | None:
        """One draw of who follows back, to settle the samples on, if draws matter."""
        if not self.draws_matter:
            return None
        stream = stream_key(self.scenario.seed, Purpose.SETTLING)
        return draw_acceptance(self.population.audience.follow_back, self.candidates, stream, 0)

    @cached_property
    def live_followings(self) -> Floats:
        return mean_live_followings(self.graph, self.diffusion.p)

    @cached_property
    def live_arcs(self) -> float:
        return float(self.live_followings.sum())

    @cached_property
    def live_followers(self) -> Floats:
        ones = frozen(np.ones(self.graph.accounts, np.int64))
        return mean_live_followers(
            self.graph, self.diffusion.p, self.scenario.seed, ones, self.spill
        )

    @property
    def first_hop_share(self) -> float:
        """About how much of a gain's noise lies in its first hop: all, if cascades die at once."""
        return 0.0 if self.problem.audience.readers else max(0.0, 1 - self.branching_ratio)

    @cached_property
    def branching_ratio(self) -> float:
        """The live followers of an account that a live arc has just reached."""
        reached = float(self.live_followings.sum())
        return (
            float((self.live_followings * self.live_followers).sum()) / reached if reached else 0.0
        )
