"""Draws live-arc graphs, the paper's pruned graphs, from one shard of the adjacency.

Geometric gaps jump from one proposed arc to the next, so a sample costs p·arcs draws instead of one
for each arc. Draws are keyed on arc numbers in the whole graph, and the gaps restart at the start
of each run of arcs. For choosing, runs pay no heed to accounts. For scoring, each account starts a
new one, so that a cascade need draw only the accounts that it reaches.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.decreasing import level_chance
from reachcurve.diffusion.live_arc_model import (
    BY_ARC,
    BY_THRESHOLD,
    GAP_BITS,
    KEEP_ALL,
    LONG_GAP,
    LiveArcModel,
)
from reachcurve.diffusion.streams import ARC_COINS, GAPS, coin, draw
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Int32s, Int64s, UInt64s, frozen, trimmed
from reachcurve.runtime.intrinsics import prefetch, prefetch_ahead
from reachcurve.runtime.jit import inline, kernel, signed

RUN = 4096  # the most arcs in a run, so that a GPU can share out a large account
WAVE = 512  # live arcs gathered before any follower is read, so that cache misses overlap
_STRIDE = 5  # rows that `row_of` passes at once. The next live arc is seldom further on


class Shard(NamedTuple):
    """The followers of accounts `first_account`…, which are arcs `offsets[0]`… of the graph."""

    first_account: int
    offsets: Int64s
    followers: Int32s


class LiveArcs(NamedTuple):
    """Sample `first_sample + i` has arcs `starts[i]:starts[i + 1]`, grouped by source."""

    first_sample: int
    starts: Int64s
    sources: Int32s
    targets: Int32s


def whole(graph: Graph) -> Shard:
    return Shard(0, graph.followers.offsets, graph.followers.accounts)


def shard_of(graph: Graph, index: int) -> Shard:
    first, end = (int(account) for account in graph.shard_starts[index : index + 2])
    return cut(graph, first, end)


def cut_evenly(graph: Graph, count: int) -> list[Shard]:
    """Of about equal bytes. One account's followers stay together, so some may be empty."""

    def bytes_before(account: int) -> int:
        return 4 * int(graph.followers.offsets[account]) + 8 * account

    accounts, total = range(graph.accounts + 1), bytes_before(graph.accounts)
    cuts = [bisect_left(accounts, total * at // count, key=bytes_before) for at in range(count + 1)]
    return [cut(graph, first, end) for first, end in pairwise(cuts)]


def cut(graph: Graph, first: int, end: int) -> Shard:
    offsets = graph.followers.offsets[first : end + 1]
    return Shard(first, offsets, graph.followers.accounts[offsets[0] : offsets[-1]])


def within_shard(arc_model: LiveArcModel, shard: Shard) -> LiveArcModel:
    """The part of the whole graph's model that goes with a shard."""
    arcs = slice(shard.offsets[0], shard.offsets[-1])
    return arc_model._replace(chances=arc_model.chances[arcs], starts=arc_model.starts[arcs])


def prune(
    shard: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    samples: range,
    expected: float = 0.0,
    by_account: bool = False,
) -> LiveArcs:
    """`arc_model` is the shard's own part; `expected` live arcs a sample only sizes the buffers.

    Runs that start `by_account` take longer, and give the live arcs that a cascade would meet.
    """
    room = int(1.1 * expected * len(samples)) + 4 * RUN
    sources, targets = np.empty(room, np.int32), np.empty(room, np.int32)
    starts, wave = np.zeros(len(samples) + 1, np.int64), np.empty(WAVE + RUN, np.int64)
    cursor, first = np.array([0, 0, shard.offsets[0], 0]), samples.start
    while not _prune(
        shard, arc_model, stream, first, by_account, cursor, wave, starts, sources, targets
    ):
        room *= 2
        sources.resize(room, refcheck=False)
        targets.resize(room, refcheck=False)
    count = int(starts[-1])
    return LiveArcs(samples.start, frozen(starts), trimmed(sources, count), trimmed(targets, count))


def joined(parts: Sequence[LiveArcs]) -> LiveArcs:
    """What pruning the whole graph would give, from the same samples of each shard in order."""
    samples = range(len(parts[0].starts) - 1)
    spans = [(part, slice(*part.starts[at : at + 2])) for at in samples for part in parts]
    return LiveArcs(
        parts[0].first_sample,
        frozen(np.sum([part.starts for part in parts], axis=0)),
        frozen(np.concatenate([part.sources[arcs] for part, arcs in spans])),
        frozen(np.concatenate([part.targets[arcs] for part, arcs in spans])),
    )


def as_graphs(live: LiveArcs, accounts: int) -> Iterator[Shard]:
    """Each sample as a whole graph of its own."""
    for first, end in pairwise(live.starts):
        offsets = np.cumsum(np.bincount(live.sources[first:end] + 1, minlength=accounts + 1))
        yield Shard(0, frozen(offsets), live.targets[first:end])


@kernel
def add_live_weights(live: LiveArcs, weights: Int64s, totals: Int64s) -> None:
    """Add to each account's total the weight of its followers on live arcs."""
    for arc in range(len(live.sources)):
        totals[live.sources[arc]] += weights[live.targets[arc]]


@kernel
def _prune(
    shard: Shard,
    arc_model: LiveArcModel,
    stream: np.uint64,
    first_sample: int,
    by_account: bool,
    cursor: Int64s,
    wave: Int64s,
    starts: Int64s,
    sources: Int32s,
    targets: Int32s,
) -> bool:
    """False if the buffers ran short; `cursor` (sample, row, arc, count) says where to resume."""
    offsets, base, end = shard.offsets, shard.offsets[0], shard.offsets[-1]
    row, arc, count = cursor[1], cursor[2], cursor[3]
    for sample in range(cursor[0], len(starts) - 1):
        key = draw(stream, first_sample + sample)
        gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
        while arc < end:
            if count + len(wave) > len(targets):
                cursor[0], cursor[1], cursor[2], cursor[3] = sample, row, arc, count
                return False
            gathered, latest = 0, row
            while arc < end and gathered < WAVE:
                if by_account:
                    latest = row_of(offsets, arc, latest)
                    first, arc = arc, min(arc + RUN, offsets[latest + 1])
                else:
                    first = arc - arc % RUN
                    arc = min(first + RUN, end)
                gathered = append_live(
                    shard, arc_model, gap_key, coin_key, first, arc, wave, gathered
                )
            for at in range(gathered):
                prefetch_ahead(shard.followers, wave, at, gathered)
                row = row_of(offsets, base + wave[at], row)
                sources[np.uint64(count + at)] = shard.first_account + row
                targets[np.uint64(count + at)] = shard.followers[np.uint64(wave[at])]
            row, count = max(row, latest), count + gathered
        starts[sample + 1], row, arc = count, 0, base
    return True


@inline
def row_of(offsets: Int64s, arc: int, earliest: int) -> int:
    """The row that holds an arc. It strides while that is far, and then counts without a branch."""
    row, last = earliest, len(offsets) - 1
    while offsets[np.uint64(min(row + _STRIDE, last))] <= arc:
        row += _STRIDE
    if row + _STRIDE > last:
        while offsets[np.uint64(row + 1)] <= arc:
            row += 1
        return row
    passed = 0
    for ahead in range(1, _STRIDE):
        passed += offsets[np.uint64(row + ahead)] <= arc
    return row + passed


@inline
def append_live(
    shard: Shard,
    arc_model: LiveArcModel,
    gap_key: np.uint64,
    coin_key: np.uint64,
    first: int,
    end: int,
    found: Int64s,
    count: int,
) -> int:
    """Write the live ones of the arcs `first:end`, from `found[count]` on. A run starts at `first`.

    They are written as places in `shard.followers`, for the caller to read many at once. Arcs
    before the shard are left out.
    """
    base, before = shard.offsets[0], count
    if len(arc_model.gaps) == 0 and arc_model.rule == BY_ARC:
        for arc in range(max(first, base), end):
            found[np.uint64(count)] = arc - base
            count += coin(coin_key, arc) < arc_model.chances[np.uint64(arc - base)]
    elif len(arc_model.gaps) == 0:
        for arc in range(max(first, base), end):
            found[np.uint64(count)] = arc - base
            count += _is_kept(arc_model, coin_key, arc, arc - base, shard.followers)
    else:
        count = _append_proposed(arc_model.gaps, gap_key, first, end, base, found, count)
        if arc_model.rule == BY_ARC:
            proposed, count = count, before
            for at in range(before, proposed):
                found[np.uint64(count)] = place = found[np.uint64(at)]
                count += coin(coin_key, base + place) < arc_model.chances[np.uint64(place)]
    if count:
        prefetch(shard.followers, found[np.uint64(count - 1)])
    return count


@inline
def _append_proposed(
    gaps: UInt64s, key: np.uint64, first: int, end: int, base: int, found: Int64s, count: int
) -> int:
    while first < end:
        stop = min(first + RUN, end)
        arc = counter = first
        while True:
            gap = _gap(gaps, draw(key, counter))
            arc, counter = arc + gap, counter + 1
            if arc >= stop:
                break
            if gap != LONG_GAP:
                found[np.uint64(count)] = arc - base
                arc, count = arc + 1, count + (arc >= base)
        first = stop
    return count


@inline
def _gap(table: UInt64s, bits: np.uint64) -> int:
    column = bits >> np.uint64(64 - GAP_BITS)
    entry = table[column]
    own = np.uint64(np.uint32(bits) < np.uint32(entry))
    # A shift chooses between the alias and the column: a branch would often be mispredicted.
    both = entry >> np.uint64(32) | column << np.uint64(32)
    return signed(np.uint32(both >> (own << np.uint64(5))))


@inline
def _is_kept(
    arc_model: LiveArcModel, key: np.uint64, arc: int, place: int, followers: Int32s
) -> bool:
    """Under any rule but BY_ARC."""
    if arc_model.rule == KEEP_ALL:
        return True
    # Arcs count upwards, and accounts downwards.
    follower_coin = coin(key, -1 - followers[np.uint64(place)])
    if arc_model.rule == BY_THRESHOLD:
        within = np.uint32(follower_coin - arc_model.starts[np.uint64(place)])
        return bool(within < arc_model.chances[np.uint64(place)])
    return coin(key, arc) < level_chance(arc_model.levels, follower_coin)
