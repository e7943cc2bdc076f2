"""Scores lists on fresh samples: one traversal a sample gives a list's whole curve.

The accounts start in order and nothing is revisited. Live arcs are drawn only for the accounts
that a cascade reaches, so a small cascade on a large graph costs little. Lists share
a sample's first cascade: whichever reaches its starter takes it whole, without drawing it again.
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
_BLOCK = 64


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
    shared: Int32s  # the sample's first cascade, its starter first
    shared_count: Int64s  # one number
    read_for: Int32s  # by account: the steps from its first reading to the end; 0 between cascades

    @classmethod
    def sized(cls, accounts: int, steps: int) -> "Trace":
        return cls(
            np.empty(accounts + 1, np.int32),
            np.empty(steps, np.int64),
            np.empty(accounts + _WAVE, np.int32),
            np.zeros(accounts, np.uint8),
            np.empty(accounts + 1, np.int32),
            np.zeros(1, np.int64),
            np.zeros(accounts + -accounts % _BLOCK, np.int32),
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
            spread(graph, law, key, accounts, starts.retweets[sample, curve], curve == 0, trace)
            if readers:
                _count_readers(graph, accounts, weights, trace, reach[sample, curve])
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
    queue, ends, wave, retweeted, shared, shared_count, _ = trace
    if leads:
        shared_count[0] = 0
    starter = shared[0] if shared_count[0] else NOBODY
    gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
    head = tail = 0
    for step in range(len(accounts)):
        if retweets[step] and not retweeted[accounts[step]]:
            retweeted[accounts[step]] = 1
            queue[tail] = accounts[step]
            tail += 1
        while head < tail:
            if starter != NOBODY and retweeted[starter]:
                head, tail = _take_shared(trace, head, tail)
                starter = NOBODY
            gathered = 0
            while head < tail and gathered < _WAVE:
                account = np.uint32(queue[head])
                head += 1
                if head + _AHEAD < tail:
                    _prefetch_followers(graph, queue, head)
                first, end = graph.offsets[account], graph.offsets[account + np.uint32(1)]
                gathered = append_live(graph, law, gap_key, coin_key, first, end, wave, gathered)
            for at in range(gathered):
                follower = np.uint32(wave[at])
                queue[np.uint64(tail)] = follower
                tail += retweeted[follower] == 0
                retweeted[follower] = 1
        ends[step] = tail
        if leads and not shared_count[0]:
            shared_count[0] = tail
            for at in range(tail):
                shared[at] = queue[at]
    for at in range(tail):
        retweeted[np.uint32(queue[at])] = 0


@inline
def _prefetch_followers(graph: Shard, queue: Int32s, head: int) -> None:
    """On a large graph, each account is two cache misses."""
    prefetch(graph.offsets, queue[np.uint64(head + _AHEAD)])
    soon = graph.offsets[np.uint32(queue[np.uint64(head + _AHEAD // 2)])]
    prefetch(graph.followers, soon)
    prefetch(graph.followers, soon + 16)
    prefetch(graph.followers, soon + 32)


@inline
def _take_shared(trace: Trace, head: int, tail: int) -> tuple[int, int]:
    """Put the first cascade's accounts before `head`, since their live arcs lead nowhere else."""
    queue = trace.retweeters
    for at in range(trace.shared_count[0]):
        account = np.uint32(trace.shared[at])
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


@inline
def _count_readers(
    graph: Shard, accounts: Int32s, weights: Int64s, trace: Trace, reach: Int64s
) -> None:
    """Steps are marked from the last to the first, so that a mark never needs to be read."""
    read_for, steps = trace.read_for, len(reach)
    for step in range(steps - 1, -1, -1):
        if accounts[step] != NOBODY:
            read_for[accounts[step]] = steps - step
        for at in range(trace.ends[step - 1] if step else 0, trace.ends[step]):
            if at + _AHEAD < trace.ends[step]:
                _prefetch_followers(graph, trace.retweeters, at)
            retweeter = np.uint32(trace.retweeters[np.uint64(at)])
            for arc in range(graph.offsets[retweeter], graph.offsets[retweeter + np.uint32(1)]):
                read_for[np.uint32(graph.followers[np.uint64(arc)])] = steps - step
    reach[:] = 0
    for block in range(0, len(read_for), _BLOCK):
        marked = np.int32(0)
        for account in range(block, block + _BLOCK):
            marked |= read_for[np.uint64(account)]
        count = 0
        for account in range(block, block + _BLOCK if marked else block):
            trace.wave[np.uint64(count)] = account
            count += read_for[np.uint64(account)] != 0
        for at in range(count):
            reader = np.uint32(trace.wave[at])
            reach[np.uint64(steps - read_for[reader])] += weights[reader]
            read_for[reader] = 0
    for step in range(1, steps):
        reach[step] += reach[step - 1]
