"""Chooses greedy's sampler, and how many samples to start from, by counting work, not seconds."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from reachcurve.result import Method
from reachcurve.sampling.reverse_sets import Pilot
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.setting import Setting

# How far greedy's list may trail the best that it could find, as a share of `precision`. The
# estimate of that is an average over K picks, so a short list gets a wider margin.
_REGRET_SHARE, _MARGIN = 0.4, 5.0
_DRAWS_SLACK = 2.0  # a dynamic curve pays for every set again in each of its many draws

# Costs, in steps of a reverse walk.
_CONDENSING_AN_ARC = 2.0
_PASSING_AN_ACCOUNT = 0.15
_TOSSING_AN_ARC = 0.08
_COUNTING_A_READER = 1.0
_PILOT_WORK = 60_000
_CHEAP = 700_000  # so little work that there is no point in doing less
_PLENTY = 2e8  # the work that a small graph may take before selection gives up settling

_LARGEST_CLUSTER = 30.0  # one beyond this is a giant, which the first picks take out of play
_SURELY_GIANT, _SURELY_SPREADS = 2.0, 10.0  # a branching ratio, and an account's live followers
_FEWEST_PRUNED, _MOST_FIRST_PRUNED, _MOST_PRUNED = 4, 1024, 1 << 18
_MOST_LIVE_ARCS, _MOST_MEMBERS = 4e9, 1e9
_HEADROOM = 1.3  # regret is harder to estimate on reverse sets, so they start with more
_LEAP = 4  # from the first round to the second


@dataclass(frozen=True)
class Choice:
    method: Method
    first_round: int
    second_round: int
    most: int
    sample_cost: float  # in steps of a walk; for a reverse set, its size
    allowed_regret: float
    anchor: int | None = None


def choose_method(setting: Setting) -> Choice:
    graph, method = setting.graph, setting.scenario.method
    allowed = setting.scenario.precision * _REGRET_SHARE / (1 + _MARGIN / sqrt(setting.budget))
    pruned = _pruned(setting, allowed)
    if method == "pruned":
        return pruned
    pilot = _pilot(setting)
    # Each pick flatters itself by about one set, so regret is about K over the sets that are met.
    sets = setting.budget / (allowed * pilot.met_share)
    # The roots of a pruned graph share their coins, so it takes a cluster's size of such graphs to
    # match one set for each root; less whatever the exact first hop spares. Searching a graph
    # costs more too, the larger its clusters.
    cluster = min(pilot.size_around, _LARGEST_CLUSTER)
    graphs = max(sets / graph.accounts * (cluster - setting.first_hop_share), pruned.second_round)
    if (
        method == "auto"
        and graphs * pruned.sample_cost * (1 + cluster / 10) < sets * pilot.set_size
    ):
        return pruned
    if setting.draws_matter and not setting.for_real:
        allowed, sets = allowed * _DRAWS_SLACK, sets / _DRAWS_SLACK
    size = min(pilot.set_size, graph.accounts)
    most = max(2, int(min(_MOST_MEMBERS, max(_patience(setting), 4 * graph.arcs)) / size))
    sets = max(_HEADROOM * sets, min(4 * _CHEAP, 100 * graph.arcs) / size)
    first = ceil(max(sets / _LEAP, min(_CHEAP / size, 1 << 14), 32))
    second = ceil(min(max(sets, 2 * first), most))
    second = max(second, min(setting.scenario.min_samples or 0, most))
    return Choice("reverse", min(first, second // 2), second, most, size, allowed)


def _pruned(setting: Setting, allowed: float) -> Choice:
    graph, problem = setting.graph, setting.problem
    cost = (
        _CONDENSING_AN_ARC * problem.live_arcs
        + _PASSING_AN_ACCOUNT * graph.accounts
        + _TOSSING_AN_ARC * graph.arcs * (len(problem.law.gaps) == 0)
        + _COUNTING_A_READER * graph.arcs * problem.audience.readers
    )
    # A short list can fail outright, and such a failure shows only once in 1 / precision.
    guard = 0.5 / (setting.scenario.precision * setting.budget)
    first = ceil(max(_FEWEST_PRUNED, min(_CHEAP / cost, _MOST_FIRST_PRUNED), guard))
    ceiling = min(_MOST_PRUNED, _MOST_LIVE_ARCS / (problem.live_arcs + graph.accounts / 8))
    most = int(max(min(max(8 * first, 256, _patience(setting) / cost), ceiling), 32))
    asked = min(setting.scenario.min_samples or 0, _MOST_PRUNED)
    first = max(min(first, most // _LEAP), ceil(asked / _LEAP))
    most = max(most, _LEAP * first)
    return Choice("pruned", first, _LEAP * first, most, cost, allowed, _anchor(setting))


def _anchor(setting: Setting) -> int | None:
    """Degree's first pick, if it is all but sure to start a giant cascade."""
    audience = setting.problem.audience
    if (
        setting.for_real
        or setting.draws_matter
        or len(audience.followers)
        or min(setting.budget, len(setting.candidates)) < 2
        or setting.branching_ratio < _SURELY_GIANT
    ):
        return None
    first = setting.degree_list[0]
    retweets = audience.follow_back[first] * audience.first_hop >= 1
    followers = np.diff(setting.graph.followers.offsets[first : first + 2])[0]
    # Where no arc is left to chance, true ties must stay ties.
    spreads = _SURELY_SPREADS <= setting.live_followers[first] < followers
    return int(first) if retweets and spreads else None


def _pilot(setting: Setting) -> Pilot:
    """A few reverse sets, with degree's list standing in for greedy's."""
    work = max(_PILOT_WORK, setting.graph.accounts // 16)
    pilot = setting.walker.pilot(
        stream_key(setting.scenario.seed, Purpose.PILOT), work, setting.degree_list
    )
    if setting.scenario.weights is None:
        return pilot
    # Where the weight lies elsewhere, greedy can at least take the heaviest candidates.
    weights, candidates = setting.problem.audience.weights, setting.candidates
    if setting.typical_draw is not None:
        candidates = candidates[setting.typical_draw[candidates]]
    heaviest = np.sort(weights[candidates])[-setting.budget :].sum()
    return pilot._replace(met_share=max(pilot.met_share, float(heaviest / weights.sum())))


def _patience(setting: Setting) -> float:
    return _PLENTY * max(1.0, 0.01 / setting.scenario.precision)
