"""Decides between pruned graphs and RR sets, and how many samples the stopping rule starts from.

Neither kind wins everywhere, so a short pilot of RR sets predicts the work of each. It counts
steps and not seconds, which keeps the decision the same on every machine.
"""

from dataclasses import dataclass, replace
from math import ceil, log2, sqrt

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.follow_back import draw_realization
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.rr_sets import MOST_HALVINGS, NO_ROULETTE, Pilot, Roulette
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Bools, Int32s, frozen
from reachcurve.runtime.threads import map_tasks
from reachcurve.schema.results import Method
from reachcurve.selection import tuning
from reachcurve.selection.heuristics import degree_seeds, willing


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
    without_first_seed: "SamplingPlan | None" = None  # for when the samples show it to be poor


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


def plan_sampling(instance: Instance, sampler: Sampler) -> SamplingPlan:
    method, allowed = instance.scenario.method, allowed_regret(instance)
    # Greedy overestimates each pick by about one RR set, so its regret is about
    # K / (sets covered).
    covered = min(list_length(instance), len(instance.candidates)) / allowed
    realization = typical_realization(instance)
    seeds = degree_seeds(instance, realization)
    member_cost = instance.rr_member_cost  # first, so that the pilots' threads share its model
    whole, pilot, roulette = _pilots(instance, sampler, seeds, covered)
    sets = covered / _covered_share(instance, pilot, realization)
    rereading = _rereading(instance, pilot.set_size)
    set_cost = pilot.set_size * (member_cost + rereading)
    reverse = _plan_reverse(instance, allowed, sets, set_cost, pilot.set_size, rereading, roulette)

    # A pruned graph holds an RR set for every root, but roots in one cluster share their coins.
    # So it takes about a cluster's size in graphs to match one independent set for each root,
    # less the part of the variance that the control variate removes.
    cluster = min(pilot.size_around, tuning.LARGEST_CLUSTER)
    graphs = sets / instance.graph.accounts * (cluster - instance.first_hop_share)

    def plan_with(first_seed: int | None) -> SamplingPlan:
        pruned = _plan_pruned(instance, allowed, graphs, whole.size_around, rereading, first_seed)
        # Once the first seed's reach is contracted, little is left to search.
        each = pruned.sample_cost if first_seed is None else _drawing_cost(instance)
        is_cheaper = max(graphs, pruned.second_round) * each < sets * set_cost
        return pruned if method == "pruned" or (method == "auto" and is_cheaper) else reverse

    return replace(plan_with(_first_seed(instance, seeds)), without_first_seed=plan_with(None))


def _plan_reverse(
    instance: Instance,
    allowed: float,
    predicted: float,
    cost: float,
    size: float,
    rereading: float,
    roulette: Roulette,
) -> SamplingPlan:
    if instance.adaptive and not instance.is_campaign:
        allowed, predicted = allowed * tuning.ADAPTIVE_SLACK, predicted / tuning.ADAPTIVE_SLACK
    run_cost = size * tuning.NANOSECONDS_PER_STEP * (tuning.RUN_SHARE / 4 + rereading)
    most = max(2, int(min(tuning.MOST_MEMBERS / size, _affordable(instance, cost, run_cost))))
    cheap = min(4 * tuning.CHEAP_WORK, 100 * instance.graph.arcs) / cost
    sets = ceil(max(tuning.HEADROOM * predicted, cheap))
    second = min(max(sets, tuning.FEWEST_SETS, instance.scenario.min_samples or 0), most)
    first = ceil(second / tuning.SECOND_ROUND)
    return SamplingPlan(
        "reverse", first, second, most, cost, allowed, run_cost, None, size, roulette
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
    allowed: float,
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
    return SamplingPlan(
        "pruned", first, second, max(most, second), cost, allowed, run_cost, first_seed
    )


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


def _pilots(
    instance: Instance, sampler: Sampler, seeds: Int32s, covered: float
) -> tuple[Pilot, Pilot, Roulette]:
    """Whole RR sets; and RR sets as they would be drawn, if the seeds are to cover this many."""
    graph = instance.graph
    work = max(tuning.PILOT_WORK, graph.accounts // 8)
    # Roulette abandons a search at seed ROULETTE_FROM + 1 on average, so the second pilot stops
    # there. It runs beside the first if there is a thread for it, and else only if it is needed.
    stops, threads = (BY_FOLLOWERS, tuning.ROULETTE_FROM + 1), instance.resources.threads
    pilots = map_tasks(lambda stop: sampler.rr_pilot(seeds, stop, work), stops, threads)
    whole = next(pilots)
    pilot, roulette, whole_size = whole, NO_ROULETTE, min(whole.set_size, graph.accounts)
    # A set that ran out of room shows in the mean size alone.
    whole = whole._replace(size_around=max(whole.size_around, whole_size))
    halvings = int(min(log2(max(covered / tuning.WHOLE_SETS, 1)), MOST_HALVINGS))
    # A campaign reports its reach from these very sets, and few giants would make that rough.
    if whole.size_around > tuning.LARGEST_CLUSTER and halvings and not instance.is_campaign:
        stopped = next(pilots)
        size = stopped.set_size + whole_size / 2**halvings
        if size * tuning.ROULETTE_SAVING < whole_size:
            pilot = stopped._replace(set_size=size)
            roulette = Roulette(seeds, tuning.ROULETTE_FROM, halvings)
    # A few accounts with very many followings can hold most of all sets' members, unseen.
    arcs = graph.arcs if instance.audience.readers else instance.live_arcs
    size = min(max(pilot.set_size, 1 + arcs / graph.accounts), graph.accounts)
    return whole, pilot._replace(set_size=size), roulette


def _covered_share(instance: Instance, pilot: Pilot, realization: Bools | None) -> float:
    """Of RR sets: the share that the seeds will cover, and your followers do not."""
    # The K heaviest candidates cover their own sets. That is a floor, since the pilot may cover
    # none, and degree's seeds may reach little of the weight.
    weights = instance.audience.weights
    heaviest = weights[willing(instance, instance.candidates, realization)]
    if (count := list_length(instance)) < len(heaviest):
        heaviest = np.partition(heaviest, -count)[-count:] if np.ptp(heaviest) else heaviest[:count]
    own = float(heaviest.sum() / weights.sum()) or 1.0
    return max((pilot.covered - sqrt(pilot.covered)) / max(pilot.sets, 1), own)  # less its noise


def _affordable(instance: Instance, cost: float, run_cost: float) -> float:
    """The cap on samples. Scoring an adaptive study runs greedy on them many times more."""
    runs = tuning.FEWEST_REALIZATIONS * (instance.adaptive and not instance.is_campaign)
    work = cost + runs * run_cost / tuning.NANOSECONDS_PER_STEP
    return tuning.SELECTION_WORK * work_scale(instance) / work
