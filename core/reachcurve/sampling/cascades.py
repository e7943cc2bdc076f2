"""Scores lists on fresh samples: one traversal a sample gives a list's whole curve.

The accounts start in order and nothing is revisited. Live arcs are drawn only for the accounts
that a cascade reaches, so a small cascade on a large graph costs little.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Bools, Bytes, Int32s, Int64s
from reachcurve.intrinsics import prefetch
from reachcurve.jit import inline, kernel
from reachcurve.sampling.law import ArcLaw
from reachcurve.sampling.live_arcs import Shard, append_live
from reachcurve.sampling.streams import ARC_COINS, GAPS, draw

NOBODY = -1
_WAVE = 512  # live arcs gathered before any is looked at, so that cache misses overlap
_AHEAD = 8


class Starts(NamedTuple):
    """Who follows you, in order, for each (sample, curve, step). Both arrays are read-only."""

    first_sample: int
    accounts: Int32s  # NOBODY where that step wins no follower
    retweets: Bools  # whether that follower passes your post on

    def part(self, rows: range) -> "Starts":
        span = slice(rows.start, rows.stop)
        return Starts(self.first_sample + rows.start, self.accounts[span], self.retweets[span])


class Trace(NamedTuple):
    """One thread's working space. `retweeters[:ends[step]]` have retweeted after each step."""

    retweeters: Int32s
    ends: Int64s
    wave: Int32s
    retweeted: Bytes  # all 0 between cascades
    read: Bytes

    @classmethod
    def sized(cls, accounts: int, steps: int) -> "Trace":
        return cls(
            np.empty(accounts + 1, np.int32),
            np.empty(steps, np.int64),
            np.empty(accounts + _WAVE, np.int32),
            np.zeros(accounts, np.uint8),
            np.zeros(accounts, np.uint8),
        )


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
            spread(graph, law, key, accounts, starts.retweets[sample, curve], trace)
            if readers:
                _count_readers(graph, accounts, weights, trace, reach[sample, curve])
            else:
                _count_retweets(weights, trace, reach[sample, curve])


@kernel
def spread(
    graph: Shard, law: ArcLaw, key: np.uint64, accounts: Int32s, retweets: Bools, trace: Trace
) -> None:
    """Run one cascade of the sample with this key, and leave its course in `trace`."""
    queue, ends, wave, retweeted, _ = trace
    gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
    head = tail = 0
    for step in range(len(accounts)):
        if retweets[step] and not retweeted[accounts[step]]:
            retweeted[accounts[step]] = 1
            queue[tail] = accounts[step]
            tail += 1
        while head < tail:
            gathered = 0
            while head < tail and gathered < _WAVE:
                account = np.uint32(queue[head])
                head += 1
                if head + _AHEAD < tail:  # on a large graph, each account is two cache misses
                    prefetch(graph.offsets, queue[np.uint64(head + _AHEAD)])
                    soon = graph.offsets[np.uint32(queue[np.uint64(head + _AHEAD // 2)])]
                    prefetch(graph.followers, soon)
                    prefetch(graph.followers, soon + 16)
                    prefetch(graph.followers, soon + 32)
                first, end = graph.offsets[account], graph.offsets[account + np.uint32(1)]
                gathered = append_live(graph, law, gap_key, coin_key, first, end, wave, gathered)
            for at in range(gathered):
                follower = np.uint32(wave[at])
                queue[np.uint64(tail)] = follower
                tail += retweeted[follower] == 0
                retweeted[follower] = 1
        ends[step] = tail
    for at in range(tail):
        retweeted[np.uint32(queue[at])] = 0


@inline
def _count_retweets(weights: Int64s, trace: Trace, reach: Int64s) -> None:
    total = done = 0
    for step in range(len(reach)):
        for at in range(done, trace.ends[step]):
            total += weights[np.uint32(trace.retweeters[at])]
        done = trace.ends[step]
        reach[step] = total


@inline
def _count_readers(
    graph: Shard, accounts: Int32s, weights: Int64s, trace: Trace, reach: Int64s
) -> None:
    read = trace.read
    total = done = 0
    for step in range(len(reach)):
        if accounts[step] != NOBODY and not read[accounts[step]]:
            read[accounts[step]] = 1
            total += weights[accounts[step]]
        for at in range(done, trace.ends[step]):
            retweeter, fresh = trace.retweeters[at], 0
            for arc in range(graph.offsets[retweeter], graph.offsets[retweeter + 1]):
                follower = np.uint32(graph.followers[np.uint64(arc)])
                trace.wave[np.uint64(fresh)] = follower
                fresh += read[follower] == 0
                read[follower] = 1
            for place in range(fresh):
                total += weights[np.uint32(trace.wave[place])]
        done = trace.ends[step]
        reach[step] = total
    read[:] = 0
