"""Credits each account that a cascade reaches to the first seed in the list that reaches it.

A seed's credited weight is its marginal gain in that sample. Running the seed alone on the same
live arcs, or thresholds, then shows who has the credit for the rest of its reach.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.cascades import spread
from reachcurve.diffusion.general_threshold import (
    Exposure,
    Extent,
    ThresholdModel,
    add_seed,
    clear,
    draw_needs,
)
from reachcurve.diffusion.live_arc_model import LiveArcModel
from reachcurve.diffusion.live_arcs import Shard, append_live
from reachcurve.diffusion.streams import ARC_COINS, GAPS, draw
from reachcurve.diffusion.trace import JOINED_AT, NOBODY, Trace
from reachcurve.runtime.arrays import Bools, Float32s, Int32s, Int64s
from reachcurve.runtime.jit import inline, kernel

# Who has the credit for an account. The seed of step k, counted from 0, is FIRST_SEED + k.
UNREACHED, FOLLOWERS, FIRST_SEED = range(3)
# The places in `Workspace.work`:
TRAVERSED, ARCS = range(2)


class Simulated(NamedTuple):
    """What is the same in every sample."""

    graph: Shard
    arc_model: LiveArcModel  # every arc, under the general threshold model
    thresholds: ThresholdModel  # used only if the workspace has `needs`
    stream: np.uint64
    weights: Int64s
    readers: bool


class Marks(NamedTuple):
    """A set of accounts, each with a number other than 0."""

    by_account: Int32s
    accounts: Int32s

    @classmethod
    def sized(cls, accounts: int) -> "Marks":
        return cls(np.zeros(accounts, np.int32), np.empty(accounts, np.int32))


class Workspace(NamedTuple):
    trace: Trace
    needs: Float32s  # from `draw_thresholds`; empty for a model that has live arcs
    exposure: Exposure  # its `retweeters` are the trace's
    scratch: Marks  # empty between calls
    work: Int64s  # running counts of retweeters and of their arcs


@kernel
def draw_thresholds(simulated: Simulated, sample: int, space: Workspace) -> None:
    draw_needs(simulated.thresholds, draw(simulated.stream, sample), space.needs)


@kernel
def credit_list(
    simulated: Simulated,
    sample: int,
    accounts: Int32s,
    retweets: Bools,
    existing: int,
    space: Workspace,
    credits: Marks,
    gains: Int64s,
) -> int:
    """Mark who has the credit for each account, and return how many are reached.

    The first `existing` accounts follow you already. `gains` gets the weight of each credit.
    """
    trace, count, first = space.trace, 0, 0
    _spread(simulated, sample, accounts, retweets, True, space)
    gains[:] = 0
    for step in range(len(accounts)):
        credit, before = max(FIRST_SEED + step - existing, FOLLOWERS), count
        count = _mark(
            simulated, accounts[step], first, trace.ends[step], credit, space, credits, count
        )
        for at in range(before, count):
            gains[credit] += simulated.weights[credits.accounts[at]]
        first = trace.ends[step]
    return count


@kernel
def credit_each_alone(
    simulated: Simulated,
    sample: int,
    accounts: Int32s,
    retweets: Bools,
    space: Workspace,
    credits: Int32s,
    in_hub: Int32s,
    hub_totals: Int64s,
    totals: Int64s,
) -> None:
    """Run each account alone, and add to its row of `totals` the weight of its reach, by credit.

    A cascade that meets the trace's shared one, the hub's, takes `hub_totals` for all of that.
    """
    trace, seen = space.trace, space.scratch
    for row in range(len(accounts)):
        _spread(simulated, sample, accounts[row : row + 1], retweets[row : row + 1], False, space)
        met_hub = len(space.needs) == 0 and trace.shared.counts[JOINED_AT] == 0
        count = _mark(simulated, accounts[row], 0, trace.ends[0], 1, space, seen, 0)
        for account in seen.accounts[:count]:
            seen.by_account[account] = 0
            if not (met_hub and in_hub[account]):
                totals[row, credits[account]] += simulated.weights[account]
        for credit in range(len(hub_totals) if met_hub else 0):
            totals[row, credit] += hub_totals[credit]


@kernel
def trace_tree(
    simulated: Simulated,
    sample: int,
    retweeters: Int32s,
    credit: int,
    space: Workspace,
    credits: Int32s,
    parents: Int32s,
    subtrees: Int64s,
) -> None:
    """For one seed's retweeters, in order: whom each retweeted, and the weight from there on.

    `parents` must start as NOBODY, and `subtrees` as 0. That seed's `credits` are used up.
    """
    graph, places, live = simulated.graph, space.scratch.by_account, space.trace.wave
    key = draw(simulated.stream, sample)
    gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
    for place, account in enumerate(retweeters):
        places[account] = place
    for place, account in enumerate(retweeters):
        first, end = graph.offsets[account], graph.offsets[account + 1]
        count = append_live(graph, simulated.arc_model, gap_key, coin_key, first, end, live, 0)
        for at in range(count):
            follower = graph.followers[live[at]]
            if places[follower] > place and parents[places[follower]] == NOBODY:
                parents[places[follower]] = place
        subtrees[place] += _take(simulated, credits, credit, account)
        for arc in range(first, end if simulated.readers else first):
            subtrees[place] += _take(simulated, credits, credit, graph.followers[arc])
    for place in range(len(retweeters) - 1, 0, -1):
        subtrees[parents[place]] += subtrees[place]
        places[retweeters[place]] = 0


@inline
def _take(simulated: Simulated, credits: Int32s, credit: int, account: int) -> int:
    if credits[account] != credit:
        return 0
    credits[account] = UNREACHED
    weight: int = simulated.weights[account]
    return weight


@kernel
def _spread(
    simulated: Simulated,
    sample: int,
    accounts: Int32s,
    retweets: Bools,
    leads: bool,
    space: Workspace,
) -> None:
    if len(space.needs) == 0:
        key = draw(simulated.stream, sample)
        spread(simulated.graph, simulated.arc_model, key, accounts, retweets, leads, space.trace)
        return
    extent = Extent(0, 0, 0)
    for step, seed in enumerate(accounts):
        if seed != NOBODY:
            extent = add_seed(
                simulated.thresholds,
                space.needs,
                space.exposure,
                extent,
                seed,
                retweets[step],
                False,
            )
        space.trace.ends[step] = extent.retweeters
    clear(simulated.thresholds, space.exposure, extent)


@inline
def _mark(
    simulated: Simulated,
    seed: int,
    first: int,
    end: int,
    mark: int,
    space: Workspace,
    marks: Marks,
    count: int,
) -> int:
    """Add the accounts that count through this seed and the trace's retweeters `first:end`."""
    graph = simulated.graph
    if simulated.readers and seed != NOBODY:
        count = _add(marks, count, seed, mark)
    space.work[TRAVERSED] += end - first
    for retweeter in space.trace.retweeters[first:end]:
        low, high = graph.offsets[retweeter], graph.offsets[retweeter + 1]
        space.work[ARCS] += high - low
        if simulated.readers:
            for follower in graph.followers[low:high]:
                count = _add(marks, count, follower, mark)
        else:
            count = _add(marks, count, retweeter, mark)
    return count


@inline
def _add(marks: Marks, count: int, account: int, mark: int) -> int:
    if marks.by_account[np.uint32(account)]:
        return count
    marks.by_account[np.uint32(account)], marks.accounts[count] = mark, account
    return count + 1
