"""Monte Carlo simulation of cascades, where one traversal a sample gives a seed list's whole curve.

The seeds start in order and nothing is revisited, so K points cost what the last alone would.
Live arcs are drawn only for the accounts that a cascade reaches, so a small cascade on a large
graph costs little.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.bitsets import sort_level
from reachcurve.diffusion.live_arc_model import EVERY_ARC, LiveArcModel
from reachcurve.diffusion.live_arcs import WAVE, LiveArcs, Shard, append_live, as_graphs
from reachcurve.diffusion.readers import count_readers
from reachcurve.diffusion.streams import ARC_COINS, GAPS, draw
from reachcurve.diffusion.trace import (
    JOINED_AT,
    NOBODY,
    READERS,
    RETWEETED,
    RETWEETERS,
    SHARED_RETWEETER,
    WEIGHT,
    Trace,
    prefetch_offsets,
    weight_of,
)
from reachcurve.runtime.arrays import Bools, Int32s, Int64s
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import inline, kernel, signed

_SCATTERED_WRITE = 64  # takes about as long as clearing this many bytes in a row


class Starts(NamedTuple):
    """Who follows you, in order, for each (sample, curve, step). Both arrays are read-only."""

    first_sample: int
    accounts: Int32s  # NOBODY where that step wins no follower
    retweets: Bools  # whether that follower passes your post on

    def part(self, rows: range) -> "Starts":
        span = slice(rows.start, rows.stop)
        return Starts(self.first_sample + rows.start, self.accounts[span], self.retweets[span])


def score(
    graph: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    starts: Starts,
    weights: Int64s,
    readers: bool,
) -> Int64s:
    """The weight reached after each step, shaped like `starts.accounts`. See `weight_of`."""
    reach = np.empty(starts.accounts.shape, np.int64)
    score_samples(
        graph,
        arc_model,
        stream,
        starts,
        weights,
        readers or None,
        Trace.sized(len(graph.offsets) - 1, starts.accounts.shape[2]),
        reach,
    )
    return reach


def score_live(live: LiveArcs, starts: Starts, weights: Int64s) -> Int64s:
    """Retweets, as `score`, on samples that are pruned already. Each is a graph of certain arcs."""
    reach = []
    for row, sample in enumerate(as_graphs(live, len(weights))):
        lists = starts.part(range(row, row + 1))
        reach.append(score(sample, EVERY_ARC, np.uint64(0), lists, weights, False))
    return np.concatenate(reach)


@kernel
def score_samples(
    graph: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    starts: Starts,
    weights: Int64s,
    readers: bool | None,
    trace: Trace,
    reach: Int64s,
) -> None:
    """With None for `readers`, Numba does not compile the code that counts them."""
    for sample in range(reach.shape[0]):
        key = draw(stream, starts.first_sample + sample)
        for curve in range(reach.shape[1]):
            accounts = starts.accounts[sample, curve]
            spread(
                graph, arc_model, key, accounts, starts.retweets[sample, curve], curve == 0, trace
            )
            if readers is not None:
                count_readers(graph, accounts, curve == 0, weights, trace, reach[sample, curve])
            else:
                _count_retweets(curve == 0, weights, trace, reach[sample, curve])


@kernel
def spread(
    graph: Shard,
    arc_model: LiveArcModel,
    key: np.uint64,
    accounts: Int32s,
    retweets: Bools,
    leads: bool,
    trace: Trace,
) -> None:
    """Run one cascade of the sample with this key, and record it in `trace`.

    A sample's first list `leads`: its first cascade is shared, and any later list that reaches
    that cascade's seed joins it instead of traversing it again.
    """
    queue, ends, wave, marks, _, shared, in_level = trace
    if leads:
        _forget_shared(trace)
    shared_seed = shared.retweeters[0] if shared.counts[RETWEETERS] else NOBODY
    shared.counts[JOINED_AT], known = len(accounts), RETWEETED
    gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
    head = tail = first_cascade = 0
    for step in range(len(accounts)):
        begin = level_end = tail
        if retweets[step] and not marks[accounts[step]] & known:
            marks[accounts[step]] |= RETWEETED
            queue[tail] = accounts[step]
            tail += 1
        while head < tail:
            if shared_seed != NOBODY and marks[shared_seed] & RETWEETED:
                head, tail = _drop_shared(trace, begin, head, tail)
                shared.counts[JOINED_AT], shared_seed = step, NOBODY
                known |= SHARED_RETWEETER
            if head >= level_end:
                level_end = tail
                sort_level(queue, head, tail, in_level)
            gathered = 0
            while head < tail and gathered < WAVE:
                soon = prefetch_offsets(graph, queue, head, tail)
                if len(arc_model.chances):
                    prefetch(arc_model.chances, soon)
                    prefetch(arc_model.chances, soon + 16)
                account = np.uint32(queue[np.uint64(head)])
                head += 1
                first, end = graph.offsets[account], graph.offsets[account + np.uint32(1)]
                gathered = append_live(
                    graph, arc_model, gap_key, coin_key, first, end, wave, gathered
                )
            for at in range(gathered):
                wave[at] = graph.followers[np.uint64(wave[at])]
                prefetch(marks, wave[at])
            for at in range(gathered):
                queue[np.uint64(tail)] = follower = np.uint32(wave[at])
                is_new = signed(marks[follower] & known == 0)
                marks[follower] |= is_new * RETWEETED
                tail += is_new
        ends[step] = tail
        first_cascade = first_cascade or tail
    if leads:
        shared.counts[RETWEETERS] = first_cascade
        for at in range(first_cascade):
            shared.retweeters[at] = queue[at]
            marks[np.uint32(queue[at])] = SHARED_RETWEETER
    for at in range(first_cascade if leads else 0, tail):
        marks[np.uint32(queue[np.uint64(at)])] &= ~RETWEETED


@inline
def _forget_shared(trace: Trace) -> None:
    marks, (retweeters, readers, counts) = trace.marks, trace.shared
    if (counts[RETWEETERS] + counts[READERS]) * _SCATTERED_WRITE > len(marks):
        for account in range(len(marks)):
            marks[account] = 0
    else:
        for at in range(counts[RETWEETERS]):
            marks[np.uint32(retweeters[at])] = 0
        for at in range(counts[READERS]):
            marks[np.uint32(readers[at])] = 0
    counts[RETWEETERS] = counts[READERS] = 0


@inline
def _drop_shared(trace: Trace, begin: int, head: int, tail: int) -> tuple[int, int]:
    """Take the shared cascade's accounts off the queue from `begin` on. Returns its new ends."""
    queue, kept, traversed = trace.retweeters, begin, begin
    for at in range(begin, tail):
        queue[np.uint64(kept)] = account = np.uint32(queue[np.uint64(at)])
        if trace.marks[account] & SHARED_RETWEETER:
            trace.marks[account] &= ~RETWEETED
        else:
            kept += 1
            traversed += at < head
    return traversed, kept


@inline
def _count_retweets(leads: bool, weights: Int64s, trace: Trace, reach: Int64s) -> None:
    counts, total, done = trace.shared.counts, 0, 0
    for step in range(len(reach)):
        if step == counts[JOINED_AT]:
            total += counts[WEIGHT]
            for at in range(done):  # what earlier steps reached of it is counted already
                if trace.marks[np.uint32(trace.retweeters[at])] & SHARED_RETWEETER:
                    total -= weight_of(weights, trace.retweeters[at])
        for at in range(done, trace.ends[step]):
            total += weight_of(weights, trace.retweeters[np.uint64(at)])
        if leads and not done:
            counts[WEIGHT] = total
        reach[step], done = total, trace.ends[step]
