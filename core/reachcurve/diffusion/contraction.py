"""Contracts all that a fixed first seed reaches into that seed, before a sample is condensed.

Once the first seed is picked, only the total weight of its reach matters. Where that is a giant
cascade, most live arcs lie inside it, and need never be listed. So a sample is drawn as one bit for
each arc, a breadth-first search from the seed uses up the bits that it meets, and only what is left
becomes a list of arcs. The draws are those of `live_arcs.prune`.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.bitsets import (
    EVERY_BIT,
    WORD,
    add,
    empty_bitset,
    has,
    mask_of,
    move_members,
    sort_level,
)
from reachcurve.diffusion.live_arc_model import EVERY_ARC, LiveArcModel
from reachcurve.diffusion.live_arcs import (
    RUN,
    WAVE,
    LiveArcs,
    Shard,
    append_live,
    as_graphs,
    row_of,
)
from reachcurve.diffusion.streams import ARC_COINS, GAPS, draw
from reachcurve.runtime.arrays import Int64s, UInt16s, frozen, trimmed
from reachcurve.runtime.intrinsics import prefetch, prefetch_ahead
from reachcurve.runtime.jit import inline, kernel, signed

_ROWS_AHEAD = 8  # an account's bits are fetched this long before its turn


class Contraction(NamedTuple):
    first_seed: int
    weights: Int64s  # by sample
    counts: UInt16s  # by account: in how many samples. `samples_per_batch` keeps it in range


NO_CONTRACTION = Contraction(-1, frozen(np.empty(0, np.int64)), frozen(np.empty(0, np.uint16)))


class _Search(NamedTuple):
    """Working space, of which the first three are bitsets."""

    is_live: Int64s  # by arc
    is_reached: Int64s
    in_level: Int64s
    queue: Int64s
    wave: Int64s


def prune_and_contract(
    graph: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    samples: range,
    expected: float,
    first_seed: int,
    weights: Int64s,
) -> tuple[LiveArcs, Contraction]:
    """The live arcs of the whole graph that touch no account that the first seed reaches.

    A self-loop keeps the seed in each sample. `expected` live arcs a sample only sizes the buffers.
    """
    accounts, room = len(weights), int(expected * (1 + len(samples) / 2)) + RUN
    search = _Search(
        empty_bitset(len(graph.followers)),
        empty_bitset(accounts),
        empty_bitset(accounts),
        np.empty(accounts + WORD, np.int64),
        np.empty(WAVE + RUN, np.int64),
    )
    starts, counts = np.zeros(len(samples) + 1, np.int64), np.zeros(accounts, np.uint16)
    arcs = np.empty(room, np.int32), np.empty(room, np.int32)
    left = LiveArcs(samples.start, starts, *arcs)
    reach, done = Contraction(first_seed, np.zeros(len(samples), np.int64), counts), 0
    while True:
        done = _contract(graph, arc_model, stream, weights, search, done, left, reach)
        if done == len(samples):
            break
        for column in arcs:
            column.resize(2 * len(column), refcheck=False)
    return (
        LiveArcs(samples.start, frozen(starts), *(trimmed(each, starts[-1]) for each in arcs)),
        Contraction(first_seed, frozen(reach.weights), frozen(counts)),
    )


def contract(live: LiveArcs, first_seed: int, weights: Int64s) -> tuple[LiveArcs, Contraction]:
    """The same for samples that are drawn already. Each is taken as a graph of certain arcs."""
    parts, reached, counts = [], [], np.zeros(len(weights), np.uint16)
    for sample in as_graphs(live, len(weights)):
        left, reach = prune_and_contract(
            sample, EVERY_ARC, np.uint64(0), range(1), len(sample.followers), first_seed, weights
        )
        parts.append(left)
        reached.append(reach.weights[0])
        counts += reach.counts
    columns = (
        np.cumsum([0, *(len(part.sources) for part in parts)]),
        np.concatenate([part.sources for part in parts]),
        np.concatenate([part.targets for part in parts]),
    )
    return (
        LiveArcs(live.first_sample, *map(frozen, columns)),
        Contraction(first_seed, frozen(np.array(reached)), frozen(counts)),
    )


@kernel
def _contract(
    graph: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    weights: Int64s,
    search: _Search,
    done: int,
    left: LiveArcs,
    reach: Contraction,
) -> int:
    """Start at sample `done`. Returns the samples done: all, unless `left` ran out of room."""
    for sample in range(done, len(reach.weights)):
        live_arcs = _draw(graph, arc_model, draw(stream, left.first_sample + sample), search)
        end = left.starts[sample]
        if end + live_arcs >= len(left.targets):  # the next call sets the same bits again
            return sample
        reached, weight = _search_from(reach.first_seed, graph, search), 0
        for at in range(1, reached):
            account = np.uint64(search.queue[np.uint64(at)])
            reach.counts[account] += 1
            weight += weights[account]
        left.sources[end] = left.targets[end] = reach.first_seed
        reach.weights[sample], left.starts[sample + 1] = (
            weight,
            _list_rest(graph, search, left, end + 1),
        )
        for word in range(len(search.is_reached)):
            search.is_reached[word] = 0
    return len(reach.weights)


@inline
def _draw(graph: Shard, arc_model: LiveArcModel, key: np.uint64, search: _Search) -> int:
    """Set the bits of a sample's live arcs, and count them."""
    gap_key, coin_key, arcs = draw(key, GAPS), draw(key, ARC_COINS), len(graph.followers)
    total = 0
    for first in range(0, arcs, RUN):
        end = min(first + RUN, arcs)
        count = append_live(graph, arc_model, gap_key, coin_key, first, end, search.wave, signed(0))
        for at in range(count):
            add(search.is_live, search.wave[np.uint64(at)])
        total += count
    return total


@inline
def _search_from(seed: int, graph: Shard, search: _Search) -> int:
    """Fill the queue with all that the seed reaches, level by level. Returns their number."""
    is_live, is_reached, in_level, queue, wave = search
    add(is_reached, seed)
    queue[0], head, tail = seed, signed(0), signed(1)
    level_end = arc = end = signed(0)
    while head < tail or arc < end:
        if head == level_end:
            level_end = tail
            sort_level(queue, head, tail, in_level)
        gathered = signed(0)
        while gathered < WAVE and (arc < end or head < level_end):
            if arc >= end:
                prefetch_ahead(graph.offsets, queue, head, level_end)
                soon = queue[np.uint64(min(head + _ROWS_AHEAD, level_end - 1))]
                prefetch(is_live, graph.offsets[np.uint64(soon)] >> 6)
                row = np.uint64(queue[np.uint64(head)])
                arc, end, head = graph.offsets[row], graph.offsets[row + np.uint64(1)], head + 1
            stop = min(end, (arc | 63) + 1)  # within one word
            gathered = move_members(is_live, arc >> 6, mask_of(arc, stop), wave, gathered)
            arc = stop
        for at in range(gathered):
            prefetch_ahead(graph.followers, wave, at, gathered)
            follower = queue[np.uint64(tail)] = signed(graph.followers[np.uint64(wave[at])])
            tail += 1 - has(is_reached, follower)
            add(is_reached, follower)
    return tail


@inline
def _list_rest(graph: Shard, search: _Search, left: LiveArcs, count: int) -> int:
    """List the arcs that the search has left, but for those into its reach. Returns their end."""
    is_live, is_reached, _, _, wave = search
    word = row = signed(0)
    while word < len(is_live):
        gathered = kept = signed(0)
        while gathered < WAVE and word < len(is_live):
            gathered = move_members(is_live, word, EVERY_BIT, wave, gathered)
            word += 1
        for at in range(gathered):
            prefetch_ahead(graph.followers, wave, at, gathered)
            arc = wave[np.uint64(kept)] = wave[at]
            follower = left.targets[np.uint64(count + kept)] = graph.followers[np.uint64(arc)]
            kept += 1 - has(is_reached, signed(follower))
        for at in range(kept):
            row = left.sources[np.uint64(count + at)] = row_of(graph.offsets, wave[at], row)
        count += kept
    return count
