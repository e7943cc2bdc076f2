"""Counts who has read after each step of a cascade: your followers, and every retweeter's."""

import numpy as np

from reachcurve.diffusion.live_arcs import Shard
from reachcurve.diffusion.trace import (
    BLOCK,
    NOBODY,
    READERS,
    TAKEN_FROM,
    TAKEN_TO,
    Trace,
    prefetch_followers,
)
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.jit import inline


@inline
def count_readers(
    graph: Shard, accounts: Int32s, leads: bool, weights: Int64s, trace: Trace, reach: Int64s
) -> None:
    """A sample's first list `leads`: it keeps its first cascade's readers for the other lists."""
    read_for, shared, steps = trace.read_for, trace.shared, len(reach)
    first_mark = _mark_retweets(graph, trace, steps)
    noted, noting = 0, first_mark if leads else -1
    for step in range(steps):
        follower = accounts[step]
        if follower != NOBODY and read_for[follower] < steps - step:
            if read_for[follower] == noting:
                shared.readers[noted], noted = follower, noted + 1
            read_for[follower] = steps - step

    reach[:] = 0
    for block in range(0, len(read_for), BLOCK):
        for at in range(_list_marked(read_for, block, trace.wave)):
            reader = np.uint32(trace.wave[at])
            mark, read_for[reader] = read_for[reader], 0
            reach[np.uint64(steps - mark)] += weights[reader]
            if leads:
                shared.readers[np.uint64(noted)] = reader
                noted += mark == noting
    if leads:
        shared.counts[READERS] = noted
    for step in range(1, steps):
        reach[step] += reach[step - 1]


@inline
def _mark_retweets(graph: Shard, trace: Trace, steps: int) -> int:
    """Mark each reader with its earliest step. Returns the mark of the first cascade.

    Steps go from last to first, so an earlier one overwrites a later one without a comparison.
    """
    shared, first_mark = trace.shared, -1
    taken_from, taken_to = shared.counts[TAKEN_FROM], shared.counts[TAKEN_TO]
    for step in range(steps - 1, -1, -1):
        first, end, mark = trace.ends[step - 1] if step else 0, trace.ends[step], steps - step
        if first < end:
            first_mark = mark
        if first <= taken_from < taken_to <= end:
            for at in range(shared.counts[READERS]):
                trace.read_for[np.uint32(shared.readers[at])] = mark
            _mark_followers(graph, trace, first, taken_from, mark)
            first = taken_to
        _mark_followers(graph, trace, first, end, mark)
    return first_mark


@inline
def _mark_followers(graph: Shard, trace: Trace, first: int, end: int, mark: int) -> None:
    for at in range(first, end):
        prefetch_followers(graph, trace.retweeters, at, end)
        retweeter = np.uint32(trace.retweeters[np.uint64(at)])
        for arc in range(graph.offsets[retweeter], graph.offsets[retweeter + np.uint32(1)]):
            trace.read_for[np.uint32(graph.followers[np.uint64(arc)])] = mark


@inline
def _list_marked(read_for: Int32s, block: int, found: Int32s) -> int:
    marks, count = np.int32(0), 0
    for account in range(block, block + BLOCK):
        marks |= read_for[np.uint64(account)]
    for account in range(block, block + BLOCK if marks else block):
        found[np.uint64(count)] = account
        count += read_for[np.uint64(account)] != 0
    return count
