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
from reachcurve.diffusion.rr_sets import NO_ROULETTE, Roulette
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Bools, Int32s, frozen
from reachcurve.schema.results import Method
from reachcurve.selection import tuning
from reachcurve.selection.heuristics import degree_seeds
from reachcurve.selection.pilots import Forecast, Pilots


@dataclass(frozen=True)
class SamplingPlan:
    method: Method
    first_round: int
    second_round: int
    most: int
    sample_cost: float  # in steps, each about one member of an RR set
    allowed_regret: float
    run_cost: float  # nanoseconds that one run of greedy spends on a sample
    first_seed: int | None = None
    set_size: float = 1.0
    roulette: Roulette = NO_ROULETTE


def work_scale(instance: Instance) -> float:
    """Caps on work rise for a finer `precision` and a larger graph, and are shared in a sweep."""
    finer = max(0.01 / instance.scenario.precision, 1) ** 2
    larger = max(instance.graph.arcs / tuning.SMALL_GRAPH, 1) ** 0.75
    return float(finer * larger / sqrt(len(instance.scenario.model.panels)))


def typical_realization(instance: Instance, number: int = 0) -> Bools | None:
    """Who follows back in the one realization that the stopping rule uses for an adaptive run.

    Where few would, all chances are raised until about twice K do. In a realization with nobody in
    it, no number of samples would show a gain.
    """
    if not instance.adaptive:
        return None
    expected = instance.follow_back[instance.candidates].sum()
    chances = frozen(instance.follow_back * max(2 * (instance.budget + 2) / expected, 1))
    stream = instance.stream(Purpose.TYPICAL_REALIZATION)
    return draw_realization(chances, instance.candidates, stream, number)


def attempts_per_sample(instance: Instance) -> float:
    """About how many accounts one list tries."""
    if not instance.adaptive:
        return instance.budget
    chances = instance.follow_back[instance.candidates]
    return float(min(instance.budget / chances.mean(), len(chances)))


def list_length(instance: Instance) -> int:
    """K, or about as many accounts as the money buys."""
    return instance.budget if instance.costs is None else max(len(degree_seeds(instance, None)), 1)


def allowed_regret(instance: Instance) -> float:
    margin = 1 + tuning.SHORT_LIST_MARGIN / sqrt(list_length(instance))
    return instance.scenario.precision * tuning.REGRET_SHARE / margin


def plan_sampling(instance: Instance, sampler: Sampler, may_fix_first: bool = True) -> SamplingPlan:
    # Greedy overestimates each pick by about one RR set, so its regret is about
    # K / (sets covered).
    length = min(list_length(instance), len(instance.candidates))
    pilots = Pilots(
        instance, sampler, typical_realization(instance), length, length / allowed_regret(instance)
    )
    first_seed = _first_seed(instance, pilots.seeds) if may_fix_first else None
    if first_seed is not None and pilots.halvings:
        # The pilot of whole RR sets would meet giants, and be slow. It is not needed if pruned
        # graphs are cheaper even than sets whose giants cost nothing.
        plan = _cheaper_plan(instance, pilots.without_giants(), first_seed)
        if plan.method == "pruned":
            return plan
    return _cheaper_plan(instance, pilots.forecast(), first_seed)


def _cheaper_plan(instance: Instance, forecast: Forecast, first_seed: int | None) -> SamplingPlan:
    """Pruned graphs or RR sets, whichever takes less work, unless the study names its method."""
    method, rereading = instance.scenario.method, _rereading(instance, forecast.set_size)
    set_cost = forecast.set_size * (instance.rr_member_cost + rereading)
    # A pruned graph holds an RR set for every root, but roots in one cluster share their coins.
    # So it takes about a cluster's size in graphs to match one independent set for each root,
    # less the part of the variance that the control variate removes.
    cluster = min(forecast.size_around, tuning.LARGEST_CLUSTER)
    graphs = forecast.sets / instance.graph.accounts * (cluster - instance.first_hop_share)
    pruned = _plan_pruned(instance, graphs, forecast.whole_size_around, rereading, first_seed)
    # Once the first seed's reach is contracted, little is left to search.
    each = pruned.sample_cost if first_seed is None else _drawing_cost(instance)
    is_cheaper = max(graphs, pruned.second_round) * each < forecast.sets * set_cost
    if method == "pruned" or (method == "auto" and is_cheaper):
        return pruned
    return _plan_reverse(instance, forecast, set_cost, rereading)


def _plan_reverse(
    instance: Instance, forecast: Forecast, cost: float, rereading: float
) -> SamplingPlan:
    allowed, predicted, size = allowed_regret(instance), forecast.sets, forecast.set_size
    if instance.adaptive and not instance.is_campaign:
        allowed, predicted = allowed * tuning.ADAPTIVE_SLACK, predicted / tuning.ADAPTIVE_SLACK
    run_cost = size * tuning.NANOSECONDS_PER_STEP * (tuning.RUN_SHARE / 4 + rereading)
    most = max(2, int(min(tuning.MOST_MEMBERS / size, _affordable(instance, cost, run_cost))))
    cheap = min(4 * tuning.CHEAP_WORK, 100 * instance.graph.arcs) / cost
    sets = ceil(max(tuning.HEADROOM * predicted, cheap))
    second = min(max(sets, tuning.FEWEST_SETS, instance.scenario.min_samples or 0), most)
    first = ceil(second / tuning.SECOND_ROUND)
    return SamplingPlan(
        "reverse", first, second, most, cost, allowed, run_cost, None, size, forecast.roulette
    )


def _rereading(instance: Instance, set_size: float) -> float:
    """The steps that greedy spends on one member of an RR set.

    Where sets hold much of the graph, every pick lowers most gains, and they are read again. That
    ends once the sets are covered, which takes long if seeds seldom follow back and retweet.
    """
    audience = instance.audience
    chance = audience.follow_back[instance.candidates].max(initial=0) * audience.first_hop
    picks = min(instance.budget, 1 / chance) if chance else 0
    return float(picks * set_size / instance.graph.accounts / tuning.READS_PER_STEP)


def _drawing_cost(instance: Instance) -> float:
    """The steps that it takes to draw and condense one pruned graph."""
    graph = instance.graph
    return (
        tuning.CONDENSING_AN_ARC * instance.live_arcs
        + tuning.PASSING_AN_ACCOUNT * graph.accounts
        + tuning.TOSSING_AN_ARC * graph.arcs * instance.tosses_every_arc
        + tuning.COUNTING_A_READER * graph.arcs * instance.audience.readers
    )


def _plan_pruned(
    instance: Instance,
    predicted: float,
    cluster: float,
    rereading: float,
    first_seed: int | None,
) -> SamplingPlan:
    graph, growth, drawing = instance.graph, tuning.SECOND_ROUND, _drawing_cost(instance)
    # Larger clusters make gains dearer.
    cost = drawing * (1 + min(cluster, tuning.LARGEST_CLUSTER) / tuning.SEARCH_COST)
    cost += tuning.READS_PER_SEARCH * rereading * graph.accounts
    # A short seed set can fail to start any cascade. A chance of that as small as `precision`
    # shows only once in 1 / precision samples.
    guard = tuning.FAILURE_GUARD / (instance.scenario.precision * list_length(instance))
    cheap = min(tuning.CHEAP_WORK / drawing, tuning.MOST_FIRST_PRUNED)
    run_cost = cost * tuning.NANOSECONDS_PER_STEP * tuning.RUN_SHARE
    run_cost += tuning.GREEDY_PER_READ_ARC * graph.arcs * instance.audience.readers
    most = int(min(_affordable(instance, cost, run_cost), tuning.MOST_PRUNED))
    asked = min(instance.scenario.min_samples or 0, tuning.MOST_PRUNED)
    fewest: float = tuning.FEWEST_PRUNED
    if first_seed is not None:  # then nothing hangs on who starts the giant cascade
        fewest = min(tuning.HEADROOM * predicted / growth, fewest)
    first = ceil(max(min(max(cheap, guard), most // growth), fewest, asked / growth))
    first, second = max(first, 2), growth * first  # one sample alone would leave threads idle
    most, allowed = max(most, second), allowed_regret(instance)
    return SamplingPlan("pruned", first, second, most, cost, allowed, run_cost, first_seed)


def _first_seed(instance: Instance, by_degree: Int32s) -> int | None:
    """Degree's first pick, if it is all but sure to start a giant cascade."""
    audience = instance.audience
    if (
        instance.is_campaign
        or instance.adaptive
        or len(audience.followers)
        or len(instance.included)
        or instance.costs is not None
        or min(instance.budget, len(instance.candidates)) < 2
        or instance.branching_ratio < tuning.GIANT_BRANCHING_RATIO
    ):
        return None
    first = by_degree[0]
    retweets = audience.follow_back[first] * audience.first_hop >= 1
    followers = np.diff(instance.graph.followers.offsets[first : first + 2])[0]
    # If all its arcs are surely live, gains are exact, and a tie must go to the smaller id.
    spreads = tuning.SURE_LIVE_FOLLOWERS <= instance.live_followers[first] < followers
    return int(first) if retweets and spreads else None


def _affordable(instance: Instance, cost: float, run_cost: float) -> float:
    """The cap on samples. Scoring an adaptive study runs greedy on them many times more."""
    runs = tuning.FEWEST_REALIZATIONS * (instance.adaptive and not instance.is_campaign)
    work = cost + runs * run_cost / tuning.NANOSECONDS_PER_STEP
    return tuning.SELECTION_WORK * work_scale(instance) / work
