"""One thread's working space for cascades."""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.live_arcs import Shard
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import inline

NOBODY = -1
WAVE = 512  # live arcs gathered before any is looked at, so that cache misses overlap
BLOCK = 64  # entries of `read_for` that are skipped together if all are 0
_AHEAD = 8
# The places in `Shared.counts`:
RETWEETERS, READERS, TAKEN_FROM, TAKEN_TO = range(4)


class Shared(NamedTuple):
    """A sample's first cascade. Any other list that reaches its seed copies it whole."""

    retweeters: Int32s  # its seed comes first
    readers: Int32s
    counts: Int64s  # of both, and the span of `Trace.retweeters` that was last taken from here


class Trace(NamedTuple):
    """`retweeters[:ends[step]]` have retweeted after each step."""

    retweeters: Int32s
    ends: Int64s
    wave: Int32s
    retweeted: Bytes  # all 0 between cascades
    read_for: Int32s  # by account: steps from its first reading to the last step; 0 likewise
    shared: Shared

    @classmethod
    def sized(cls, accounts: int, steps: int) -> "Trace":
        retweeters, shared, readers = (np.empty(accounts + 1, np.int32) for _ in range(3))
        return cls(
            retweeters,
            np.empty(steps, np.int64),
            np.empty(accounts + WAVE, np.int32),
            np.zeros(accounts, np.uint8),
            np.zeros(accounts + -accounts % BLOCK, np.int32),
            Shared(shared, readers, np.zeros(4, np.int64)),
        )


@inline
def prefetch_followers(graph: Shard, queue: Int32s, head: int, end: int) -> None:
    """On a large graph, each account of `queue[head:end]` is two cache misses."""
    if head + _AHEAD >= end:
        return
    prefetch(graph.offsets, queue[np.uint64(head + _AHEAD)])
    soon = graph.offsets[np.uint32(queue[np.uint64(head + _AHEAD // 2)])]
    prefetch(graph.followers, soon)
    prefetch(graph.followers, soon + 16)
    prefetch(graph.followers, soon + 32)
