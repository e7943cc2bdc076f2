"""The reverse searches that make RR sets. `rr_sets.py` says what they are, and drives this.

One search is a chain of cache misses, so a group of them runs together, in one queue. Their live
arcs are gathered in waves and then followed, which lets the misses overlap. A hash table holds
whom each search has met. It stays in the cache, as an array over all accounts would not.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.reverse_arc_model import MOST_HITS, ReverseArcModel, append_live_arcs
from reachcurve.diffusion.streams import draw, own_coin
from reachcurve.runtime.arrays import Bools, Bytes, Int32s, Int64s, UInt64s
from reachcurve.runtime.intrinsics import prefetch, prefetch_ahead
from reachcurve.runtime.jit import inline, kernel, signed

BY_FOLLOWERS = 1 << 20  # a set's hits once one of your followers covers it; above any budget
FILTER_SIZE = 1 << 14
_WAVE = 512  # live arcs gathered before any is followed
_HEAD_START = 24  # of them are fetched as they are drawn. In a short wave, that is all
FIRST_TABLE_BITS = 15
_FULL_BUFFERS, _FULL_TABLE = -1, -2
_FIBONACCI = 0x9E3779B97F4A7C15  # Knuth's multiplier for hashing: 2⁶⁴ over the golden ratio


class RRSets(NamedTuple):
    """Account `members[i]` is in set `first_set + sets[i]`. A stopped set has no members."""

    first_set: int
    roots: Int32s
    hits: Int32s  # by set: how many of the watched seeds cover it, or BY_FOLLOWERS
    weights: Bytes  # by set: how many it stands for. 0 if it was stopped; see `Goal`
    members: Int32s
    sets: Int32s


class Goal(NamedTuple):
    """Where searches start, and when they stop: at `stop` hits, or at one of your followers.

    With `halvings`, a search instead goes on with chance 1/2 at that hit, and at each further one
    until it has had so many tosses. Each toss that it survives doubles its set's weight.
    """

    cumulative: UInt64s  # running share of the weight; empty if all weights are equal
    hits: Int32s  # by account: 1 for a watched seed, BY_FOLLOWERS or 0; empty if all are 0
    may_hit: Bools  # by account modulo FILTER_SIZE. It spares most members a look at `hits`
    stop: int
    halvings: int


class Group(NamedTuple):
    """Working space. A search's place in its group is its lane."""

    keys: UInt64s  # by lane
    stops: Int32s  # by lane
    arcs: Int64s
    arc_sets: Int32s
    met: Int64s  # the hash table of `_entry`s. Those of earlier groups count as empty

    @classmethod
    def sized(cls, arc_model: ReverseArcModel, lanes: int, table_bits: int) -> "Group":
        """For one call of `search`. A group may have half as many members as the table slots."""
        wave = longest_wave(arc_model)
        return cls(
            np.empty(lanes, np.uint64),
            np.empty(lanes, np.int32),
            np.empty(wave, np.int64),
            np.empty(wave, np.int32),
            np.zeros(1 << table_bits, np.int64),
        )


class Searched(NamedTuple):
    sets: int  # that are finished
    members: int  # that they keep
    steps: int  # members that they met, also those of searches that were stopped
    filled_table: bool = False  # whether the next group was given up for the hash table's sake


def longest_wave(arc_model: ReverseArcModel) -> int:
    return _WAVE + MOST_HITS + len(arc_model.by_degree)


@inline
def reaches_root(
    audience: Audience, stream: np.uint64, number: int, account: int, root: int
) -> bool:
    """Whether following this member of a set wins the set's root."""
    chance = audience.follow_back[account]
    if not (audience.readers and account == root):
        chance *= audience.first_hop
    return bool(chance >= 1 or own_coin(stream, number, account) < chance)


@kernel
def search(
    arc_model: ReverseArcModel,
    audience: Audience,
    goal: Goal,
    stream: np.uint64,
    strata: tuple[int, np.uint64],
    group: Group,
    out: RRSets,
    done: Searched,
) -> Searched:
    """Go on from what is `done`, until `out` has all its sets or the next group does not fit."""
    accounts, stratum = len(arc_model.offsets) - 1, strata[1]
    count, filled, steps, _ = done
    while count < len(out.roots):
        width = min(len(group.keys), len(out.roots) - count)
        if filled + width > len(out.members):
            break
        for lane in range(width):
            index = np.uint64(count + lane)
            # The top bit keeps these keys apart from those of `own_coin`.
            key = group.keys[lane] = draw(stream, out.first_set + count + lane) ^ np.uint64(1 << 63)
            within = _times(stratum, draw(key, accounts) >> np.uint64(32))
            share = np.uint64(strata[0] + count + lane) * stratum + within
            out.roots[index] = root = _root(goal.cumulative, accounts, share)
            out.hits[index], group.stops[lane] = 0, _stop_of(goal, key)
            out.members[np.uint64(filled + lane)], out.sets[np.uint64(filled + lane)] = root, index
        end = _search_group(arc_model, audience, goal, stream, group, out, count, filled, width)
        if end < 0:
            return Searched(count, filled, steps, end == _FULL_TABLE)
        steps += end - filled
        count, filled = count + width, _weigh(goal, group, out, count, width, filled, end)
    return Searched(count, filled, steps, False)


@inline
def _times(share: np.uint64, factor: np.uint64) -> np.uint64:
    """share × factor / 2³², without overflow, for a factor below 2³²."""
    half = np.uint64(32)
    return (share >> half) * factor + ((share & np.uint64(2**32 - 1)) * factor >> half)


@inline
def _root(cumulative: UInt64s, accounts: int, share: np.uint64) -> int:
    if len(cumulative) == 0:
        return signed(_times(share, np.uint64(accounts)) >> np.uint64(32))
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) >> 1
        if share < cumulative[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _stop_of(goal: Goal, key: np.uint64) -> int:
    """The key's lowest bits are the tosses, so the order in which seeds are met changes nothing."""
    for toss in range(goal.halvings):
        if signed(key) >> toss & 1:
            return goal.stop + toss
    return BY_FOLLOWERS if goal.halvings else goal.stop


@inline
def _search_group(
    arc_model: ReverseArcModel,
    audience: Audience,
    goal: Goal,
    stream: np.uint64,
    group: Group,
    out: RRSets,
    base: int,
    begin: int,
    width: int,
) -> int:
    """From the roots at `out.members[begin:]`. Returns the members' end, or which part is full."""
    keys, stops, arcs, arc_sets, met = group
    head, checked, tail, bits = begin, begin, begin + width, 0
    while True:
        for at in range(checked, tail if len(goal.hits) else checked):
            account, index = out.members[np.uint64(at)], np.uint32(out.sets[np.uint64(at)])
            # How far a search runs on past its stop depends on its neighbours, so that is ignored.
            if goal.may_hit[account & FILTER_SIZE - 1] and out.hits[index] < stops[index - base]:
                number, hits = out.first_set + signed(index), goal.hits[account]
                hits *= reaches_root(audience, stream, number, account, out.roots[index])
                out.hits[index] = min(out.hits[index] + hits, BY_FOLLOWERS)
        checked = tail
        if head == tail:
            return tail

        gathered = 0
        while head < tail and gathered < _WAVE:
            prefetch_ahead(arc_model.offsets, out.members, head, tail)
            account, index = out.members[np.uint64(head)], np.uint32(out.sets[np.uint64(head)])
            lane, found = np.uint64(signed(index) - base), gathered
            if audience.readers and head < begin + width:  # a root reads all whom it follows
                for arc in range(arc_model.offsets[account], arc_model.offsets[account + 1]):
                    arcs[np.uint64(found)] = arc
                    found += 1
            elif out.hits[index] < stops[lane]:
                found = append_live_arcs(arc_model, keys[lane], account, arcs, gathered)
            arc_sets[np.uint64(gathered)] = arc_sets[np.uint64(gathered + 1)] = index
            for at in range(gathered + 2, found):
                arc_sets[np.uint64(at)] = index
            if gathered < _HEAD_START:
                prefetch(arc_model.followings, arcs[np.uint64(max(found - 1, 0))])
            head, gathered = head + 1, found

        slots = 2 * (tail + gathered - begin)  # so that the table stays half empty
        if tail + gathered > len(out.members):
            return _FULL_BUFFERS
        if slots > len(met):
            return _FULL_TABLE
        if slots > 1 << bits:
            bits = _rehash(met, bits, slots, out, base, begin, tail)
        for at in range(gathered):
            prefetch_ahead(arc_model.followings, arcs, at, gathered)
            following = arc_model.followings[np.uint64(arcs[at])]
            if at < _HEAD_START:
                prefetch(arc_model.offsets, following)
            out.members[np.uint64(tail)], out.sets[np.uint64(tail)] = following, arc_sets[at]
            tail += _is_new(met, bits, base, arc_sets[at], following)


@inline
def _entry(index: int, account: int) -> int:
    return signed(index + 1) << 32 | account


@inline
def _is_new(met: Int64s, bits: int, base: int, index: int, account: int) -> bool:
    """Add a member of set `index` to the table's first 2^`bits` slots, by linear probing."""
    entry, earliest = _entry(index, account), signed(base + 1) << 32
    slot = np.uint64(entry) * np.uint64(_FIBONACCI) >> np.uint64(64 - bits)
    while (met[slot] >= earliest) & (met[slot] != entry):
        slot = (slot + np.uint64(1)) & np.uint64((1 << bits) - 1)
    held, met[slot] = met[slot], entry
    return bool(held != entry)


@inline
def _rehash(
    met: Int64s, bits: int, slots: int, out: RRSets, base: int, begin: int, end: int
) -> int:
    """Use at least this many slots, and enter the group's members. Returns the new `bits`."""
    for slot in range(1 << bits):
        met[slot] = 0
    bits = max(bits, FIRST_TABLE_BITS)
    while 1 << bits < slots:
        bits += 1
    for at in range(begin, end):
        _is_new(met, bits, base, out.sets[np.uint64(at)], out.members[np.uint64(at)])
    return bits


@inline
def _weigh(
    goal: Goal, group: Group, out: RRSets, base: int, width: int, begin: int, end: int
) -> int:
    """Weigh the group's sets, and drop the members of stopped ones. Returns the members' end."""
    stopped = 0
    for lane in range(width):
        hits = out.hits[np.uint64(base + lane)]
        survived = min(max(hits - goal.stop + 1, 0), goal.halvings)
        out.weights[np.uint64(base + lane)] = signed(hits < group.stops[lane]) << survived
        stopped += hits >= group.stops[lane]
    if not stopped:
        return end
    kept = begin
    for at in range(begin, end):
        index = np.uint32(out.sets[np.uint64(at)])
        out.members[np.uint64(kept)], out.sets[np.uint64(kept)] = out.members[np.uint64(at)], index
        kept += out.weights[index] > 0
    return kept
