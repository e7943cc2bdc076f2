"""Marginal gains on RR sets: maximum coverage (Borgs et al., SODA 2014).

An account's gain is the weight of the uncovered sets that hold it. Sets are indexed by account, so
a gain is one pass over a short list, and covering a set is one byte.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.coverage.batch import Coverage
from reachcurve.coverage.celf_kernel import Batches, CelfRun, CelfState, celf_loop
from reachcurve.coverage.excerpt import Excerpt, of_rr_sets
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.membership import Membership, group_by
from reachcurve.diffusion.reverse_search import RRSets, reaches_root
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.spill import Spill

_NO_QUEUE = np.empty(0, np.int32)


class _Index(NamedTuple):
    first_set: int
    roots: Int32s
    offsets: Int32s
    sets: Int32s


class _Record(NamedTuple):
    by_account: _Index
    is_open: Bytes  # by set: its weight, or 0 once it is covered
    audience: Audience
    stream: np.uint64


@kernel
def _celf(batches: Batches, run: CelfRun, start: CelfState) -> CelfState:
    return celf_loop(_visit, batches, run, start)


class RRCoverage(Coverage):
    celf_kernel = _celf

    def __init__(self, sets: RRSets, audience: Audience, stream: np.uint64, spill: Spill) -> None:
        super().__init__()
        membership = group_by(sets.members, sets.sets, len(audience.weights))
        self._index = _Index(sets.first_set, spill.keep(sets.roots), *membership.kept(spill))
        self._audience, self._stream, self._spill = audience, stream, spill
        self._initially_open = spill.keep(sets.weights)
        self._is_weighted = sets.weights.max() > 1
        self.bounds_cost = len(sets.members) + 8 * len(audience.weights)
        self._allocate()
        self._reset()

    def excerpt(self, accounts: Int32s, most: int) -> Excerpt | None:
        first_set, roots, offsets, groups = self._index
        sets = Membership(offsets, groups), first_set, roots, self._open
        return of_rr_sets(*sets, self._audience, self._stream, accounts, most)

    def _allocate(self) -> None:
        self._open: Bytes = self._spill.empty(len(self._initially_open), np.uint8)
        self.record = _Record(self._index, self._open, self._audience, self._stream)

    def _reset(self) -> None:
        self._open[:] = self._initially_open

    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        return _visit(self.record, picked, asked, in_turn, _NO_QUEUE, gains)

    def _add_bounds(self, bounds: Int64s) -> None:
        if self.seeds or self._is_weighted:
            Membership(self._index.offsets, self._index.sets).add_sums(self._open, bounds)
        else:
            bounds += np.diff(self._index.offsets)


@kernel
def _visit(
    record: _Record, picked: Int32s, asked: Int32s, in_turn: bool, queue: Int32s, gains: Int64s
) -> int:
    index, is_open, audience, stream = record
    work = 0
    for place in range(-len(picked), len(asked)):
        account = picked[place] if place < 0 else asked[place]
        sets = index.sets[index.offsets[account] : index.offsets[account + 1]]
        if place >= 0:
            work += len(sets) + 60
            count = 0
            for at in range(len(sets)):
                count += is_open[np.uint32(sets[at])]
            gains[0, place] += count
            if audience.readers and audience.first_hop < 1:
                for at in sets:
                    gains[1, place] += is_open[at] * (index.roots[at] == account)
            if not in_turn:
                continue
        certain = audience.follow_back[account] * audience.first_hop >= 1
        for at in sets:
            if certain or reaches_root(
                audience, stream, index.first_set + at, account, index.roots[at]
            ):
                is_open[np.uint32(at)] = 0
    return work
