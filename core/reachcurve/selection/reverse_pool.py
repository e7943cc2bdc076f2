"""Greedy's pool of reverse sets: a gain is the number of uncovered sets that an account is in."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Bytes, Int32s, Int64s, frozen
from reachcurve.audience import Audience
from reachcurve.backends.threads import Threads, split
from reachcurve.jit import kernel, signed
from reachcurve.progress import Progress
from reachcurve.sampling.membership import Membership, index_by_account
from reachcurve.sampling.reverse_sets import ReverseSets, Walker, reaches_root
from reachcurve.selection.coverage import Coverage
from reachcurve.selection.threaded_pool import ThreadedPool
from reachcurve.spill import Spill

_BATCH_MEMBERS = 1 << 22


def batches_of(sets: range, accounts: int, set_size: float, threads: Threads) -> list[range]:
    return split(sets, max(_BATCH_MEMBERS, accounts) / set_size, threads.count)


class ReversePool(ThreadedPool):
    def __init__(
        self, walker: Walker, stream: np.uint64, set_size: float, threads: Threads, spill: Spill
    ) -> None:
        super().__init__(len(walker.marks), threads)
        self._walker, self._stream, self._spill = walker, stream, spill
        self._set_size = set_size

    def grow(self, samples: range, progress: Progress) -> None:
        def draw(part: range) -> Coverage:
            sets = self._walker.walk(self._stream, samples, part, self._set_size).sets
            return SetCoverage(sets, self._walker.audience, self._stream, self._spill)

        parts = batches_of(samples, len(self._walker.marks), self._set_size, self.threads)
        for coverage in self.threads.map(draw, parts, progress):
            self.add(coverage)


class _Index(NamedTuple):
    first_set: int
    numbers: Int32s
    roots: Int32s
    alone: Int32s
    membership: Membership


class SetCoverage(Coverage):
    def __init__(
        self, sets: ReverseSets, audience: Audience, stream: np.uint64, spill: Spill
    ) -> None:
        super().__init__()
        membership = index_by_account(sets.offsets, sets.members, len(sets.alone))
        self._index = _Index(
            sets.first_set,
            spill.keep(sets.numbers),
            spill.keep(frozen(sets.members[sets.offsets[:-1]])),
            spill.keep(sets.alone),
            membership.kept(spill),
        )
        self._audience, self._stream = audience, stream
        self._open: Bytes = spill.empty(len(sets.numbers), np.uint8)
        self._reset()
        self.bounds_cost = len(sets.members) + len(sets.alone)

    def _reset(self) -> None:
        self._open[:] = 1

    def _visit(self, accounts: Int32s, gains: Int64s, measure: bool, cover: bool) -> int:
        return _visit(
            self._index, self._open, self._audience, self._stream, accounts, measure, cover, gains
        )

    def _add_bounds(self, bounds: Int64s) -> None:
        _add_counts(self._index, self._open, not self._picks, bounds)


@kernel
def _add_counts(index: _Index, is_open: Bytes, all_open: bool, counts: Int64s) -> None:
    offsets, sets = index.membership
    for account in range(len(counts)):
        total = signed(index.alone[account])
        if all_open:
            total += offsets[account + 1] - offsets[account]
        else:
            for at in range(offsets[account], offsets[account + 1]):
                total += is_open[np.uint32(sets[np.uint32(at)])]
        counts[account] += total


@kernel
def _visit(
    index: _Index,
    is_open: Bytes,
    audience: Audience,
    stream: np.uint64,
    accounts: Int32s,
    measure: bool,
    cover: bool,
    gains: Int64s,
) -> int:
    offsets, groups = index.membership
    work = 0
    for place, account in enumerate(accounts):
        sets = groups[offsets[account] : offsets[account + 1]]
        work += len(sets) // 2 + 8
        if measure:
            spreading = silent = signed(index.alone[account])
            for at in range(len(sets)):
                spreading += is_open[np.uint32(sets[at])]
            gains[0, place] += spreading
            if audience.readers and audience.first_hop < 1:
                for at in sets:
                    silent += is_open[at] and index.roots[at] == account
                gains[1, place] += silent
        if cover and audience.follow_back[account] * audience.first_hop >= 1:
            for at in sets:
                is_open[np.uint32(at)] = 0
        elif cover:
            for at in sets:
                number = index.first_set + index.numbers[at]
                if is_open[at] and reaches_root(audience, stream, number, account, index.roots[at]):
                    is_open[at] = 0
    return work
