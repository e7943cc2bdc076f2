"""Reverse-reachable sets: the accounts whose retweet would reach a random root.

A list's reach is the total weight times the share of sets that it meets. Roots are stratified:
set j of a round of θ takes its root from the j-th θ-th of the total weight. Sets stay independent,
and with equal weights and θ a multiple of n, every account is a root equally often.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Bytes, Floats, Int32s, Int64s, frozen, trimmed
from reachcurve.audience import Audience
from reachcurve.jit import inline, kernel, signed
from reachcurve.sampling.reverse_law import MOST_HITS, ReverseLaw, append_live_followings
from reachcurve.sampling.streams import draw, own_coin, uniform

UNMET = 2**31 - 1
_SEEN, _RANKED = 1, 2
_NEXT_SET, _STORED, _WORK, _STOPPED = range(4)


class ReverseSets(NamedTuple):
    """Set i is `members[offsets[i]:offsets[i + 1]]`, root first. Most sets need no storing."""

    first_set: int
    numbers: Int32s  # counted from `first_set`
    met: Int32s  # the lowest rank that reaches the root, or UNMET
    offsets: Int32s
    members: Int32s
    alone: Int32s  # by account: the sets that hold it and nobody else


class Walked(NamedTuple):
    sets: ReverseSets
    count: int  # fewer than asked if the work limit was hit
    stopped: int  # sets cut short by a rank below the stop
    work: int


class _Goal(NamedTuple):
    cumulative: Floats  # running share of the weight; empty if all weights are equal
    ranks: Int32s  # −1 for your followers, then 0, 1… for a list; UNMET for the rest
    stop: int


@dataclass(frozen=True)
class Walker:
    law: ReverseLaw
    audience: Audience
    goal: _Goal
    marks: Bytes

    @classmethod
    def of(cls, law: ReverseLaw, audience: Audience) -> "Walker":
        """Its walks stop at your existing followers, whose sets are covered already."""
        weights = audience.weights
        equal = weights.min() == weights.max()
        cumulative = np.empty(0) if equal else np.cumsum(weights) / weights.sum()
        ranks = np.full(len(weights), UNMET, np.int32)
        ranks[audience.followers] = -1
        goal = _Goal(frozen(cumulative), frozen(ranks), 0)
        return cls(law, audience, goal, _marks_of(ranks))

    def towards(self, order: Int32s) -> "Walker":
        """A walker that notes the first account of `order` to reach each root."""
        ranks = self.goal.ranks.copy()
        ranks[order] = np.arange(len(order))
        return replace(self, goal=self.goal._replace(ranks=frozen(ranks)), marks=_marks_of(ranks))

    def stopping_below(self, rank: int) -> "Walker":
        return replace(self, goal=self.goal._replace(stop=rank))

    def walk(
        self, stream: np.uint64, round_: range, part: range, size: float = 1.0, limit: int = 2**62
    ) -> Walked:
        """Draw `part` of a round of sets. `size`, their expected size, only sizes the buffers."""
        accounts = len(self.marks)
        margin = 2 * accounts + MOST_HITS  # one set, and one account's followings beyond it
        out = ReverseSets(
            part.start,
            np.empty(len(part), np.int32),
            np.empty(len(part), np.int32),
            np.zeros(len(part) + 1, np.int32),
            np.empty(int(1.5 * size * len(part)) + 2 * margin, np.int32),
            np.zeros(accounts, np.int32),
        )
        tally, marks = np.zeros(4, np.int64), self.marks.copy()
        strata = (part.start - round_.start, len(round_), len(part))
        while not _walk(
            self.law, self.audience, self.goal, stream, strata, limit, marks, out, tally
        ):
            out.members.resize(2 * len(out.members), refcheck=False)
        count, stored, work, stopped = tally.tolist()
        sets = ReverseSets(
            part.start,
            trimmed(out.numbers, stored),
            trimmed(out.met, stored),
            trimmed(out.offsets, stored + 1),
            trimmed(out.members, int(out.offsets[stored])),
            frozen(out.alone),
        )
        return Walked(sets, count, stopped, work)

    def work_per_set(self, stream: np.uint64, limit: int) -> float:
        """From a pilot of about `limit` steps; infinite if a few sets use them all up."""
        count = work = 0
        while work < limit // 3:
            round_ = range(count, max(4 * count, 64))
            walked = self.walk(stream, round_, round_, limit=limit - work)
            count, work = count + walked.count, work + walked.work
        return work / count if count >= 16 else float("inf")


def _marks_of(ranks: Int32s) -> Bytes:
    return (ranks != UNMET) * np.uint8(_RANKED)


@inline
def reaches_root(
    audience: Audience, stream: np.uint64, number: int, account: int, root: int
) -> bool:
    """Whether following this member of a set wins the set's root."""
    chance = audience.follow_back[account]
    if not (audience.readers and account == root):
        chance *= audience.first_hop
    return bool(chance >= 1 or own_coin(stream, number, account) < chance)


@inline
def _root(cumulative: Floats, accounts: int, share: float) -> int:
    if len(cumulative) == 0:
        return min(int(share * accounts), accounts - 1)
    low, high = 0, accounts - 1
    while low < high:
        middle = (low + high) >> 1
        if share < cumulative[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _walk(
    law: ReverseLaw,
    audience: Audience,
    goal: _Goal,
    stream: np.uint64,
    strata: tuple[int, int, int],
    limit: int,
    marks: Bytes,
    out: ReverseSets,
    tally: Int64s,
) -> bool:
    """False if `out.members` ran short; `tally` then says where to resume."""
    first_stratum, round_size, count = strata
    members, accounts, stratum = out.members, len(marks), 1 / round_size
    index, stored, work = tally[_NEXT_SET], tally[_STORED], tally[_WORK]
    begin = signed(out.offsets[stored])
    while index < count and work < limit and begin + 2 * accounts + MOST_HITS <= len(members):
        number = out.first_set + index
        key = draw(stream, number) ^ np.uint64(1 << 63)  # apart from the keys of `own_coin`
        share = (first_stratum + index + uniform(key, accounts)) * stratum
        members[begin] = root = _root(goal.cumulative, accounts, share)
        head, tail, found, met = begin, begin, begin + 1, UNMET
        if audience.readers:
            for arc in range(law.offsets[root], law.offsets[root + 1]):
                members[found] = law.followings[arc]
                found += 1
        while True:
            for at in range(tail, found):
                account = members[np.uint64(at)]
                mark = marks[np.uint32(account)]
                marks[np.uint32(account)] = mark | _SEEN
                members[np.uint64(tail)] = account
                tail += ~mark & _SEEN
                if mark == _RANKED and reaches_root(audience, stream, number, account, root):
                    met = min(met, goal.ranks[account])
            if head == tail or met < goal.stop or work + tail - begin > limit:
                break
            found = append_live_followings(law, key, members[np.uint64(head)], members, tail)
            head += 1
        for at in range(begin, tail):
            marks[np.uint32(members[np.uint64(at)])] ^= _SEEN
        work += tail - begin
        if met < goal.stop:
            tally[_STOPPED] += 1
        elif tail == begin + 1 and not marks[root]:
            out.alone[root] += 1
        else:
            out.numbers[stored], out.met[stored], out.offsets[stored + 1] = index, met, tail
            stored += 1
            begin = tail
        index += 1
    tally[_NEXT_SET], tally[_STORED], tally[_WORK] = index, stored, work
    return bool(index == count or work >= limit)
