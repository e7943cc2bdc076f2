"""An instance of influence maximization: a graph, one diffusion model, an audience and a budget.

A study has one for each value of p. Everything that selection, scoring and the backends need to
know of the question is here, and what is derived from it is computed once, on first use.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reachcurve.diffusion.arc_probabilities import mean_live_followers
from reachcurve.diffusion.audience import Audience, spend_limit
from reachcurve.diffusion.footprint import held_bytes
from reachcurve.diffusion.live_arc_model import LiveArcModel, live_arc_model
from reachcurve.diffusion.model import Diffusion, mean_live_followings
from reachcurve.diffusion.nearest_model import nearest_model
from reachcurve.diffusion.reverse_arc_model import member_cost, reverse_arc_model
from reachcurve.diffusion.rr_sets import RRGenerator
from reachcurve.diffusion.streams import Purpose, stream_key
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Floats, Int32s, account_array, frozen
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import Spill
from reachcurve.schema.requests import Scenario, Study
from reachcurve.schema.response import is_concave


@dataclass(frozen=True)
class Instance:
    graph: Graph
    scenario: Scenario  # admitted, so its budget is filled in
    diffusion: Diffusion
    requested_audience: Audience
    resources: Resources
    overlapping: int = 1  # a sweep's panels that run at the same time

    @classmethod
    def panels(
        cls, graph: Graph, scenario: Scenario, audience: Audience, resources: Resources
    ) -> Iterator["Instance"]:
        """One at a time, so that each one's arrays can be freed before the next is made."""
        for diffusion in Diffusion.panels(scenario.model):
            yield cls(graph, scenario, diffusion, audience, resources)

    @property
    def budget(self) -> int:
        assert self.scenario.budget is not None
        return self.scenario.budget

    @property
    def panels_at_once(self) -> int:
        """Those that share the memory, this one included."""
        return self.scenario.panels_at_once * self.overlapping

    @property
    def is_campaign(self) -> bool:
        return not isinstance(self.scenario, Study)

    @property
    def dynamic(self) -> bool:
        return not isinstance(self.scenario, Study) or self.scenario.recruitment == "dynamic"

    @cached_property
    def adaptive(self) -> bool:
        """Whether greedy's seed set depends on who follows back."""
        return self.dynamic and bool((self.follow_back[self.candidates] < 1).any())

    @property
    def follow_back(self) -> Floats:
        """Each account's chance of following back when it is approached."""
        return self.requested_audience.follow_back

    @cached_property
    def audience(self) -> Audience:
        """For sampling. Dynamic recruitment keeps only seeds that have followed back."""
        if not self.dynamic:
            return self.requested_audience
        return self.requested_audience._replace(follow_back=frozen(np.ones(self.graph.accounts)))

    @cached_property
    def candidates(self) -> Int32s:
        """In rising order. Dynamic recruitment never tries one who cannot follow back."""
        hopeful = self.follow_back > 0 if self.dynamic else True
        affordable = True if self.costs is None else self.costs <= self.spend
        return account_array(np.flatnonzero(self.audience.eligible & hopeful & affordable))

    @cached_property
    def included(self) -> Int32s:
        """The candidates that every strategy approaches first."""
        included = self.audience.included
        return account_array(included[self.follow_back[included] > 0]) if self.dynamic else included

    @property
    def costs(self) -> Floats | None:
        return self.audience.costs if self.scenario.costs else None

    @property
    def spend(self) -> float:
        return spend_limit(self.scenario)

    @property
    def is_simulated(self) -> bool:
        """Whether the model has no live-arc form."""
        return self.diffusion.type == "general"

    @cached_property
    def is_submodular(self) -> bool:
        return not self.is_simulated or is_concave(self.diffusion.response)

    @property
    def nearest(self) -> "Instance":
        """The nearest instance that has live arcs. It stands in where they are counted."""
        return self._nearest_to_response if self.is_simulated else self

    @cached_property
    def _nearest_to_response(self) -> "Instance":
        spill = Spill(self.resources)
        graph, diffusion = nearest_model(self.graph, self.diffusion, self.scenario.seed, spill)
        scenario = self.scenario.model_copy(update={"min_samples": None})
        return replace(self, graph=graph, scenario=scenario, diffusion=diffusion)

    @cached_property
    def total_weight(self) -> float:
        """The reach of a post that reaches everyone."""
        return float(self.audience.weights.sum()) * self.audience.weight_unit

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.audience.weights != 1).any())

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether every arc and every answer is certain, so that all samples are the same."""
        chances = np.append(self.follow_back, self.audience.first_hop)
        certain = self.live_arcs in (0, self.graph.arcs) and not self.is_simulated
        return certain and bool((chances % 1 == 0).all())

    def stream(self, purpose: Purpose) -> np.uint64:
        return stream_key(self.scenario.seed, purpose)

    @cached_property
    def spill(self) -> Spill:
        """This machine's allowance for samples and for arrays over all arcs."""
        together = self.panels_at_once
        return Spill(
            self.resources, held_bytes(self.graph, self.live_arcs, self.resources, together)
        )

    @cached_property
    def arc_model(self) -> LiveArcModel:
        assert not self.is_simulated, "a response curve has no live arcs; see `backend_for`"
        seed, threads = self.scenario.seed, self.resources.threads
        return live_arc_model(self.graph, self.diffusion, seed, self.spill, threads)

    @property
    def tosses_every_arc(self) -> bool:
        """Whether a cascade draws a coin for each arc that it meets, and cannot skip by gaps."""
        # `weighted` nearly always does, and asking its model would mean building it.
        return self.is_simulated or self.diffusion.p == "weighted" or len(self.arc_model.gaps) == 0

    @cached_property
    def rr_generator(self) -> RRGenerator:
        arc_model = reverse_arc_model(self.graph, self.diffusion, self.scenario.seed, self.spill)
        return RRGenerator.of(arc_model, self.audience)

    @cached_property
    def rr_member_cost(self) -> float:
        return member_cost(self.rr_generator.arc_model, 1 + self.live_followers)

    @cached_property
    def live_followings(self) -> Floats:
        """The expected live arcs into each account."""
        return mean_live_followings(self.nearest.graph, self.nearest.diffusion)

    @cached_property
    def live_followers(self) -> Floats:
        """The expected live arcs out of each account."""
        ones, seed = frozen(np.ones(self.graph.accounts, np.int64)), self.scenario.seed
        nearest, room = self.nearest, (self.spill, self.resources.threads)
        return mean_live_followers(nearest.graph, nearest.diffusion, seed, ones, *room)

    @cached_property
    def live_arcs(self) -> float:
        """Expected in one sample."""
        return float(self.live_followings.sum())

    @cached_property
    def branching_ratio(self) -> float:
        """The expected live followers of an account that a live arc has just reached."""
        offspring = float((self.live_followings * self.live_followers).sum())
        return offspring / self.live_arcs if self.live_arcs else 0.0

    @property
    def first_hop_share(self) -> float:
        """About what share of a gain's variance comes from the seed's own arcs."""
        return 0.0 if self.audience.readers else max(0.0, 1 - self.branching_ratio)
