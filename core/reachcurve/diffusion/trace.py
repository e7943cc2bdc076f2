"""One thread's working space for cascades."""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.bitsets import WORD, empty_bitset
from reachcurve.diffusion.live_arcs import WAVE, Shard
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s
from reachcurve.runtime.intrinsics import prefetch, prefetch_ahead
from reachcurve.runtime.jit import inline

NOBODY = -1
BLOCK = 64  # entries of `read_for` that are skipped together if all are 0
_SOON = 4  # accounts before its turn at which one's arcs are fetched
# An account's marks:
RETWEETED = 1  # in the cascade under way
SHARED_RETWEETER, SHARED_READER = 2, 4
# The places in `Shared.counts`:
RETWEETERS, READERS, WEIGHT, JOINED_AT = range(4)


class Shared(NamedTuple):
    """A sample's first cascade. Any other list that reaches its seed joins it, and has all of it.

    `counts` has the lengths of both lists, the cascade's weight, and the step at which the latest
    list joined it. That is past the list's last step if it did not.
    """

    retweeters: Int32s  # its seed comes first
    readers: Int32s
    counts: Int64s


class Trace(NamedTuple):
    """`retweeters[:ends[step]]` have retweeted after each step.

    From the step at which a list joins the shared cascade, that cascade's retweeters are left out.
    """

    retweeters: Int32s
    ends: Int64s
    wave: Int64s
    marks: Bytes  # by account
    read_for: Int32s  # by account: steps from its first reading to the last step; 0 between lists
    shared: Shared
    in_level: Int64s  # an empty bitset of accounts, for `sort_level`

    @classmethod
    def sized(cls, accounts: int, steps: int) -> "Trace":
        retweeters, shared, readers = (np.empty(accounts + WORD, np.int32) for _ in range(3))
        return cls(
            retweeters,
            np.empty(steps, np.int64),
            np.empty(accounts + WAVE, np.int64),
            np.zeros(accounts, np.uint8),
            np.zeros(accounts + -accounts % BLOCK, np.int32),
            Shared(shared, readers, np.zeros(4, np.int64)),
            empty_bitset(accounts),
        )


@inline
def weight_of(weights: Int64s, account: int) -> int:
    """Empty `weights` count every account as 1, which saves a cache miss for each."""
    weight: int = weights[np.uint32(account)] if len(weights) else 1
    return weight


@inline
def prefetch_offsets(graph: Shard, queue: Int32s, head: int, end: int) -> int:
    """Hint at the accounts after `queue[head]`. Returns the first arc of one that is due soon."""
    prefetch_ahead(graph.offsets, queue, head, end)
    soon: int = graph.offsets[np.uint32(queue[np.uint64(min(head + _SOON, end - 1))])]
    return soon


@inline
def prefetch_followers(graph: Shard, queue: Int32s, head: int, end: int) -> None:
    """For a caller that reads all followers of the accounts in `queue[head:end]`."""
    soon = prefetch_offsets(graph, queue, head, end)
    prefetch(graph.followers, soon)
    prefetch(graph.followers, soon + 16)
    prefetch(graph.followers, soon + 32)
