"""The simple orders that greedy is measured against: by a score, with no regard to overlap."""

import numpy as np

from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Bools, Floats, Int32s, Int64s, account_array
from reachcurve.selection.constraints import Constraints


def ranked(accounts: Int32s, scores: Floats, count: int) -> Int32s:
    """The first `count` by the scores that go with them. Ties go to the earlier; NaN comes last."""
    scores = np.fmax(scores, -np.inf)  # which turns NaN into that
    if 0 < count < len(accounts):
        places = contenders(scores, count)
        accounts, scores = accounts[places], scores[places]
    return account_array(accounts[np.argsort(-scores, kind="stable")[:count]])


def contenders(scores: Floats | Int64s, count: int) -> Int64s:
    """A few places, among which are the `count` of the highest scores. Ties stay in their order.

    The best of each of `count` columns set a floor. Most may tie at it, and only the first of those
    could lead.
    """
    floor = scores[: len(scores) // count * count].reshape(-1, count).max(axis=0).min()
    return np.append(np.flatnonzero(scores > floor), np.flatnonzero(scores == floor)[:count])


def ranked_per_cost(accounts: Int32s, scores: Floats, count: int, costs: Floats | None) -> Int32s:
    """As `ranked`, but by score per cost if there are costs. Free accounts that score go first."""
    if costs is None:
        return ranked(accounts, scores, count)
    free, per_cost = (costs == 0) & (scores > 0), scores / np.where(costs > 0, costs, 1)
    first = ranked(accounts[free], scores[free], count)
    return account_array(np.append(first, ranked(accounts[~free], per_cost[~free], count))[:count])


def follower_counts(instance: Instance) -> Floats:
    return np.diff(instance.graph.followers.offsets).astype(np.float64)


def by_score(instance: Instance, scores: Floats, among: Int32s, count: int) -> Int32s:
    """The first `count` by score, times the chance of following back if recruitment is static.

    With costs it goes by that per cost, after the free accounts that have any score.
    """
    # Rounded, or followers·(followings / (followers + 100)) would split exact ties.
    scores = np.round((scores * instance.audience.follow_back).take(among), 9)
    costs = None if instance.costs is None else instance.costs[among]
    return ranked_per_cost(among, scores, count, costs)


def starting_with(first: Int32s, order: Int32s) -> Int32s:
    return account_array(np.append(first, order[~np.isin(order, first)])) if len(first) else order


def willing(instance: Instance, accounts: Int32s, realization: Bools | None) -> Int32s:
    return accounts if realization is None else account_array(accounts[realization[accounts]])


def degree_seeds(instance: Instance, realization: Bools | None) -> Int32s:
    """The degree strategy's seed set, which stands in for greedy's until that is known."""
    among, constraints = (
        willing(instance, instance.candidates, realization),
        Constraints.of(instance),
    )
    seeds, costs = willing(instance, instance.included, realization), instance.costs
    # With costs, any number may be passed over. Ranking K at a time saves sorting them all.
    while len(seeds) < instance.budget and len(among):
        best = by_score(instance, follower_counts(instance), among, instance.budget)
        seeds = constraints.affordable(starting_with(seeds, best), instance.budget)
        if costs is None:
            break
        among = among[costs[among] <= instance.spend - costs[seeds].sum()]
        among = among[~np.isin(among, best)]
    return seeds
