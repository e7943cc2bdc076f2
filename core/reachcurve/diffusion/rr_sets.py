"""Reverse-reachable (RR) sets (Borgs et al., SODA 2014): whose retweet would reach a random root.

A seed set's expected reach is the total weight times the share of RR sets that it covers. Roots
are stratified: set j of a round of θ takes its root from the j-th θ-th of the total weight. Sets
stay independent, and with equal weights and θ a multiple of n, every account is a root equally
often, which removes much of the variance. A share of the weight is an integer out of 2⁶⁴, so that
every backend draws the same roots.

Near the critical p and above it, a few giant sets hold nearly all members, though any good seed set
covers them. Russian roulette (Kahn, 1956) draws only a few of those, and weighs them up so that
every seed set's coverage stays unbiased. `Roulette` says how.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.reverse_arc_model import ReverseArcModel
from reachcurve.diffusion.reverse_search import (
    BY_FOLLOWERS,
    FILTER_SIZE,
    FIRST_TABLE_BITS,
    Goal,
    Group,
    RRSets,
    Searched,
    longest_wave,
    search,
)
from reachcurve.runtime.arrays import Int32s, Int64s, UInt64s, account_array, frozen, trimmed

MOST_HALVINGS = 7  # a set's weight is one byte
WIDEST_GROUP, _GROUP_MEMBERS = 2048, 4096  # so that a group's hash table stays in the cache
_TABLE_GROWTH_BITS = 4  # steep, since the group that did not fit is searched again
_FIRST_PILOT = 64


class Roulette(NamedTuple):
    """A search is abandoned with chance 1/2 when `stop` of the `seeds` cover its set.

    So it is at each further seed, up to `halvings` times. The seeds need only be good ones: a set
    that many of them cover is then large, and hardly bears on any but the first few picks.
    """

    seeds: Int32s
    stop: int
    halvings: int


NO_ROULETTE = Roulette(account_array([]), BY_FOLLOWERS, 0)


@dataclass(frozen=True)
class RRGenerator:
    arc_model: ReverseArcModel
    audience: Audience
    goal: Goal

    @classmethod
    def of(cls, arc_model: ReverseArcModel, audience: Audience) -> "RRGenerator":
        """Its searches stop at your existing followers, whose sets are covered already."""
        shares = _running_shares(audience.weights)
        return cls(arc_model, audience, _goal(audience, shares, *NO_ROULETTE))

    def watching(self, seeds: Int32s, stop: int = BY_FOLLOWERS, halvings: int = 0) -> "RRGenerator":
        """It counts the `seeds` that cover each set, and abandons a search at `stop` of them.

        With `halvings`, that is left to chance, as in `Roulette`.
        """
        return replace(self, goal=_goal(self.audience, self.goal.cumulative, seeds, stop, halvings))

    def generate(
        self, stream: np.uint64, round_: range, part: range, size: float = 1.0, limit: float = 2**31
    ) -> RRSets:
        """Draw `part` of a round of sets, or as many as hold about `limit` members.

        `size`, the expected size of a set, only sizes the buffers.
        """
        return self._generate(stream, round_, part, size, limit, FIRST_TABLE_BITS)[0]

    def pilot(self, stream: np.uint64, work: int, listed: Int32s) -> "Pilot":
        """Generate for about `work` steps, in growing rounds that each span all roots."""
        is_listed = np.zeros(len(self.audience.weights), np.bool_)
        is_listed[listed] = True
        count = steps = members = covered = squares = 0
        # Room for one giant set from the start, or it would be searched again in a larger table.
        largest = min(work, len(is_listed))
        table_bits = max((4 * largest).bit_length(), FIRST_TABLE_BITS)
        while steps < work // 3:
            round_ = range(count, max(4 * count, _FIRST_PILOT))
            size = steps / count if count else work / len(round_)
            sets, taken = self._generate(stream, round_, round_, size, work - steps, table_bits)
            count, members = count + len(sets.roots), members + len(sets.members)
            squares += int((np.bincount(sets.sets) ** 2).sum())
            holds = sets.hits > 0
            holds[sets.sets[is_listed[sets.members]]] = True
            covered += int((holds & (sets.hits < BY_FOLLOWERS)).sum())
            steps = steps + taken if len(sets.roots) == len(round_) else max(work, steps + taken)
        if not count:
            return Pilot(float("inf"), float("inf"), 0, 0)
        return Pilot(steps / count, max(squares / max(members, 1), 1.0), count, covered)

    def _generate(
        self, stream: np.uint64, round_: range, part: range, size: float, limit: float, bits: int
    ) -> tuple[RRSets, int]:
        """The sets, and the steps that they took. The hash table starts with 2^`bits` slots."""
        wave = longest_wave(self.arc_model)
        room = int(min(1.5 * size * len(part), limit)) + 4 * wave
        lanes = int(min(max(_GROUP_MEMBERS / size, 1), WIDEST_GROUP))
        roots, hits, members, sets = (np.empty(n, np.int32) for n in (len(part),) * 2 + (room,) * 2)
        out = RRSets(part.start, roots, hits, np.empty(len(part), np.uint8), members, sets)
        strata, done = (part.start - round_.start, stratum_of(round_)), Searched(0, 0, 0)
        while True:
            group = Group.sized(self.arc_model, lanes, bits)
            done = search(
                self.arc_model, self.audience, self.goal, stream, strata, group, out, done
            )
            if done.filled_table:
                bits = min(bits + _TABLE_GROWTH_BITS, room.bit_length() + 1)
                continue
            if done.sets == len(part) or room >= limit:
                break
            room = int(min(2 * room, limit + wave))
            members.resize(room, refcheck=False)
            sets.resize(room, refcheck=False)
        by_set = (
            trimmed(roots, done.sets),
            trimmed(hits, done.sets),
            trimmed(out.weights, done.sets),
        )
        by_member = trimmed(members, done.members), trimmed(sets, done.members)
        return RRSets(part.start, *by_set, *by_member), done.steps


class Pilot(NamedTuple):
    set_size: float  # as far as it was searched. Infinite if the first few sets used up the work
    size_around: float  # the size of the set that a random member of a finished set is in
    sets: int
    covered: int  # sets that hold a listed account, and that your followers do not cover


def stratum_of(round_: range) -> np.uint64:
    """The share of the weight from which each set of this round takes its root."""
    return np.uint64((2**64 - 1) // max(len(round_), 1))


def _goal(audience: Audience, shares: UInt64s, seeds: Int32s, stop: int, halvings: int) -> Goal:
    followers, may_hit = audience.followers, np.zeros(FILTER_SIZE, np.bool_)
    hits = np.zeros(len(audience.weights) if len(seeds) + len(followers) else 0, np.int32)
    hits[seeds], hits[followers] = 1, BY_FOLLOWERS
    may_hit[seeds % FILTER_SIZE] = may_hit[followers % FILTER_SIZE] = True
    return Goal(shares, frozen(hits), frozen(may_hit), stop, halvings)


def _running_shares(weights: Int64s) -> UInt64s:
    """It ends at the last account of any weight."""
    if weights.min() == weights.max():
        return frozen(np.empty(0, np.uint64))
    running = np.cumsum(weights)
    shares = (running[running < running[-1]] / running[-1] * 2.0**64).astype(np.uint64)
    return frozen(np.append(shares, np.uint64(2**64 - 1)))
