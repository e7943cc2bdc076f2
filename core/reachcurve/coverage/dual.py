"""The Lagrangian dual of maximum coverage, on one batch of RR sets (Fisher, 1981).

Give each set j a multiplier λ_j from 0 to 1. Whatever they are, no K accounts cover more than

    Σ_j (1 − λ_j)  +  the K largest over accounts v of  Σ_{j holds v} λ_j.

Multipliers are fixed-point integers, so the sums are the same in any order. A set with one member
is always best at λ = 1, and is added to its account's total once and not stored. Where cascades
are small, that is nearly every set.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS, RRSets, reaches_root
from reachcurve.runtime.arrays import Int32s, Int64s, UInt16s, frozen, thawed
from reachcurve.runtime.jit import kernel, signed
from reachcurve.runtime.spill import Spill

ONE = 1 << 10  # the integer that stands for 1, in multipliers and in shares
COVERED_ONCE = 7 * ONE // 10  # where the multiplier of a set that holds one seed starts


class SetCounts(NamedTuple):
    by_followers: int  # sets that your existing followers cover; they are in no other count
    covered: int  # by the seeds
    abandoned: int  # those of `covered` whose search was stopped. Their multiplier is 0


class DualTerms(NamedTuple):
    """The two parts of the bound, times ONE."""

    constant: int  # Σ (1 − λ_j)
    totals: Int64s  # by account: Σ λ_j


class DualBatch(NamedTuple):
    """Set j holds `members[offsets[j]:offsets[j + 1]]`: the candidates that would cover it."""

    offsets: Int32s
    members: Int32s
    multipliers: UInt16s

    def step(self, shares: UInt16s, rate: int, totals: Int64s) -> int:
        """One projected subgradient step. Updates `totals`, and returns the constant's change.

        `shares` is a fractional seed set. A multiplier rises where its set holds less than one
        whole seed, and falls where it holds more.
        """
        return _step(self, shares, rate, totals)


def dual_batch(
    sets: RRSets, audience: Audience, stream: np.uint64, stop: int, spill: Spill
) -> tuple[DualBatch, SetCounts, DualTerms]:
    """Uses `sets` up. Their searches were stopped at `stop` hits."""
    sizes, members = np.zeros(len(sets.hits), np.int32), thawed(sets.members)
    kept = _keep_candidates(sets, audience, stream, members, thawed(sets.sets), sizes)
    stored = sizes[sizes > 1]
    offsets = np.concatenate((np.zeros(1, np.int32), np.cumsum(stored, dtype=np.int32)))
    grouped, multipliers = spill.empty(offsets[-1], np.int32), spill.empty(len(stored), np.uint16)
    totals = np.zeros(len(audience.weights), np.int64)
    constant = _group(sets, kept, sizes, offsets[:-1].copy(), grouped, multipliers, totals)
    by_followers = int(np.count_nonzero(sets.hits == BY_FOLLOWERS))
    covered, abandoned = (int(np.count_nonzero(sets.hits >= n)) - by_followers for n in (1, stop))
    return (
        DualBatch(spill.keep(offsets), frozen(grouped), multipliers),
        SetCounts(by_followers, covered, abandoned),
        DualTerms(constant + ONE * abandoned, totals),
    )


@kernel
def _keep_candidates(
    sets: RRSets,
    audience: Audience,
    stream: np.uint64,
    members: Int32s,
    owners: Int32s,
    sizes: Int32s,
) -> int:
    """Move to the front the members that may be approached and win their coin."""
    kept = 0
    for at in range(len(members)):
        account, index = np.uint32(members[at]), np.uint32(owners[at])
        number = sets.first_set + signed(index)
        keep = audience.eligible[account]
        keep &= reaches_root(audience, stream, number, signed(account), sets.roots[index])
        members[np.uint64(kept)], owners[np.uint64(kept)] = account, index
        sizes[index] += keep
        kept += keep
    return kept


@kernel
def _group(
    sets: RRSets,
    kept: int,
    sizes: Int32s,
    cursors: Int32s,
    grouped: Int32s,
    multipliers: UInt16s,
    totals: Int64s,
) -> int:
    """Sort the members by set, and start the multipliers. `sizes` turns into each set's place."""
    stored = constant = 0
    for index in range(len(sizes)):
        if sizes[index] < 2:
            sizes[index] = -1
            continue
        hits = sets.hits[index]
        multipliers[stored] = ONE if hits == 0 else COVERED_ONCE if hits == 1 else 0
        constant += ONE - signed(multipliers[stored])
        sizes[index], stored = stored, stored + 1
    for at in range(kept):
        account, place = np.uint32(sets.members[at]), sizes[np.uint32(sets.sets[at])]
        if place < 0:
            totals[account] += ONE
        else:
            totals[account] += multipliers[np.uint32(place)]
            grouped[np.uint32(cursors[np.uint32(place)])] = account
            cursors[np.uint32(place)] += 1
    return constant


@kernel
def _step(batch: DualBatch, shares: UInt16s, rate: int, totals: Int64s) -> int:
    offsets, members, multipliers = batch
    constant = 0
    for index in range(len(multipliers)):
        held = 0
        for at in range(offsets[index], offsets[index + 1]):
            held += signed(shares[np.uint32(members[np.uint32(at)])])
        before = signed(multipliers[index])
        after = min(max(before + (ONE - held) * rate // ONE, 0), ONE)
        if after != before:
            multipliers[index] = after
            constant -= after - before
            for at in range(offsets[index], offsets[index + 1]):
                totals[np.uint32(members[np.uint32(at)])] += after - before
    return constant
