"""Chooses greedy's sampler, and how many samples to start from, by counting work, not seconds."""

from dataclasses import dataclass
from math import ceil, isinf

import numpy as np

from reachcurve.arrays import Floats
from reachcurve.result import Method
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.baselines import by_degree
from reachcurve.selection.setting import Setting

REGRET_SHARE = 0.25  # of `precision`: how far greedy's list may trail the best that it could find

# Costs in steps of a reverse walk.
_CONDENSING_AN_ARC = 3.0
_PASSING_AN_ACCOUNT = 0.12
_TOSSING_AN_ARC = 0.1
_COUNTING_A_READER = 0.5
_DYNAMIC_PENALTY = 4.0  # greedy runs again for each draw, which costs far more on pruned graphs

_PILOT_WORK = 60_000
_FIRST_ROUND_WORK = 400_000
_FEWEST_PRUNED = 8
_LEAP = 5  # from the first round of reverse sets to the second
_MOST_FIRST_PRUNED, _MOST_PRUNED = 4096, 1 << 18
_MOST_LIVE_ARCS, _MOST_MEMBERS = 4e9, 1e9
_PLENTY = 2e8  # the work that a small graph may take before selection gives up settling


@dataclass(frozen=True)
class Choice:
    method: Method
    first_round: int
    second_round: int
    most: int
    sample_cost: float  # in steps of a walk; for a reverse set, its size
    last_gain: float


def choose_method(setting: Setting) -> Choice:
    graph, scenario, problem = setting.graph, setting.scenario, setting.problem
    pruned_cost = (
        _CONDENSING_AN_ARC * problem.live_arcs
        + _PASSING_AN_ACCOUNT * graph.accounts
        + _TOSSING_AN_ARC * graph.arcs * (len(problem.law.gaps) == 0)
        + _COUNTING_A_READER * graph.arcs * problem.audience.readers
    )
    patience = _PLENTY * max(1.0, 0.01 / scenario.precision)
    method, set_size, last_gain = scenario.method, float("inf"), _last_gain(setting)
    met_share = 1.0
    if method != "pruned":
        pilot = stream_key(scenario.seed, Purpose.PILOT)
        simple = by_degree(graph, setting.candidates, problem.audience.follow_back, setting.budget)
        work = max(_PILOT_WORK, graph.accounts // 16)
        set_size, met_share = setting.walker.towards(simple).pilot(pilot, work)
    if method == "auto":
        # One pruned graph tells as much about an account that gains g as n / g reverse sets do:
        # its roots share their coins, and theirs are independent.
        reverse_cost = set_size * graph.accounts / last_gain
        penalty = _DYNAMIC_PENALTY if setting.draws_matter else 1.0
        method = "reverse" if reverse_cost < pruned_cost * penalty else "pruned"

    if method == "pruned":
        # A short list can fail outright, and such a failure shows only once in 1 / precision.
        guard = 1 / (scenario.precision * setting.budget)
        first = max(_FEWEST_PRUNED, min(_FIRST_ROUND_WORK / pruned_cost, _MOST_FIRST_PRUNED), guard)
        ceiling = min(_MOST_PRUNED, _MOST_LIVE_ARCS / (problem.live_arcs + graph.accounts / 8))
        most = max(
            2 * _FEWEST_PRUNED, int(min(ceiling, max(4 * first, 256, patience / pruned_cost)))
        )
        first = min(ceil(first), most // 2)
        return Choice("pruned", first, 2 * first, most, pruned_cost, last_gain)
    size = graph.accounts / 2 if isinf(set_size) else set_size
    # Each pick flatters itself by about one set, so regret is about K over the sets that it meets.
    expected = setting.budget / (REGRET_SHARE * scenario.precision * met_share)
    first = max(expected / _LEAP, min(_FIRST_ROUND_WORK / size, 1 << 14), 32)
    most = max(2, int(min(_MOST_MEMBERS, max(patience, 4 * graph.arcs)) / size))
    second = ceil(min(max(expected, 2 * first), most))
    return Choice("reverse", min(ceil(first), second // 2), second, most, size, last_gain)


def _last_gain(setting: Setting) -> float:
    """About how many accounts the K-th pick wins: itself and its first hop."""
    first_hop: Floats = setting.live_followers
    if setting.problem.audience.readers:
        first_hop = np.diff(setting.graph.followers.offsets).astype(np.float64)
    first_hop = first_hop[setting.candidates]
    rank = min(setting.budget, len(first_hop))
    return 1 + float(np.partition(first_hop, -rank)[-rank]) if rank else 1.0
