"""Counts the RR sets that each prefix of a seed list leaves uncovered, for the certificate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.rr_sets import RRSets
from reachcurve.runtime.arrays import Int32s, Int64s, frozen
from reachcurve.runtime.jit import kernel


class PrefixCounts(NamedTuple):
    """Row i counts the sets that prefix i leaves uncovered and the next prefix covers."""

    uncovered: Int64s
    as_member: Int32s  # by row and account
    as_root: Int32s  # likewise; counted only where a follower can read without retweeting

    @classmethod
    def of(
        cls, batches: Iterable[RRSets], prefixes: list[int], audience: Audience
    ) -> "PrefixCounts":
        rows = frozen(np.searchsorted(prefixes, np.arange(-1, prefixes[-1] + 1), "right") - 1)
        by_account = np.zeros((2, len(prefixes), len(audience.weights)), np.int32)
        counts = cls(np.zeros(len(prefixes), np.int64), *by_account)
        for sets in batches:
            _count(sets, rows, audience.readers and audience.first_hop < 1, counts)
        return counts


@kernel
def _count(sets: RRSets, rows: Int64s, count_roots: bool, counts: PrefixCounts) -> None:
    """`rows` is indexed by rank + 1, ends with UNCOVERED's, and is −1 where every prefix covers."""
    last = len(rows) - 2
    for index in range(len(sets.first_rank)):
        row = rows[min(sets.first_rank[index], last) + 1]
        if row >= 0:
            counts.uncovered[row] += 1
            if count_roots:
                counts.as_root[row, sets.roots[index]] += 1
    for at in range(len(sets.members)):
        row = rows[np.uint64(min(sets.first_rank[np.uint32(sets.sets[at])], last) + 1)]
        if row >= 0:
            counts.as_member[np.uint64(row), np.uint32(sets.members[at])] += 1
