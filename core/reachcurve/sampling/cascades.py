"""Scores lists on fresh samples: one traversal a sample gives a list's whole curve.

The accounts start in order and nothing is revisited. Live arcs are drawn only for the accounts
that a cascade reaches, so a small cascade on a large graph costs little.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Bools, Int32s, Int64s
from reachcurve.jit import inline, kernel
from reachcurve.sampling.law import ArcLaw
from reachcurve.sampling.live_arcs import Shard, append_live
from reachcurve.sampling.readers import count_readers
from reachcurve.sampling.streams import ARC_COINS, GAPS, draw
from reachcurve.sampling.trace import (
    NOBODY,
    RETWEETERS,
    TAKEN_FROM,
    TAKEN_TO,
    WAVE,
    Trace,
    prefetch_followers,
)


class Starts(NamedTuple):
    """Who follows you, in order, for each (sample, curve, step). Both arrays are read-only."""

    first_sample: int
    accounts: Int32s  # NOBODY where that step wins no follower
    retweets: Bools  # whether that follower passes your post on

    def part(self, rows: range) -> "Starts":
        span = slice(rows.start, rows.stop)
        return Starts(self.first_sample + rows.start, self.accounts[span], self.retweets[span])


def score(
    graph: Shard, law: ArcLaw, stream: np.uint64, starts: Starts, weights: Int64s, readers: bool
) -> Int64s:
    """The weight reached after each step, shaped like `starts.accounts`."""
    reach = np.empty(starts.accounts.shape, np.int64)
    score_samples(
        graph,
        law,
        stream,
        starts,
        weights,
        readers,
        Trace.sized(len(weights), starts.accounts.shape[2]),
        reach,
    )
    return reach


@kernel
def score_samples(
    graph: Shard,
    law: ArcLaw,
    stream: np.uint64,
    starts: Starts,
    weights: Int64s,
    readers: bool,
    trace: Trace,
    reach: Int64s,
) -> None:
    for sample in range(reach.shape[0]):
        key = draw(stream, starts.first_sample + sample)
        for curve in range(reach.shape[1]):
            accounts = starts.accounts[sample, curve]
            spread(graph, law, key, accounts, starts.retweets[sample, curve], curve == 0, trace)
            if readers:
                count_readers(graph, accounts, curve == 0, weights, trace, reach[sample, curve])
            else:
                _count_retweets(weights, trace, reach[sample, curve])


@kernel
def spread(
    graph: Shard,
    law: ArcLaw,
    key: np.uint64,
    accounts: Int32s,
    retweets: Bools,
    leads: bool,
    trace: Trace,
) -> None:
    """Run one cascade of the sample with this key, and leave its course in `trace`.

    The one that `leads` must come before the sample's others.
    """
    queue, ends, wave, retweeted, _, shared = trace
    shared.counts[TAKEN_FROM] = shared.counts[TAKEN_TO] = 0
    if leads:
        shared.counts[RETWEETERS] = 0
    starter = shared.retweeters[0] if shared.counts[RETWEETERS] else NOBODY
    gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
    head = tail = 0
    for step in range(len(accounts)):
        if retweets[step] and not retweeted[accounts[step]]:
            retweeted[accounts[step]] = 1
            queue[tail] = accounts[step]
            tail += 1
        while head < tail:
            if starter != NOBODY and retweeted[starter]:
                shared.counts[TAKEN_FROM] = head
                head, tail = _take_shared(trace, head, tail)
                shared.counts[TAKEN_TO], starter = head, NOBODY
            gathered = 0
            while head < tail and gathered < WAVE:
                account = np.uint32(queue[head])
                head += 1
                prefetch_followers(graph, queue, head, tail)
                first, end = graph.offsets[account], graph.offsets[account + np.uint32(1)]
                gathered = append_live(graph, law, gap_key, coin_key, first, end, wave, gathered)
            for at in range(gathered):
                follower = np.uint32(wave[at])
                queue[np.uint64(tail)] = follower
                tail += retweeted[follower] == 0
                retweeted[follower] = 1
        ends[step] = tail
        if leads and not shared.counts[RETWEETERS]:
            shared.counts[RETWEETERS] = tail
            for at in range(tail):
                shared.retweeters[at] = queue[at]
    for at in range(tail):
        retweeted[np.uint32(queue[at])] = 0


@inline
def _take_shared(trace: Trace, head: int, tail: int) -> tuple[int, int]:
    """Put the first cascade's accounts before `head`, since their live arcs lead nowhere else."""
    queue = trace.retweeters
    for at in range(trace.shared.counts[RETWEETERS]):
        account = np.uint32(trace.shared.retweeters[at])
        if not trace.retweeted[account]:
            trace.retweeted[account] = 1
            queue[np.uint64(tail)] = queue[np.uint64(head)]
            queue[np.uint64(head)] = account
            head, tail = head + 1, tail + 1
    return head, tail


@inline
def _count_retweets(weights: Int64s, trace: Trace, reach: Int64s) -> None:
    total = done = 0
    for step in range(len(reach)):
        for at in range(done, trace.ends[step]):
            total += weights[np.uint32(trace.retweeters[at])]
        done = trace.ends[step]
        reach[step] = total
