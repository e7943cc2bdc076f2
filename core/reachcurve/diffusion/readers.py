"""Counts who has read after each step of a cascade: your followers, and every retweeter's."""

import numpy as np

from reachcurve.diffusion.live_arcs import Shard
from reachcurve.diffusion.trace import (
    BLOCK,
    JOINED_AT,
    NOBODY,
    READERS,
    SHARED_READER,
    WEIGHT,
    Trace,
    prefetch_followers,
    weight_of,
)
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.jit import inline, signed


@inline
def count_readers(
    graph: Shard, accounts: Int32s, leads: bool, weights: Int64s, trace: Trace, reach: Int64s
) -> None:
    """A sample's first list `leads`: it shares its first cascade's readers with the other lists."""
    read_for, counts, steps = trace.read_for, trace.shared.counts, len(reach)
    first_mark = _mark_retweets(graph, trace, steps)
    shared_mark = first_mark if leads else -1
    if leads:
        counts[WEIGHT] = 0
    for step in range(steps):
        reach[step], follower = 0, accounts[step]
        if follower != NOBODY and read_for[follower] < steps - step:
            if read_for[follower] == shared_mark:
                _share(trace, follower, weight_of(weights, follower))
            read_for[follower] = steps - step

    joined_at, not_yet_counted = counts[JOINED_AT], counts[WEIGHT]
    for block in range(0, len(read_for), BLOCK):
        for at in range(_list_marked(read_for, block, trace.wave)):
            reader = np.uint32(trace.wave[at])
            mark, read_for[reader], weight = read_for[reader], 0, weight_of(weights, signed(reader))
            if mark == shared_mark:
                _share(trace, signed(reader), weight)
            if joined_at < steps and trace.marks[reader] & SHARED_READER:
                weight *= steps - mark < joined_at
                not_yet_counted -= weight
            reach[np.uint64(steps - mark)] += weight
    if joined_at < steps:
        reach[joined_at] += not_yet_counted
    for step in range(1, steps):
        reach[step] += reach[step - 1]


@inline
def _share(trace: Trace, reader: int, weight: int) -> None:
    trace.marks[reader] |= SHARED_READER
    trace.shared.readers[trace.shared.counts[READERS]] = reader
    trace.shared.counts[READERS] += 1
    trace.shared.counts[WEIGHT] += weight


@inline
def _mark_retweets(graph: Shard, trace: Trace, steps: int) -> int:
    """Mark each reader with its earliest step. Returns the mark of the first cascade.

    Steps go from last to first, so an earlier one overwrites a later one without a comparison.
    """
    first_mark = -1
    for step in range(steps - 1, -1, -1):
        first, end, mark = trace.ends[step - 1] if step else 0, trace.ends[step], steps - step
        for at in range(first, end):
            first_mark = mark
            prefetch_followers(graph, trace.retweeters, at, end)
            retweeter = np.uint32(trace.retweeters[np.uint64(at)])
            for arc in range(graph.offsets[retweeter], graph.offsets[retweeter + np.uint32(1)]):
                trace.read_for[np.uint32(graph.followers[np.uint64(arc)])] = mark
    return first_mark


@inline
def _list_marked(read_for: Int32s, block: int, found: Int64s) -> int:
    marks, count = np.int32(0), 0
    for account in range(block, block + BLOCK):
        marks |= read_for[np.uint64(account)]
    for account in range(block, block + BLOCK if marks else block):
        found[np.uint64(count)] = account
        count += read_for[np.uint64(account)] != 0
    return count
