"""Decides between pruned graphs and RR sets, and how many samples the stopping rule starts from.

Neither kind wins everywhere, so a short pilot of RR sets predicts the work of each. It counts
steps and not seconds, which keeps the decision the same on every machine.
"""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.follow_back import draw_realization
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.rr_sets import Pilot
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Bools, Int32s, account_array
from reachcurve.schema.results import Method
from reachcurve.selection import tuning
from reachcurve.selection.heuristics import by_degree


@dataclass(frozen=True)
class SamplingPlan:
    method: Method
    first_round: int
    second_round: int
    most: int
    sample_cost: float  # in steps of generating an RR set; for such a set, its size
    allowed_regret: float
    first_seed: int | None = None


def typical_realization(instance: Instance) -> Bools | None:
    """Who follows back in the one realization that the stopping rule uses for an adaptive run."""
    if not instance.adaptive:
        return None
    stream = instance.stream(Purpose.TYPICAL_REALIZATION)
    return draw_realization(instance.follow_back, instance.candidates, stream, 0)


def degree_seeds(instance: Instance, realization: Bools | None) -> Int32s:
    """The degree strategy's seed set, which stands in for greedy's until that is known."""
    candidates = _willing(instance, realization)
    return by_degree(instance.graph, candidates, instance.audience.follow_back, instance.budget)


def plan_sampling(instance: Instance, sampler: Sampler) -> SamplingPlan:
    graph, scenario = instance.graph, instance.scenario
    margin = 1 + tuning.SHORT_LIST_MARGIN / sqrt(instance.budget)
    allowed = scenario.precision * tuning.REGRET_SHARE / margin
    pruned = _plan_pruned(instance, allowed)
    if scenario.method == "pruned":
        return pruned
    pilot = _pilot(instance, sampler)
    # Greedy overestimates each pick by about one RR set, so its regret is about
    # K / (sets covered).
    sets = instance.budget / (allowed * pilot.covered_share)
    # A pruned graph holds an RR set for every root, but roots in one cluster share their coins.
    # So it takes about a cluster's size in graphs to match one independent set for each root,
    # less the part of the variance that the control variate removes.
    cluster = min(pilot.size_around, tuning.LARGEST_CLUSTER)
    graphs = max(sets / graph.accounts * (cluster - instance.first_hop_share), pruned.second_round)
    pruned_work = graphs * pruned.sample_cost * (1 + cluster / tuning.SEARCH_COST)
    if scenario.method == "auto" and pruned_work < sets * pilot.set_size:
        return pruned
    if instance.adaptive and not instance.is_campaign:
        allowed, sets = allowed * tuning.ADAPTIVE_SLACK, sets / tuning.ADAPTIVE_SLACK
    size, cheap = min(pilot.set_size, graph.accounts), tuning.CHEAP_WORK
    most = max(2, int(min(tuning.MOST_MEMBERS, max(_work_cap(instance), 4 * graph.arcs)) / size))
    sets = max(tuning.RR_HEADROOM * sets, min(4 * cheap, 100 * graph.arcs) / size)
    first = ceil(max(sets / tuning.SECOND_ROUND, min(cheap / size, 1 << 14), 32))
    second = min(max(ceil(sets), 2 * first, scenario.min_samples or 0), most)
    return SamplingPlan("reverse", min(first, second // 2), second, most, size, allowed)


def _plan_pruned(instance: Instance, allowed: float) -> SamplingPlan:
    graph, growth = instance.graph, tuning.SECOND_ROUND
    cost = (
        tuning.CONDENSING_AN_ARC * instance.live_arcs
        + tuning.PASSING_AN_ACCOUNT * graph.accounts
        + tuning.TOSSING_AN_ARC * graph.arcs * (len(instance.arc_model.gaps) == 0)
        + tuning.COUNTING_A_READER * graph.arcs * instance.audience.readers
    )
    # A short seed set can fail to start any cascade. A chance of that as small as `precision`
    # shows only once in 1 / precision samples.
    guard = tuning.FAILURE_GUARD / (instance.scenario.precision * instance.budget)
    cheap = min(tuning.CHEAP_WORK / cost, tuning.MOST_FIRST_PRUNED)
    first = ceil(max(tuning.FEWEST_PRUNED, cheap, guard))
    fitting = tuning.MOST_LIVE_ARCS / (instance.live_arcs + graph.accounts / 8)
    most = max(8 * first, 256, _work_cap(instance) / cost)
    most = int(max(min(most, fitting, tuning.MOST_PRUNED), 32))
    asked = min(instance.scenario.min_samples or 0, tuning.MOST_PRUNED)
    first = max(min(first, most // growth), ceil(asked / growth))
    second = growth * first
    return SamplingPlan(
        "pruned", first, second, max(most, second), cost, allowed, _first_seed(instance)
    )


def _first_seed(instance: Instance) -> int | None:
    """Degree's first pick, if it is all but sure to start a giant cascade."""
    audience = instance.audience
    if (
        instance.is_campaign
        or instance.adaptive
        or len(audience.followers)
        or min(instance.budget, len(instance.candidates)) < 2
        or instance.branching_ratio < tuning.GIANT_BRANCHING_RATIO
    ):
        return None
    [first] = by_degree(instance.graph, instance.candidates, audience.follow_back, 1)
    retweets = audience.follow_back[first] * audience.first_hop >= 1
    followers = np.diff(instance.graph.followers.offsets[first : first + 2])[0]
    # If all its arcs are surely live, gains are exact, and a tie must go to the smaller id.
    spreads = tuning.SURE_LIVE_FOLLOWERS <= instance.live_followers[first] < followers
    return int(first) if retweets and spreads else None


def _pilot(instance: Instance, sampler: Sampler) -> Pilot:
    realization = typical_realization(instance)
    work = max(tuning.PILOT_WORK, instance.graph.accounts // 16)
    pilot = sampler.rr_pilot(degree_seeds(instance, realization), 0, work)
    if instance.scenario.weights is None:
        return pilot
    # Degree's seeds may reach little of the weight, but greedy can take the heaviest candidates.
    weights = instance.audience.weights
    heaviest = np.sort(weights[_willing(instance, realization)])[-instance.budget :].sum()
    return pilot._replace(covered_share=max(pilot.covered_share, float(heaviest / weights.sum())))


def _willing(instance: Instance, realization: Bools | None) -> Int32s:
    candidates = instance.candidates
    return candidates if realization is None else account_array(candidates[realization[candidates]])


def _work_cap(instance: Instance) -> float:
    return tuning.SELECTION_WORK * max(1.0, 0.01 / instance.scenario.precision)
